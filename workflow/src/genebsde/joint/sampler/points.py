"""Whether all cells may have started alike, at one point of whole counts."""

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.sampler.likelihood import Likelihood, log_posteriors
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.score.chance import critical
from genebsde.joint.settings import Settings

POINT_LEVEL, COUNTING_LEVEL = 0.005, 0.02
"""The answer begins at a point if the cells allow that, and reject the spread of counting."""


def point_cloud(
    likelihood: Likelihood, cloud: Floats, settings: Settings, rng: np.random.Generator
) -> Floats | None:
    """The posterior's `cloud` brought to no spread. None if that lies beyond the surrogate."""
    emulator, space = likelihood.emulator, likelihood.emulator.space
    own, spreads = np.hsplit(cloud, [space.located])
    if not spreads.size or emulator.scorer.forward.problem.start != "auto":
        return None
    if emulator.surrogate.basis.outside(emulator.terms(space.as_point(own))).min() > 0:
        return None
    spreads = np.tile(np.median(spreads, axis=0), (len(own), 1))

    def densities(points: Floats) -> Floats:
        both = np.vstack([np.hstack([points, spreads]), space.as_point(points)])
        return log_posteriors([likelihood], both).reshape(2, -1)

    return space.as_point(bridge(own, densities, settings, rng))


def is_allowed(likelihood: Likelihood, points: Floats, cloud: Floats) -> bool:
    """A likelihood ratio test of the `points` against the `cloud` of spreads."""
    emulator = likelihood.emulator
    ours, theirs = (
        (likelihood(terms) - emulator.surrogate.basis.outside(terms)).max()
        for terms in map(emulator.terms, (points, cloud))
    )
    return bool(2 * (theirs - ours) < critical(POINT_LEVEL, 1.5 * len(emulator.space.units)))


def is_below_counting(space: Coordinates, points: Floats) -> bool:
    """Whether the draws rule out, for some species, even the spread of a Poisson count."""
    means, spreads = space.start(points)
    is_below = (4 * spreads**2 * means < 1) & (means >= 2)
    return bool((is_below.mean(axis=0) > 1 - COUNTING_LEVEL).any())
