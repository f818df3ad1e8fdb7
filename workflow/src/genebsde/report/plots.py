"""The figures that `Result.plot` returns."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from genebsde.errors import InputError
from genebsde.inference.findings import Findings
from genebsde.model.settings import suggestion
from genebsde.plotting import BLUE, journal_style, new_figure
from genebsde.report import answer, figures
from genebsde.report.figures import MOST_SPECIES
from genebsde.report.view import View, thinned, views_of


@journal_style()
def plot(findings: Findings, species: Sequence[str] | None, kind: str) -> Figure:
    ids, kinds = findings.roles.species, {"answer": _answer, "details": _details}
    if kind not in kinds:
        raise InputError(f"kind must be 'answer' or 'details', not {kind!r}.")
    for name in species or ():
        if name not in ids:
            raise InputError(f"The model has no species {name!r}. {suggestion(name, ids)}")
    places = [ids.index(name) for name in species] if species else figures.drawn_species(findings)
    return kinds[kind](views_of(findings), places)


def _answer(views: list[View], places: list[int]) -> Figure:
    panels = [(answer.draw_course, answer.drawn_views(views))]
    panels += [(answer.draw_doses, views)] * bool(answer.dose_name(views))
    figure, grid = new_figure(len(places), len(panels), width=2 + 4 * len(panels), height=3.2)
    for place, row in zip(places, grid, strict=True):
        for (draw, drawn), axes in zip(panels, row, strict=True):
            draw(axes, drawn, place)
    key: dict[str, Any] = {
        "Mean": Line2D([], [], color="0.3"),
        "Its 95% interval": Patch(color="0.3", alpha=0.3, lw=0),
        "Measured": Line2D([], [], color="black", **answer.DOT),
    }
    if len(views) == 1:
        key["90% of cells"] = Patch(color=BLUE, alpha=0.12, lw=0)
    if any(view.left_out for view in views):
        key["Left out"] = Line2D([], [], color="black", **answer.RING)
    if answer.predicts(views):
        key["Predicted"] = Line2D([], [], color="0.3", ls=answer.DASHED)
    figure.legend(key.values(), key, loc="outside lower center", ncols=len(key), columnspacing=1)
    return figure


def _details(views: list[View], places: list[int]) -> Figure:
    """A row for each species and condition: distributions, paths and, if measured, the fit."""
    measured = [place for place in places if place in views[0].roles.observed_places]
    views = thinned(views, max(MOST_SPECIES // len(measured or places), 1))
    rows = [(place, view) for place in places for view in views][: max(MOST_SPECIES, len(places))]
    figure, grid = new_figure(len(rows), 3, width=9.0, height=2.4)
    for (place, view), (distributions, paths, fit) in zip(rows, grid, strict=True):
        figures.draw_distributions(distributions, view, place)
        distributions.set_title(view.title)
        figures.draw_paths(paths, view, place)
        if place in measured and view.measurements:
            figures.draw_fit(fit, view, place)
        else:
            fit.set_axis_off()
            fit.text(0.5, 0.5, "Not measured", ha="center", color="0.4")
    first = f"Distribution through time\n{views[0].title}".strip()
    titles = (first, "Sample paths", "Measured (grey) and fitted (line)")
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title)
    return figure
