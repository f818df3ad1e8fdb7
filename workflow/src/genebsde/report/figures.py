"""The panels that show a result. Amounts are binned in molecules, then put in measured units.

Each `draw_` function fills one set of axes, for one condition.
"""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.inference.findings import Findings
from genebsde.model.settings import suggestion
from genebsde.plotting import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    count_edges,
    density,
    journal_style,
    new_figure,
)
from genebsde.report.view import STEPS, Measurement, View, thinned, views_of

MOST_SPECIES, MOST_PAIRS, MOST_RIDGES, MOST_PAIR_TIMES = 24, 6, 8, 3
MOST_FITS, MOST_MARKS, POINTS = 16, 12, 500
RIDGE = 0.85
"""The height of a stacked histogram, in rows."""
TINY = 1e-6
"""Molecules. A smaller spread is only rounding."""
SWITCH = 2
"""A hidden species with no more molecules than this is a state, such as a promoter's."""


def is_state(paths: Floats, place: int) -> bool:
    return bool(paths[..., place].max() <= SWITCH)


def drawn_species(findings: Findings) -> list[int]:
    """The measured ones first, and hidden states last."""
    roles, paths = findings.roles, findings.estimate.paths
    hidden = [roles.species.index(name) for name in roles.hidden]
    hidden.sort(key=lambda place: is_state(paths, place))
    return [*roles.observed_places, *hidden][:MOST_SPECIES]


def drawn_pairs(view: View, species: list[int]) -> list[tuple[int, int]]:
    """Those of measured species first, and none with a hidden state."""
    measured = set(view.roles.observed_places)
    varying = [
        place
        for place in species
        if np.ptp(view.paths[..., place]) > TINY
        and (place in measured or not is_state(view.paths, place))
    ]
    pairs = sorted(combinations(varying, 2), key=lambda pair: len({*pair} - measured))
    return list(islice(pairs, MOST_PAIRS))


def pair_moments(view: View, pair: tuple[int, int]) -> list[int | None]:
    """The times at which a pair is drawn, without a start that is only points."""
    points = (view.times == view.settings["start_time"]) & (view.settings["method"] == "paper")
    spread = (np.ptp(view.paths, axis=0) > TINY).any(axis=1) & ~points
    together = view.snapshot.values is not None and {*pair} <= {*view.roles.observed_places}
    return [*thinned(np.flatnonzero(spread).tolist(), MOST_PAIR_TIMES), *[None] * together]


def draw_distributions(axes: Axes, view: View, place: int) -> None:
    """One histogram for each time, stacked, each scaled to the same height."""
    moments = thinned(range(len(view.times)), MOST_RIDGES)
    for level, moment in enumerate(moments):
        values = view.paths[:, moment, place]
        edges = count_edges(values, most=view.most_bins(view.snapshot.cells))
        heights = density(values, edges)
        colour = ORANGE if view.doubtful[moment, place] else BLUE
        axes.stairs(
            level + RIDGE * heights / heights.max(),
            view.measured(edges, place),
            baseline=level,
            fill=True,
            facecolor=(colour, 0.35),
            edgecolor=colour,
            linewidth=0.9,
        )
    marks = np.where(view.doubtful[:, place], " ?", "")
    _label_ridges(axes, view, place, [f"{view.times[m]:.6g}{marks[m]}" for m in moments])


def _label_ridges(axes: Axes, view: View, place: int, times: list[str]) -> None:
    for level in range(len(times)):
        axes.axhline(level, color="0.85", linewidth=0.6, zorder=0)
    axes.set_yticks(range(len(times)), times)
    axes.set(xlabel=view.label(place), ylabel=view.time_label, ylim=(0, len(times)))
    view.mark_amounts(axes.xaxis, place)


def draw_paths(axes: Axes, view: View, place: int) -> None:
    moments, start_time = thinned(range(len(view.times)), MOST_MARKS), view.settings["start_time"]
    examples = view.measured(view.example_paths[..., place], place)
    axes.plot(view.example_times, examples.T, color=BLUE, alpha=0.35, linewidth=0.6)
    values = view.measured(view.paths[:, moments, place], place)
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    reach = [middle - low, high - middle]
    axes.errorbar(view.times[moments], middle, reach, fmt="ko", ms=3, lw=1, capsize=2, zorder=3)
    if view.determined_from > start_time:
        axes.axvspan(start_time, view.determined_from, color=ORANGE, alpha=0.15, lw=0)
        # Paths may swing wildly where they are not determined, and would squeeze the rest.
        sound = examples[:, view.example_times >= view.determined_from]
        shown = np.concatenate([sound.ravel(), low, high])
        farthest = shown.min() - np.ptp(shown), shown.max() + np.ptp(shown)
        shown = np.append(shown, np.clip(examples, *farthest))
        margin = 0.08 * np.ptp(shown) + view.roles.scale[place]
        axes.set_ylim(shown.min() - margin, shown.max() + margin)
    axes.set(xlabel=view.time_label, ylabel=view.label(place))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=STEPS))
    view.mark_amounts(axes.yaxis, place)


