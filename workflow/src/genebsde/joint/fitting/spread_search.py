"""The search for a spread start: one group, then species that are absent, then more groups."""

from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.joint.fitting.clusters import memberships
from genebsde.joint.fitting.first_guess import CLOUD, pull_back, scatter
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.prior import POWER_MEAN, build_prior
from genebsde.joint.fitting.response import LEAST_JITTER
from genebsde.joint.fitting.search import Search, adequate, better, gross
from genebsde.joint.fitting.start_law import Group, StartLaw, correlated_normals

MOST_GROUPS = 4
# A species is tried as absent if it starts below this share of its usual amount.
SCARCE = 0.15
ABSENCE_TRIALS = 3
NEAR_MISS = 0.04
"""Rough fits that both miss by less than this, squared, cannot be told apart."""


@dataclass(frozen=True)
class Spread:
    """A fit of the `present` coordinates. The others are 0 in every cell."""

    fit: Fit
    search: Search
    present: Flags
    rivals: tuple[Fit, ...] = ()
    """A fit in which nothing is absent: slopes at zero say nothing of larger amounts."""

    def finish(self, whole: Search) -> tuple[Fit, ...]:
        """In all coordinates again, and followed by its rivals."""
        fit = self.search.finish(self.fit)
        if self.present.all():
            return (fit,)
        embedding = np.eye(len(self.present))[self.present]
        law = replace(fit.law, groups=tuple(group.mapped(embedding) for group in fit.law.groups))
        present = _with_unknowns(self.present, fit)
        embedding, faint = np.eye(len(present))[present], np.diag(~present * 4 * LEAST_JITTER)
        jitters = tuple(embedding.T @ jitter @ embedding + faint for jitter in fit.linear.jitters)
        final = whole.fitter.assess(law, jitters, whole.efforts.final, whole.times)
        return replace(final, converged=fit.converged), *self.rivals


def fit_one_group(search: Search) -> Fit:
    if search.near:
        return search.fit(search.near.law, search.near.linear.jitters)
    return search.fit(*groups_law(search, search.guess, np.ones((1, len(search.guess)))))


def best_spread(search: Search, one_group: Fit) -> Spread:
    spread = _without_absent_species(search, one_group)
    return replace(spread, fit=_with_more_groups(spread.search, spread.fit))


def _without_absent_species(search: Search, fit: Fit) -> Spread:
    """A group only approaches "0 in every cell", and what it leaves above 0 biases the rest."""
    (group,), (jitter,) = fit.law.groups, fit.linear.jitters
    amounts = np.maximum(group.draw(CLOUD, search.forward.rng), 0.0).mean(axis=0)
    scarcity = amounts / search.fitter.prior.scale
    most = min(int((scarcity < SCARCE).sum()), len(scarcity) - 1)
    for count in range(most, max(most - ABSENCE_TRIALS, 0), -1):
        present = np.ones(len(scarcity), dtype=bool)
        present[scarcity.argsort()[:count]] = False
        narrowed, choice = _narrowed(search, present), np.eye(len(present))[:, present]
        kept = _with_unknowns(present, fit)
        law = replace(fit.law, groups=(group.mapped(choice),))
        trial = narrowed.fit(law, (jitter[np.ix_(kept, kept)],))
        if not better(fit, trial) and (adequate(trial) or not adequate(fit)):
            return Spread(trial, narrowed, present, (fit,))
    return Spread(fit, search, np.ones(len(scarcity), dtype=bool))


def _with_unknowns(present: Flags, fit: Fit) -> Flags:
    return np.append(present, np.ones(len(fit.law.unknowns), dtype=bool))


def _narrowed(search: Search, present: Flags) -> Search:
    forward = replace(search.forward, space=search.forward.space.keeping(present))
    scorer, guess = replace(search.fitter.scorer, forward=forward), search.guess[:, present]
    fitter = replace(search.fitter, scorer=scorer, prior=build_prior(forward, guess))
    return replace(search, fitter=fitter, guess=guess)


def _with_more_groups(search: Search, best: Fit) -> Fit:
    forward, target = search.forward, search.forward.earliest
    for count in range(2, MOST_GROUPS + 1):
        if adequate(best) or _misses_only_later(search, best) or len(target.cells) < 20 * count:
            break
        cells = target.some(CLOUD, forward.rng)
        if not target.paired:
            cells = np.sort(cells, axis=0)
        cloud = best.law.draw(2 * CLOUD, forward.rng)
        cloud += correlated_normals(best.linear.jitters[0], len(cloud), forward.rng)
        cloud = np.vstack([cloud[:, : search.guess.shape[1]], search.guess])
        starts = pull_back(forward, cloud, best.law.unknowns, cells)
        latest = search.fit(
            *groups_law(search.following(best), starts, memberships(cells, count, forward.rng))
        )
        if not better(latest, best) and max(latest.excess, best.excess) < NEAR_MISS:
            latest, best = search.polish(latest), search.polish(best)
        if better(latest, best):
            best = latest
        elif count > len(best.law.groups) + (best.excess > 0.05):
            break
    return best


def _misses_only_later(search: Search, fit: Fit) -> bool:
    """Whether a start that was measured fits better than what follows, by a model that is wrong."""
    blocks = [search.fitter.scorer.blocks[index] for index in search.forward.showing_start]
    squares = np.square(fit.linear.residual)
    at_start = [squares[block].mean() for block in blocks]
    return bool(blocks) and gross(fit) and bool(max(at_start) < squares.mean())


def groups_law(
    search: Search, starts: Floats, weights: Floats
) -> tuple[StartLaw, tuple[Floats, ...]]:
    """A group for each row of weights on the starts, and their first jitters."""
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
    jitters = tuple(search.jitter(0.25 * group.covariance) for group in groups)
    return StartLaw(groups, search.unknowns), jitters
