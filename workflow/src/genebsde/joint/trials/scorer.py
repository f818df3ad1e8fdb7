"""The snapshots' features, and how sampling makes their averages err."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.score.features import GRAIN, Features, snapshot_features
from genebsde.joint.score.regression import whitening
from genebsde.joint.score.tracks import track_correlations
from genebsde.joint.trials.forward import Forward

MEAN, SPREAD, SHAPE, REGIONS = ORDERS = range(4)
"""The kinds of feature. The departure has a size for each."""
SNAPSHOT_WEIGHT = 0.25
"""Weights from few measured cells would bias the fit, so they come mostly from the model. The
snapshot's part bounds the say of cells where the model never goes."""
ALIKE_VARIANCE = 0.2
"""Cells that all read alike would ask a fitted offset to be right to the last digit."""


@dataclass(frozen=True)
class Whitening:
    """Makes the features of one cell uncorrelated, with variances of 1."""

    matrices: tuple[Floats, ...]
    """For each snapshot."""
    variances: Floats
    """Those that the features get. One that is constant, or repeats others, has less than 1."""

    def __call__(self, values: Floats) -> Floats:
        """The features of all snapshots are on the last axis."""
        parts = np.split(values, np.cumsum([len(m) for m in self.matrices])[:-1], axis=-1)
        return np.concatenate([p @ m for p, m in zip(parts, self.matrices, strict=True)], axis=-1)


@dataclass(frozen=True)
class Scorer:
    """`features`, `means` and `covariances` have an entry for each of the forward's targets."""

    forward: Forward
    features: tuple[Features, ...]
    means: tuple[Floats, ...]
    covariances: tuple[Floats, ...]
    sampling: Floats
    """Shape (orders, snapshots, snapshots): the covariance of a whitened feature's averages."""

    def at_stage(self, *labels: str | int) -> "Scorer":
        return replace(self, forward=self.forward.at_stage(*labels))

    @cached_property
    def mean(self) -> Floats:
        return np.concatenate(self.means)

    @cached_property
    def cells(self) -> Floats:
        return np.array([float(len(target.cells)) for target in self.forward.targets])

    @cached_property
    def least_contrast(self) -> float:
        """The least variance of a contrast of the snapshots' means, as a share of that between
        independent ones. Tracked cells tell differences more precisely than levels."""
        errors = np.sqrt(np.diag(self.sampling[MEAN]))
        correlations = self.sampling[MEAN] / np.outer(errors, errors)
        return float(np.linalg.eigvalsh(correlations)[0].round(6))

    @cached_property
    def snapshots(self) -> Integers:
        """That of each feature."""
        return np.arange(len(self.means)).repeat([len(mean) for mean in self.means])

    @cached_property
    def orders(self) -> Integers:
        return np.concatenate([features.orders for features in self.features])

    @property
    def blocks(self) -> list[slice]:
        """Where each snapshot's features stand among all."""
        ends = np.cumsum([len(mean) for mean in self.means])
        return [slice(end - len(mean), end) for end, mean in zip(ends, self.means, strict=True)]

    def miss(self, ends: Sequence[Floats]) -> Floats:
        """The measured averages less those of these cells, which are given for each snapshot."""
        averages = [own(cells).mean(axis=0) for own, cells in zip(self.features, ends, strict=True)]
        return self.mean - np.concatenate(averages)

    def whitening(self, simulated: Sequence[Floats], tolerance: float) -> Whitening:
        """`simulated` has the features' covariances in cells that miss by about the tolerance.

        Far from the data, the model's spread and the shapes both mislead, and so count less.
        """
        ours = (1 - SNAPSHOT_WEIGHT) / (1 + tolerance**2) ** 2
        matrices, variances = [], []
        for target, own, measured in zip(
            self.forward.targets, simulated, self.covariances, strict=True
        ):
            pooled = ours * own + (1 - ours) * measured
            alike = (~target.exact & (np.ptp(target.cells, axis=0) < GRAIN)).any()
            is_shape = np.arange(len(pooled)) >= len(target.observed)
            blunting = min(tolerance, 2.0) ** 4 * np.where(is_shape, 1, 0.01)
            matrices.append(white := whitening(pooled + np.diag(blunting + ALIKE_VARIANCE * alike)))
            variances.append((pooled @ white * white).sum(axis=0))
        return Whitening(tuple(matrices), np.concatenate(variances))


def build_scorer(forward: Forward) -> Scorer:
    features, values, targets = [], forward.problem.values, forward.targets
    for target in targets:
        counted = values is None or np.allclose(values[target.rows], target.cells, 0, 0.01)
        features.append(
            snapshot_features(target.cells, forward.rng, paired=target.paired, counted=counted)
        )
    moments = [f.moments(t.cells) for f, t in zip(features, targets, strict=True)]
    correlations = np.tile(np.eye(len(targets)), (len(ORDERS), 1, 1))
    if labels := [target.tracks for target in targets if target.tracks is not None]:
        whitened = [
            (own(target.cells) - mean) @ whitening(covariance)
            for own, target, (mean, covariance) in zip(features, targets, moments, strict=True)
        ]
        for order in ORDERS:
            parts = [w[:, own.orders == order] for w, own in zip(whitened, features, strict=True)]
            correlations[order] = track_correlations(labels, parts)
    errors = np.array([len(target.cells) for target in targets]) ** -0.5
    means, covariances = zip(*moments, strict=True)
    sampling = correlations * np.outer(errors, errors)
    return Scorer(forward, tuple(features), means, covariances, sampling)
