"""From nothing but the first guess of the unknowns to a search that is ready to begin."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.effort import plan_efforts
from genebsde.joint.fitting.engine import cheaper_engine
from genebsde.joint.fitting.first_guess import first_guess, scatter
from genebsde.joint.fitting.fit import Fitter
from genebsde.joint.fitting.prior import build_prior
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.search import Search
from genebsde.joint.fitting.spread_search import groups_law
from genebsde.joint.fitting.start_law import point_law
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.progress import Progress

FIRST_JITTER = 0.08 * STEPS
BLUNTNESS = (1.0, 0.03)
APPROACH_STEPS = 15


def open_search(
    scorer: Scorer, unknowns: Floats, times: Floats, progress: Progress, history: list
) -> Search:
    """Unknowns that may be far off are first brought near, by scores blind to fine shape."""
    jitter = FIRST_JITTER**2 * np.eye(len(unknowns))
    search = _search_from(scorer, unknowns, jitter, times, progress, history)
    if not scorer.forward.guesses:
        return search
    for bluntness in BLUNTNESS:
        fitter, cloud = search.fitter, search.guess
        if cloud.shape[1]:
            law, jitters = groups_law(search, cloud, np.ones((1, len(cloud))))
        else:
            law, jitters = point_law(cloud[0], search.unknowns), (search.jitter(scatter(cloud)),)
        blunt = replace(fitter, scorer=replace(fitter.scorer, bluntness=bluntness))
        near = search.following(
            blunt.fit(law, jitters, replace(search.efforts.rough, steps=APPROACH_STEPS))
        )
        search = _search_from(
            fitter.scorer, near.unknowns, near.unknown_jitter, times, progress, history
        )
    return search


def _search_from(
    scorer: Scorer,
    unknowns: Floats,
    jitter: Floats,
    times: Floats,
    progress: Progress,
    history: list,
) -> Search:
    guess = first_guess(scorer.forward, unknowns, progress)
    forward, cost = cheaper_engine(scorer.forward, point_law(guess[0], unknowns).completed(guess))
    scorer = replace(scorer, forward=forward)
    fitter = Fitter(scorer, build_prior(forward, guess), progress, history)
    return Search(fitter, guess, unknowns, jitter, plan_efforts(scorer, cost), cost, times)
