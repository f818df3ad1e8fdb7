"""From the solved branches to the answer at the times asked for."""

from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.network import Model
from genebsde.paper_method.bootstrap import Moments
from genebsde.paper_method.fit import Fit
from genebsde.paper_method.memory import Memory
from genebsde.paper_method.notices import misfit_notices
from genebsde.problem import SD_REACH, Estimate, Problem, determined_from

EXAMPLE_PATHS = 40
FORGOTTEN_REACH = 2 * SD_REACH
"""How far up a forgotten value may lie, in multiples of the amounts or of their spread."""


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
    forgotten = (memory.forgotten[rows] | lost) & ~known

    drawn, columns = np.unique([*rows, len(fit.times) - 1], return_inverse=True)
    sampled = fit.paths(fit.times[drawn], problem.samples, rng, stratify=True)
    paths = np.where(known, starts, np.where(lost, sampled[:, -1:], sampled[:, columns[:-1]]))
    example_times = fit.times[~memory.lost.any(axis=1)]
    examples = fit.paths(example_times, EXAMPLE_PATHS, rng, stratify=False)

    printed = np.stack([paths.mean(axis=0), paths.std(axis=0, ddof=1)])
    intervals = _about(printed, moments, rows)
    intervals = np.clip(intervals, -fit.largest_amount, fit.largest_amount)
    # The bootstrap repeats the amplified noise in every replicate, and so cannot show its harm.
    reach = FORGOTTEN_REACH * np.maximum(np.abs(printed).max(axis=0), moments.sd[-1] + 1)
    widest = np.abs(moments.mean_interval[rows]).max(axis=-1)
    widest = np.where(beyond, fit.largest_amount, np.minimum(widest, fit.largest_amount))
    reach = np.where(lost, np.maximum(reach, widest), reach)
    wide = np.stack([np.minimum(2 * printed, 0), printed + reach], axis=-1)
    intervals[0, lost] = wide[0, lost]
    intervals[1, forgotten] = wide[1, forgotten]
    intervals[:, known] = np.stack([paths[0], np.zeros_like(paths[0])])[:, known, None]
    mean_ends, sd_ends = np.moveaxis(intervals, -1, 1)

    constants = np.array([species.initial or 0 for species in problem.model.species], dtype=float)
    horizon = determined_from(fit.times, memory.forgotten)
    stand_ins = problem.times[lost.any(axis=1)].tolist()
    return Estimate(
        paths=_among(constants, paths, problem),
        mean_interval=np.moveaxis(_among(constants, mean_ends, problem), 0, -1),
        sd_interval=np.moveaxis(_among(0 * constants, sd_ends, problem), 0, -1),
        fitted_end=sampled[:, -1],
        example_times=example_times,
        example_paths=_among(constants, examples, problem),
        warnings=tuple(misfit_notices(model, moments, memory, problem.start_time)),
        details={
            **_details(model, fit, memory),
            "determined_from": horizon,
            "lost_times": stand_ins,
        },
        horizon=horizon,
        stand_in_times=tuple(stand_ins),
    )


def _about(printed: Floats, moments: Moments, rows: Integers) -> Floats:
    """Intervals about the samples' means and sds, of shape (2, times, species, 2).

    The bootstrap's are about the exact law of η, which a finite sample misses a little. That miss
    is a further error of what is printed.
    """
    exact = np.stack([moments.mean[rows], moments.sd[rows]])[..., None]
    ends = np.stack([moments.mean_interval[rows], moments.sd_interval[rows]])
    reach = np.abs(ends - exact) + np.abs(printed[..., None] - exact)
    intervals = printed[..., None] + reach * [-1, 1]
    intervals[1] = np.maximum(intervals[1], 0)
    return intervals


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