def draw_fit(axes: Axes, view: View, place: int) -> None:
    """Each measured distribution, and what the fitted model and instrument give there."""
    shown = [view.measurements[i] for i in thinned(range(len(view.measurements)), MOST_FITS)]
    for level, measurement in enumerate(shown):
        edges, *heights = _fit_histograms(view, measurement, place)
        measured, fitted = level + RIDGE * np.array(heights) / np.max(heights)
        edges = view.measured(edges, place)
        axes.stairs(measured, edges, baseline=level, fill=True, color=GREY, alpha=0.55)
        axes.stairs(fitted, edges, baseline=level, color=VERMILION, linewidth=1.2)
    _label_ridges(axes, view, place, [f"{measurement.time:.6g}" for measurement in shown])
    if len(shown) == 1:
        axes.set(ylabel="Share of cells", yticks=[])
    axes.set_ylim(0, len(shown) * 1.08)
    axes.legend(
        axes.patches[:2], ["Measured", "Fitted"], loc="upper center", ncols=2, borderaxespad=0
    )


def _fit_histograms(view: View, measurement: Measurement, place: int) -> tuple[Floats, ...]:
    column = view.roles.observed_places.index(place)
    fitted = measurement.fitted[:, column]
    if measurement.cells is None:
        histogram = (view.snapshot.marginals or ())[column]
        edges = histogram.edges
        measured = histogram.counts / (histogram.counts.sum() * np.diff(edges))
    else:
        cells = measurement.cells[:, column]
        edges = count_edges(cells, fitted, most=view.most_bins(len(cells)))
        measured = density(cells, edges)
    return edges, measured, density(fitted, edges)


def draw_pair(axes: Axes, view: View, pair: tuple[int, int], moment: int | None) -> None:
    """Two species against each other at one time; None is the last snapshot itself."""
    if moment is None:
        last = view.measurements[-1]
        values = np.asarray(last.cells)[:, [view.roles.observed_places.index(p) for p in pair]]
        title, colour = f"Measured at {last.time:g}", "0.35"
    else:
        values = view.paths[:, moment][:, list(pair)]
        title = f"Time {view.times[moment]:g}"
        colour = ORANGE if view.doubtful[moment, list(pair)].any() else BLUE
    if (np.ptp(values, axis=0) > TINY).all():
        title += f", r = {np.corrcoef(values.T)[0, 1]:z.2f}"
    rng = np.random.default_rng(0)
    points = values[rng.choice(len(values), min(POINTS, len(values)), replace=False)]
    on_lattice = ~(points % 1).any(axis=0) & (np.ptp(points, axis=0) > 0)
    points = points + on_lattice * rng.uniform(-0.3, 0.3, points.shape)
    x, y = (view.measured(points[:, side], place) for side, place in enumerate(pair))
    axes.plot(x, y, "o", color=colour, markersize=2.2, markeredgewidth=0, alpha=0.5)
    axes.set_title(title, y=1.0)
    axes.set(xlabel=view.label(pair[0]), ylabel=view.label(pair[1]))
    view.mark_amounts(axes.xaxis, pair[0])
    view.mark_amounts(axes.yaxis, pair[1])


@journal_style()
def overview(findings: Findings, species: Sequence[str] | None = None) -> Figure:
    """A row for each species and condition: distributions, paths and, if measured, the fit."""
    ids = findings.roles.species
    for name in species or ():
        if name not in ids:
            raise InputError(f"The model has no species {name!r}. {suggestion(name, ids)}")
    places = [ids.index(name) for name in species] if species else drawn_species(findings)
    views = views_of(findings, max(MOST_SPECIES // len(species or findings.roles.observed), 1))
    rows = [(place, view) for place in places for view in views][: max(MOST_SPECIES, len(places))]
    figure, grid = new_figure(len(rows), 3, width=9.0, height=2.4)
    for (place, view), (distributions, paths, fit) in zip(rows, grid, strict=True):
        draw_distributions(distributions, view, place)
        distributions.set_title(view.title)
        draw_paths(paths, view, place)
        if ids[place] in findings.roles.observed:
            draw_fit(fit, view, place)
        else:
            fit.set_axis_off()
            fit.text(0.5, 0.5, "Not measured", ha="center", color="0.4")
    times = {measurement.time for view in views for measurement in view.measurements}
    fit_title = f"Fit at time {min(times):g}" if len(times) == 1 else "Fit at each time"
    titles = (f"Distribution through time\n{views[0].title}".strip(), "Sample paths", fit_title)
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title)
    return figure
