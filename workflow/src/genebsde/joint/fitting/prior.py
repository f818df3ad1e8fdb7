"""A weak prior on the start. It decides only what the snapshot leaves open."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Floats
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import Group, StartLaw
from genebsde.joint.fitting.symmetric import congruence, pack

POWER_MEAN, POWER_SD = 0.6, 0.7


@dataclass(frozen=True)
class Prior:
    """Centred on no change since the start, and wider than the counts are large."""

    centre: Floats
    scale: Floats
    covariance_sd: Floats

    def residual(self, law: StartLaw) -> Floats:
        return np.concatenate([self._residual(group) for group in law.groups])

    def slopes(self, sd: Floats, root: Floats) -> Floats:
        """Minus the derivative of a group's residual by its local parameters and its share."""
        return block_diag(
            np.diag(sd / (2 * self.scale)),
            congruence(root) / self.covariance_sd[:, None],
            np.eye(len(sd)) / POWER_SD,
            1.0,
        )

    def _residual(self, group: Group) -> Floats:
        return np.concatenate(
            [
                (self.centre - group.median) / (2 * self.scale),
                -pack(group.covariance) / self.covariance_sd,
                (POWER_MEAN - group.power) / POWER_SD,
                [0.0],
            ]
        )


def build_prior(forward: Forward, guess: Floats) -> Prior:
    """`guess` is a cloud of plausible starts, which sets the scale."""
    space, target = forward.space, forward.target
    centre = guess.mean(axis=0)
    for coordinate, species in enumerate(space.free):
        if species in target.observed:
            centre[coordinate] = target.cells[:, target.observed.index(species)].mean()
    scale = np.maximum(centre, guess.mean(axis=0)) + guess.std(axis=0) + 1
    covariance_sd = np.outer(scale, scale)
    if not target.paired:
        # Histograms say nothing of correlation, so a group is taken to have none.
        covariance_sd = np.where(np.eye(len(scale)) > 0, covariance_sd, 0.1)
    return Prior(centre, scale, covariance_sd[np.triu_indices(len(scale))])
