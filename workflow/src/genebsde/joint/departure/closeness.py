"""Between which times and conditions the model's departure is alike.

Two populations are close if their times are, the model makes them alike, and their doses are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from genebsde.arrays import Floats
from genebsde.experiment.exposure import exposures
from genebsde.joint.trials.forward import Forward

LENGTHS = (0.35, 0.8, 1.8)
"""Of Matérn kernels, where the data span 1 in each coordinate."""
KERNELS = len(LENGTHS) + 1
ROUGHNESS = 1.4
"""The last kernel is a fractional Brownian motion's, which drifts without bound."""
LASTING = 0.5
"""The share of a replicate's error that it has at every time."""


@dataclass(frozen=True)
class Closeness:
    places: Floats
    """Shape (conditions, times, coordinates)."""
    measured: Floats
    """The places of the snapshots."""
    shared: Floats
    """How the errors of their samples covary, where one replicate's has a variance of 1."""

    def to_snapshots(self, places: Floats) -> Floats:
        """Correlations, of shape (kernels, places, snapshots)."""
        distance = cdist(places, self.measured)
        scaled = np.sqrt(5) * distance / np.array(LENGTHS)[:, None, None]
        drift = self._drift(places)[:, None] + self._drift(self.measured) - distance**ROUGHNESS
        return np.vstack(
            [(1 + scaled + scaled**2 / 3) * np.exp(-scaled), [drift / 2 / self._usual_drift]]
        )

    def variances(self, places: Floats) -> Floats:
        """Shape (kernels, places)."""
        ones = np.ones((len(LENGTHS), len(places)))
        return np.vstack([ones, self._drift(places) / self._usual_drift])

    @property
    def _usual_drift(self) -> float:
        return float(self._drift(self.measured).mean())

    def _drift(self, places: Floats) -> Floats:
        """From the start, at which the model may be off already."""
        return 0.3 + np.linalg.norm(places - self.places[0, 0], axis=1) ** ROUGHNESS


def find_closeness(forward: Forward, moments: Floats, times: Floats) -> Closeness:
    """`moments` has the model's means and variances, in shape (2, conditions, times, species)."""
    problem = forward.problem
    at = [(t.condition, int(np.searchsorted(times, t.time))) for t in forward.targets]
    seen = sorted({condition for condition, _ in at})
    duration = problem.end_time - problem.start_time
    elapsed = (times - problem.start_time) / duration
    mean, variance = np.maximum(moments[..., list(problem.observed)], 0.0)
    states, within = np.sqrt(mean), np.ix_(np.array(seen), np.flatnonzero(elapsed <= 1))
    sds = np.sqrt(variance / (4 * mean + np.sqrt(variance) + 1e-9))
    # A change of less than an sd is no journey, and is not stretched to one.
    span = np.maximum(np.ptp(states[within], axis=(0, 1)), sds[within].max(axis=(0, 1)))
    parts = [
        np.broadcast_to(elapsed[:, None], (*states.shape[:2], 1)),
        states / (span + 1e-9) / np.sqrt(len(span)),
        exposures(problem.experiment, seen, times, duration)
        * np.sqrt(np.minimum(elapsed, 1))[:, None],
    ]
    places = np.concatenate(parts, axis=-1) / np.sqrt(2)
    return Closeness(places, np.array([places[place] for place in at]), shared_errors(forward))


def shared_errors(forward: Forward) -> Floats:
    """As `Closeness.shared`."""
    labels = [target.replicates for target in forward.targets if target.replicates is not None]
    if not labels:
        return np.eye(len(forward.targets))
    count = max(own.max() for own in labels) + 1
    shares = np.array([np.bincount(own, minlength=count) / len(own) for own in labels])
    return shares @ shares.T * (LASTING + (1 - LASTING) * np.eye(len(shares)))
