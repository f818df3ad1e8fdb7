"""The true cells at an earlier time beside the paper's answer and the joint one."""

from pathlib import Path

import numpy as np

from genebsde.model.load import load_model
from genebsde.plotting import BLUE, VERMILION, journal_style, new_figure, save_figure
from genebsde.storage import load_arrays

SHOWN_CELLS = 3000


@journal_style()
def draw_scatter(sbml: Path, truth: Path, baselines: Path, joint: Path, files: list[Path]) -> None:
    model, true = load_model(sbml), load_arrays(truth)
    panels = [
        ("(a) The true cells", true["past"], "0.25"),
        ("(b) The paper's method", load_arrays(baselines)["paper"], VERMILION),
        ("(c) The joint method", load_arrays(joint)["joint"], BLUE),
    ]
    figure, axes = new_figure(1, 3, height=2.6, sharex=True, sharey=True)
    rng = np.random.default_rng(0)
    for panel, (title, paths, colour) in zip(axes[0], panels, strict=True):
        cells = paths[:, -1, :2]
        shown = cells[:SHOWN_CELLS]
        if (shown == np.rint(shown)).all():
            # Equal counts would hide each other.
            shown = shown + rng.uniform(-0.5, 0.5, shown.shape)
        panel.scatter(*shown.T, s=3, color=colour, alpha=0.35, linewidths=0, rasterized=True)
        first, second = cells.std(axis=0)
        figures = f"sds {first:.1f}, {second:.1f}; correlation {np.corrcoef(cells.T)[0, 1]:z.2f}"
        panel.text(0.04, 0.99, figures, transform=panel.transAxes, va="top", fontsize=8)
        panel.set(title=title, xlabel=f"{model.species[0].name} (molecules)")
        panel.margins(y=0.12)
    axes[0, 0].set_ylabel(f"{model.species[1].name} (molecules)")
    figure.suptitle(f"The population at t = {true['times'][-1]:g} {model.time_unit}", fontsize=9)
    save_figure(figure, files)
