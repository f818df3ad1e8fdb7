"""The axis of a species' amounts: linear, or asinh where that gives the cells far more room.

asinh(x / knee) is linear about 0 and logarithmic beyond the knee, so it takes the zeros of counts
and the negative values of a cytometer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator, StrMethodFormatter

from genebsde.arrays import Floats
from genebsde.plotting import count_edges

STEPS = (1, 2, 2.5, 5, 10)
TAIL = 0.001
"""The share of cells at each end that may fall off an axis."""
MORE_ROOM = 1.5
"""How much wider asinh must draw a typical sample, to be worth a scale that is harder to read."""
FEW_MOLECULES = 30
"""Within this range each count has a bar of its own, and nothing is squeezed."""
MOST_TICKS = 8


@dataclass(frozen=True)
class Scale:
    unit: float
    offset: float
    whole: bool
    """Whether the measured units are molecules."""
    usual: tuple[float, float]
    """The range that holds nearly all cells, in measured units."""
    knee: float | None = None
    """In measured units; None for a linear axis."""

    def measured(self, molecules: Any) -> Floats:
        return np.asarray(molecules) * self.unit + self.offset

    def position(self, measured: Any) -> Floats:
        return np.arcsinh(np.asarray(measured) / self.knee) if self.knee else np.asarray(measured)

    def value(self, position: Floats) -> Floats:
        return np.sinh(position) * self.knee if self.knee else position

    def edges(self, *samples: Floats, most: int) -> Floats:
        """Bins in molecules that hold whole counts, and look about equally wide."""
        even = count_edges(*samples, most=most)
        if not self.knee:
            return even
        low, high = self.position(self.measured(even[[0, -1]]))
        bent = self.value(np.linspace(low, high, most + 1))
        return np.unique(np.round((bent - self.offset) / self.unit + 0.5)) - 0.5

    def heights(self, shares: Floats, edges: Floats) -> Floats:
        """So that a bar's area on the page is its share of the cells."""
        return shares / np.diff(self.position(self.measured(edges)))

    def limits(self, sound: Sequence[Any], wild: Sequence[Any]) -> tuple[float, float]:
        """All that is `sound`, and as much of what is `wild` as does not squeeze it."""
        kept, rest = (self.position(np.concatenate(parts, axis=None)) for parts in (sound, wild))
        kept = kept[np.isfinite(kept)]
        reach = np.ptp(kept) / 2
        kept = np.append(kept, rest[np.isfinite(rest)].clip(kept.min() - reach, kept.max() + reach))
        margin = 0.06 * np.ptp(kept) or (0.5 if self.knee else self.unit)
        low, high = self.value(np.array([kept.min() - margin, kept.max() + margin]))
        return low, high

    def mark(self, axes: Axes, which: Literal["x", "y"]) -> None:
        """Counts get whole ticks. Large amounts are written as 25k, so that labels stay apart."""
        axis = getattr(axes, f"{which}axis")
        if self.knee:
            decades = 10.0 ** np.arange(0 if self.whole else np.floor(np.log10(self.knee)), 16)
            steps = np.outer([1, -1, 3, -3, 2, 5], decades[decades > self.knee / 3])
            bend(axes, which, self.knee, [0, *steps.ravel()])
        large = np.abs(axis.get_view_interval()).max() >= 1e4
        if not self.knee:
            bins: int | Literal["auto"] = 5 if large else "auto"
            few = 2 - self.whole
            axis.set_major_locator(
                MaxNLocator(bins, steps=STEPS, integer=self.whole, min_n_ticks=few)
            )
        if large:
            axis.set_major_formatter(EngFormatter(sep=""))


def scale_for(samples: Sequence[Floats], unit: float, offset: float, whole: bool) -> Scale:
    """`samples` holds the cells of each time and condition, in molecules."""
    parts = [sample[:: 1 + len(sample) // 4000] * unit + offset for sample in samples]
    pooled = np.concatenate(parts)
    low, high = np.quantile(pooled, [TAIL, 1 - TAIL])
    linear = Scale(unit, offset, whole, (low - unit, high + unit))
    if high - low <= FEW_MOLECULES * unit:
        return linear
    # Negative values show how wide the instrument's noise is, and that should stay linear.
    knee = max(-np.quantile(pooled, 0.005), np.quantile(np.abs(pooled), 0.05), 2 * unit)
    bent = replace(linear, knee=float(knee))
    return bent if _room(bent, parts) > MORE_ROOM * _room(linear, parts) else linear


def _room(scale: Scale, samples: Sequence[Floats]) -> float:
    """The share of the axis that a typical sample takes."""
    drawn = (scale.position(sample.clip(*scale.usual)) for sample in samples)
    widths = [np.abs(positions - positions.mean()).mean() for positions in drawn]
    return float(np.median(widths) / np.ptp(scale.position(scale.usual)))


def bend(
    axes: Axes, which: Literal["x", "y"], knee: float, ticks: Sequence[Any], most: int = MOST_TICKS
) -> None:
    """Make an axis asinh. Of the `ticks`, the earlier are preferred where they would collide."""
    getattr(axes, f"set_{which}scale")("asinh", linear_width=knee)
    axes.autoscale_view()  # or the margins would be those of a linear axis
    axis = getattr(axes, f"{which}axis")
    low, high = getattr(axes, f"get_{which}lim")()
    gap = np.ptp(np.arcsinh(np.array([low, high]) / knee)) / most
    kept: dict[float, float] = {}
    for tick in ticks:
        position = np.arcsinh(tick / knee)
        if low <= tick <= high and all(abs(position - other) > gap for other in kept.values()):
            kept[tick] = position
    axis.set_ticks(sorted(kept))
    axis.set_ticks([], minor=True)
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
