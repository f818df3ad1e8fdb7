"""The best guess at a snapshot that needs no model: its neighbours in time and in treatment."""

import numpy as np

from genebsde.arrays import Floats


def neighbours_shares(known: Floats, place: Floats) -> Floats:
    """Weights for the rows of `known`: the nearest point to `place` on a line between two of them.

    The shortest such line is taken, and equally good ones share. With one dose, that interpolates
    between the neighbouring doses, and beyond them takes the nearest.
    """
    first, second = np.triu_indices(len(known))
    along, away = known[second] - known[first], place - known[first]
    length = np.square(along).sum(axis=1)
    share = np.clip((along * away).sum(axis=1) / np.maximum(length, 1e-300), 0.0, 1.0)
    miss = np.square(away - share[:, None] * along).sum(axis=1)
    best = miss <= miss.min() + 1e-12
    best &= length <= length[best].min() + 1e-12
    best &= (first == second) | (length > 0)
    weights = np.bincount(first, best * (1 - share), len(known))
    return (weights + np.bincount(second, best * share, len(known))) / best.sum()
