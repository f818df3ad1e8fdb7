"""Where the model's own cells depart from the measured ones, and in which direction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from genebsde.arrays import Floats
from genebsde.report.labels import Condition, value_label, values_label
from genebsde.report.maps import Map, Tile, map_of
from genebsde.report.view import View

ASPECTS = {
    "Mean": "mean",
    "Spread": "sd",
    "Low tail": "lowest tenth",
    "High tail": "highest tenth",
}
TAIL = 0.1
BY_CHANCE = 2.5
"""In standard errors. Of the hundreds of tiles of a right model, about one in 80 goes beyond."""
FULL_COLOUR = 0.6
"""In sds."""
FINEST_SD = 0.5
"""In molecules. Cells that are all alike would make any miss infinite."""
MOST_MAPPED = 6


class Miss(NamedTuple):
    species: str
    aspect: str
    condition: Condition
    time: float
    model: float
    """In measured units, as is `measured`."""
    measured: float
    size: float
    """Model less measured, in the measured cells' sds."""
    is_clear: bool
    """Whether it is more than chance gives."""
    weight: float
    """Its size beside the species' spread over all snapshots."""


@dataclass(frozen=True)
class Misses:
    maps: list[list[Map]]
    """In groups, with the worst species first."""
    worst: Miss | None
    """The clear miss in a mean or an sd that matters most; failing that, in a tail."""
    species: int
    """How many are mapped."""


def misses_of(views: Sequence[View]) -> Misses | None:
    """None for histograms, and for the paper's method, which does not run the model forward."""
    first = views[0]
    if first.settings["method"] != "joint" or first.snapshot.values is None:
        return None
    by_species = [signed_misses(views, place) for place in first.roles.observed_places]
    by_species.sort(key=lambda misses: -max(miss.weight * miss.is_clear for miss in misses))
    clear = [miss for misses in by_species for miss in misses if miss.is_clear]
    plain = [miss for miss in clear if miss.aspect in ("Mean", "Spread")]
    worst = max(plain or clear, key=lambda miss: miss.weight, default=None)
    mapped = by_species[:MOST_MAPPED]
    if len(mapped[0]) == len(ASPECTS):
        tiles = {(m.species, m.aspect): _tile(m) for misses in by_species for m in misses}
        return Misses([[map_of("", "Species", tiles)]], worst, len(by_species))
    return Misses([_maps(misses, first.time_label) for misses in mapped], worst, len(mapped))


def signed_misses(views: Sequence[View], place: int) -> list[Miss]:
    roles, scale = views[0].roles, views[0].scale(place)
    column = roles.observed_places.index(place)
    overall = max(np.asarray(views[0].snapshot.values)[:, column].std(), FINEST_SD)
    misses = []
    for view in views:
        for time, cells, fitted in view.measurements:
            (ours, our_errors), (theirs, errors) = (_figures(a[:, column]) for a in (fitted, cells))
            sizes = (ours - theirs) / max(theirs[1], FINEST_SD)
            # Were the model right, the measured cells would scatter as its own do.
            errors = np.maximum(errors, our_errors * np.sqrt(len(fitted) / len(cells)))
            clear = np.abs(ours - theirs) > BY_CHANCE * np.hypot(errors, our_errors) + 1e-9
            offsets = scale.offset * np.array([1, 0, 1, 1])
            shown = np.array([ours, theirs]) * scale.unit + offsets
            weights = np.abs(ours - theirs) / (overall + theirs[1])
            misses += [
                Miss(roles.species[place], aspect, view.condition, time, *figures)
                for aspect, *figures in zip(ASPECTS, *shown, sizes, clear, weights, strict=True)
            ]
    return misses


def _figures(cells: Floats) -> tuple[Floats, Floats]:
    """The mean, the sd and the means of the two outer tenths, and their standard errors.

    Each is an average over cells of one term, to first order. A tenth's mean moves smoothly where
    a quantile of counts would jump.
    """
    mean, sd = cells.mean(), cells.std()
    low, high = np.quantile(cells, [TAIL, 1 - TAIL], method="inverted_cdf")
    terms = np.array(
        [
            cells,
            sd / 2 + np.square(cells - mean) / (2 * sd or 1),
            low + np.minimum(cells - low, 0) / TAIL,
            high + np.maximum(cells - high, 0) / TAIL,
        ]
    )
    return terms.mean(axis=1), terms.std(axis=1) / np.sqrt(len(cells))


def _maps(misses: Sequence[Miss], time_label: str) -> list[Map]:
    """Of one species: a map for each aspect, or one for all if only times or conditions differ."""
    name, names = misses[0].species, ", ".join(misses[0].condition)
    times = [value_label(time) for time in sorted({miss.time for miss in misses})]
    if all(miss.condition == misses[0].condition for miss in misses):
        tiles = {(miss.aspect, value_label(miss.time)): _tile(miss) for miss in misses}
        return [map_of(name, "", tiles, time_label)]
    if len(times) == 1:
        tiles = {(values_label(miss.condition), miss.aspect): _tile(miss) for miss in misses}
        return [map_of(name, names, tiles)]
    return [
        map_of(
            f"{name}: {aspect.lower()}",
            names,
            {
                (values_label(miss.condition), value_label(miss.time)): _tile(miss)
                for miss in misses
                if miss.aspect == aspect
            },
            time_label,
            times,
        )
        for aspect in ASPECTS
    ]


def _tile(miss: Miss) -> Tile:
    return Tile(
        f"{miss.size:+z.2f}" if abs(miss.size) < 9.995 else f"{miss.size:+.0f}",
        miss.size / FULL_COLOUR if miss.is_clear else 0.0,
        f"Model {miss.model:.4g}, measured {miss.measured:.4g}",
    )
