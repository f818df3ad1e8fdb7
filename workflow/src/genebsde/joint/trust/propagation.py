"""How the sampling of the measured cells, and the model's departure, reach any statistic.

A statistic has a part that the snapshots explain, which they measure directly, and a rest that
comes from the fit. Both are linear in the snapshots' features, so each cell has an influence.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh, solve_triangular

from genebsde.arrays import Floats
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.departure import mix
from genebsde.joint.fitting.features import Features
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.prior import Prior
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.tracks import Tracks

MOST_INFLUENCES, MOST_FOR_SKEW = 20_000, 3000


def explanatory(features: Features, ends: Floats) -> Floats:
    """The features, and the plain squares that a variance needs."""
    return np.hstack([features(ends), np.square((ends - features.centre) / features.scale)])


@dataclass(frozen=True)
class Error:
    """Of some statistics, if the model is right and the calibrated values are."""

    shift: Floats
    """To where the fit would put them if nothing held it."""
    variance: Floats
    third: Floats
    by_cell: Floats
    """The variance that sampling would give if each snapshot had one cell."""
    weights: Floats
    """Shape (features, statistics): the response to each whitened feature of the snapshots."""


@dataclass(frozen=True)
class _Sample:
    """Explanatory values of some cells, measured or simulated."""

    covariance: Floats
    few: Floats

    @classmethod
    def of(cls, features: Features, cells: Floats) -> "_Sample":
        values = explanatory(features, cells[:: 1 + (len(cells) - 1) // MOST_INFLUENCES])
        values -= values.mean(axis=0)
        few = values[:: 1 + (len(values) - 1) // MOST_FOR_SKEW]
        return cls(values.T @ values / (len(values) - 1), few - few.mean(axis=0))

    def moments(self, weights: Floats) -> Floats:
        """The second and third central moments of each weighted sum."""
        sums = self.few @ weights
        return np.array(
            [(self.covariance @ weights * weights).sum(axis=0), (sums * sums * sums).mean(axis=0)]
        )


class Propagation:
    def __init__(self, fit: Fit, prior: Prior, ensemble: Ensemble) -> None:
        scorer = self.scorer = ensemble.scorer
        linear = self.linear = resolved(trusted(scorer, fit.linear))
        self.cells = np.array([len(target.cells) for target in scorer.forward.targets])
        self.simulated = [
            _Sample.of(*pair) for pair in zip(scorer.features, ensemble.run.ends, strict=True)
        ]
        # Histograms do not show how species vary together; the model's cells do.
        self.measured = [
            _Sample.of(features, target.cells) if target.paired else simulated
            for features, target, simulated in zip(
                scorer.features, scorer.forward.targets, self.simulated, strict=True
            )
        ]
        targets = scorer.forward.targets
        labels = [target.tracks for target in targets if target.tracks is not None]
        self.tracks = Tracks(labels) if labels else None
        self._tracked = [
            (values - values.mean(axis=0))[rows] / len(values)
            for index, rows in enumerate(self.tracks.rows if self.tracks else ())
            for values in [explanatory(scorer.features[index], targets[index].cells)]
        ]
        self.precision = linear.prior_precision(self.cells.sum())
        self.inverses = {point: self._inverse_curvature(point) for point in (False, True)}
        # A calibration's draws say how far off its values may be, in place of their prior.
        self._guessed = np.ones(len(self.precision))
        self._guessed[linear.unknowns] = ~prior.given.any(axis=0)
        self._transposed = tuple((places, matrix.T) for places, matrix in linear.yardstick.mixing)

    def error(self, slopes: Floats, direct: Mapping[int, Floats], *, as_point: bool) -> Error:
        """`slopes` are those of the rest by δ; `direct` holds those by each target's features."""
        lever, yardstick = slopes @ self.inverses[as_point], self.linear.yardstick
        weights = self.through_fit(lever)
        sampling, third, simulation, by_cell = np.zeros((4, len(lever)))
        influences = []
        for index, (block, cells) in enumerate(zip(self.scorer.blocks, self.cells, strict=True)):
            own = np.zeros((len(self.measured[index].covariance), len(lever)))
            own[: block.stop - block.start] = yardstick.weights[index] @ weights[block]
            share = 1 - yardstick.sampled_cells[index] / cells
            simulation += share * np.square(weights[block]).sum(axis=0)
            if index in direct:
                own += direct[index]
                weights[block] += self.whitened(index, direct[index])
            # A sample that missed the tail would understate its error, so the model has a say too.
            ours, theirs = (s[index].moments(own) for s in (self.measured, self.simulated))
            moments = np.where(ours[0] >= theirs[0], ours, theirs)
            sampling, third = sampling + moments[0] / cells, third + moments[1] / cells**2
            by_cell += moments[0]
            influences += [self._tracked[index] @ own] if self.tracks else []
        sampling += self.tracks.variances(influences) if self.tracks else 0.0
        variance = sampling + simulation + np.maximum((self.beforehand(lever) * lever).sum(1), 0)
        return Error(lever @ self.linear.pull(), variance, third, by_cell, weights)

    def through_fit(self, lever: Floats) -> Floats:
        """The `weights` of statistics that answer the fit's pull by this lever."""
        return mix(self._transposed, self.linear.slopes @ lever.T)

    def by_tracks(self, weights: Floats) -> Floats | float:
        """What cells that are seen again add to the covariance of statistics with these weights."""
        if not self.tracks:
            return 0.0
        parts = zip(self._tracked, self.linear.yardstick.weights, self.scorer.blocks, strict=True)
        return self.tracks.covariance(
            [own[:, : len(white)] @ (white @ weights[block]) for own, white, block in parts]
        )

    def beforehand(self, lever: Floats) -> Floats:
        """The lever times the covariance of the pull that the weak prior exerts."""
        return lever @ (self.precision * np.outer(self._guessed, self._guessed))

    def whitened(self, index: int, direct: Floats) -> Floats:
        """Slopes by a snapshot's explanatory values, as slopes by its whitened features."""
        white, covariance = self.linear.yardstick.weights[index], self.simulated[index].covariance
        size, cells = len(white), self.linear.yardstick.sampled_cells[index]
        by_squares = white.T @ covariance[:size, size:] @ direct[size:] / cells
        return solve_triangular(white, direct[:size]) + by_squares

    def direct_variance(self, direct: Mapping[int, Floats]) -> Floats:
        """What is left if the fit is right: which cells happened to be measured."""
        variances = [
            np.maximum(*(s[index].moments(own)[0] for s in (self.measured, self.simulated)))
            / self.cells[index]
            for index, own in direct.items()
        ]
        return np.sum(variances, axis=0)

    def _inverse_curvature(self, as_point: bool) -> Floats:
        movable, slopes = self.linear.movable(as_point=as_point), self.linear.slopes
        chosen, inverse = np.ix_(movable, movable), np.zeros((len(movable), len(movable)))
        inverse[chosen] = np.linalg.inv((slopes.T @ slopes + self.precision)[chosen])
        return inverse


def trusted(scorer: Scorer, linear: Linearisation) -> Linearisation:
    """A spread of more species than were ever measured is pinned down only by the family's shapes.

    Real starts need not have those shapes, so then only means and covariances count as evidence.
    """
    forward = scorer.forward
    measurements = len(forward.problem.observed) * len(forward.targets)
    if linear.law.is_point or len(forward.space.free) <= measurements:
        return linear
    slopes = linear.slopes.copy()
    for features, block in zip(scorer.features, scorer.blocks, strict=True):
        slopes[block][features.quadratic :] = 0.0
    return replace(linear, slopes=slopes)


def resolved(linear: Linearisation) -> Linearisation:
    """Without the information that the slopes' own errors would give even where there is none."""
    noise = linear.false_curvature()
    strengths, modes = eigh(linear.slopes.T @ linear.slopes, noise)
    kept = np.sqrt(1 - 1 / np.maximum(strengths, 1.0))
    return replace(linear, slopes=linear.slopes @ (modes * kept) @ modes.T @ noise)
