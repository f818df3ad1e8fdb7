"""The paper's method on a user's snapshot: modes → histograms → h → θ → paths, with intervals."""

import numpy as np

from genebsde.bsde.grid import LEAVES_DOMAIN, BreakdownError, Grid
from genebsde.bsde.splitting import Splitting
from genebsde.model.drift import Drift
from genebsde.model.network import Model
from genebsde.paper_method.bootstrap import Moments, bootstrap_moments
from genebsde.paper_method.branches import branches_of_cells, branches_of_histograms
from genebsde.paper_method.drift import ContinuedDrift
from genebsde.paper_method.estimate import build_estimate
from genebsde.paper_method.fit import fit_branches
from genebsde.paper_method.memory import Memory, assess_memory
from genebsde.paper_method.model import observed_model
from genebsde.paper_method.notices import impossible_amounts
from genebsde.problem import Estimate, Problem
from genebsde.progress import Progress, silent

REPLICATES = 400
QUICK_REPLICATES = 40

LIVE_SDS = 6.0
"""Fewer than the solver's default, so that tails which no sample reaches break down less often."""


def infer_paper(problem: Problem, progress: Progress = silent) -> Estimate:
    """Raises `InputError` for what the method cannot handle, and where θ breaks down too soon."""
    model = observed_model(problem)
    drift = ContinuedDrift(model)
    grid = Grid(problem.start_time, problem.end_time)
    # A stream of its own: a snapshot simulated with the same seed must share nothing with it.
    resampling, sampling = np.random.default_rng([problem.seed, *b"paper"]).spawn(2)
    replicates = QUICK_REPLICATES if problem.quick else REPLICATES

    progress("Finding modes", 0.0)
    if problem.values is not None:
        branches = branches_of_cells(problem.values, replicates, resampling)
    else:
        marginals = problem.marginals or ()
        branches = branches_of_histograms(marginals, drift, grid, replicates, resampling)
    progress("Solving backwards", 0.15)
    fit = fit_branches(model, Splitting(drift, grid, LIVE_SDS), branches, problem.times)
    progress("Bootstrapping", 0.45)
    moments = bootstrap_moments(fit, np.count_nonzero(model.stoichiometry, axis=0) > 0, resampling)
    memory = assess_memory(moments)
    _check_domain(model, moments, memory, problem.times[0])
    # Noise that is amplified until it overflows is a forgotten past, and no fault of the model.
    forgetful = memory.settled or (drift.is_linear and memory.forgotten.any())
    if fit.breakdown and problem.times[0] < fit.times[0] and not forgetful:
        raise fit.breakdown
    progress("Drawing paths", 0.9)
    estimate = build_estimate(problem, model, fit, moments, memory, sampling)
    progress("Drawing paths", 1.0)
    return estimate


def _check_domain(model: Model, moments: Moments, memory: Memory, earliest: float) -> None:
    """Rate laws are continued below 0 for the tails' sake, but the bulk may not depend on that."""
    as_written = Drift(model)
    for row in np.flatnonzero(impossible_amounts(moments, memory).any(axis=1))[::-1]:
        time = moments.times[row]
        if time >= earliest and not np.isfinite(as_written(time, moments.mean[row])).all():
            positive = (moments.mean >= np.minimum(moments.mean[-1], 0)).all(axis=1)
            raise BreakdownError(LEAVES_DOMAIN, moments.times[row + positive[row:].argmax()])
