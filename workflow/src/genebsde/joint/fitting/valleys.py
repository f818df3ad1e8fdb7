"""Whether a fit that misses a little lies in a valley which falls too gently for its slopes.

A slope that does not stand out from its noise is taken as 0, so the search sees no reason to move
that way. It is begun again from far along each such direction, where the fall may be steeper.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from genebsde.errors import SimulationError
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.prior import UNKNOWN_SD
from genebsde.joint.fitting.search import Search, adequate, better, gross
from genebsde.joint.fitting.start_law import StartLaw

LOOSE = UNKNOWN_SD / 3
"""How far the slopes must leave a direction open, or still pull along it."""


def down_valleys(search: Search, fit: Fit) -> Fit:
    """`fit` is finished, and so is the answer."""
    if not search.forward.guesses or adequate(fit) or gross(fit):
        return fit
    for law in _far_along_loose_axes(fit.linear):
        centre = np.where(search.forward.guessed, law.unknowns, search.fitter.prior.unknown_centre)
        # Where the slopes are blind, the weak prior would only lead back to the guess.
        prior = replace(search.fitter.prior, unknown_centre=centre)
        anchored = replace(search.fitter, prior=prior)
        with suppress(SimulationError):
            lower = anchored.fit(law, fit.linear.jitters, search.efforts.rough)
            if better(lower, fit) and better(lower := search.finish(lower), fit):
                return down_valleys(search, replace(lower, in_valley=fit.in_valley))
    return fit


def _far_along_loose_axes(linear: Linearisation) -> Iterator[StartLaw]:
    """The start makes up for the move of the unknowns, as far as the slopes show."""
    movable, own = linear.movable(as_point=linear.law.is_point), linear.unknowns
    chosen, covariance = np.ix_(movable, movable), np.zeros((len(movable), len(movable)))
    covariance[chosen] = np.linalg.inv((linear.curvature() + linear.false_curvature(0.0))[chosen])
    shift, lever = covariance[own] @ linear.pull(), covariance[own]
    variances, vectors = np.linalg.eigh(lever[:, own] + np.outer(shift, shift))
    project, with_start = linear.projection(), np.linalg.solve(lever[:, own], lever).T
    for vector in vectors.T[variances > LOOSE**2]:
        # Lower rates come first, since they cost less to simulate.
        move = with_start @ vector * np.copysign(UNKNOWN_SD, vector.sum())
        yield from (linear.moved(project(sign * move)) for sign in (-1, 1))
