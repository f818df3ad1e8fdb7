"""The panels that show a result. Amounts are binned in molecules, then put in measured units."""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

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
    time_label,
)

MOST_SPECIES, MOST_PAIRS, MOST_RIDGES, MOST_PAIR_TIMES = 24, 6, 8, 3
MOST_MARKS, POINTS = 12, 500
TINY = 1e-6
"""Molecules. A smaller spread is only rounding."""
LONGEST_NAME = 26
STEPS = (1, 2, 2.5, 5, 10)


class Panels:
    """Each `draw_` method fills one set of axes. Species are given by their place in the model."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.roles, self.estimate = findings, findings.roles, findings.estimate
        record = findings.diagnostics
        self.end_time = record["settings"]["time"]
        self.time_label = time_label(_short(record["model"]["time_unit"]))
        names = [about["name"] or name for name, about in record["model"]["species"].items()]
        shown = [_short(name) for name in names]
        self.names = shown if len(set(shown)) == len(shown) else [*map(_short, self.roles.species)]
        self.start_time = record["settings"]["start_time"]
        self.determined_from = record["fit"]["determined_from"]
        at_start = findings.times == self.start_time
        self.doubtful = ~findings.determined
        self.at_points = at_start & (record["settings"]["method"] == "paper")

    def species(self) -> list[int]:
        """Those to draw: the measured ones first."""
        hidden = [self.roles.species.index(name) for name in self.roles.hidden]
        return [*self.roles.observed_places, *hidden][:MOST_SPECIES]

    def pairs(self) -> list[tuple[int, int]]:
        varying = [
            place for place in self.species() if np.ptp(self.estimate.paths[..., place]) > TINY
        ]
        return list(islice(combinations(varying, 2), MOST_PAIRS))

    def pair_moments(self) -> list[int]:
        """The times at which pairs are drawn, which leave out a start that is only points."""
        spread = (np.ptp(self.estimate.paths, axis=0) > TINY).any(axis=1) & ~self.at_points
        return _thinned(np.flatnonzero(spread).tolist(), MOST_PAIR_TIMES)

    def draw_distributions(self, axes: Axes, place: int) -> None:
        """One histogram for each time, stacked, each scaled to the same height."""
        moments = _thinned(range(len(self.findings.times)), MOST_RIDGES)
        for level, moment in enumerate(moments):
            values = self.estimate.paths[:, moment, place]
            edges = count_edges(values, most=self._most_bins())
            heights = density(values, edges)
            colour = ORANGE if self.doubtful[moment, place] else BLUE
            axes.axhline(level, color="0.85", linewidth=0.6, zorder=0)
            axes.stairs(
                level + 0.85 * heights / heights.max(),
                self._measured(edges, place),
                baseline=level,
                fill=True,
                facecolor=(colour, 0.35),
                edgecolor=colour,
                linewidth=0.9,
            )
        marks = np.where(self.doubtful[:, place], " ?", "")
        times = [f"{self.findings.times[m]:.6g}{marks[m]}" for m in moments]
        axes.set_yticks(range(len(moments)), times)
        axes.set(xlabel=self._label(place), ylabel=self.time_label, ylim=(0, len(moments)))
        self._mark_amounts(axes.xaxis, place)

    def draw_paths(self, axes: Axes, place: int) -> None:
        estimate, moments = self.estimate, _thinned(range(len(self.findings.times)), MOST_MARKS)
        times = self.findings.times[moments]
        examples = self._measured(estimate.example_paths[..., place], place)
        axes.plot(estimate.example_times, examples.T, color=BLUE, alpha=0.35, linewidth=0.6)
        values = self._measured(estimate.paths[:, moments, place], place)
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        reach = [middle - low, high - middle]
        axes.errorbar(times, middle, reach, fmt="ko", ms=3, lw=1, capsize=2, zorder=3)
        if self.determined_from > self.start_time:
            axes.axvspan(self.start_time, self.determined_from, color=ORANGE, alpha=0.15, lw=0)
            # Paths may swing wildly where they are not determined, and would squeeze the rest.
            sound = examples[:, estimate.example_times >= self.determined_from]
            shown = np.concatenate([sound.ravel(), low, high])
            margin = 0.08 * np.ptp(shown) + self.roles.scale[place]
            axes.set_ylim(shown.min() - margin, shown.max() + margin)
        axes.set(xlabel=self.time_label, ylabel=self._label(place))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=STEPS))
        self._mark_amounts(axes.yaxis, place)

    def draw_fit(self, axes: Axes, place: int) -> None:
        """The measured distribution at T, and what the fitted description gives there."""
        snapshot, column = self.findings.snapshot, self.roles.observed_places.index(place)
        fitted = self.estimate.fitted_end[:, column]
        if snapshot.values is not None:
            edges = count_edges(snapshot.values[:, column], fitted, most=self._most_bins())
            measured = density(snapshot.values[:, column], edges)
        else:
            histogram = (snapshot.marginals or ())[column]
            edges = histogram.edges
            measured = histogram.counts / (histogram.counts.sum() * np.diff(edges))
        shown, modelled = self._measured(edges, place), density(fitted, edges)
        axes.stairs(measured, shown, fill=True, color=GREY, alpha=0.55, label="Measured")
        axes.stairs(modelled, shown, color=VERMILION, linewidth=1.2, label="Fitted")
        top = 1.25 * max(measured.max(), modelled.max())
        axes.set(xlabel=self._label(place), ylabel="Share of cells", yticks=[], ylim=(0, top))
        self._mark_amounts(axes.xaxis, place)
        axes.legend(loc="upper center", ncols=2, borderaxespad=0)

    def draw_pair(self, axes: Axes, pair: tuple[int, int], moment: int | None) -> None:
        """Two species against each other at one time; None is the snapshot itself."""
        if moment is None:
            columns = [self.roles.observed_places.index(place) for place in pair]
            values = np.asarray(self.findings.snapshot.values)[:, columns]
            title, colour = f"Measured at {self.end_time:g}", "0.35"
        else:
            values = self.estimate.paths[:, moment][:, list(pair)]
            title = f"Time {self.findings.times[moment]:g}"
            colour = ORANGE if self.doubtful[moment, list(pair)].any() else BLUE
        if (np.ptp(values, axis=0) > TINY).all():
            title += f", r = {np.corrcoef(values.T)[0, 1]:z.2f}"
        rng = np.random.default_rng(0)
        points = values[rng.choice(len(values), min(POINTS, len(values)), replace=False)]
        on_lattice = ~(points % 1).any(axis=0) & (np.ptp(points, axis=0) > 0)
        points = points + on_lattice * rng.uniform(-0.3, 0.3, points.shape)
        x, y = (self._measured(points[:, side], place) for side, place in enumerate(pair))
        axes.plot(x, y, "o", color=colour, markersize=2.2, markeredgewidth=0, alpha=0.5)
        axes.set(title=title, xlabel=self._label(pair[0]), ylabel=self._label(pair[1]))
        self._mark_amounts(axes.xaxis, pair[0])
        self._mark_amounts(axes.yaxis, pair[1])

    def is_measured_together(self, pair: tuple[int, int]) -> bool:
        paired = self.findings.snapshot.values is not None
        return paired and set(pair) <= set(self.roles.observed_places)

    def _most_bins(self) -> int:
        cells = min(self.findings.snapshot.cells, len(self.estimate.paths))
        return int(np.clip(1.2 * np.sqrt(cells), 10, 50))

    def _measured(self, molecules: Floats, place: int) -> Floats:
        return molecules * self.roles.scale[place] + self.roles.offset[place]

    def _label(self, place: int) -> str:
        unit = "molecules" if self.roles.is_counted(place) else "measured units"
        return f"{self.names[place]} ({unit})"

    def _mark_amounts(self, axis: Axis, place: int) -> None:
        """Counts get whole ticks. Large amounts are written as 25k, so that labels stay apart."""
        whole = self.roles.is_counted(place)
        axis.set_major_locator(
            MaxNLocator("auto", steps=STEPS, integer=whole, min_n_ticks=2 - whole)
        )
        if np.abs(axis.get_view_interval()).max() >= 10_000:
            axis.set_major_formatter(EngFormatter(sep=""))


@journal_style()
def overview(findings: Findings, species: Sequence[str] | None = None) -> Figure:
    """A row for each species: its distributions, its paths and, if it was measured, the fit."""
    panels, ids = Panels(findings), findings.roles.species
    for name in species or ():
        if name not in ids:
            raise InputError(f"The model has no species {name!r}. {suggestion(name, ids)}")
    places = [ids.index(name) for name in species] if species else panels.species()
    figure, grid = new_figure(len(places), 3, width=9.0, height=2.4)
    for place, (distributions, paths, fit) in zip(places, grid, strict=True):
        panels.draw_distributions(distributions, place)
        panels.draw_paths(paths, place)
        if ids[place] in findings.roles.observed:
            panels.draw_fit(fit, place)
        else:
            fit.set_axis_off()
            fit.text(0.5, 0.5, "Not measured", ha="center", color="0.4")
    titles = ("Distribution through time", "Sample paths", f"Fit at time {panels.end_time:g}")
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title)
    return figure


def _thinned(items: Sequence[int], most: int) -> list[int]:
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def _short(text: str) -> str:
    """One line that fits an axis, without the characters that SVG forbids."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    half = LONGEST_NAME // 2
    return line if len(line) <= LONGEST_NAME else f"{line[: half - 1]}…{line[-half:]}"
