"""The same feature in several snapshots, whose errors go together."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.trials.scorer import SPREAD, Scorer

LEAST_VARIANCE = 0.25
"""A whitened feature with less is the same in all cells, or repeats others, and cannot depart."""


@dataclass(frozen=True)
class Channels:
    """Whitened features of one order that these snapshots all have. Each departs on its own."""

    order: int
    snapshots: Integers
    places: Integers
    """Shape (channels, snapshots): where each stands among the features of all snapshots."""

    def of(self, matrices: Floats) -> Floats:
        """The part of matrices among all snapshots that is among these."""
        return matrices[..., self.snapshots[:, None], self.snapshots]


def align(scorer: Scorer, variances: Floats) -> tuple[Channels, ...]:
    """`variances` are those of the whitened features."""
    members: dict[tuple[int, int, int], dict[int, int]] = {}
    for snapshot, block in enumerate(scorer.blocks[: len(scorer.features)]):
        for order in np.unique(scorer.orders[block]).tolist():
            places = (block.start + np.flatnonzero(scorer.orders[block] == order)).tolist()
            for index, place in enumerate(places):
                if variances[place] > LEAST_VARIANCE:
                    members.setdefault((order, len(places), index), {})[snapshot] = place
    groups: dict[tuple[int, tuple[int, ...]], list[list[int]]] = {}
    for (order, *_), own in members.items():
        groups.setdefault((order, tuple(own)), []).append(list(own.values()))
    return tuple(
        Channels(order, np.array(snapshots), np.array(places))
        for (order, snapshots), places in groups.items()
    )


def of_tracks(scorer: Scorer) -> list[Channels]:
    """A variogram's features go with no others."""
    first = len(scorer.features)
    pairs = zip(scorer.forward.variograms, scorer.blocks[first:], strict=True)
    return [
        Channels(SPREAD, np.array([index]), np.arange(block.start + own.given, block.stop)[:, None])
        for index, (own, block) in enumerate(pairs, first)
    ]


def diagonalised(noise: Floats, departure: Floats) -> tuple[Floats, Floats]:
    """Rows that make the first covariance the identity, and the diagonal that the second gets."""
    white = np.linalg.inv(np.linalg.cholesky(noise))
    variances, modes = np.linalg.eigh(white @ departure @ white.mT)
    return modes.mT @ white, np.maximum(variances, 0.0)
