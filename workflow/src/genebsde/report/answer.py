"""The pictures of the answer: a species over time, and over the dose.

A line is the inferred mean, in the band of its 95% interval, and is dashed where it is predicted
beyond the cells. A dot is the mean of a measured sample, and a ring that of one that was left out.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from genebsde.arrays import Floats
from genebsde.plotting import BLUE, COLOURS, ORANGE
from genebsde.report.labels import short, value_label, values_label
from genebsde.report.scales import bend
from genebsde.report.view import Curve, View, thinned

MOST_CONDITIONS, MOST_DOSE_TIMES, MOST_DOSE_TICKS, MOST_PATHS = 16, 5, 11, 12
FEWEST_DOSES, WIDE_DOSES = 3, 15
"""Doses that span more than this factor are drawn on a logarithmic axis."""
LONGEST_KEY = 16
DASHED = (0, (3, 1.6))
DOT: dict[str, Any] = {"marker": "o", "ls": "", "ms": 4.6, "mec": "white", "mew": 0.5, "zorder": 4}
RING: dict[str, Any] = {"marker": "o", "ls": "", "ms": 5, "mfc": "white", "mew": 1.2, "zorder": 5}


def predicts(views: Sequence[View]) -> bool:
    """Whether the answer goes beyond the last snapshot of any condition."""
    return any(all(m.time < view.end for m in view.measurements) for view in views)


def drawn_views(views: Sequence[View]) -> list[View]:
    """Of too many, the predicted conditions are kept first, since they were asked for."""
    unseen = thinned([view for view in views if not view.measurements], MOST_CONDITIONS // 2)
    others = [view for view in views if view not in unseen]
    kept = [*unseen, *thinned(others, MOST_CONDITIONS - len(unseen))]
    return [view for view in views if view in kept]


def draw_course(axes: Axes, views: Sequence[View], place: int) -> None:
    """One condition also shows how much its cells differ; for several that would hide the means."""
    first, alone = views[0], len(views) == 1
    ordered = not any(isinstance(value, str) for value in first.condition.values())
    colours = (
        [BLUE] if alone else colours_for(len(views), "viridis" if ordered and views[2:] else None)
    )
    sound: list[Any] = []
    wild: list[Any] = []
    for view, colour in zip(views, colours, strict=True):
        curve, means = view.curve(place), (view.measured_means(place), view.left_out_means(place))
        last = max((measurement.time for measurement in view.measurements), default=-np.inf)
        if view.is_smooth:
            _draw_mean(axes, curve, curve.times > last, colour)
        else:
            _draw_marks(axes, curve, colour, joined=not alone)
        _draw_samples(axes, *means, "black" if alone else colour)
        shown = [curve.mean, *([curve.q05, curve.q95] if alone else [])]
        sound += [part[curve.times >= min(view.horizons[place], curve.times[-1])] for part in shown]
        sound += [[*part.values()] for part in means]
        wild += [*shown, curve.low, curve.high]
        if alone:
            wild.append(_draw_cells(axes, view, curve, place))
    axes.set_ylim(first.scale(place).limits(sound, wild))
    _shade_times(axes, views, place)
    first.label_course(axes, place)
    if not alone:
        draw_key(
            axes, ", ".join(first.condition), [values_label(v.condition) for v in views], colours
        )


def _draw_mean(axes: Axes, curve: Curve, predicted: Any, colour: Any) -> None:
    axes.fill_between(curve.times, *_finite(curve), color=colour, alpha=0.25, lw=0)
    beside = np.convolve(predicted, [1, 1, 1])[1:-1] > 0
    for part, dashes in ((~predicted, "-"), (beside, DASHED)):
        if part.any():
            mean = np.where(part, curve.mean, np.nan)
            axes.plot(curve.times, mean, color=colour, ls=dashes, lw=1.5)


def _draw_marks(axes: Axes, curve: Curve, colour: Any, joined: bool) -> None:
    """For a curve that is known only at a few points, between which a band would mislead."""
    axes.vlines(curve.times, *_finite(curve), color=colour, alpha=0.45, lw=5)
    axes.plot(curve.times, curve.mean, "_", color=colour, ms=11, mew=1.5, ls=":" * joined, lw=0.8)


def _finite(curve: Curve) -> Floats:
    """An interval without an end runs off the picture."""
    reach = 100 * (np.abs([curve.q05, curve.q95]).max() + 1)
    return np.clip([curve.low, curve.high], -reach, reach)


def _draw_samples(
    axes: Axes, measured: Mapping[float, float], left_out: Mapping[float, float], colour: Any
) -> None:
    for means, look in ((measured, DOT), (left_out, RING)):
        if means:
            axes.plot([*means], [*means.values()], color=colour, **look)


def _draw_cells(axes: Axes, view: View, curve: Curve, place: int) -> Floats:
    """The middle 90% of the cells, and the paths of a few, which are returned."""
    if view.is_smooth:
        axes.fill_between(curve.times, curve.q05, curve.q95, color=BLUE, alpha=0.12, lw=0)
    else:
        axes.vlines(curve.times, curve.q05, curve.q95, color=BLUE, alpha=0.2, lw=9)
    paths = view.scale(place).measured(view.example_paths[:MOST_PATHS, :, place])
    grey = "0.7" if view.is_smooth else "0.55"
    axes.plot(view.example_times, paths.T, color=grey, lw=0.45, zorder=1)
    return paths


def _shade_times(axes: Axes, views: Sequence[View], place: int) -> None:
    first = views[0]
    start, last, end = first.settings["start_time"], first.settings["time"], first.end
    lost = any(view.doubtful[view.times > last, place].any() for view in views)
    spans = [
        (start, first.horizons[place], ORANGE, "Not determined"),
        (last, end, ORANGE, "Forecast ?") if lost else (last, end, "0.6", "Forecast"),
    ]
    for begin, finish, colour, words in spans:
        if finish > begin:
            axes.axvspan(begin, finish, color=colour, alpha=0.14, lw=0, zorder=0)
            x, side = (begin, "left") if begin == start else (finish, "right")
            above = axes.get_xaxis_transform()
            axes.text(x, 1.01, words, transform=above, ha=side, va="bottom", size=8, color="0.3")
    margin = 0.025 * (end - start)
    axes.set_xlim(start - margin, end + margin)


def dose_name(views: Sequence[View]) -> str | None:
    """The number that takes the most values among the conditions, if they make a curve."""
    levels = {
        name: len({view.condition[name] for view in views})
        for name, value in views[0].condition.items()
        if not isinstance(value, str)
    }
    name = max(levels, key=levels.__getitem__, default=None)
    return name if name and levels[name] >= FEWEST_DOSES else None


def draw_doses(axes: Axes, views: Sequence[View], place: int) -> None:
    """A line for each of a few times. If more than the dose differs, for each such group."""
    first, name = views[0], str(dose_name(views))
    groups: dict[str, dict[float, View]] = {}
    for view in sorted(views, key=lambda view: view.condition[name]):
        rest = {key: value for key, value in view.condition.items() if key != name}
        groups.setdefault(values_label(rest), {})[float(view.condition[name])] = view
    times = _dose_times(views, place)
    if len(groups) == 1:
        lines = [(value_label(time), time, group) for time in times for group in groups.values()]
        heading, colours = first.time_label, colours_for(len(lines), "plasma_r")
    else:
        time = max((t for t in times if t <= first.settings["time"]), default=times[0])
        lines = [(label, time, group) for label, group in groups.items()][:MOST_CONDITIONS]
        heading, colours = ", ".join(rest), colours_for(len(lines), None)
        axes.set_title(f"At time {time:g} {first.time_unit}".strip(), y=1.0)
    sound: list[Any] = []
    wild: list[Any] = []
    for (_, time, group), colour in zip(lines, colours, strict=True):
        curve, means = _draw_response(axes, group, time, place, colour)
        sound += [curve.mean, means]
        wild += [curve.low, curve.high]
    column = str(first.settings.get("set_from", {}).get(name, name))
    axes.set_xlabel(short(name) + f" ({short(column)})" * (column != name))
    axes.set_ylabel(first.label(place))
    axes.set_ylim(first.scale(place).limits(sound, wild))
    first.scale(place).mark(axes, "y")
    doses = np.unique([view.condition[name] for view in views])
    sizes = np.abs(doses[doses != 0])
    if sizes.max() > WIDE_DOSES * sizes.min():
        bend(axes, "x", sizes.min() / 2, [doses[0], doses[-1], *doses], MOST_DOSE_TICKS)
    draw_key(axes, heading, [label for label, *_ in lines], colours)


def _draw_response(
    axes: Axes, group: Mapping[float, View], time: float, place: int, colour: Any
) -> tuple[Curve, list[float]]:
    """Returns what was drawn: a curve with doses for its times, and the samples' means."""
    courses = [view.curve(place) for view in group.values()]
    rows = [[np.interp(time, course.times, part) for part in course[1:]] for course in courses]
    curve = Curve(np.array([*group]), *np.transpose(rows))
    if len(group) > 1:
        predicted = [all(m.time < time for m in view.measurements) for view in group.values()]
        _draw_mean(axes, curve, np.array(predicted), colour)
    else:
        _draw_marks(axes, curve, colour, joined=False)
    measured, left_out = (
        {dose: means[time] for dose, view in group.items() if time in (means := of(view, place))}
        for of in (View.measured_means, View.left_out_means)
    )
    _draw_samples(axes, measured, left_out, colour)
    return curve, [*measured.values(), *left_out.values()]


