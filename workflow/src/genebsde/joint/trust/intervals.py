"""95% intervals for each mean and sd, from the influence of every measured cell.

A statistic of the conditioned paths has a part that the end explains, which the snapshot measures
directly, and a rest that comes from the fitted start. Both are linear in the snapshot's features.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from genebsde.arrays import Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.regression import Regression
from genebsde.joint.fitting.score import Scorer

MISS = 0.05
MOST_INFLUENCES = 20_000
# The second keeps the restraint well beyond the sampling error, however few the cells are.
COVARIANCE_REACH, FEW_CELLS_REACH = 2.0, 2000.0


@dataclass(frozen=True)
class Intervals:
    """Each has shape (times, species, 2)."""

    mean: Floats
    sd: Floats


@dataclass(frozen=True)
class _Error:
    centre: Floats
    standard: Floats
    skew: Floats
    by_start: Floats
    """The variance that comes through the fitted start."""

    def doubted(self, factor: float) -> "_Error":
        standard = np.sqrt(self.standard**2 + (factor - 1) * self.by_start)
        return replace(self, standard=standard)

    def bound(self, quantile: Floats | float) -> Floats:
        """Hall's cubic transformation allows for heavy tails in few cells."""
        shifted = quantile + self.skew / 6
        # The floor keeps clear of the cube root's steep part, where the bound would leap.
        root = np.cbrt(np.maximum(1 - self.skew * shifted, 0.25))
        # This is 3 (1 − root) / skew, in a form that holds without skew too.
        return self.centre + self.standard * 3 * shifted / (1 + root + root * root)


