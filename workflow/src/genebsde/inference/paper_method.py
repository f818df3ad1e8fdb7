"""The paper's method on a user's snapshot: modes → histograms → h → θ → paths, with intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.adaptive import Accuracy, Descent, descend
from genebsde.bsde.grid import LARGEST_AMOUNT, LEAVES_DOMAIN, BreakdownError, Grid
from genebsde.bsde.sampling import sample_branches
from genebsde.bsde.solve import stops_for
from genebsde.bsde.splitting import Splitting
from genebsde.inference.paper_bootstrap import Moments, bootstrap_moments, final_on_grid
from genebsde.inference.paper_branches import Branch, branches_of_cells, branches_of_histograms
from genebsde.inference.paper_memory import Memory, assess_memory
from genebsde.inference.paper_model import ContinuedDrift, observed_model
from genebsde.inference.paper_notices import forgotten_notice, impossible_amounts, misfit_notices
from genebsde.inference.problem import Estimate, Problem
from genebsde.model.drift import Drift
from genebsde.model.network import Model
from genebsde.progress import Progress, silent

REPLICATES = 400
QUICK_REPLICATES = 40
FINE_TIMES = 61
EXAMPLE_PATHS = 40

TOLERANCE = 0.005
"""In molecules, as a root mean square over paths; or a fiftieth of the sampling error, if more."""

LIVE_SDS = 6.0
"""Fewer than the solver's default, so that tails which no sample reaches break down less often."""

MOST_AMPLIFICATION = 1e7
"""A solution this many times larger than the snapshot has blown up."""


@dataclass(frozen=True)
class _Fit:
    """θ for each branch, at fine times from T back to the start or to where it broke down."""

    grid: Grid
    branches: list[Branch]
    descents: list[Descent]
    times: Floats
    breakdown: BreakdownError | None
    largest_amount: float

    def paths(self, times: Floats, count: int, rng: np.random.Generator, stratify: bool) -> Floats:
        solutions = [descent.solution(self.grid, times) for descent in self.descents]
        cells = [branch.cells[0] for branch in self.branches]
        return sample_branches(solutions, cells, count, rng, stratify=stratify)[0]


def infer_paper(problem: Problem, progress: Progress = silent) -> Estimate:
    """Raises `InputError` for what the method cannot handle, and where θ breaks down too soon."""
    model = observed_model(problem)
    drift = ContinuedDrift(model)
    grid = Grid(problem.start_time, problem.end_time)
    resampling, sampling = np.random.default_rng(problem.seed).spawn(2)
    replicates = QUICK_REPLICATES if problem.quick else REPLICATES

    progress("Finding modes", 0.0)
    if problem.values is not None:
        branches = branches_of_cells(problem.values, replicates, resampling)
    else:
        marginals = problem.marginals or ()
        branches = branches_of_histograms(marginals, drift, grid, replicates, resampling)
    progress("Solving backwards", 0.15)
    stepper = Splitting(drift, grid, LIVE_SDS)
    fit = _fit(model, stepper, branches, problem.times)
    progress("Bootstrapping", 0.45)
    moments = bootstrap_moments(branches, fit.descents, stepper, fit.times, resampling)
    memory = assess_memory(moments)
    _check_domain(model, moments, memory, problem.times[0])
    # Noise that is amplified until it overflows is a forgotten past, and no fault of the model.
    forgetful = memory.settled or (drift.is_linear and memory.forgotten.any())
    if fit.breakdown and problem.times[0] < fit.times[0] and not forgetful:
        raise fit.breakdown
    progress("Drawing paths", 0.9)
    estimate = _estimate(problem, model, fit, moments, memory, sampling)
    progress("Drawing paths", 1.0)
    return estimate


def _fit(model: Model, stepper: Splitting, branches: list[Branch], asked: Floats) -> _Fit:
    grid = stepper.grid
    finals = [final_on_grid(branch, 0, grid) for branch in branches]
    largest = min(MOST_AMPLIFICATION * (1 + float(np.abs(finals).max())), LARGEST_AMOUNT)
    accuracies = []
    for branch, final in zip(branches, finals, strict=True):
        spread = np.sqrt(
            np.diag(np.atleast_2d(np.cov(final, aweights=grid.weights(grid.end_time))))
        )
        tolerance = max(TOLERANCE, spread.min() / np.sqrt(branch.cells[0]) / 50)
        accuracies.append(Accuracy(tolerance, on_every_path=False, largest_amount=largest))

    earliest, breakdown = grid.start_time, None
    # After a breakdown, go again with the fine times packed into the part that held.
    for _ in range(2):
        times = np.union1d(
            np.linspace(earliest, grid.end_time, FINE_TIMES), asked[asked > earliest]
        )
        stops = stops_for(model, grid, times)
        descents = [descend(stepper, f, stops, a) for f, a in zip(finals, accuracies, strict=True)]
        failures = [descent.breakdown for descent in descents if descent.breakdown]
        if not failures:
            break
        breakdown = max(failures, key=lambda failure: failure.held_until)
        earliest = breakdown.held_until
    return _Fit(grid, branches, descents, times[times >= earliest], breakdown, largest)


