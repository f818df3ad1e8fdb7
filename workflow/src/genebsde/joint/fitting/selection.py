"""The simplest start that explains the snapshot: a point, a spread, or several groups."""

from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.point_search import fit_point, points_from_guesses, wants_spread
from genebsde.joint.fitting.search import Search, adequate, better
from genebsde.joint.fitting.spread_search import best_spread, fit_one_group


def select_start(search: Search) -> Fit:
    """The chosen law, finished."""
    kind = search.forward.problem.start
    if kind == "spread":
        return best_spread(search, fit_one_group(search)).finish(search)

    def suffices(point: Fit) -> bool:
        sound = search.is_finished(point) and adequate(point)
        return sound and (kind == "point" or not wants_spread(point))

    points = []
    for point in points_from_guesses(search):
        if suffices(point):
            return point
        points.append(point)
    # A point can stick in a side valley, which the wider view of a spread leads out of.
    one_group = fit_one_group(search)
    points.append(fit_point(search, one_group.law.groups[0].median))
    if suffices(points[-1]):
        return points[-1]
    point = min(points, key=lambda fit: fit.excess)
    if kind == "point":
        return search.finish(point)
    spread = best_spread(search, one_group)
    hinted = search.is_finished(point) and wants_spread(point) and adequate(spread.fit)
    return spread.finish(search) if hinted or better(spread.fit, point) else search.finish(point)
