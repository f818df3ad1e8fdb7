"""How far the forward image of a start law lies from the snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.departure import Departure, Mixing, mix
from genebsde.joint.fitting.features import GRAIN, Features, snapshot_features
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.regression import whitening
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.fitting.tracks import Tracks

# The weights come mostly from the model, as those from few cells would bias the fit, and partly
# from the snapshot, so that cells where the model never goes have a bounded say.
SNAPSHOT_WEIGHT = 0.2
# A wrong model could otherwise shrink its misses by spreading its cells more widely.
SNAPSHOT_WEIGHT_IF_WRONG = 0.5
# A feature that is constant, but not under the jitter, has slopes too noisy to weigh heavily.
JITTER_WEIGHT = 0.1
LEAST_GROUP_EFFORT = 0.15
ALIKE_BLUNTNESS = 0.2
BATCH = 50_000


@dataclass(frozen=True)
class Image:
    """The features of simulated cells. Means run through all snapshots, one after the other."""

    group_means: Floats
    mean: Floats
    covariances: tuple[Floats, ...]
    cells: int


@dataclass(frozen=True)
class Yardstick:
    """Scales differences in feature means so that sampling and any departure have unit variance."""

    weights: tuple[Floats, ...]
    """For each snapshot."""
    sampled_cells: Floats
    """The effective numbers, allowing for the noise of both the snapshot and the simulation."""
    shares: Floats
    """The variance of each whitened feature, which the ridges keep below 1."""
    mixing: Mixing = ()
    redundancy: float = 1.0

    @property
    def freedom(self) -> float:
        return float(self.shares.sum())

    @property
    def kept(self) -> Floats:
        """The share of its weight that each feature keeps beside a departure."""
        kept = np.ones(len(self.shares))
        for places, matrix in self.mixing:
            kept[places] = np.square(matrix).sum(axis=0)[:, None]
        return kept

    @cached_property
    def each_cells(self) -> Floats:
        """What each snapshot is worth: fewer cells, if the model departs from it."""
        parts = zip(self._split(self.kept), self._split(self.shares + 1e-9), strict=True)
        return self.sampled_cells * [np.average(part, weights=share) for part, share in parts]

    @property
    def cells(self) -> float:
        return float(self.each_cells.sum())

    @property
    def sampling_share(self) -> float:
        """Of the variance that a miss is measured against."""
        return self.cells / float(self.sampled_cells.sum())

    def whiten(self, differences: Floats) -> Floats:
        """Features are on the first axis."""
        parts = zip(self.weights, self._split(differences), strict=True)
        return mix(self.mixing, np.concatenate([w.T @ part for w, part in parts]))

    def _split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(w) for w in self.weights])[:-1])


@dataclass(frozen=True)
class Scorer:
    """`features`, `means` and `covariances` have an entry for each of the forward's targets."""

    forward: Forward
    features: tuple[Features, ...]
    means: tuple[Floats, ...]
    covariances: tuple[Floats, ...]
    bluntness: float = 0.0
    """Added to the variance of all features but the means. Far from the data, shapes mislead."""
    departure: Departure | None = None
    redundancy: float = 1.0
    """Above 1 if cells are seen again, whose chance then misses alike in several snapshots."""

    def at_stage(self, *labels: str | int) -> "Scorer":
        return replace(self, forward=self.forward.at_stage(*labels))

    @property
    def mean(self) -> Floats:
        return np.concatenate(self.means)

    @property
    def blocks(self) -> list[slice]:
        """Where each snapshot's features stand among all."""
        ends = np.cumsum([len(mean) for mean in self.means])
        return [slice(end - len(mean), end) for end, mean in zip(ends, self.means, strict=True)]

    def image(self, law: StartLaw, cells: int) -> Image:
        forward = self.forward
        means = np.zeros((len(law.groups), len(self.mean)))
        seconds = [np.zeros_like(covariance) for covariance in self.covariances]
        for group, group_mean in zip(law.extended_groups, means, strict=True):
            count = group_effort(group.share, cells)
            for first in range(0, count, BATCH):
                run = forward.trial(group.draw(min(BATCH, count - first), forward.rng))
                for features, ends, block, second in zip(
                    self.features, run.ends, self.blocks, seconds, strict=True
                ):
                    total, products = features.sums(ends)
                    group_mean[block] += total / count
                    second += group.share * products / count
        mean = law.shares @ means
        covariances = (
            s - np.outer(mean[b], mean[b]) for s, b in zip(seconds, self.blocks, strict=True)
        )
        return Image(means, mean, tuple(covariances), cells)

    def yardstick(self, image: Image, jittered: Sequence[Floats]) -> Yardstick:
        """`jittered` holds the features' covariances over the paths that gave the slopes."""
        weights, shares = [], []
        theirs = SNAPSHOT_WEIGHT_IF_WRONG if self.departure else SNAPSHOT_WEIGHT
        cells = np.array([1 / (1 / len(t.cells) + 1 / image.cells) for t in self.forward.targets])
        for target, simulated, measured, blurred, count in zip(
            self.forward.targets, image.covariances, self.covariances, jittered, cells, strict=True
        ):
            pooled = (1 - theirs) * simulated + theirs * measured
            # Cells that all read alike would ask a fitted offset to be right to the last digit.
            alike = (~target.exact & (np.ptp(target.cells, axis=0) < GRAIN)).any()
            shape = np.arange(len(pooled)) >= len(target.observed)
            ridge = np.diag(self.bluntness * shape + ALIKE_BLUNTNESS * alike)
            white = whitening(pooled + JITTER_WEIGHT * blurred + ridge)
            weights.append(white * np.sqrt(count))
            shares.append((pooled @ white * white).sum(axis=0))
        mixing = self.departure.mixing(cells) if self.departure else ()
        return Yardstick(tuple(weights), cells, np.concatenate(shares), mixing, self.redundancy)

    def residual(self, image: Image, yardstick: Yardstick) -> Floats:
        return yardstick.whiten(self.mean - image.mean)


def build_scorer(forward: Forward) -> Scorer:
    features, values = [], forward.problem.values
    for target in forward.targets:
        counted = values is None or np.allclose(values[target.rows], target.cells, 0, 0.01)
        features.append(
            snapshot_features(target.cells, forward.rng, paired=target.paired, counted=counted)
        )
    moments = [f.moments(t.cells) for f, t in zip(features, forward.targets, strict=True)]
    means, covariances = zip(*moments, strict=True)
    scorer = Scorer(forward, tuple(features), means, covariances)
    if not (labels := [target.tracks for target in forward.targets if target.tracks is not None]):
        return scorer
    tracks = Tracks(labels)
    whitened = [
        (own(target.cells[rows]) - mean) @ whitening(covariance) / np.sqrt(len(target.cells))
        for own, target, rows, (mean, covariance) in zip(
            features, forward.targets, tracks.rows, moments, strict=True
        )
    ]
    return replace(scorer, redundancy=tracks.redundancy(whitened))


def group_effort(share: float, cells: int) -> int:
    return int(max(share, LEAST_GROUP_EFFORT) * cells)
