"""The simplest start that explains the snapshot: a point, a spread, or several groups."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.clusters import memberships
from genebsde.joint.effort import Efforts
from genebsde.joint.first_guess import CLOUD, pull_back, scatter
from genebsde.joint.fit import Fit, Fitter
from genebsde.joint.prior import POWER_MEAN
from genebsde.joint.start_law import Group, StartLaw, correlated_normals, point_law
from genebsde.joint.step import best_step

MOST_GROUPS = 4
POINT_CANDIDATES = 8
# Levels of the tests: to polish a rough fit, to look no further, and to give up a simpler start.
PLAUSIBLE, ADEQUATE, SIGNIFICANT = 1e-5, 0.01, 0.002
NEGLIGIBLE_EXCESS = 0.025**2


@dataclass(frozen=True)
class Selector:
    fitter: Fitter
    guess: Floats
    efforts: Efforts
    times: Floats

    def select(self) -> Fit:
        """The chosen law, assessed at full effort with its slopes' paths kept at `times`."""
        kind = self.fitter.scorer.forward.problem.start
        if kind == "spread":
            return self._finish(self._best_spread(self._one_group()))
        point = self._point(self._best_candidate())
        if self._suffices(point):
            return point
        # A point can stick in a side valley, which the wider view of a spread leads out of.
        spread = self._one_group()
        again = self._point(spread.law.groups[0].median)
        if self._suffices(again):
            return again
        point = min(point, again, key=lambda fit: fit.excess)
        if kind == "point":
            return self._finish(point)
        spread = self._best_spread(spread)
        if point.effort is self.efforts.final and _wants_spread(point) and _adequate(spread):
            return self._finish(spread)
        return self._finish(spread if _better(spread, point) else point)

    def _point(self, position: Floats) -> Fit:
        whole = np.clip(np.rint(position), 0, self.fitter.scorer.forward.space.upper)
        fit = self._fit(point_law(whole), (0.1 * scatter(self.guess),))
        polished = fit.effort is self.efforts.fine
        return self._finish(fit) if polished and _plausible(fit) else fit

    def _suffices(self, point: Fit) -> bool:
        if point.effort is not self.efforts.final or not _adequate(point):
            return False
        return self.fitter.scorer.forward.problem.start == "point" or not _wants_spread(point)

    def _fit(self, law: StartLaw, jitters: tuple[Floats, ...]) -> Fit:
        fit = self.fitter.fit(law, jitters, self.efforts.rough)
        return self._polish(fit) if _plausible(fit) else fit

    def _polish(self, fit: Fit) -> Fit:
        if fit.effort is not self.efforts.rough:
            return fit
        return self.fitter.fit(fit.law, fit.linear.jitters, self.efforts.fine)

    def _finish(self, fit: Fit) -> Fit:
        if fit.effort is self.efforts.final:
            return fit
        fit = self._polish(fit)
        final = self.fitter.conclude(fit, self.efforts.final, self.times)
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

    def _one_group(self) -> Fit:
        return self._fit_groups(self.guess, np.ones((1, len(self.guess))))

    def _best_spread(self, best: Fit) -> Fit:
        """Add groups for as long as they help."""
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


def _plausible(fit: Fit) -> bool:
    return fit.p_value > PLAUSIBLE or fit.excess < NEGLIGIBLE_EXCESS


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
