"""Figure 4: trajectories of the BSDE, which meet in one point at time 0."""

from pathlib import Path

from genebsde.model.load import load_model
from genebsde.plotting import BLACK, VERMILION, journal_style, new_figure, save_figure, time_label
from genebsde.steps.paper.labels import amount_label
from genebsde.storage import load_arrays


@journal_style()
def draw_paths(sbml: Path, samples: Path, files: list[Path]) -> None:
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
