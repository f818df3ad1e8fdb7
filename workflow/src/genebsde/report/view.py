"""One condition of a result, with its names and units, as every figure reads it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from genebsde.arrays import Floats
from genebsde.experiment.effects import USUAL
from genebsde.experiment.quantity import EFFECTS, Quantity
from genebsde.inference.calibration import parse_calibration
from genebsde.inference.course import snapshots_of
from genebsde.inference.findings import Findings
from genebsde.plotting import time_label
from genebsde.report.labels import Condition, condition_label, short
from genebsde.report.scales import STEPS, Scale, scale_for
from genebsde.snapshot.data import Marginal

Item = TypeVar("Item")

LEVELS = (np.arange(2000) + 0.5) / 2000
MOST_WEIGHED = 48
"""So many samples are enough to choose a scale."""


class Measurement(NamedTuple):
    """One snapshot, in molecules. Its arrays have a column for each observed species."""

    time: float
    cells: Floats
    """For histograms, their quantiles: the columns then say nothing of each other."""
    fitted: Floats


class Curve(NamedTuple):
    """One species through time, in measured units. `low` and `high` bound the mean."""

    times: Floats
    mean: Floats
    low: Floats
    high: Floats
    q05: Floats
    q95: Floats


class View:
    """Species are given by their place in the model, and amounts in molecules."""

    def __init__(
        self,
        findings: Findings,
        record: Mapping[str, Any],
        number: int,
        measurements: list[Measurement],
        scale: Callable[[int], Scale],
        effects: Mapping[str, Mapping[str, float]],
    ) -> None:
        """`number` is the condition's place. A predicted condition has no `measurements`."""
        estimate, conditions = findings.estimate, record.get("conditions", [{}])
        self.condition: Condition = conditions[number]
        self.title = short(condition_label(self.condition), 44)
        self.measurements, self.scale, self.effects = measurements, scale, effects
        self.roles, self.snapshot, self.times = findings.roles, findings.snapshot, findings.times
        self.settings = record["settings"]
        self.left_out = [s for s in record.get("left_out", []) if s["condition"] == self.condition]
        self._clipped = {
            (about["time"], self.roles.species.index(name))
            for about in record["fit"].get("saturated", ())
            if about["condition"] == number
            for name in about["species"]
        }
        self.determined_from = min(record["fit"]["determined_from"], self.settings["time"])
        each = record["fit"].get("each_determined_from", {})
        self.horizons = [
            min(each.get(id, np.inf), self.determined_from) for id in self.roles.species
        ]
        self.time_unit = short(record["model"]["time_unit"])
        self.time_label = time_label(self.time_unit)
        names = [about["name"] or name for name, about in record["model"]["species"].items()]
        shown = [short(name) for name in names]
        self.names = shown if len(set(shown)) == len(shown) else [*map(short, self.roles.species)]

        def own(array: Any, axis: int = 0) -> Any:
            return None if array is None else np.split(array, len(conditions), axis)[number]

        self.paths, self.doubtful = own(estimate.paths, 1), ~own(findings.determined)
        self.example_paths = own(estimate.example_paths, 1)
        self.example_times = estimate.example_times[: self.example_paths.shape[1]]
        self.end = max(self.settings["time"], self.times[-1], self.example_times[-1])
        self._interval = own(estimate.mean_interval)
        self._grid = own(estimate.grid_quantiles), own(estimate.grid_mean_interval)
        self.is_smooth = all(part is not None for part in self._grid)

    def curve(self, place: int) -> Curve:
        """On the fine grid if the method gave one, and otherwise at the times asked for."""
        if self.is_smooth:
            times, (quantiles, interval) = self.example_times, self._grid
            mean, q05, _, q95 = quantiles[:, place].T
        else:
            times, interval, cells = self.times, self._interval, self.paths[..., place]
            mean, (q05, q95) = cells.mean(axis=0), np.quantile(cells, [0.05, 0.95], axis=0)
        return Curve(times, *self.scale(place).measured([mean, *interval[:, place].T, q05, q95]))

    def measured_means(self, place: int) -> dict[float, float]:
        """By time, in measured units, as a perfect instrument would have shown them.

        A saturated snapshot does not show its mean.
        """
        if place not in self.roles.observed_places:
            return {}
        column, scale = self.roles.observed_places.index(place), self.scale(place)
        return {
            time: self._uncaptured(float(scale.measured(cells[:, column].mean())), place)
            for time, cells, _ in self.measurements
            if (time, place) not in self._clipped
        }

    def left_out_means(self, place: int) -> dict[float, float]:
        """Likewise. Releases up to 0.2.1 did not keep them."""
        return {
            score["time"]: self._uncaptured(score["measured_mean"], place)
            for score in self.left_out
            if score["species"] == self.roles.species[place] and "measured_mean" in score
        }

    def _uncaptured(self, mean: float, place: int) -> float:
        name = self.roles.species[place]
        offset = self.effects["offset"].get(name, 0.0)
        return (mean - offset) / self.effects["capture"].get(name, 1.0) + offset

    def label(self, place: int) -> str:
        unit = "molecules" if self.roles.is_counted(place) else "measured units"
        return f"{self.names[place]} ({unit})"

    def label_course(self, axes: Axes, place: int) -> None:
        axes.set(xlabel=self.time_label, ylabel=self.label(place))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=STEPS))
        self.scale(place).mark(axes, "y")

    def most_bins(self, cells: int) -> int:
        return int(np.clip(1.2 * np.sqrt(min(cells, len(self.paths))), 10, 50))


