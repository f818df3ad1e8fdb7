"""From nothing but the first guess of the unknowns to a search that is ready to begin."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.effort import plan_efforts
from genebsde.joint.fitting.engine import PILOT_CELLS, cheaper_engine
from genebsde.joint.fitting.first_guess import first_guess
from genebsde.joint.fitting.fit import Fit, Fitter
from genebsde.joint.fitting.prior import build_prior
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.scouting import NEAR, NEAR_AT_LAST, Scouted, best_scouted
from genebsde.joint.fitting.search import Search, adequate, plausible
from genebsde.joint.fitting.spread_search import groups_law
from genebsde.joint.fitting.start_law import StartLaw, point_law
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.model.expression import degree
from genebsde.progress import Progress

FIRST_JITTER, WIDEST_FIRST_JITTER = 0.08 * STEPS, 0.25 * STEPS
BLUNTNESS, APPROACH_STEPS = 3.0, 12


def open_search(scorer: Scorer, times: Floats, progress: Progress) -> Search:
    """Guessed unknowns are scouted for, and brought nearer by a score that is blind to shape."""
    guess = scorer.forward.unknowns.guess
    search = _search_from(scorer, guess, FIRST_JITTER**2 * np.eye(len(guess)), times, progress)
    if not scorer.forward.guesses:
        return search
    found, confirmed = best_scouted(search.forward, search.guess, progress)
    opened, near = _approached(search, found)
    # Cells in the wrong cycle of an oscillator lose their phase, and so come fairly near the data.
    if NEAR_AT_LAST < found.miss < NEAR and not plausible(near) and _may_oscillate(search):
        found = best_scouted(search.forward, search.guess, progress, NEAR_AT_LAST)[0]
        if found.miss < NEAR_AT_LAST:
            opened, near = _approached(search, found)
    return replace(_replanned(opened.following(near), near.law), near=near, confirmed=confirmed)


def _may_oscillate(search: Search) -> bool:
    model = search.forward.problem.model
    return any(degree(r.rate, frozenset(model.species_ids)) > 1 for r in model.reactions)


def _approached(search: Search, found: Scouted) -> tuple[Search, Fit]:
    times, progress = search.times, search.fitter.progress
    variances, axes = np.linalg.eigh(found.covariance / 4)
    jitter = axes * np.clip(variances, 1.0, WIDEST_FIRST_JITTER**2) @ axes.T
    search = _search_from(search.fitter.scorer, found.unknowns, jitter, times, progress)
    if found.starts.shape[1]:
        law, jitters = groups_law(search, found.starts, np.ones((1, len(found.starts))))
    else:
        law, jitters = point_law(found.starts[0], found.unknowns), (jitter,)
    blunt = replace(search.fitter, scorer=replace(search.fitter.scorer, bluntness=BLUNTNESS))
    return search, blunt.fit(law, jitters, search.efforts.rough, adequate, steps=APPROACH_STEPS)


def _replanned(search: Search, law: StartLaw) -> Search:
    """With the engine and the efforts that suit cells of this law."""
    forward, cost = cheaper_engine(search.forward, law.draw(PILOT_CELLS, search.forward.rng))
    scorer = replace(search.fitter.scorer, forward=forward)
    fitter = replace(search.fitter, scorer=scorer)
    return replace(search, fitter=fitter, efforts=plan_efforts(scorer, cost), cost=cost)


def _search_from(
    scorer: Scorer,
    unknowns: Floats,
    jitter: Floats,
    times: Floats,
    progress: Progress,
) -> Search:
    guess = first_guess(scorer.forward, unknowns, progress)
    forward, cost = cheaper_engine(scorer.forward, point_law(guess[0], unknowns).completed(guess))
    scorer = replace(scorer, forward=forward)
    fitter = Fitter(scorer, build_prior(forward, guess), progress)
    return Search(fitter, guess, unknowns, jitter, plan_efforts(scorer, cost), cost, times)
