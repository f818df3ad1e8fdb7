"""Figure 1: SSA trajectories of the bistable network, coloured by branch and gene."""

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
from genebsde.steps.paper.labels import species_label
from genebsde.steps.stages.branches import Branches, branch_rules
from genebsde.storage import load_arrays

# The paper's blue, black, red and green.
COLOURS = (BLUE, BLACK, VERMILION, GREEN, PURPLE, ORANGE)


@journal_style()
def draw_branches(sbml: Path, trajectories: Path, files: list[Path], branches: Branches) -> None:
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
