"""One condition of a result, with its names and units, as every figure reads it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import EngFormatter, MaxNLocator

from genebsde.arrays import Floats
from genebsde.inference.course import condition_text, snapshots_of
from genebsde.inference.findings import Findings
from genebsde.plotting import time_label

LONGEST_NAME = 26
STEPS = (1, 2, 2.5, 5, 10)


class Measurement(NamedTuple):
    """One snapshot, in molecules. Its arrays have a column for each observed species."""

    time: float
    cells: Floats | None
    """None for histograms."""
    fitted: Floats


class View:
    """Species are given by their place in the model, and amounts in molecules."""

    def __init__(
        self, findings: Findings, condition: int, title: str, measurements: list[Measurement]
    ) -> None:
        record, estimate = findings.diagnostics, findings.estimate
        self.title, self.measurements = title, measurements
        self.roles, self.snapshot, self.times = findings.roles, findings.snapshot, findings.times
        self.settings = record["settings"]
        self.determined_from = min(record["fit"]["determined_from"], self.settings["time"])
        self.time_label = time_label(_short(record["model"]["time_unit"]))
        names = [about["name"] or name for name, about in record["model"]["species"].items()]
        shown = [_short(name) for name in names]
        self.names = shown if len(set(shown)) == len(shown) else [*map(_short, self.roles.species)]

        own = slice(condition * len(self.times), (condition + 1) * len(self.times))
        self.paths, self.doubtful = estimate.paths[:, own], ~findings.determined[own]
        conditions = estimate.paths.shape[1] // len(self.times)
        self.example_paths = np.split(estimate.example_paths, conditions, axis=1)[condition]
        self.example_times = estimate.example_times[: self.example_paths.shape[1]]

    def measured(self, molecules: Floats, place: int) -> Floats:
        return molecules * self.roles.scale[place] + self.roles.offset[place]

    def label(self, place: int) -> str:
        unit = "molecules" if self.roles.is_counted(place) else "measured units"
        return f"{self.names[place]} ({unit})"

    def most_bins(self, cells: int) -> int:
        return int(np.clip(1.2 * np.sqrt(min(cells, len(self.paths))), 10, 50))

    def mark_amounts(self, axis: Axis, place: int) -> None:
        """Counts get whole ticks. Large amounts are written as 25k, so that labels stay apart."""
        whole, large = self.roles.is_counted(place), np.abs(axis.get_view_interval()).max() >= 1e4
        bins: int | Literal["auto"] = 5 if large else "auto"
        axis.set_major_locator(MaxNLocator(bins, steps=STEPS, integer=whole, min_n_ticks=2 - whole))
        if large:
            axis.set_major_formatter(EngFormatter(sep=""))


def views_of(findings: Findings, most: int) -> list[View]:
    """One for each condition, or for `most` of them evenly chosen."""
    snapshot, estimate = findings.snapshot, findings.estimate
    end_time = findings.diagnostics["settings"]["time"]
    fitted = estimate.fitted_snapshots
    conditions: dict[str, list[Measurement]] = {}
    for number, (condition, time, cells) in enumerate(snapshots_of(snapshot)):
        conditions.setdefault(condition_text(condition), []).append(
            Measurement(
                end_time if time is None else time,
                None if snapshot.values is None else snapshot.values[cells],
                estimate.fitted_end if fitted is None else fitted[number],
            )
        )
    titles = list(conditions)
    chosen = thinned(range(len(titles)), most)
    return [View(findings, place, titles[place], conditions[titles[place]]) for place in chosen]


def thinned(items: Sequence[int], most: int) -> list[int]:
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def _short(text: str) -> str:
    """One line that fits an axis, without the characters that SVG forbids."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    half = LONGEST_NAME // 2
    return line if len(line) <= LONGEST_NAME else f"{line[: half - 1]}…{line[-half:]}"
