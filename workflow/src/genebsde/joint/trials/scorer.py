"""The snapshots' features, and how sampling makes their averages err."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.quantity import Quantity
from genebsde.joint.score.features import GRAIN, Features, snapshot_features
from genebsde.joint.score.regression import covariance_of, whitening
from genebsde.joint.score.tracks import sampling_covariance
from genebsde.joint.score.variogram import Variogram, build_variogram
from genebsde.joint.trials.forward import Forward

MEAN, SPREAD, SHAPE, REGIONS = ORDERS = range(4)
"""The kinds of feature. The departure has a size for each."""
SNAPSHOT_WEIGHT, CELLS_FOR_WEIGHT = 0.25, 1000
"""The snapshot's part in the weights bounds the say of cells where the model never goes. Weights
from few measured cells would bias the fit, so with that many it is half as large."""
ALIKE_VARIANCE = 0.2
"""Cells that all read alike would ask a fitted offset to be right to the last digit."""
MOST_NARROWING = 5
"""Of an amount's simulated sd. In a finer unit, the simulations' noise would drown the misses."""
LEAST_TRACK_VARIANCE = 0.02
"""Of a squared change, as a share of its size. Long tracks tell the shortest lags so precisely that
a slight flaw there would outweigh all that the long lags say."""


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
    """`features` has an entry for each of the forward's targets. All else that goes by snapshot
    also has one for each of its variograms, which come last, and in which a cell is a track."""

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
        """How many independent ones each is worth."""
        if self.forward.targets[0].tracks is not None:
            return 1 / np.diag(self.sampling[MEAN])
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
        of_tracks = (np.full(len(mean), SPREAD) for mean in self.means[len(self.features) :])
        return np.concatenate([*(features.orders for features in self.features), *of_tracks])

    @property
    def blocks(self) -> list[slice]:
        """Where each snapshot's features stand among all."""
        ends = np.cumsum([len(mean) for mean in self.means])
        return [slice(end - len(mean), end) for end, mean in zip(ends, self.means, strict=True)]

    def miss(self, ends: Sequence[Floats], tracks: Sequence[Floats] = ()) -> Floats:
        """The measured averages less those of these cells, which are given for each snapshot.

        Without the features of their `tracks`, those are taken to be the measured ones.
        """
        averages = [own(cells).mean(axis=0) for own, cells in zip(self.features, ends, strict=True)]
        averages += [own.mean(axis=0) for own in tracks] or self.means[len(averages) :]
        return self.mean - np.concatenate(averages)

    def whitening(self, simulated: Sequence[Floats], tolerance: float) -> Whitening:
        """`simulated` has the features' covariances in cells that miss by about the tolerance.

        Far from the data, the model's spread and the shapes both mislead, and so count less.
        """
        weights = SNAPSHOT_WEIGHT * self.cells / (self.cells + CELLS_FOR_WEIGHT)
        matrices, variances, simulated = [], [], list(simulated)
        for index, features in enumerate(self.features):
            simulated[index] = _no_wider(simulated[index], features.linear, self.cells[index])
        parts = zip(
            (1 - weights) / (1 + tolerance**2) ** 2, simulated, self.covariances, strict=True
        )
        blocks = [ours * own + (1 - ours) * measured for ours, own, measured in parts]
        for target, pooled in zip(self.forward.targets, blocks, strict=False):
            alike = (~target.exact & (np.ptp(target.cells, axis=0) < GRAIN)).any()
            is_shape = np.arange(len(pooled)) >= len(target.exact)
            blunting = min(tolerance, 2.0) ** 4 * np.where(is_shape, 1, 0.01)
            matrices.append(white := whitening(pooled + np.diag(blunting + ALIKE_VARIANCE * alike)))
            variances.append((pooled @ white * white).sum(axis=0))
        for variogram, pooled in zip(self.forward.variograms, blocks[len(matrices) :], strict=True):
            is_scored = np.arange(len(pooled)) >= variogram.given
            blunting = min(tolerance, 2.0) ** 4 * np.diag(pooled) + LEAST_TRACK_VARIANCE * is_scored
            matrices.append(white := whitening(pooled + np.diag(blunting)) * is_scored)
            variances.append((pooled @ white * white).sum(axis=0))
        return Whitening(tuple(matrices), np.concatenate(variances))


def _no_wider(covariance: Floats, amounts: int, cells: float) -> Floats:
    """With a lone amount no wider than its cells could be, whose sd is 1.

    A heavy tail at a few particles would otherwise make every miss of the mean look small. Several
    amounts are left as they are: a cycle that is out of phase needs their width to arrive.
    """
    factors = np.ones(len(covariance))
    most = max(1.5 + 10 / np.sqrt(cells), covariance[0, 0] / MOST_NARROWING**2)
    factors[0] = np.sqrt(most / max(covariance[0, 0], most)) if amounts == 1 else 1.0
    return covariance * np.outer(factors, factors)


def build_scorer(forward: Forward) -> Scorer:
    features, values, targets = [], forward.problem.values, forward.targets
    labels = [target.tracks for target in targets if target.tracks is not None]
    # Snapshots that share cells get the same features, or their errors could not go together.
    worth = int(np.median([len(np.unique(own)) for own in labels] or 0))
    for target in targets:
        counted = values is None or np.allclose(values[target.rows], target.amounts, 0, 0.01)
        features.append(
            snapshot_features(
                target.cells, forward.rng, paired=target.paired, counted=counted, worth=worth
            )
        )
    moments = [f.moments(t.cells) for f, t in zip(features, targets, strict=True)]
    variograms = [*_variograms(forward)]
    tracks = [variogram.measured() for variogram in variograms]
    errors = np.array([*(len(target.cells) for target in targets), *map(len, tracks)]) ** -0.5
    sampling = np.tile(np.diag(errors * errors), (len(ORDERS), 1, 1))
    if labels:
        whitened = [
            (own(target.cells) - mean) @ whitening(covariance)
            for own, target, (mean, covariance) in zip(features, targets, moments, strict=True)
        ]
        for order in ORDERS:
            parts = [w[:, own.orders == order] for w, own in zip(whitened, features, strict=True)]
            sampling[order, : len(targets), : len(targets)] = sampling_covariance(labels, parts)
        # Bessel's correction. Features are centred on these few cells, in every snapshot alike.
        for index, (own, target) in enumerate(zip(features, targets, strict=True)):
            apart = (target.cells - own.centre) * sampling[MEAN, index, index]
            moments[index] = own.moments(target.cells + apart)
    moments += [(own.mean(axis=0), covariance_of(own)) for own in tracks]
    means, covariances = zip(*moments, strict=True)
    forward = replace(forward, variograms=tuple(variograms))
    return Scorer(forward, tuple(features), means, covariances, sampling)


def _variograms(forward: Forward) -> Iterator[Variogram]:
    """A capture that was measured in each row changes in ways that simulated cells do not share."""
    problem = forward.problem
    captures = (Quantity.of("capture", problem.model.species_ids[i]) for i in problem.observed)
    columns = [column for column, name in enumerate(captures) if name not in problem.per_cell]
    for condition in forward.conditions:
        targets = [forward.targets[index] for index in forward.targets_of(condition)]
        if variogram := build_variogram(targets, columns):
            yield variogram
