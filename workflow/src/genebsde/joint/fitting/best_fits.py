"""The whole search: open it, choose a start, begin again if need be, and look for rivals."""

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.opening import open_search
from genebsde.joint.fitting.rivals import with_rivals
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.search import Search, better, plausible
from genebsde.joint.fitting.selection import select_start
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.progress import Progress

RESTARTS, RESTART_SD = 2, 0.8 * STEPS
AFFORDABLE_RESTART = 2e4


def best_fits(scorer: Scorer, times: Floats, progress: Progress) -> tuple[Search, Fit, list[Fit]]:
    """The search that succeeded, its finished fit, and other fits that the data allow."""
    forward, space = scorer.forward.at_stage("restarts"), scorer.forward.unknowns
    search = open_search(scorer.at_stage("opening"), space.guess, times, progress, [])
    fits = select_start(search.at_stage("selection"))
    for number in range(RESTARTS if forward.guesses and search.cost < AFFORDABLE_RESTART else 0):
        if plausible(fits[0]):
            break
        guess = np.clip(np.rint(forward.rng.normal(space.guess, RESTART_SD)), 0, space.upper)
        try:
            again = search.fitter.scorer.at_stage("restart", number)
            other = open_search(again, guess, times, progress, search.fitter.history)
            found = select_start(other)
        except SimulationError:
            continue
        if not better(found[0], fits[0]):
            break
        search, fits = other, found
    fit, rivals = (
        (fits[0], []) if forward.problem.quick else with_rivals(search.at_stage("rivals"), *fits)
    )
    return search, fit, rivals
