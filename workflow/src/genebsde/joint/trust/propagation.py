"""How the sampling of the measured cells reaches any statistic of the answer.

A statistic has a part that the snapshots explain, which they measure directly, and a rest that
comes from the fit. Both are linear in the snapshots' features, so each cell has an influence.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri, stdtrit

from genebsde.arrays import Floats
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.features import Features
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.prior import Prior
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.trust.replicates import replicate_deviations, replicates_differ

MISS = 0.05
LEAP_ERROR = 0.01
"""In sds: about what the hybrid engine gets wrong of a mean."""
MOST_INFLUENCES, MOST_FOR_SKEW = 20_000, 3000
# The second keeps the restraint well beyond the sampling error, however few the cells are.
COVARIANCE_REACH, FEW_CELLS_REACH = 2.0, 2000.0


def explanatory(features: Features, ends: Floats) -> Floats:
    """The features, and the plain squares that a variance needs."""
    return np.hstack([features(ends), np.square((ends - features.centre) / features.scale)])


@dataclass(frozen=True)
class Error:
    """Of some statistics: where the fit would put them if nothing held it, and how surely."""

    shift: Floats
    variance: Floats
    third: Floats
    by_fit: Floats
    """The part of the variance that comes through the fit."""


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
        self.linear, self.prior, targets = (
            _resolved(_trusted(scorer, fit.linear)),
            prior,
            scorer.forward.targets,
        )
        self.cells = np.array([len(target.cells) for target in targets])
        self.simulated = [
            _Sample.of(*pair) for pair in zip(scorer.features, ensemble.run.ends, strict=True)
        ]
        # Histograms do not show how species vary together; the model's cells do.
        self.measured = [
            _Sample.of(features, target.cells) if target.paired else simulated
            for features, target, simulated in zip(
                scorer.features, targets, self.simulated, strict=True
            )
        ]
        self.deviations = [
            replicate_deviations(target, partial(explanatory, features), scorer.forward.problem)
            for features, target in zip(scorer.features, targets, strict=True)
        ]
        self.replicate_factor = self._replicate_factor()
        self._leap_error = LEAP_ERROR if scorer.forward.engine == "hybrid" else 0.0
        self.restraint = self._restraint()
        self.inverses = {point: self._inverse_curvature(point) for point in (False, True)}

    def error(self, slopes: Floats, direct: Mapping[int, Floats], *, as_point: bool) -> Error:
        """`slopes` are those of the rest by δ; `direct` holds those by each target's features."""
        lever = slopes @ self.inverses[as_point]
        through_fit = lever @ self.linear.slopes.T
        weights = self._by_features(through_fit, direct)
        sampling, third, simulation = np.zeros((3, len(lever)))
        for index, (block, cells) in enumerate(zip(self.scorer.blocks, self.cells, strict=True)):
            # A sample that missed the tail would understate its error, so the model has a say too.
            ours, theirs = (
                s[index].moments(weights[index]) for s in (self.measured, self.simulated)
            )
            moments = np.where(ours[0] >= theirs[0], ours, theirs)
            sampling, third = sampling + moments[0] / cells, third + moments[1] / cells**2
            share = 1 - self.linear.yardstick.each_cells[index] / cells
            share += self._leap_error**2 * self.linear.yardstick.each_cells[index]
            simulation += share * np.square(through_fit[:, block]).sum(axis=1)
        shared, separate = (np.square(part).sum(axis=0) for part in self._replicate_errors(weights))
        beyond = self.replicate_factor * np.maximum(np.maximum(shared, separate) - sampling, 0.0)
        beforehand = (self._beforehand(lever) * lever).sum(axis=1)
        variance = sampling + simulation + beyond + np.maximum(beforehand, 0.0)
        return Error(
            lever @ self.linear.pull(), variance, third, np.square(through_fit).sum(axis=1)
        )

    def direct_variance(self, direct: Mapping[int, Floats]) -> Floats:
        """What is left if the fit is right: which cells happened to be measured."""
        variances = [
            np.maximum(*(s[index].moments(own)[0] for s in (self.measured, self.simulated)))
            / self.cells[index]
            for index, own in direct.items()
        ]
        return np.sum(variances, axis=0)

    def of_unknowns(self, doubt: float, *, as_point: bool) -> tuple[Floats, Floats]:
        """Their covariance by chance alone, and after every widening."""
        lever = self.inverses[as_point][self.linear.unknowns]
        through_fit, shift = lever @ self.linear.slopes.T, lever @ self.linear.pull()
        covariance = doubt * through_fit @ through_fit.T + self._beforehand(lever) @ lever.T
        if self.replicate_factor > 1:
            parts = self._replicate_errors(self._by_features(through_fit, {}))
            covariance += self.replicate_factor * sum(part.T @ part for part in parts) / 2
        return lever[:, self.linear.unknowns], covariance + np.outer(shift, shift)

    def _by_features(self, through_fit: Floats, direct: Mapping[int, Floats]) -> list[Floats]:
        weights = []
        for index, (block, white) in enumerate(
            zip(self.scorer.blocks, self.linear.yardstick.weights, strict=True)
        ):
            own = np.zeros((len(self.measured[index].covariance), len(through_fit)))
            own[: len(white)] = white @ through_fit[:, block].T
            weights.append(own + direct.get(index, 0.0))
        return weights

    def _beforehand(self, lever: Floats) -> Floats:
        """The lever times the covariance of the pull that the prior and a calibration exert."""
        linear, weights = self.linear, self.prior.unknown_weights
        covariance = linear.prior_slopes.T @ linear.prior_slopes + np.diag(self.restraint)
        precision = weights.T @ weights
        covariance[linear.unknowns, linear.unknowns] += precision @ self.prior.surplus @ precision
        return lever @ covariance

    def _replicate_errors(self, weights: list[Floats]) -> tuple[Floats, Floats]:
        """Rows whose squares sum to a variance: if a replicate errs alike at all times, or anew."""
        parts = [deviation @ own for deviation, own in zip(self.deviations, weights, strict=True)]
        return sum(parts[1:], parts[0]), np.vstack(parts)

    def _replicate_factor(self) -> float:
        """A few replicates give only a rough idea of how much they differ, if they do."""
        covariances = [sample.covariance for sample in self.measured]
        if not replicates_differ(self.scorer, self.deviations, covariances):
            return 1.0
        freedom = len(self.deviations[0]) - 1 + min(len(self.deviations) - 1, 2)
        return float(stdtrit(freedom, MISS / 2) / ndtri(MISS / 2)) ** 2

    def _restraint(self) -> Floats:
        """A covariance cannot exceed the variances beside it, which a linear model does not know.

        So each is held to a few times the variance of the cloud that its slopes were learnt on.
        """
        precision = np.zeros(self.linear.slopes.shape[1])
        # Fitted values can make up for a spread as wide as the cells themselves.
        reach = COVARIANCE_REACH * (2 if self.scorer.forward.guesses else 1)
        for _, covariance, _, _ in self.linear.blocks():
            precision[covariance] = 1 / (reach**2 + FEW_CELLS_REACH / self.cells.sum())
        return precision

    def _inverse_curvature(self, as_point: bool) -> Floats:
        movable = self.linear.movable(as_point=as_point)
        chosen, inverse = np.ix_(movable, movable), np.zeros((len(movable), len(movable)))
        inverse[chosen] = np.linalg.inv((self.linear.curvature() + np.diag(self.restraint))[chosen])
        return inverse


def _trusted(scorer: Scorer, linear: Linearisation) -> Linearisation:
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


def _resolved(linear: Linearisation) -> Linearisation:
    """Without the information that the slopes' own errors would give even where there is none."""
    noise = linear.false_curvature()
    strengths, modes = eigh(linear.slopes.T @ linear.slopes, noise)
    kept = np.sqrt(1 - 1 / np.maximum(strengths, 1.0))
    return replace(linear, slopes=linear.slopes @ (modes * kept) @ modes.T @ noise)
