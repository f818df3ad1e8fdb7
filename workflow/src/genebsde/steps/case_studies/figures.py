"""The inferred past of real cells, drawn over the measured one."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from genebsde.arrays import Floats
from genebsde.plotting import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    journal_style,
    new_figure,
    plain_log_ticks,
    save_figure,
)
from genebsde.steps.case_studies.answers import (
    INTERPOLATION,
    JOINT,
    MEASURED,
    MODEL_ALONE,
    MOMENTS,
    NO_CHANGE,
    PAPER,
    PUBLISHED,
    SCALING,
    Comparison,
)
from genebsde.steps.case_studies.comparisons import compare_decay, compare_egfp
from genebsde.steps.paper.labels import panel_title

LOOKS: dict[str, dict[str, Any]] = {
    MEASURED: {"color": GREY, "linewidth": 3},
    JOINT: {"color": BLUE},
    PAPER: {"color": VERMILION, "linestyle": "-."},
    MOMENTS: {"color": GREEN},
    SCALING: {"color": ORANGE, "linestyle": (0, (3, 3))},
    NO_CHANGE: {"color": PURPLE, "linestyle": ":"},
    MODEL_ALONE: {"color": SKY},
    PUBLISHED: {"color": VERMILION},
    INTERPOLATION: {"color": GREEN},
}


@journal_style()
def draw_egfp(population: list[Path], cells: list[Path], **sources: Any) -> None:
    """`sources` are the arguments of `compare_egfp`. Each snapshot has a row of panels."""
    cases, rows = list(compare_egfp(**sources)), len(sources["ends"])
    for files, draw, x_label, y_label in (
        (population, _draw_shares, "eGFP fluorescence (a.u.)", "Share of cells at or below"),
        (cells, draw_each_cell, "Measured fluorescence (a.u.)", "Inferred fluorescence (a.u.)"),
    ):
        figure, grid = new_figure(rows, len(cases) // rows, height=2.3, sharey="row")
        for index, (axes, case) in enumerate(zip(grid.flat, cases, strict=True)):
            draw(axes, case)
            axes.set_title(panel_title(index, f"{case.time:g} h, from {case.end:g} h"))
        for axes in grid[-1]:
            axes.set_xlabel(x_label)
        for axes in grid[:, 0]:
            axes.set_ylabel(y_label)
        add_legend(figure, grid[0, 0])
        save_figure(figure, files)


@journal_style()
def draw_decay(files: list[Path], **sources: Path) -> None:
    """`sources` are the arguments of `compare_decay`."""
    case = compare_decay(**sources)
    figure, ((shares, means, sds),) = new_figure(1, 3, height=2.6, width_ratios=[1.7, 1, 1])
    _draw_shares(shares, case)
    shares.set(
        title=panel_title(0, f"Minute {case.time:g}, from minute {case.end:g}"),
        xlabel="mRNA (molecules)",
        ylabel="Share of cells at or below",
    )
    _draw_intervals(means, case, "mean", case.truth.mean())
    _draw_intervals(sds, case, "sd", case.truth.std(ddof=1))
    means.set_title(panel_title(1, "Mean, 95%"))
    sds.set_title(panel_title(2, "Sd, 95%"))
    sds.tick_params(labelleft=False)
    add_legend(figure, shares)
    save_figure(figure, files)


def add_legend(figure: Figure, source: Axes) -> None:
    figure.legend(*source.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _draw_shares(axes: Axes, case: Comparison) -> None:
    """Cumulative distributions: the area between two of them is their Wasserstein-1 distance."""
    populations = {MEASURED: case.truth} | {a.method: a.population for a in case.answers}
    amounts = np.linspace(0, 1.1 * np.quantile(case.truth, 0.995), 600)
    for method, values in populations.items():
        if values is not None:
            shares = np.searchsorted(np.sort(values), amounts, "right") / len(values)
            axes.plot(amounts, shares, label=method, **LOOKS[method])
    axes.set(xlim=(0, amounts[-1]), ylim=(0, 1.02))


def draw_each_cell(axes: Axes, case: Comparison) -> None:
    (joint,) = (answer for answer in case.answers if answer.method == JOINT)
    low, high = np.asarray(joint.cell_intervals)
    held = (low <= case.truth) & (case.truth <= high)
    inferred: Floats = np.asarray(joint.each_cell)
    for chosen, marker, colour, label in (
        (~held, "x", VERMILION, "Its 90% interval misses"),
        (held, "o", BLUE, "Its 90% interval holds the truth"),
    ):
        points = case.truth[chosen], inferred[chosen]
        axes.plot(*points, marker, color=colour, label=label, ms=1.8, mew=0.4, alpha=0.7)
    ends = (5, 15_000)
    axes.plot(ends, ends, color=BLACK, linewidth=0.6, label="No error")
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.text(0.97, 0.05, f"{held.mean():.0%} held", ha="right", transform=axes.transAxes)
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


def _draw_intervals(axes: Axes, case: Comparison, statistic: str, measured: float) -> None:
    axes.axvline(measured, **LOOKS[MEASURED])
    for place, answer in enumerate(case.answers):
        colour = LOOKS[answer.method]["color"]
        axes.plot(getattr(answer, statistic), place, "o", color=colour, markersize=4)
        if interval := getattr(answer, f"{statistic}_interval"):
            axes.plot(interval, [place, place], color=colour)
    axes.set_yticks(range(len(case.answers)), [answer.method for answer in case.answers])
    axes.set(xlim=(0, None), ylim=(len(case.answers) - 0.5, -0.5), xlabel="Molecules")
