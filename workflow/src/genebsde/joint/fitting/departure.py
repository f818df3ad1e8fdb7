"""How a departure of the model, which ties the snapshots together, enters the score's weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import inv, solve_triangular

from genebsde.arrays import Floats, Integers
from genebsde.joint.fitting.features import Features

MEAN, SPREAD, SHAPE, REGIONS = ORDERS = range(4)
"""The kinds of feature. The departure has a size for each."""
LEAST_SHARE = 0.25
"""A feature with less of its nominal variance is the same in all cells, or repeats others."""

Mixing = tuple[tuple[Integers, Floats], ...]
"""Pairs of where some features stand, of shape (snapshots, features), and a matrix for them."""


@dataclass(frozen=True)
class Channels:
    """Whitened features of one order that these snapshots all have. Each departs on its own."""

    order: int
    snapshots: Integers
    places: Integers
    """Shape (snapshots, channels): where each stands among the features of all snapshots."""


def align(features: Sequence[Features], shares: Floats) -> tuple[Channels, ...]:
    """`shares` holds the variance of each whitened feature."""
    members: dict[tuple[int, int, int], dict[int, int]] = {}
    place = 0
    for snapshot, own in enumerate(features):
        steps = own.quadratic + own.knots.size
        counts = np.diff([0, own.linear, own.quadratic, steps, len(own)])
        for order, count in zip(ORDERS, counts.tolist(), strict=True):
            for index in np.flatnonzero(shares[place : place + count] > LEAST_SHARE).tolist():
                members.setdefault((order, count, index), {})[snapshot] = place + index
            place += count
    groups: dict[tuple[int, tuple[int, ...]], list[list[int]]] = {}
    for (order, *_), places in members.items():
        groups.setdefault((order, tuple(places)), []).append(list(places.values()))
    return tuple(
        Channels(order, np.array(snapshots), np.array(places).T)
        for (order, snapshots), places in groups.items()
    )


@dataclass(frozen=True)
class Departure:
    channels: tuple[Channels, ...]
    covariances: Floats
    """Shape (orders, snapshots, snapshots), in the cells' variances."""

    def mixing(self, cells: Floats) -> Mixing:
        """What whitens departure and sampling together, once sampling alone has been whitened."""
        pairs = []
        for group in self.channels:
            roots, identity = np.sqrt(cells[group.snapshots]), np.eye(len(group.snapshots))
            own = self.covariances[group.order][np.ix_(group.snapshots, group.snapshots)]
            root = np.linalg.cholesky(identity + own * np.outer(roots, roots))
            pairs.append((group.places, solve_triangular(root, identity, lower=True)))
        return tuple(pairs)


def mix(mixing: Mixing, values: Floats) -> Floats:
    """Features are on the first axis."""
    mixed = values.copy() if mixing else values
    for places, matrix in mixing:
        mixed[places] = np.tensordot(matrix, values[places], 1)
    return mixed


def unmix(mixing: Mixing, values: Floats) -> Floats:
    return mix(tuple((places, inv(matrix)) for places, matrix in mixing), values)
