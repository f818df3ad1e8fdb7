"""How far the fitted model lies from each snapshot, and its replicates from one another."""

from itertools import combinations
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import wasserstein
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.features import GRAIN
from genebsde.joint.fitting.target import Target

MOST_REPLICATES = 12


def describe_snapshots(ensemble: Ensemble) -> list[dict[str, Any]]:
    forward = ensemble.scorer.forward
    names = [forward.problem.model.species_ids[place] for place in forward.problem.observed]

    def by_species(distances: Floats | None) -> dict[str, float] | None:
        return (
            None
            if distances is None
            else dict(zip(names, distances.round(4).tolist(), strict=True))
        )

    return [
        {
            "time": target.time,
            "condition": target.condition,
            "cells": len(target.cells),
            "distance": by_species(distance(ends, target.cells, target.cells)),
            "replicate_distance": by_species(_between_replicates(target)),
        }
        for target, ends in zip(forward.targets, ensemble.run.ends, strict=True)
    ]


def distance(ours: Floats, theirs: Floats, measured: Floats) -> Floats:
    """Wasserstein-1 for each column, in the sds of the `measured` cells."""
    return wasserstein(ours, theirs) / np.maximum(measured.std(axis=0), GRAIN)


def _between_replicates(target: Target) -> Floats | None:
    labels = () if target.replicates is None else np.unique(target.replicates)[:MOST_REPLICATES]
    pairs = combinations((target.cells[target.replicates == label] for label in labels), 2)
    distances = [distance(*pair, target.cells) for pair in pairs]
    return np.mean(distances, axis=0) if distances else None
