"""How far the fitted model lies from each snapshot, beside its replicates and its neighbours."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import between_times, quantiles, wasserstein
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.score.features import GRAIN
from genebsde.joint.score.target import Target

MOST_REPLICATES = 12
NOTABLE_RATIO = 1.2


def describe_snapshots(ensemble: Ensemble) -> list[dict[str, Any]]:
    forward = ensemble.scorer.forward
    names = [forward.problem.model.species_ids[place] for place in forward.problem.observed]

    def by_species(distances: Floats | None) -> dict[str, float] | None:
        return (
            None
            if distances is None
            else dict(zip(names, distances[: len(names)].round(4).tolist(), strict=True))
        )

    return [
        {
            "time": target.time,
            "condition": target.condition,
            "cells": len(target.cells),
            "distance": by_species(distance(ends, target.cells, target.cells)),
            "replicate_distance": by_species(_between_replicates(target)),
            "interpolation": by_species(_from_neighbours(target, forward.targets)),
        }
        for target, ends in zip(forward.targets, ensemble.run.ends, strict=True)
    ]


def miss_of_tracks(ensemble: Ensemble) -> list[str]:
    """A sentence on the lag at which the simulated cells change least like the tracked ones."""
    forward, found = ensemble.scorer.forward, []
    for variogram, simulated in zip(forward.variograms, ensemble.run.tracks, strict=True):
        for (lag, place), ratio in np.ndenumerate(variogram.ratios(simulated)):
            found.append((max(ratio, 1 / ratio), ratio, 2**lag, variogram.columns[place]))
    if not found or max(found)[0] < NOTABLE_RATIO:
        return []
    _, ratio, frames, column = max(found)
    name = forward.problem.model.species_ids[forward.problem.observed[column]]
    return [
        f"Over {frames} frame{'s' * (frames > 1)}, {name} changes about {ratio:.2g} times as much "
        "in the model's cells as in the tracks."
    ]


def distance(ours: Floats, theirs: Floats, measured: Floats) -> Floats:
    """Wasserstein-1 for each column, in the sds of the `measured` cells."""
    return wasserstein(ours, theirs) / np.maximum(measured.std(axis=0), GRAIN)


def _from_neighbours(target: Target, targets: Sequence[Target]) -> Floats | None:
    """The distance of the guess that needs no model, from the condition's other snapshots."""
    others = {t.time: t for t in targets if t.condition == target.condition and t is not target}
    if not others:
        return None
    earlier, later = (sorted(t for t in others if side * (t - target.time) > 0) for side in (-1, 1))
    curve = {time: quantiles(others[time].cells) for time in (*earlier[-1:], *later[:1])}
    return distance(between_times(curve, target.time), target.cells, target.cells)


def _between_replicates(target: Target) -> Floats | None:
    labels = () if target.replicates is None else np.unique(target.replicates)[:MOST_REPLICATES]
    pairs = combinations((target.cells[target.replicates == label] for label in labels), 2)
    distances = [distance(*pair, target.cells) for pair in pairs]
    return np.mean(distances, axis=0) if distances else None
