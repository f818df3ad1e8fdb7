"""A weak prior, which decides only what the snapshots leave open, and any calibration."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Floats
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import Group, StartLaw
from genebsde.joint.fitting.symmetric import congruence, pack
from genebsde.joint.fitting.unknowns import STEPS

POWER_MEAN, POWER_SD = 0.6, 0.7
UNKNOWN_SD = 2.0
"""About a factor of 7 either way, from the first guess."""
WIDEST_UNKNOWN_JITTER = 0.4


@dataclass(frozen=True)
class Prior:
    """Centred on no change since the start, and wider than the counts are large."""

    centre: Floats
    scale: Floats
    covariance_sd: Floats
    unknown_centre: Floats
    unknown_weights: Floats
    """W, where WᵀW is the precision of the unknowns' coordinates."""
    surplus: Floats
    """What a calibration's uncertainty adds to their covariance, beyond its sampling error."""

    @property
    def widest_jitter(self) -> Floats:
        unknowns = np.full(len(self.unknown_centre), WIDEST_UNKNOWN_JITTER * STEPS)
        return np.concatenate([self.scale / 2, unknowns])

    def residual(self, law: StartLaw) -> Floats:
        unknowns = self.unknown_weights @ (self.unknown_centre - law.unknowns) / STEPS
        return np.concatenate([*(self._residual(group) for group in law.groups), unknowns])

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
    space, target = forward.space, forward.earliest
    centre = guess.mean(axis=0)
    for coordinate, species in enumerate(space.free):
        if species in target.observed and target.exact[column := target.observed.index(species)]:
            centre[coordinate] = target.cells[:, column].mean()
    scale = np.maximum(centre, guess.mean(axis=0)) + guess.std(axis=0) + 1
    covariance_sd = np.outer(scale, scale)
    if not target.paired:
        # Histograms say nothing of correlation, so a group is taken to have none.
        covariance_sd = np.where(np.eye(len(scale)) > 0, covariance_sd, 0.1)
    return Prior(centre, scale, covariance_sd[np.triu_indices(len(scale))], *_of_unknowns(forward))


def _of_unknowns(forward: Forward) -> tuple[Floats, Floats, Floats]:
    space, calibration = forward.unknowns, forward.problem.calibration
    centre, covariance = space.guess.copy(), UNKNOWN_SD**2 * np.eye(len(space))
    surplus = np.zeros_like(covariance)
    if calibration:
        names = [unknown.name for unknown in space.unknowns]
        kept = [i for i, unknown in enumerate(calibration.unknowns) if unknown.name in names]
        places = [names.index(calibration.unknowns[i].name) for i in kept]
        ours, theirs = np.ix_(places, places), np.ix_(kept, kept)
        covariance[ours] = calibration.chance[theirs] + np.eye(len(kept)) / STEPS**2
        surplus[ours] = (calibration.uncertainty - calibration.chance)[theirs]
    return centre, np.linalg.inv(np.linalg.cholesky(covariance)), surplus
