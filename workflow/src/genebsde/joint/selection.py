"""The simplest start that explains the snapshot: a point, a spread, or several groups."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.clusters import memberships
from genebsde.joint.first_guess import CLOUD, pull_back, scatter
from genebsde.joint.fit import Effort, Fit, Fitter
from genebsde.joint.prior import POWER_MEAN
from genebsde.joint.start_law import Group, StartLaw, correlated_normals, point_law
from genebsde.joint.step import best_step, nearest_whole_point

MOST_GROUPS = 4
POINT_CANDIDATES = 8
# Levels of the tests: to polish a rough fit, to look no further, and to give up a simpler start.
PLAUSIBLE, ADEQUATE, SIGNIFICANT = 1e-5, 0.01, 0.002
NEGLIGIBLE_EXCESS = 0.025**2


@dataclass(frozen=True)
class Selector:
    fitter: Fitter
    guess: Floats
    rough: Effort
    fine: Effort
    times: Floats

    def select(self) -> Fit:
        """The chosen law, assessed at full effort with its slopes' paths kept at `times`."""
        kind = self.fitter.scorer.forward.problem.start
        if kind == "spread":
            return self._finish(self._best_spread())
        point = self._fit(point_law(self._best_candidate()), (0.1 * scatter(self.guess),))
        if kind == "point":
            return self._finish(point)
        if point.effort is not self.fine:
            spread = self._best_spread()
            return self._finish(spread if _better(spread, point) else point)
        point = self._finish(point)
        if not _wants_spread(point) and _adequate(point):
            return point
        spread = self._best_spread()
        preferred = _better(spread, point) or (_wants_spread(point) and _adequate(spread))
        return self._finish(spread) if preferred else point

    def _fit(self, law: StartLaw, jitters: tuple[Floats, ...]) -> Fit:
        fit = self.fitter.fit(law, jitters, self.rough)
        return self._polish(fit) if fit.p_value > PLAUSIBLE else fit

    def _polish(self, fit: Fit) -> Fit:
        if fit.effort is self.fine:
            return fit
        return self.fitter.fit(fit.law, fit.linear.jitters, self.fine)

    def _finish(self, fit: Fit) -> Fit:
        fit = self._polish(fit)
        law = fit.law
        if law.is_point:
            law = point_law(nearest_whole_point(fit.linear, law.groups[0].median))
        final = self.fitter.assess(law, fit.linear.jitters, self.fine, self.times)
        return replace(final, converged=fit.converged or _adequate(final))

    def _best_candidate(self) -> Floats:
        """The cloud's mean, unless one of its members does better: it may have several lobes."""
        scorer = self.fitter.scorer

        def miss(position: Floats) -> float:
            try:
                image = scorer.image(point_law(position), 200)
            except SimulationError:
                return np.inf
            return float(np.square((image.mean - scorer.mean)[: scorer.features.linear]).sum())

        return min([self.guess.mean(axis=0), *self.guess[:POINT_CANDIDATES]], key=miss)

    def _best_spread(self) -> Fit:
        best = latest = self._fit_groups(self.guess, np.ones((1, len(self.guess))))
        forward = self.fitter.scorer.forward
        for count in range(2, MOST_GROUPS + 1):
            if _adequate(best) or len(forward.target.cells) < 20 * count:
                break
            cells = forward.target.some(CLOUD, forward.rng)
            if not forward.target.paired:
                cells = np.sort(cells, axis=0)
            cloud = best.law.draw(2 * CLOUD, forward.rng)
            cloud += correlated_normals(best.linear.jitters[0], len(cloud), forward.rng)
            starts = pull_back(forward, np.vstack([cloud, self.guess]), cells)
            latest = self._fit_groups(starts, memberships(cells, count, forward.rng))
            if _better(latest, best):
                best = latest
            elif count > len(best.law.groups) + (best.excess > 0.05):
                break
        return best

    def _fit_groups(self, starts: Floats, weights: Floats) -> Fit:
        groups = tuple(
            Group(
                share=row.sum() / weights.sum(),
                median=np.quantile(starts, 0.5, axis=0, weights=row, method="inverted_cdf"),
                # Starts pulled back from single cells scatter more than the true ones do.
                covariance=0.6 * scatter(starts, row),
                power=np.full(starts.shape[1], POWER_MEAN),
            )
            for row in weights
        )
        return self._fit(StartLaw(groups), tuple(0.25 * group.covariance for group in groups))


def _adequate(fit: Fit) -> bool:
    return fit.p_value > ADEQUATE or fit.excess < NEGLIGIBLE_EXCESS


def _better(richer: Fit, simpler: Fit) -> bool:
    cells = min(richer.linear.yardstick.cells, simpler.linear.yardstick.cells)
    added = max(richer.parameters - simpler.parameters, 1.0)
    needed = (chi2.isf(ADEQUATE, added) - added) / cells
    return simpler.excess - richer.excess > max(needed, 0.2 * simpler.excess)


def _wants_spread(point: Fit) -> bool:
    """A score test: would any spread, or a start between whole counts, do much better?"""
    linear, size = point.linear, len(point.law.groups[0].median)
    step = best_step(linear, 1e3, as_point=False)
    # At Σ = 0 only about half of the directions lead to a covariance.
    freedom = size + size * (size + 1) / 4 + 0.5
    return point.chi_square - linear.chi_square(step) > chi2.isf(SIGNIFICANT, freedom)
