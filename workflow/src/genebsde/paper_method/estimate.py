"""From the solved branches to the answer at the times asked for."""

from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.model.network import Model
from genebsde.paper_method.bootstrap import Moments
from genebsde.paper_method.fit import Fit
from genebsde.paper_method.memory import Memory
from genebsde.paper_method.notices import forgotten_notice, misfit_notices
from genebsde.problem import Estimate, Problem, determined_from

EXAMPLE_PATHS = 40


def build_estimate(
    problem: Problem,
    model: Model,
    fit: Fit,
    moments: Moments,
    memory: Memory,
    rng: np.random.Generator,
) -> Estimate:
    """A known start is given as it is. A lost time repeats the snapshot, with wide intervals."""
    # Times before a breakdown take the earliest row that held, and are lost for every species.
    rows = np.searchsorted(fit.times, problem.times)
    beyond = (problem.times < fit.times[0])[:, None]
    starts = np.array([species.initial for species in model.species], dtype=float)
    known = (problem.times == problem.start_time)[:, None] & np.isfinite(starts)
    lost = (memory.lost[rows] | beyond) & ~known
    asked = Memory(
        (memory.forgotten[rows] | lost) & ~known,
        (memory.swamped[rows] | lost) & ~known,
        lost,
        memory.settled,
    )

    drawn, columns = np.unique([*rows, len(fit.times) - 1], return_inverse=True)
    sampled = fit.paths(fit.times[drawn], problem.samples, rng, stratify=True)
    paths = np.where(known, starts, np.where(lost, sampled[:, -1:], sampled[:, columns[:-1]]))
    example_times = fit.times[~memory.lost.any(axis=1)]
    examples = fit.paths(example_times, EXAMPLE_PATHS, rng, stratify=False)

    intervals = np.stack([moments.mean_interval[rows], moments.sd_interval[rows]])
    intervals = np.clip(intervals, -fit.largest_amount, fit.largest_amount)
    widest = np.where(beyond, fit.largest_amount, np.abs(intervals[0]).max(axis=-1))
    intervals[:, lost] = np.outer(widest[lost], [0, 1])
    intervals[:, known] = np.stack([paths[0], np.zeros_like(paths[0])])[:, known, None]
    mean_ends, sd_ends = np.moveaxis(intervals, -1, 1)

    constants = np.array([species.initial or 0 for species in problem.model.species], dtype=float)
    horizon = determined_from(fit.times, memory.forgotten)
    return Estimate(
        paths=_among(constants, paths, problem),
        mean_interval=np.moveaxis(_among(constants, mean_ends, problem), 0, -1),
        sd_interval=np.moveaxis(_among(0 * constants, sd_ends, problem), 0, -1),
        fitted_end=sampled[:, -1],
        example_times=example_times,
        example_paths=_among(constants, examples, problem),
        warnings=(
            *forgotten_notice(model, problem, asked, horizon, fit.times[0]),
            *misfit_notices(model, moments, memory, problem.start_time),
        ),
        details={
            **_details(model, fit, memory),
            "determined_from": horizon,
            "lost_times": problem.times[lost.any(axis=1)].tolist(),
        },
    )


def _among(constants: Floats, observed: Floats, problem: Problem) -> Floats:
    """Widen the last axis from the observed species to all of the model's."""
    full = np.tile(constants, (*observed.shape[:-1], 1))
    full[..., list(problem.observed)] = observed
    return full


def _details(model: Model, fit: Fit, memory: Memory) -> dict[str, Any]:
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
