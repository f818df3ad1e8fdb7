"""How far the forward image of a start law lies from the snapshot."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.features import Features
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.regression import whitening
from genebsde.joint.fitting.start_law import StartLaw

# The weights come mostly from the model, as those from few cells would bias the fit, and partly
# from the snapshot, so that cells where the model never goes have a bounded say.
SNAPSHOT_WEIGHT = 0.2
# A feature that is constant, but not under the jitter, has slopes too noisy to weigh heavily.
JITTER_WEIGHT = 0.1
LEAST_GROUP_EFFORT = 0.15


@dataclass(frozen=True)
class Image:
    """The mean and covariance of the features at T, over simulated cells."""

    group_means: Floats
    mean: Floats
    covariance: Floats
    cells: int


@dataclass(frozen=True)
class Yardstick:
    """Scales differences in feature means so that sampling noise has unit variance."""

    weights: Floats
    cells: float
    """The effective number, allowing for the noise of both the snapshot and the simulation."""
    freedom: float


@dataclass(frozen=True)
class Scorer:
    forward: Forward
    features: Features
    mean: Floats
    covariance: Floats

    def image(self, law: StartLaw, cells: int) -> Image:
        means, seconds = [], []
        for group in law.groups:
            starts = group.draw(group_effort(group.share, cells), self.forward.rng)
            mean, covariance = self.features.moments(self.forward.trial(starts)[1])
            means.append(mean)
            seconds.append(covariance + np.outer(mean, mean))
        mean = law.shares @ np.array(means)
        covariance = np.tensordot(law.shares, np.array(seconds), 1) - np.outer(mean, mean)
        return Image(np.array(means), mean, covariance, cells)

    def yardstick(self, image: Image, jittered: Floats) -> Yardstick:
        """`jittered` is the features' covariance over the paths that the slopes were learnt on."""
        pooled = (1 - SNAPSHOT_WEIGHT) * image.covariance + SNAPSHOT_WEIGHT * self.covariance
        white = whitening(pooled + JITTER_WEIGHT * jittered)
        cells = 1 / (1 / len(self.forward.target.cells) + 1 / image.cells)
        return Yardstick(white * np.sqrt(cells), cells, float((pooled @ white * white).sum()))

    def residual(self, image: Image, yardstick: Yardstick) -> Floats:
        return (self.mean - image.mean) @ yardstick.weights


def group_effort(share: float, cells: int) -> int:
    return int(max(share, LEAST_GROUP_EFFORT) * cells)
