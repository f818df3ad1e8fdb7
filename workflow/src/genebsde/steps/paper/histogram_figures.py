"""Figures 2, 3, 5, 6 and 7: the BSDE's distribution over the SSA's."""

from pathlib import Path

import numpy as np

from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.plotting import (
    BLUE,
    VERMILION,
    count_edges,
    draw_histogram,
    journal_style,
    new_figure,
    save_figure,
)
from genebsde.steps.paper.labels import amount_label, make_headroom, moment_label, panel_title
from genebsde.storage import load_arrays

MOST_SPECIES, MOST_TIMES = 8, 3


@journal_style()
def draw_histograms(
    sbml: Path,
    trajectories: Path,
    samples: Path,
    files: list[Path],
    bins: str,
    times: list[float],
    genes: list[int] | None = None,
) -> None:
    """A row for each gene, counted from 1, and a column for each time."""
    model, ssa, bsde = load_model(sbml), load_arrays(trajectories), load_arrays(samples)
    if genes and max(genes) > len(model.species):
        raise InputError(
            f"{files[0].stem} shows gene {max(genes)}, which {sbml.stem} no longer has. "
            "Give your network a name of its own in the config."
        )
    rows = [gene - 1 for gene in genes] if genes else range(len(model.species))[:MOST_SPECIES]
    moments = np.flatnonzero(np.isin(ssa["times"], times))
    columns = moments[np.unique(np.linspace(0, len(moments) - 1, MOST_TIMES).astype(int))]
    figure, panels = new_figure(len(rows), len(columns))
    for (row, column), axes in np.ndenumerate(panels):
        species, moment = rows[row], columns[column]
        truth, inferred = (run["counts"][:, moment, species] for run in (ssa, bsde))
        # The paper's bins are [k, k + 1).
        edges = count_edges(truth, inferred, most=70) + (0.5 if bins == "paper" else 0)
        name = "$h(W_T)$" if moment == len(ssa["times"]) - 1 else "BSDE"
        draw_histogram(axes, truth, edges, filled=True, color=BLUE, label="SSA")
        draw_histogram(axes, inferred, edges, color=VERMILION, label=name)
        title = moment_label(model, ssa["times"][moment])
        axes.set(
            title=panel_title(row * len(columns) + column, title) if panels.size > 1 else title,
            xlabel=amount_label(model, species),
            ylabel="Probability per molecule",
        )
        make_headroom(axes, 0.12)
        axes.locator_params("x", integer=True, nbins=6)
        axes.legend(loc="best", handlelength=1.2).get_texts()[1].set_parse_math(True)
    save_figure(figure, files)
