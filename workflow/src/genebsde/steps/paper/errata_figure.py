"""The misprinted rates against Table I, and the half molecule that the paper's bins add."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from genebsde.plotting import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    journal_style,
    new_figure,
    save_figure,
    time_label,
)
from genebsde.steps.paper.labels import make_headroom, panel_title
from genebsde.steps.paper.published import read_published
from genebsde.storage import load_arrays

AS_PUBLISHED: dict[str, Any] = {
    "color": VERMILION,
    "marker": "s",
    "linestyle": "--",
    "markersize": 3,
}
CORRECTED: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 3}


@journal_style()
def draw_errata(
    published: Path, printed: Path, corrected: Path, paper: Path, centred: Path, files: list[Path]
) -> None:
    figure, ((rates, bins),) = new_figure(1, 2)
    _draw_rates(rates, published, printed, corrected)
    _draw_bins(bins, paper, centred)
    for axes in (rates, bins):
        axes.set_xlabel(time_label("s"))
    save_figure(figure, files)


def _draw_rates(axes: Axes, published: Path, printed: Path, corrected: Path) -> None:
    table = [(r.time, r.values["ssa_mean"]) for r in read_published(published) if r.table == 1]
    axes.plot(*zip(*table, strict=True), "o", color=BLACK, fillstyle="none", ms=7, label="Table I")
    for file, look, label in (
        (corrected, CORRECTED, "Corrected rates"),
        (printed, AS_PUBLISHED, "Printed rates"),
    ):
        run = load_arrays(file)
        axes.plot(run["times"], run["ssa_mean"][0, :, 0], label=label, **look)
    axes.set(title=panel_title(0, "Self-regulating gene"), ylabel="SSA mean (molecules)")
    axes.legend()


def _draw_bins(axes: Axes, paper: Path, centred: Path) -> None:
    axes.axhline(0, color=GREY, linewidth=0.7)
    for file, look, label in (
        (paper, AS_PUBLISHED, "Bins [k, k + 1)"),
        (centred, CORRECTED, "Centred bins"),
    ):
        run = load_arrays(file)
        offsets = run["bsde_mean"][0] - run["ssa_mean"][0]
        axes.plot(run["times"], offsets, linewidth=0.8, **look)[0].set_label(label)
    axes.set(title=panel_title(1, "Each of five genes"), ylabel="BSDE − SSA mean (molecules)")
    make_headroom(axes, 0.15)
    axes.legend(loc="upper right", ncols=2)
