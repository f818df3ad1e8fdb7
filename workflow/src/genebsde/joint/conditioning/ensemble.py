"""Exact paths from the fitted start, and what their ends say of their pasts."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.fitting.regression import Regression
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.start_law import StartLaw


@dataclass(frozen=True)
class Ensemble:
    paths: Integers
    """Shape (paths, times, species). The last time is T."""
    ends: Floats
    features: Floats
    bridge: Floats
    """Shape (times, features, species): the slopes of E[state at a time | features at T]."""


def simulate_ensemble(scorer: Scorer, law: StartLaw, count: int, times: Floats) -> Ensemble:
    forward = scorer.forward
    paths = forward.paths(law.draw(count, forward.rng), times)
    ends = forward.target.view(paths[:, -1])
    features = scorer.features(ends)
    slopes = Regression(features, scorer.features.linear).slopes(
        paths.reshape(count, -1).astype(float)
    )
    bridge = slopes.reshape(-1, *paths.shape[1:]).transpose(1, 0, 2)
    return Ensemble(paths, ends, features, np.ascontiguousarray(bridge))
