"""A weak prior, which decides only what the snapshots leave open, and any calibration."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Floats
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import Group, StartLaw
from genebsde.joint.fitting.symmetric import congruence, pack
from genebsde.joint.fitting.unknowns import FARTHEST, STEPS

POWER_MEAN, POWER_SD = 0.6, 0.7
UNKNOWN_SD = 2.0
"""About a factor of 7 either way, from the first guess."""
WIDEST_UNKNOWN_JITTER = 0.4
STRAIGHT_WITHIN = 0.1
"""Over this distance a ridge can be taken as straight, so a calibrated value may move that far."""


@dataclass(frozen=True)
class Prior:
    """Centred on no change since the start, and wider than the counts are large."""

    centre: Floats
    scale: Floats
    covariance_sd: Floats
    unknown_centre: Floats
    unknown_weights: Floats
    """W, where WᵀW is the precision of the unknowns' coordinates."""
    given: Floats
    """Shape (draws, unknowns): how far from the centre the calibration's draws lie, or else 0."""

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
    given = np.zeros((len(calibration.draws) if calibration else 0, len(space)))
    if calibration:
        names = [unknown.name for unknown in space.unknowns]
        places = [names.index(unknown.name) for unknown in calibration.unknowns]
        variances, axes = np.linalg.eigh(calibration.chance)
        variances = np.clip(variances, STEPS**-2, STRAIGHT_WITHIN**2)
        covariance[np.ix_(places, places)] = axes * variances @ axes.T
        for place, draws in zip(places, calibration.draws.T, strict=True):
            offsets = space.unknowns[place].coordinate(draws) - space.coordinates(centre)[place]
            given[:, place] = np.clip(offsets, -FARTHEST, FARTHEST)
    return centre, np.linalg.inv(np.linalg.cholesky(covariance)), given
