"""The simplest start that explains the snapshot: a point, a spread, or several groups."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.opening import open_search
from genebsde.joint.fitting.point_search import fit_point, points_from_guesses, wants_spread
from genebsde.joint.fitting.rivals import with_rivals
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.search import Search, adequate, better, plausible
from genebsde.joint.fitting.spread_search import best_spread, fit_one_group
from genebsde.joint.fitting.start_law import point_law
from genebsde.joint.fitting.symmetric import pack
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.progress import Progress

RESTARTS, RESTART_SD = 2, 0.8 * STEPS
AFFORDABLE_RESTART = 2e4
GROSS_EXCESS = 0.02
IMMATERIAL, UNMISTAKABLE = 4.0, 200.0
"""How much a spread matters to the score."""


def best_fits(scorer: Scorer, times: Floats, progress: Progress) -> tuple[Search, Fit, list[Fit]]:
    """The search that succeeded, its finished fit, and other fits that the data allow."""
    forward, space = scorer.forward, scorer.forward.unknowns
    search = open_search(scorer, space.guess, times, progress, [])
    fits = select_start(search)
    for _ in range(RESTARTS if forward.guesses and search.cost < AFFORDABLE_RESTART else 0):
        if plausible(fits[0]):
            break
        guess = np.clip(np.rint(forward.rng.normal(space.guess, RESTART_SD)), 0, space.upper)
        try:
            other = open_search(search.fitter.scorer, guess, times, progress, search.fitter.history)
            found = select_start(other)
        except SimulationError:
            continue
        if not better(found[0], fits[0]):
            break
        search, fits = other, found
    fit, rivals = (fits[0], []) if forward.problem.quick else with_rivals(search, *fits)
    if len(space) and not plausible(fit) and fit.excess > GROSS_EXCESS:
        search, fit = tolerant(search, fit)
    return search, fit, rivals


def tolerant(search: Search, strict: Fit) -> tuple[Search, Fit]:
    """The fit again, allowing each feature an error of the model as large as those that are left.

    Weights that are best for a right model make a wrong one chase small flaws in the tails.
    """
    scorer, yardstick = search.fitter.scorer, strict.linear.yardstick
    misses = scorer.mean - scorer.image(strict.law, search.efforts.fine.image).mean
    each = [
        cells * np.square(misses[block]).mean()
        for cells, block in zip(yardstick.each_cells, scorer.blocks, strict=True)
    ]
    blunt = replace(scorer, bluntness=float(np.mean(each)))
    search = replace(search, fitter=replace(search.fitter, scorer=blunt))
    rough = search.fitter.fit(strict.law, strict.linear.jitters, search.efforts.rough)
    return search, replace(search.finish(rough), strict=strict)


def select_start(search: Search) -> tuple[Fit, ...]:
    """The chosen law, finished, and then any rivals that were met on the way."""
    kind = search.forward.problem.start
    if not search.forward.space.free:
        law, jitters = point_law(search.guess[0], search.unknowns), (search.unknown_jitter,)
        if not len(law.unknowns):
            return (search.fitter.assess(law, jitters, search.efforts.final, search.times),)
        return (search.finish(search.fit(law, jitters)),)
    if kind == "spread":
        return best_spread(search, fit_one_group(search)).finish(search)

    if kind == "auto" and search.forward.guesses:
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


def _spread_unless_immaterial(search: Search) -> tuple[Fit, ...]:
    """Fitted values can stand in for a spread, so a point that fits is then no evidence of one."""
    fits = best_spread(search, fit_one_group(search)).finish(search)
    if len(fits[0].law.groups) > 1 or not adequate(fits[0]) or _spread_effect(fits[0]) > IMMATERIAL:
        return fits
    point = fit_point(search.following(fits[0]), fits[0].law.groups[0].median)
    return (point,) if search.is_finished(point) and adequate(point) else fits


def _spread_effect(one_group: Fit) -> float:
    """What the score would gain if the spread alone were taken away."""
    linear, (group,) = one_group.linear, one_group.law.groups
    inverse, (_, covariance, _, _) = np.linalg.inv(linear.responses[0].root), linear.blocks()[0]
    change = linear.slopes[:, covariance] @ pack(inverse @ group.covariance @ inverse.T)
    return float(change @ change)
