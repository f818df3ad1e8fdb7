"""The panels of detail. Amounts are binned in molecules, then put in measured units.

Each `draw_` function fills one set of axes, for one condition.
"""

from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from genebsde.arrays import Floats
from genebsde.inference.findings import Findings
from genebsde.plotting import BLUE, GREY, ORANGE, VERMILION
from genebsde.report.view import Measurement, View, thinned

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
    moments, scale = thinned(range(len(view.times)), MOST_RIDGES), view.scale(place)
    for level, moment in enumerate(moments):
        values = view.paths[:, moment, place]
        edges = scale.edges(values, most=view.most_bins(view.snapshot.cells))
        heights = scale.heights(np.histogram(values, edges)[0] / len(values), edges)
        colour = ORANGE if view.doubtful[moment, place] else BLUE
        axes.stairs(
            level + RIDGE * heights / heights.max(),
            scale.measured(edges),
            baseline=level,
            fill=True,
            facecolor=(colour, 0.35),
            edgecolor=colour,
            linewidth=0.9,
        )
    marks = np.where(view.doubtful[:, place], " ?", "")
    _label_ridges(axes, view, place, [f"{view.times[m]:.6g}{marks[m]}" for m in moments])


def _label_ridges(axes: Axes, view: View, place: int, times: list[str]) -> None:
    """One histogram alone has no axis of time, so its time stands in its corner."""
    if len(times) == 1:
        axes.set(ylabel="Share of cells", yticks=[])
        when = f"At time {times[0]} {view.time_unit}".strip()
        axes.text(0.02, 1.0, when, transform=axes.transAxes, va="top", size=8)
    else:
        across = axes.get_yaxis_transform()
        axes.hlines(range(len(times)), 0, 1, "0.85", lw=0.6, zorder=0, transform=across)
        axes.set_yticks(range(len(times)), times)
        axes.set_ylabel(view.time_label)
    axes.set(xlabel=view.label(place), ylim=(0, len(times) + 0.1))
    if view.title:  # so that conditions can be compared
        axes.update_datalim([(amount, 0) for amount in view.scale(place).usual])
        axes.autoscale_view()
    view.scale(place).mark(axes, "x")


def draw_paths(axes: Axes, view: View, place: int) -> None:
    moments, start_time = thinned(range(len(view.times)), MOST_MARKS), view.settings["start_time"]
    examples = view.scale(place).measured(view.example_paths[..., place])
    axes.plot(view.example_times, examples.T, color=BLUE, alpha=0.35, linewidth=0.6)
    values = view.scale(place).measured(view.paths[:, moments, place])
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    reach = [middle - low, high - middle]
    axes.errorbar(view.times[moments], middle, reach, fmt="ko", ms=3, lw=1, capsize=2, zorder=3)
    if view.determined_from > start_time:
        axes.axvspan(start_time, view.determined_from, color=ORANGE, alpha=0.15, lw=0)
        sound = examples[:, view.example_times >= view.determined_from]
        axes.set_ylim(view.scale(place).limits([sound, low, high], [examples]))
    view.label_course(axes, place)


def draw_fit(axes: Axes, view: View, place: int) -> None:
    """Each measured distribution, and what the fitted model and instrument give there."""
    shown = [view.measurements[i] for i in thinned(range(len(view.measurements)), MOST_FITS)]
    for level, measurement in enumerate(shown):
        edges, *heights = _fit_histograms(view, measurement, place)
        measured, fitted = level + RIDGE * np.array(heights) / np.max(heights)
        edges = view.scale(place).measured(edges)
        axes.stairs(measured, edges, baseline=level, fill=True, color=GREY, alpha=0.55)
        axes.stairs(fitted, edges, baseline=level, color=VERMILION, linewidth=1.2)
    _label_ridges(axes, view, place, [f"{measurement.time:.6g}" for measurement in shown])


def _fit_histograms(view: View, measurement: Measurement, place: int) -> tuple[Floats, ...]:
    column, scale = view.roles.observed_places.index(place), view.scale(place)
    cells, fitted = measurement.cells[:, column], measurement.fitted[:, column]
    if view.snapshot.marginals:
        histogram = view.snapshot.marginals[column]
        edges, measured = histogram.edges, histogram.counts / histogram.counts.sum()
    else:
        edges = scale.edges(cells, fitted, most=view.most_bins(len(cells)))
        measured = np.histogram(cells, edges)[0] / len(cells)
    shares = np.histogram(fitted, edges)[0] / len(fitted)
    return edges, scale.heights(measured, edges), scale.heights(shares, edges)


def draw_pair(axes: Axes, view: View, pair: tuple[int, int], moment: int | None) -> None:
    """Two species against each other at one time; None is the last snapshot itself."""
    if moment is None:
        last = view.measurements[-1]
        values: Any = last.cells[:, [view.roles.observed_places.index(p) for p in pair]]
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
    x, y = (view.scale(place).measured(points[:, side]) for side, place in enumerate(pair))
    axes.plot(x, y, "o", color=colour, markersize=2.2, markeredgewidth=0, alpha=0.5)
    axes.set_title(title, y=1.0)
    axes.set(xlabel=view.label(pair[0]), ylabel=view.label(pair[1]))
    view.scale(pair[0]).mark(axes, "x")
    view.scale(pair[1]).mark(axes, "y")
