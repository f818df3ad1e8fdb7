"""The pictures and the table of the groups: their ancestors, and the chance of joining each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from genebsde.arrays import Floats
from genebsde.inference.findings import Findings
from genebsde.plotting import ORANGE
from genebsde.problem import FEWEST_IN_GROUP, GROUP_FIGURES
from genebsde.report.answer import DASHED, colours_for, draw_key
from genebsde.report.labels import short, value_label
from genebsde.report.scales import Scale
from genebsde.report.view import View, thinned
from genebsde.snapshot.data import SIDES

MOST_GROUPS, MOST_TIMES = 8, 4


@dataclass(frozen=True)
class Shown:
    """A group, with its condition's view. Its arrays are those of the `Estimate`."""

    about: dict[str, Any]
    view: View
    pasts: Floats
    chances: Floats

    @property
    def name(self) -> str:
        """A gate's side is named by the gate."""
        name, gate = self.about["group"], str(self.view.settings.get("group") or "")
        is_side = name in SIDES and bool({*gate} & {*"<>=≤≥≠"})
        return name if not is_side else gate if name == SIDES[0] else f"not {gate}"

    @property
    def is_traced(self) -> bool:
        return bool(self.about["cells"] >= FEWEST_IN_GROUP)

    def figure(self, name: str) -> Floats:
        """Shape (times, species), in molecules."""
        return self.pasts[..., GROUP_FIGURES.index(name)]

    def separation(self) -> Floats:
        """For each species, its mean difference before the snapshot, in widths of the interval."""
        widths = self.figure("difference_high") - self.figure("difference_low") + 1e-9
        earlier = self.view.example_times <= self.about["time"]
        return np.nan_to_num(np.abs(self.figure("difference")) / widths)[earlier].mean(axis=0)


def groups_of(findings: Findings, views: Sequence[View]) -> list[Shown]:
    record, estimate = findings.diagnostics, findings.estimate
    if estimate.group_pasts is None or estimate.group_chances is None:
        return []
    parts = zip(record["fit"]["groups"], estimate.group_pasts, estimate.group_chances, strict=True)
    by_number = [next(v for v in views if v.condition == own) for own in record["conditions"]]
    return [Shown(about, by_number[about["condition"]], *arrays) for about, *arrays in parts]


def drawn_groups(groups: Sequence[Shown], view: View) -> list[Shown]:
    """The largest of that condition, in the table's order."""
    own = [group for group in groups if group.view is view and group.is_traced]
    largest = sorted(range(len(own)), key=lambda place: -own[place].about["cells"])
    return [own[place] for place in sorted(largest[:MOST_GROUPS])]


def draw_ancestors(axes: Axes, groups: Sequence[Shown], place: int) -> None:
    view, scale = groups[0].view, groups[0].view.scale(place)
    axes.set_ylim(scale.limits(*_draw_curves(axes, groups, place, "mean", scale)))
    view.label_course(axes, place)


def draw_differences(axes: Axes, groups: Sequence[Shown], place: int) -> None:
    view, usual = groups[0].view, groups[0].view.scale(place)
    scale = replace(usual, offset=0.0, whole=False, knee=None)
    sound, wild = _draw_curves(axes, groups, place, "difference", scale)
    axes.axhline(0, color="0.4", lw=0.8, zorder=1)
    axes.set_ylim(scale.limits([*sound, [0.0]], [*map(np.nan_to_num, wild)]))
    axes.set(xlabel=view.time_label, ylabel=f"{view.names[place]}, less that of the other cells")
    scale.mark(axes, "y")


def _draw_curves(
    axes: Axes, groups: Sequence[Shown], place: int, figure: str, scale: Scale
) -> tuple[list[Floats], list[Floats]]:
    """Returns what must be in view, and what may run off."""
    view, colours = groups[0].view, colours_for(len(groups), None)
    times, horizon, sound, wild = view.example_times, view.horizons[place], [], []
    for group, colour in zip(groups, colours, strict=True):
        line, low, high = (
            scale.measured(group.figure(figure + end)[:, place]) for end in ("", "_low", "_high")
        )
        last = group.about["time"]
        axes.fill_between(times, low, high, color=colour, alpha=0.25, lw=0)
        for part, dashes in ((times <= last, "-"), (times >= last, DASHED)):
            axes.plot(times[part], line[part], color=colour, lw=1.5, ls=dashes)
        parts = times == group.about["differs_since"].get(view.roles.species[place], -np.inf)
        axes.plot(times[parts], line[parts], "D", color=colour, ms=5, mec="white", zorder=4)
        sound += [line, *(end[times >= min(horizon, last)] for end in (low, high))]
        wild += [low, high]
    if horizon > times[0]:
        axes.axvspan(times[0], horizon, color=ORANGE, alpha=0.14, lw=0, zorder=0)
        above = axes.get_xaxis_transform()
        axes.text(times[0], 0.99, " Not determined", transform=above, va="top", size=8, color="0.2")
    draw_key(axes, "Ancestors of", [group.name for group in groups][::-1], colours[::-1])
    return sound, wild


def draw_chances(axes: Axes, group: Shown, place: int) -> None:
    view, moments = group.view, chance_moments(group, place)
    scale, colours = view.scale(place), colours_for(MOST_TIMES, "plasma_r")[-len(moments) :]
    levels = []
    for moment, colour in zip(moments, colours, strict=True):
        bins = group.chances[moment, place]
        amounts, chances = bins[np.isfinite(bins).all(axis=1)].T
        levels.append(scale.measured(amounts))
        axes.plot(levels[-1], chances, "o-", color=colour, ms=2.5)
    share = group.about["cells"] / (group.about["cells"] + group.about["others"])
    axes.axhline(share, color="0.5", lw=0.8, ls=":")
    axes.set_xlim(scale.limits(levels, levels))
    axes.set(xlabel=f"Earlier {view.label(place)}", ylabel=f"Chance of {short(group.name, 22)}")
    axes.set_ylim(0, 1.06 * np.nanmax([*group.chances[moments, place, :, 1].ravel(), share]))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    scale.mark(axes, "x")
    labels = [value_label(float(f"{view.example_times[moment]:.4g}")) for moment in moments]
    draw_key(axes, view.time_label, labels, colours)


def chance_moments(group: Shown, place: int) -> list[int]:
    """A few determined ones before the snapshot, at the times asked for if there are such."""
    view, times = group.view, group.view.example_times
    varies = np.isfinite(group.chances[:, place, :, 1]).sum(axis=1) > 1
    sound = varies & (times >= view.horizons[place]) & (times < group.about["time"])
    asked = sound & np.isin(times, view.times)
    return thinned(np.flatnonzero(asked if asked.any() else sound).tolist(), MOST_TIMES)
