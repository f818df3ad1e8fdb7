"""The answers for held-out cells, drawn beside the measurements and the baselines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from genebsde.plotting import (
    BLACK,
    GREY,
    draw_histogram,
    journal_style,
    new_figure,
    plain_log_ticks,
    save_figure,
)
from genebsde.steps.case_studies.answers import (
    INTERPOLATION,
    JOINT,
    MEASURED,
    NO_CHANGE,
    SCALING,
    Comparison,
    population_scores,
)
from genebsde.steps.case_studies.figures import LOOKS, add_legend
from genebsde.steps.case_studies.held_out.fold import Fold
from genebsde.steps.case_studies.held_out.tables import KEYS, each_row, read_scores
from genebsde.steps.paper.labels import panel_title

BINS, PANELS_ACROSS = 22, 4
DUSP1_STUDIES = {
    "induction": "Induction",
    "induction_sparse": "Sparse",
    "induction_timed": "Sparse, timed",
    "block": "After a block",
}
DUSP1_SPECIES = {"nuc": "Nuclear mRNA", "cyt": "Cytoplasmic mRNA"}


@journal_style()
def draw_rewound(files: list[Path], **sources: Any) -> None:
    """The snapshot and each earlier time. `sources` are the fields of a `Fold`."""
    cases = [case for _, case in Fold(**sources).comparisons()]
    (given,) = (answer for answer in cases[0].answers if answer.method == NO_CHANGE)
    snapshot = np.asarray(given.population)
    figure, ((*earlier, last),) = new_figure(1, len(cases) + 1, height=2.2)
    for axes, case in zip(earlier, cases, strict=True):
        _draw_past(axes, case)
    edges = np.linspace(0, np.quantile(snapshot, 0.99), BINS + 1)
    draw_histogram(last, snapshot, edges, filled=True, color=BLACK)
    last.set_title(f"{cases[0].end:g} h: the snapshot")
    for axes in (*earlier, last):
        axes.set(yticks=[], xlim=(0, None))
    earlier[0].set_ylabel("Density of cells")
    figure.supxlabel("eGFP fluorescence (a.u.)", fontsize="medium")
    add_legend(figure, earlier[0])
    save_figure(figure, files)


def _draw_past(axes: Axes, case: Comparison) -> None:
    edges = np.linspace(0, np.quantile(case.truth, 0.99), BINS + 1)
    draw_histogram(axes, case.truth, edges, filled=True, color=GREY, label="Measured, and held out")
    joint = case.answers[0]
    population = np.asarray(joint.population)
    draw_histogram(axes, population, edges, label=f"Rewound from {case.end:g} h", **LOOKS[JOINT])
    distance = population_scores(joint, case.truth)["wasserstein_sd"]
    axes.text(1, 0.95, f"{distance:.2f} sd off", ha="right", va="top", transform=axes.transAxes)
    axes.set_title(f"{case.time:g} h")


@journal_style()
def draw_dusp1(files: list[Path], scores: list[Path]) -> None:
    """The mean at each held-out time, with a row of panels for each species."""
    table = read_scores(scores)
    figure, grid = new_figure(2, len(DUSP1_STUDIES), height=2.1, sharex="col")
    for row, (species, label) in zip(grid, DUSP1_SPECIES.items(), strict=True):
        for axes, study in zip(row, DUSP1_STUDIES, strict=True):
            _draw_means(axes, table[(table["study"] == study) & (table["species"] == species)])
        row[0].set_ylabel(f"{label}, mean")
    for index, title in enumerate(DUSP1_STUDIES.values()):
        grid[0, index].set_title(panel_title(index, title))
    figure.supxlabel("Minutes after dexamethasone", fontsize="medium")
    add_legend(figure, grid[0, 0])
    save_figure(figure, files)


def _draw_means(axes: Axes, scores: pd.DataFrame) -> None:
    for _, fold in scores.groupby("fold"):
        of = dict(list(fold.groupby("method")))
        measured, joint = of[MEASURED], of[JOINT]
        axes.plot("time", "mean", "o", data=measured, color=BLACK, ms=3, zorder=3, label=MEASURED)
        band = {"alpha": 0.2, "linewidth": 0, "label": "Its 95% interval", **LOOKS[JOINT]}
        axes.plot("time", "mean", data=joint, label=JOINT, **LOOKS[JOINT])
        axes.fill_between("time", "mean_low", "mean_high", data=joint, **band)
        for method in (SCALING, INTERPOLATION):
            if method in of:
                axes.plot("time", "mean", data=of[method], label=method, **LOOKS[method])
    axes.set_ylim(bottom=0)


@journal_style()
def draw_distances(files: list[Path], scores: list[Path]) -> None:
    """A panel for each study, with a point for each of its rows."""
    studies = each_row(read_scores(scores)).groupby("study", sort=False)
    figure, grid = new_figure(-(-len(studies) // PANELS_ACROSS), PANELS_ACROSS, height=2)
    for axes, (study, rows) in zip(grid.flat, studies, strict=False):
        simple = {method: rows[KEYS[method]] for method in (SCALING, INTERPOLATION, NO_CHANGE)}
        best = str(pd.DataFrame(simple).dropna(axis="columns").mean().idxmin())
        theirs, ours = simple[best], rows[KEYS[JOINT]]
        ends = min(theirs.min(), ours.min()) / 1.3, max(theirs.max(), ours.max()) * 1.3
        axes.plot(ends, ends, color=BLACK, linewidth=0.6)
        axes.plot(theirs, ours, "o", ms=2, alpha=0.7, mew=0, **LOOKS[JOINT])
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel=best)
        axes.set_title(f"{study}\nnearer in {(ours < theirs).sum()} of {len(rows)}", size="medium")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends[1] < 30 * ends[0] else (1,)))
            plain_log_ticks(axis)
    for axes in grid.flat[len(studies) :]:
        axes.set_visible(False)
    figure.supylabel("Joint method's distance from the held-out cells (sd)", fontsize="medium")
    save_figure(figure, files)
