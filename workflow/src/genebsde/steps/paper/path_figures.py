"""Figures 1 and 4: trajectories of the SSA, and of the BSDE."""

from itertools import cycle
from pathlib import Path

from matplotlib.lines import Line2D

from genebsde.bsde.branches import assign_branches
from genebsde.model.load import load_model
from genebsde.plotting import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    journal_style,
    new_figure,
    save_figure,
    time_label,
)
from genebsde.steps.paper.labels import amount_label, species_label
from genebsde.steps.stages.branches import Branches, branch_rules
from genebsde.storage import load_arrays

# The paper's blue, black, red and green.
COLOURS = (BLUE, BLACK, VERMILION, GREEN, PURPLE, ORANGE)


@journal_style()
def draw_branches(sbml: Path, trajectories: Path, files: list[Path], branches: Branches) -> None:
    """The bistable network, coloured by branch and gene."""
    model, ssa = load_model(sbml), load_arrays(trajectories)
    figure, ((axes,),) = new_figure(height=3.0)
    colours, keys = cycle(COLOURS), []
    assigned = assign_branches(ssa["counts"][:, -1], branch_rules(branches, model.species_ids))
    for index, branch in enumerate(branches):
        for species, colour in zip(range(len(model.species)), colours, strict=False):
            paths = ssa["counts"][assigned == index, :, species].T
            axes.plot(ssa["times"], paths, color=colour, linewidth=0.4, alpha=0.6)
            label = f"{species_label(model, species)}, branch {branch['name']}"
            keys.append(Line2D([], [], color=colour, label=label))
    axes.set(xlabel=time_label(model.time_unit), ylabel="Protein (molecules)")
    axes.set(xlim=(0, ssa["times"][-1]), ylim=(0, None))
    figure.legend(handles=keys, loc="outside upper center", ncols=2, handlelength=1.2)
    save_figure(figure, files)


@journal_style()
def draw_paths(sbml: Path, samples: Path, files: list[Path]) -> None:
    """They meet in one point at time 0."""
    model, bsde = load_model(sbml), load_arrays(samples)
    paths, start = bsde["counts"][:, :, 0], model.species[0].initial
    figure, ((axes,),) = new_figure()
    lines = axes.plot(bsde["times"], paths.T, color=VERMILION, linewidth=0.4, alpha=0.6)
    lines[0].set_label(f"BSDE paths, meeting at {paths[:, 0].mean():.1f}")
    axes.plot(0, start, "o", color=BLACK, ms=3.5, clip_on=False, label=f"True start, {start}")
    axes.set(xlabel=time_label(model.time_unit), ylabel=amount_label(model, 0))
    axes.set_xlim(0, bsde["times"][-1])
    axes.legend(loc="upper left").get_lines()[0].set(linewidth=1.2, alpha=1)
    save_figure(figure, files)