def views_of(findings: Findings) -> list[View]:
    """One for each condition, with numbers in rising order and labels in their own."""
    record, roles = findings.diagnostics, findings.roles
    measurements, effects = _measurements(findings, record), _effects(findings, record)

    @cache
    def scale(place: int) -> Scale:
        samples = list(findings.estimate.paths[..., place].T)
        if place in roles.observed_places:
            column = roles.observed_places.index(place)
            samples = [cells[:, column] for own in measurements for _, cells, _ in own]
        samples = thinned(samples, MOST_WEIGHED)
        return scale_for(samples, roles.scale[place], roles.offset[place], roles.is_counted(place))

    views = [View(findings, record, n, own, scale, effects) for n, own in enumerate(measurements)]
    if any(isinstance(value, str) for value in views[0].condition.values()):
        return views
    return sorted(views, key=lambda view: [*view.condition.values()])


def _measurements(findings: Findings, record: Mapping[str, Any]) -> list[list[Measurement]]:
    """Those of each condition."""
    snapshot, estimate = findings.snapshot, findings.estimate
    fitted, described = estimate.fitted_snapshots, record["fit"].get("snapshots")
    measurements: list[list[Measurement]] = [[] for _ in record.get("conditions", [{}])]
    snapshots = list(snapshots_of(snapshot))
    if described and len(described) != len(snapshots):  # releases up to 0.3.0 pooled no frames
        snapshots = list(snapshots_of(snapshot, pooled=False))
    for number, (_, time, cells) in enumerate(snapshots):
        measurements[described[number]["condition"] if described else 0].append(
            Measurement(
                record["settings"]["time"] if time is None else time,
                np.column_stack([_quantiles(histogram) for histogram in snapshot.marginals or ()])
                if snapshot.values is None
                else snapshot.values[cells],
                estimate.fitted_end if fitted is None else fitted[number],
            )
        )
    return measurements


def _quantiles(histogram: Marginal) -> Floats:
    shares = np.append(0, histogram.counts.cumsum()) / histogram.counts.sum()
    return np.interp(LEVELS, shares, histogram.edges)


def _effects(findings: Findings, record: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """Those that the result assumes, with the fitted value of any that was fitted."""
    fitted = parse_calibration(findings.calibration).values if findings.calibration else {}
    return {
        kind: {
            name: fitted.get(Quantity.of(kind, name), value)
            for name, value in record["settings"].get(kind, {}).items()
            if fitted.get(Quantity.of(kind, name), value) != USUAL.get(kind)
        }
        for kind in EFFECTS
    }


def thinned(items: Sequence[Item], most: int) -> list[Item]:
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]
