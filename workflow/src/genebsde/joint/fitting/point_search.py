"""The search for one starting point."""

from collections.abc import Iterator

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting import chance
from genebsde.joint.fitting.first_guess import first_guess, scatter
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.search import Search, plausible
from genebsde.joint.fitting.start_law import point_law
from genebsde.joint.fitting.step import best_step

CANDIDATES = 8
SPREAD_LEVEL = 0.002
HIDDEN_RANGES = ((1.0, 20.0), (0.0, 0.02))


def points_from_guesses(search: Search) -> Iterator[Fit]:
    """Hidden species can reach the same snapshot from far above and from far below."""
    forward = search.forward
    yield fit_point(search, _best_candidate(search, search.guess))
    if not set(forward.space.free) <= set(forward.problem.observed):
        for hidden in HIDDEN_RANGES:
            cloud = first_guess(forward, search.unknowns, search.fitter.progress, hidden)
            yield fit_point(search, _best_candidate(search, cloud))


def fit_point(search: Search, position: Floats) -> Fit:
    """A point that stays plausible is finished, since only then can it be told from a spread."""
    whole = np.clip(np.rint(position), 0, search.forward.space.upper)
    fit = search.fit(
        point_law(whole, search.unknowns), (search.jitter(0.1 * scatter(search.guess)),)
    )
    return search.finish(fit) if plausible(fit) else fit


def wants_spread(point: Fit) -> bool:
    """A score test: would any spread, or a start between whole counts, do much better?"""
    linear, size = point.linear, len(point.law.groups[0].median)
    step = best_step(linear, 1e3, as_point=False)
    # At Σ = 0 only about half of the directions lead to a covariance.
    freedom = size + size * (size + 1) / 4 + 0.5
    return point.chi_square - linear.chi_square(step) > chance.critical(SPREAD_LEVEL, freedom)


def _best_candidate(search: Search, cloud: Floats) -> Floats:
    """The cloud's mean, unless one of its members does better: it may have several lobes."""
    scorer = search.fitter.scorer

    def miss(position: Floats) -> float:
        try:
            image = scorer.image(point_law(position, search.unknowns), 200)
        except SimulationError:
            return np.inf
        misses = image.mean - scorer.mean
        return sum(
            float(np.square(misses[b][: scorer.features[0].linear]).sum()) for b in scorer.blocks
        )

    return min([cloud.mean(axis=0), *cloud[:CANDIDATES]], key=miss)