class _Propagation:
    def __init__(self, scorer: Scorer, linear: Linearisation, ensemble: Ensemble) -> None:
        self.scorer, self.linear, self.ensemble = scorer, linear, ensemble
        target = scorer.forward.target
        self.cells = len(target.cells)
        self.simulated = self._explanatory(ensemble.ends)
        self.regression = Regression(self.simulated, scorer.features.linear)
        squares = self._squares(target.cells).mean(axis=0)
        self.measured_mean = np.concatenate([scorer.mean, squares])
        # Histograms do not show how species vary together; the model's cells do.
        sample = target.cells if target.paired else ensemble.ends
        self.measured = self._explanatory(sample[:: 1 + (len(sample) - 1) // MOST_INFLUENCES])
        self.jittered = [self._explanatory(target.view(r.paths[:, -1])) for r in linear.responses]
        self.restraint = self._restraint()
        self.inverses = {point: self._inverse_curvature(point) for point in (False, True)}

    def errors(self, moment: int) -> dict[bool, _Error]:
        """For the means and then the variances, with the start free (False) or a point (True)."""
        level = self.ensemble.paths[:, moment].mean(axis=0)

        def statistics(paths: Integers) -> Floats:
            deviations = paths[:, moment] - level
            return np.hstack([deviations, deviations**2])

        values = statistics(self.ensemble.paths)
        direct = self.regression.slopes(values)
        rest = values - self.simulated @ direct
        shares, responses = self.linear.law.shares, self.linear.responses
        rests = [
            statistics(response.paths) - ends @ direct
            for response, ends in zip(responses, self.jittered, strict=True)
        ]
        overall = shares @ [group_rest.mean(axis=0) for group_rest in rests]
        columns = [
            np.column_stack([share * response.of(group_rest), group_rest.mean(axis=0) - overall])
            for share, response, group_rest in zip(shares, responses, rests, strict=True)
        ]
        centre = rest.mean(axis=0) + self.measured_mean @ direct
        noise = rest.var(axis=0) / len(rest)
        return {
            point: self._error(level, centre, noise, direct, np.hstack(columns) @ inverse)
            for point, inverse in self.inverses.items()
        }

    def _error(
        self, level: Floats, centre: Floats, noise: Floats, direct: Floats, lever: Floats
    ) -> _Error:
        linear, size = self.linear, len(level)
        through_fit = lever @ linear.slopes.T
        by_features = direct.copy()
        by_features[: len(self.scorer.mean)] += linear.yardstick.weights @ through_fit.T
        # A sample that missed the tail would understate its own error, so the model has a say too.
        measured, simulated = (
            _moments(ends @ by_features) for ends in (self.measured, self.simulated)
        )
        spread, third = np.where(measured[0] >= simulated[0], measured, simulated)
        by_start = np.square(through_fit).sum(axis=1)
        variance = (
            spread / self.cells
            + by_start * (1 - linear.yardstick.cells / self.cells)
            + np.square(lever @ linear.prior_slopes.T).sum(axis=1)
            + np.square(lever) @ self.restraint
            + noise
        )
        # The centre is where the fit would go if no constraint or rounding held it.
        centre = centre + lever @ linear.pull()
        centre[:size] += level
        skew = third / self.cells**2 / np.maximum(variance, 1e-12) ** 1.5
        return _Error(centre, np.sqrt(variance), skew, by_start)

    def _restraint(self) -> Floats:
        """A covariance cannot exceed the variances beside it, which a linear model does not know.

        So each is held to a few times the variance of the cloud that its slopes were learnt on.
        """
        precision = np.zeros(self.linear.slopes.shape[1])
        for _, covariance, _, _ in self.linear.blocks():
            precision[covariance] = 1 / (COVARIANCE_REACH**2 + FEW_CELLS_REACH / self.cells)
        return precision

    def _inverse_curvature(self, as_point: bool) -> Floats:
        movable = self.linear.movable(as_point=as_point)
        chosen, inverse = np.ix_(movable, movable), np.zeros((len(movable), len(movable)))
        inverse[chosen] = np.linalg.inv((self.linear.curvature() + np.diag(self.restraint))[chosen])
        return inverse

    def _squares(self, ends: Floats) -> Floats:
        return np.square((ends - self.scorer.features.centre) / self.scorer.features.scale)

    def _explanatory(self, ends: Floats) -> Floats:
        return np.hstack([self.scorer.features(ends), self._squares(ends)])


def estimate_intervals(scorer: Scorer, fit: Fit, ensemble: Ensemble) -> tuple[Intervals, Intervals]:
    """From sampling error alone, and widened for what the fit leaves unexplained.

    They are given at every time of the ensemble, which must be those of the fit's own paths.
    """
    propagation = _Propagation(scorer, _trusted(scorer, fit.linear), ensemble)
    errors = [propagation.errors(moment) for moment in range(ensemble.paths.shape[1])]
    quantile = float(stdtrit(propagation.cells - 1, 1 - MISS / 2))
    could_be_spread = fit.law.is_point and scorer.forward.problem.start == "auto"

    def intervals(doubt: float) -> Intervals:
        bounds = []
        for error in errors:
            if_spread = error[False] if could_be_spread else None
            bounds.append(_bounds(error[fit.law.is_point].doubted(doubt), quantile, if_spread))
        means, variances = np.split(np.array(bounds), 2, axis=1)
        return Intervals(means, np.sqrt(variances))

    return intervals(1.0), intervals(fit.doubt)


def _moments(influence: Floats) -> Floats:
    """The second and third central moments of each column."""
    centred = influence - influence.mean(axis=0)
    return np.array([centred.var(axis=0, ddof=1), (centred * centred * centred).mean(axis=0)])


def _trusted(scorer: Scorer, linear: Linearisation) -> Linearisation:
    """A spread of more species than are measured is pinned down only by the family's shapes.

    Real starts need not have those shapes, so then only means and covariances count as evidence.
    """
    forward = scorer.forward
    if linear.law.is_point or len(forward.space.free) <= len(forward.target.observed):
        return linear
    slopes = linear.slopes.copy()
    slopes[scorer.features.quadratic :] = 0.0
    return replace(linear, slopes=slopes)


def _bounds(error: _Error, quantile: float, if_spread: _Error | None) -> Floats:
    low, high = error.bound(-quantile), error.bound(quantile)
    if if_spread is not None:
        # A spread too small to detect could only raise the variances. What the upper end then
        # saves of the 5% is spent on the lower.
        size = len(low) // 2
        high[size:] = np.maximum(high, if_spread.bound(quantile))[size:]
        reach = (high - error.centre) / np.maximum(error.standard, 1e-12)
        below = MISS - np.minimum(ndtr(-reach), MISS / 2)
        low[size:] = error.bound(ndtri(below) * quantile / -ndtri(MISS / 2))[size:]
    return np.maximum(np.column_stack([low, high]), 0.0)
