"""The whole search: open it, choose a start, and look for rivals."""

from dataclasses import replace

from genebsde.arrays import Floats
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.opening import open_search
from genebsde.joint.fitting.rivals import with_rivals
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.search import Search, dwarfs_noise, plausible
from genebsde.joint.fitting.selection import select_start
from genebsde.joint.fitting.valleys import down_valleys
from genebsde.progress import Progress


def best_fits(scorer: Scorer, times: Floats, progress: Progress) -> tuple[Search, Fit, list[Fit]]:
    """The search, its finished fit, and other fits that the data allow."""
    search = open_search(scorer.at_stage("opening"), times, progress)
    fits = select_start(search.at_stage("selection"))
    quick = scorer.forward.problem.quick
    fit, rivals = (fits[0], []) if quick else with_rivals(search.at_stage("rivals"), *fits)
    fit = fit if quick else down_valleys(search.at_stage("valleys"), fit)
    converged = fit.converged and (search.confirmed or plausible(fit))
    search = search.sparing() if dwarfs_noise(fit) else search
    return search, replace(fit, converged=converged), rivals
