"""The ancestors of any set of a snapshot's cells, and how the draws would change them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from genebsde.arrays import Floats
from genebsde.joint.paths.cell_pasts import SEARCH_AXES, STANDARD_ERRORS
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.sampler.gating import run_passing
from genebsde.joint.sampler.likelihood import beyond_noise
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score.regression import covariance_of, whitening
from genebsde.joint.score.threads import row_blocks
from genebsde.joint.trials.forward import Run

About = tuple[Run, Floats]
"""Cells about the draws, and the deviates of their starts."""

TIE_BREAK, MOST_RESIDUALS = 1e-6, 12_000
SHARE_OF_DESIGN, FEWEST_AT_A_POINT = 0.12, 4


@dataclass(frozen=True)
class Ancestors:
    """The last axis holds every species at every time of the ensemble."""

    amounts: Floats
    """A sample of them."""
    mean: Floats
    noise: Floats
    """The variance that the simulation leaves in the mean."""
    unseen: Floats
    """The part of their variance that what was measured does not explain."""


class Ancestry:
    """A cell's past is its regression on what was measured, plus the residual of a similar path."""

    def __init__(self, ensemble: Ensemble, index: int, rng: np.random.Generator) -> None:
        self._index, self._rng, seen = index, rng, ensemble.measurement(index)
        target = ensemble.scorer.forward.targets[index]
        self._condition, self._moment = target.condition, ensemble.moment(target.time)
        self._features, self.ends = ensemble.scorer.features[index], seen.ends
        moments = np.arange(len(ensemble.times))
        counts = ensemble.run.ancestry(self._condition, self._moment, moments)[1]
        counts = counts.reshape(len(ensemble), -1)
        slope, intercept = (np.tile(unit[0], len(ensemble.times)) for unit in ensemble.run.units)
        self.mean, self._slopes = (
            counts.mean(axis=0) * slope + intercept,
            seen.bridge(counts) * slope,
        )
        self._intercept = self.mean - seen.features.mean(axis=0) @ self._slopes
        some = np.s_[:MOST_RESIDUALS]
        self._varies = np.ptp(counts[some], axis=0) > 0
        self._residuals = counts[some] * slope - seen.features[some] @ self._slopes
        self._residuals += intercept - self._intercept
        self.error = np.square(self._residuals).mean(axis=0) / len(ensemble)
        """The squared error of a slope on anything of variance 1."""
        covariance = covariance_of(self._standard(seen.ends))
        self._axes = np.linalg.eigh(covariance)[1][:, -SEARCH_AXES:]
        self._white = whitening(covariance)
        white = self.whitened(seen.ends[some])
        self._linear = (white - white.mean(axis=0)).T @ counts[some] * slope / len(white)
        self._tree = KDTree(self._places(seen.ends[some]), balanced_tree=False)

    def expected(self, cells: Floats) -> Floats:
        """The regression's mean for these cells."""
        total = sum(self._features(cells[rows]).sum(axis=0) for rows in row_blocks(len(cells)))
        return np.asarray(total) / len(cells) @ self._slopes + self._intercept

    def of(self, cells: Floats, count: int) -> Ancestors:
        """About `count` of them. Residuals move their mean only by what is beyond chance."""
        some = cells[self._rng.permutation(len(cells))[:count]]
        each = min(count // len(some), len(self._residuals) // 10)
        nearest = self._tree.query(self._places(some), each, eps=1)[1].ravel()
        amounts = self._residuals[nearest]
        uses = np.square(np.bincount(nearest)).sum() / len(nearest) ** 2
        miss, unseen = amounts.mean(axis=0), amounts.var(axis=0)
        noise = unseen * uses
        kept = np.maximum(1 - STANDARD_ERRORS**2 * noise / np.maximum(miss**2, 1e-300), 0.0)
        mean = self.expected(cells) + kept * miss
        amounts += (self._features(some) @ self._slopes).repeat(each, axis=0)
        amounts += mean - amounts.mean(axis=0)
        return Ancestors(amounts, mean, kept * noise, unseen)

    def whitened(self, cells: Floats) -> Floats:
        """Measured values, made uncorrelated and of variance 1 in the ensemble."""
        return self._standard(cells) @ self._white

    def follow_draws(self, posterior: Posterior, about: About, count: int) -> Floats:
        """Take the median draw's slopes on the `whitened` values. Returns what the first `count`
        draws of each kind add to those, in shape (observed, draws, rows).

        A draw's slope differs from the ensemble's by the covariance of those values with the
        residuals. That is regressed on the points of the design, and on the start's shape.
        """
        (run, deviates), emulator = about, posterior.emulator
        ends, points = run.at_time_of(self._index), len(posterior.design.points)
        residuals = _within(self._residuals_of(run), points)
        units = residuals.std(axis=0) + 1e-6
        residuals = (residuals / units).astype(np.float32)
        terms = _terms(posterior, count)
        tilts = np.vstack([draws.tilts[:count] for draws in posterior.kinds])
        shapes = posterior.shape.terms(deviates) if tilts.size else deviates[:, :0]
        shapes, freedom = _within(shapes, points).astype(np.float32), len(ends) - points
        changes = []
        for values in _within(self.whitened(ends), points).astype(np.float32).T:
            products = residuals * values[:, None]
            sums = products.reshape(points, -1, len(units)).sum(axis=1, dtype=float)
            fit = emulator.surrogate.fit(sums * points / freedom, np.ones(len(units)))
            by_tilt = beyond_noise(shapes.T @ products, products.var(axis=0), freedom)
            changes.append((terms @ fit.coefficients + tilts @ by_tilt) * units)
        # Cells that all began at one point have no slope there, whatever other draws allow.
        middle = np.median([own[:count] for own in changes], axis=1) * self._varies
        extra = self._white @ middle
        self._slopes[: len(extra)] += extra
        self._intercept -= self._standard(self.ends).mean(axis=0) @ extra
        return np.array(changes) - middle[:, None]

    def follow_covariances(self, of_ends: Floats, of_rows: Floats) -> Floats:
        """The same, for changes in the measured values' covariances with each other and the rows.

        Those have the shapes (draws, observed, observed) and (draws, observed, rows).
        """
        white = self._white / self._features.scale[:, None]
        return (white.T @ (of_rows - of_ends @ (white @ self._linear))).swapaxes(0, 1)

    def levels(self, posterior: Posterior, about: About, count: int) -> Floats:
        """Shape (draws, rows): what the same draws add to the past of an average cell."""
        residuals = self._residuals_of(about[0])
        means = residuals.reshape(len(posterior.design.points), -1, len(self.mean)).mean(axis=1)
        return _terms(posterior, count) @ posterior.emulator.surrogate.fit(means).coefficients

    def _residuals_of(self, run: Run) -> Floats:
        amounts = (run.lines or run).amounts(self._condition).reshape(len(run.coordinates), -1)
        if run.lines:
            amounts = amounts[run.chosen[self._condition][:, self._moment]]
        return amounts - self._features(run.at_time_of(self._index)) @ self._slopes

    def _standard(self, cells: Floats) -> Floats:
        return (cells - self._features.centre) / self._features.scale

    def _places(self, cells: Floats) -> Floats:
        places = self._standard(cells) @ self._axes
        return places + self._rng.normal(0, TIE_BREAK, places.shape)


def simulate_about(posterior: Posterior, times: Floats, only: int | None) -> About:
    """A few cells at each point of the last design, which spans the draws."""
    design, forward = posterior.design, posterior.scorer.forward.at_stage("slopes")
    each = max(round(SHARE_OF_DESIGN * design.cells.mean()), FEWEST_AT_A_POINT)
    points = design.points.repeat(each, axis=0)
    return run_passing(forward, posterior.space, posterior.shape, points, times, only=only)


def _terms(posterior: Posterior, count: int) -> Floats:
    """The surrogate's, less those of the draws that the ensemble pools."""
    terms = np.vstack([draws.terms[:count] for draws in posterior.kinds])
    return terms - posterior.emulator.terms(posterior.pooled).mean(axis=0)


def _within(values: Floats, points: int) -> Floats:
    """Less the mean of each point's cells."""
    by_point = values.reshape(points, len(values) // points, values.shape[1])
    return (by_point - by_point.mean(axis=1, keepdims=True)).reshape(values.shape)
