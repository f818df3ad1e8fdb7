"""The simplest start that explains the snapshot: a point, a spread, or several groups."""

from functools import cache

import numpy as np

from genebsde.joint.fitting.fit import UNFULFILLED, Fit
from genebsde.joint.fitting.point_search import fit_point, points_from_guesses, wants_spread
from genebsde.joint.fitting.search import Search, adequate, better, gross, plausible
from genebsde.joint.fitting.spread_search import best_spread, fit_one_group
from genebsde.joint.fitting.start_law import point_law
from genebsde.joint.fitting.step import best_step
from genebsde.joint.fitting.symmetric import pack

IMMATERIAL, UNMISTAKABLE = 4.0, 200.0
"""How much a spread matters to the score."""


def select_start(search: Search) -> tuple[Fit, ...]:
    """The chosen law, finished, and then any rivals that were met on the way."""
    kind = search.forward.problem.start
    if not search.forward.space.free:
        law, jitters = point_law(search.guess[0], search.unknowns), (search.unknown_jitter,)
        if not len(law.unknowns):
            return (search.fitter.assess(law, jitters, search.efforts.final, search.times),)
        # Where even the blunt score cannot be met, the sharp one would only chase the tails.
        if search.near and search.near.converged and not plausible(search.near):
            fit = search.fitter.conclude(search.near, search.efforts.misfit, search.times)
            if gross(fit) and not _promises_more(fit):
                return (fit,)
        return (search.finish(search.fit(law, jitters)),)
    if kind == "spread":
        return best_spread(search, fit_one_group(search)).finish(search)

    if kind == "auto" and len(search.unknowns):
        return _spread_unless_immaterial(search)

    def suffices(point: Fit) -> bool:
        sound = search.is_finished(point) and adequate(point)
        return sound and (kind == "point" or not wants_spread(point))

    points = []
    for point in points_from_guesses(search):
        if suffices(point):
            return (point,)
        points.append(point)
    # A point can stick in a side valley, which the wider view of a spread leads out of.
    one_group = fit_one_group(search)
    if kind == "point" or not plausible(one_group) or _spread_effect(one_group) < UNMISTAKABLE:
        points.append(fit_point(search.following(one_group), one_group.law.groups[0].median))
        if suffices(points[-1]):
            return (points[-1],)
    point = min(points, key=lambda fit: fit.excess)
    if kind == "point":
        return (search.finish(point),)
    spread = best_spread(search, one_group)
    hinted = search.is_finished(point) and wants_spread(point) and adequate(spread.fit)
    return spread.finish(search) if hinted or better(spread.fit, point) else (search.finish(point),)


def _promises_more(fit: Fit) -> bool:
    return fit.linear.gain(best_step(fit.linear, 1e3, as_point=True)) > UNFULFILLED * fit.chi_square


def _spread_unless_immaterial(search: Search) -> tuple[Fit, ...]:
    """Fitted values can stand in for a spread, so a point that fits is then no evidence of one."""
    spread = best_spread(search, fit_one_group(search))
    finished = cache(lambda: spread.finish(search))
    fit = spread.fit if spread.present.all() else finished()[0]
    if len(fit.law.groups) > 1 or not adequate(fit) or _spread_effect(fit) > IMMATERIAL:
        return finished()
    point = fit_point(search.following(fit), fit.law.groups[0].median)
    return (point,) if search.is_finished(point) and adequate(point) else finished()


def _spread_effect(one_group: Fit) -> float:
    """What the score would gain if the spread alone were taken away."""
    linear, (group,) = one_group.linear, one_group.law.groups
    inverse, (_, covariance, _, _) = np.linalg.inv(linear.responses[0].root), linear.blocks()[0]
    change = linear.slopes[:, covariance] @ pack(inverse @ group.covariance @ inverse.T)
    return float(change @ change)