def _dose_times(views: Sequence[View], place: int) -> list[float]:
    """A few at which cells were seen, and the last that was asked for."""
    first = views[0]
    seen = {t for v in views for t in (*v.measured_means(place), *v.left_out_means(place))}
    times = seen if first.is_smooth else {*first.times}
    times = {time for time in times if first.settings["start_time"] < time <= first.end}
    return sorted({*thinned(sorted(times), MOST_DOSE_TIMES), first.times[-1]})


def colours_for(count: int, ramp: str | None) -> list[Any]:
    """A ramp for values that have an order, less its palest end."""
    if ramp is None and count <= len(COLOURS):
        return list(COLOURS[:count])
    ends = (0.15, 1.0) if ramp == "plasma_r" else (0.0, 0.8)
    return [tuple(colour) for colour in colormaps[ramp or "turbo"](np.linspace(*ends, count))]


def draw_key(axes: Axes, heading: str, labels: Sequence[str], colours: Sequence[Any]) -> None:
    """To the right, with the last on top, as the lines mostly lie."""
    legend = axes.legend(
        [Line2D([], [], color=colour, lw=2.5) for colour in colours[::-1]],
        # A label that begins with an underscore would be dropped.
        [f" {short(label, LONGEST_KEY)}" for label in labels[::-1]],
        title=short(heading, LONGEST_KEY),
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        handlelength=1.1,
        handletextpad=0.4,
        labelspacing=0.3,
    )
    legend.get_title().set_fontsize(8)