def _check_domain(model: Model, moments: Moments, memory: Memory, earliest: float) -> None:
    """Rate laws are continued below 0 for the tails' sake, but the bulk may not depend on that."""
    as_written = Drift(model)
    for row in np.flatnonzero(impossible_amounts(moments, memory).any(axis=1))[::-1]:
        time = moments.times[row]
        if time >= earliest and not np.isfinite(as_written(time, moments.mean[row])).all():
            positive = (moments.mean >= np.minimum(moments.mean[-1], 0)).all(axis=1)
            raise BreakdownError(LEAVES_DOMAIN, moments.times[row + positive[row:].argmax()])


def _estimate(
    problem: Problem,
    model: Model,
    fit: _Fit,
    moments: Moments,
    memory: Memory,
    rng: np.random.Generator,
) -> Estimate:
    # Times before a breakdown take the earliest row that held, and are lost for every species.
    rows = np.searchsorted(fit.times, problem.times)
    beyond = (problem.times < fit.times[0])[:, None]
    starts = np.array([species.initial for species in model.species], dtype=float)
    known = (problem.times == problem.start_time)[:, None] & np.isfinite(starts)
    lost = (memory.lost[rows] | beyond) & ~known
    asked = Memory((memory.forgotten[rows] | lost) & ~known, lost, memory.settled)

    drawn, columns = np.unique([*rows, len(fit.times) - 1], return_inverse=True)
    sampled = fit.paths(fit.times[drawn], problem.samples, rng, stratify=True)
    paths = np.where(known, starts, np.where(lost, sampled[:, -1:], sampled[:, columns[:-1]]))

    widest = np.minimum(np.abs(moments.mean_interval[rows]).max(axis=-1), fit.largest_amount)
    widest = np.where(beyond, fit.largest_amount, widest)

    def finished(interval: Floats, value: Floats, if_known: Floats | float) -> Floats:
        low, high = np.moveaxis(np.clip(interval, -fit.largest_amount, fit.largest_amount), -1, 0)
        low, high = np.where(lost, 0, low), np.where(lost, widest, high)
        ends = np.array([np.minimum(low, value), np.maximum(high, value)])
        return np.moveaxis(np.where(known, if_known, ends), 0, -1)

    constants = [float(species.initial or 0) for species in problem.model.species]

    def for_all_species(values: Floats, fill: list[float], axis: int = -1) -> Floats:
        values = np.moveaxis(values, axis, -1)
        full = np.tile(fill, (*values.shape[:-1], 1))
        full[..., list(problem.observed)] = values
        return np.moveaxis(full, -1, axis)

    mean_interval = finished(moments.mean_interval[rows], paths.mean(axis=0), starts)
    sd = paths.std(axis=0, ddof=min(1, len(paths) - 1))
    sd_interval = finished(moments.sd_interval[rows], sd, 0.0)
    forgotten = np.flatnonzero(memory.forgotten.any(axis=1))
    determined_from = float(fit.times[min(forgotten.max(initial=-1) + 1, len(fit.times) - 1)])
    example_times = fit.times[~memory.lost.any(axis=1)]
    examples = fit.paths(example_times, EXAMPLE_PATHS, rng, stratify=False)
    return Estimate(
        paths=for_all_species(paths, constants),
        mean_interval=for_all_species(mean_interval, constants, axis=1),
        sd_interval=for_all_species(sd_interval, [0.0] * len(constants), axis=1),
        fitted_end=sampled[:, -1],
        example_times=example_times,
        example_paths=for_all_species(examples, constants),
        warnings=(
            *forgotten_notice(model, problem.times, asked, determined_from, fit.times[0]),
            *misfit_notices(model, moments, memory, problem.start_time),
        ),
        details={
            **_details(model, fit, memory),
            "determined_from": determined_from,
            "lost_times": problem.times[lost.any(axis=1)].tolist(),
        },
    )


def _details(model: Model, fit: _Fit, memory: Memory) -> dict[str, Any]:
    total = sum(branch.cells[0] for branch in fit.branches)
    reached_start = fit.times[0] == fit.grid.start_time and not memory.lost[0].any()
    branches = []
    for branch, descent in zip(fit.branches, fit.descents, strict=True):
        start = descent.theta[-1, :, fit.grid.points // 2].tolist()
        branches.append(
            {
                "share": float(branch.cells[0] / total),
                "start": dict(zip(model.species_ids, start, strict=True)) if reached_start else {},
            }
        )
    return {
        "branches": branches,
        "solved_back_to": float(fit.times[0]),
        "bootstrap_replicates": len(fit.branches[0].cells) - 1,
        "solver_steps": sum(descent.steps for descent in fit.descents),
    }
