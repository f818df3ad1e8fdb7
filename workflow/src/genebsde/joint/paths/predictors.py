"""What a measured cell's past is regressed on: its one row, or all the frames of its track."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.score.features import GRAIN
from genebsde.joint.score.regression import covariance_of, whitening

TRACK_AXES = 2
PATHS_FOR_A_SLOPE = 10


@dataclass(frozen=True)
class Predictors:
    """A regression over the simulated paths, and the places by which similar ones are found."""

    simulated: Floats
    slopes: Floats
    places: Floats
    cells: int
    measured: Callable[[slice], tuple[Floats, Floats]]
    """The predictors and the places of some of the measured cells."""
    optimism: float = 1.0
    """How many times as far as these paths a new one would lie from the regression."""


def of_snapshot(
    ensemble: Ensemble, index: int, cells: Floats, most_axes: int, values: Floats
) -> Predictors:
    """The snapshot's features, for `values` that have a row for each path."""
    features, seen = ensemble.scorer.features[index], ensemble.measurement(index)
    standard = (seen.ends - features.centre) / features.scale
    axes = np.linalg.eigh(standard.T @ standard)[1][:, -most_axes:]

    def measured(rows: slice) -> tuple[Floats, Floats]:
        return features(cells[rows]), (cells[rows] - features.centre) / features.scale @ axes

    return Predictors(seen.features, seen.bridge(values), standard @ axes, len(cells), measured)


def of_frames(film: Floats, cells: Floats, near: Integers, values: Floats) -> Predictors:
    """Each frame that is `near` a time asked for, and sums of ever more of the further ones.

    `film` and `cells` are simulated and measured, in shape (frames, cells, observed).
    """
    frames, paths, observed = film.shape
    steps = np.append(0, 2 ** np.arange(frames.bit_length()))
    firsts = np.union1d(np.add.outer(near, np.append(-steps, steps)).clip(0, frames - 1), 0)
    firsts = firsts[:: 1 + len(firsts) * observed * PATHS_FOR_A_SLOPE // paths]
    ours, theirs = (np.hstack(list(np.add.reduceat(own, firsts))) for own in (film, cells))
    centre, scale = ours.mean(axis=0), np.maximum(ours.std(axis=0), GRAIN)
    ours, theirs = (ours - centre) / scale, (theirs - centre) / scale
    white = whitening(covariance_of(ours))
    slopes = white @ (white.T @ (ours.T @ values)) / paths
    shares = slopes / np.maximum(values.std(axis=0), 1e-9)
    fitted = ours @ shares
    axes = shares @ np.linalg.eigh(fitted.T @ fitted)[1][:, -TRACK_AXES:]
    return Predictors(
        ours,
        slopes,
        ours @ axes,
        len(theirs),
        lambda rows: (theirs[rows], theirs[rows] @ axes),
        paths / (paths - len(slopes)),
    )
