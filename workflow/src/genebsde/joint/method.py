"""The joint method from end to end: fit, condition the paths, and say how far to trust them."""

from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.conditioning.cell_pasts import trace_cells
from genebsde.joint.conditioning.samples import Samples, draw_samples
from genebsde.joint.fitting.best_fits import best_fits
from genebsde.joint.fitting.engine import first_engine
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.per_cell import with_channels, without_channels
from genebsde.joint.fitting.score import build_scorer
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.fitting.start_space import build_start_space
from genebsde.joint.fitting.target import build_targets
from genebsde.joint.fitting.threads import sharing_work
from genebsde.joint.fitting.unknowns import build_unknown_space
from genebsde.joint.posterior.weighing import Weighed, weigh
from genebsde.joint.trust.judgement import judge
from genebsde.problem import Estimate, Grid, Problem
from genebsde.progress import Progress, silent
from genebsde.simulation.seeds import stream

GRID_STEPS, COURSE_GRID_STEPS = 24, 12
FITTED_DRAWS = 5000


def infer_joint(problem: Problem, progress: Progress = silent) -> Estimate:
    """The population at `problem.times`, with the network's own noise in place of one W."""
    with sharing_work(problem.threads):
        forward = build_forward(with_channels(problem))
        times = _grid(forward)
        search, strict, rivals = best_fits(build_scorer(forward), times, progress)
        weighed = weigh(search.at_stage("weighing"), strict)
        scorer = weighed.search.fitter.scorer.at_stage("samples")
        samples = draw_samples(scorer, weighed.fit.law, times, weighed.say, progress)
        estimate = _bare_estimate(scorer.forward, samples)
        if not problem.quick:
            estimate = _judged(estimate, weighed, strict, rivals, samples, progress)
        return without_channels(estimate, problem)


def build_forward(problem: Problem) -> Forward:
    rng = stream(problem.seed, "joint", "snapshots")
    targets = build_targets(problem, rng)
    unknowns = build_unknown_space(problem, targets)
    return first_engine(
        Forward(problem, build_start_space(problem, targets), unknowns, targets, rng)
    )


def _grid(forward: Forward) -> Floats:
    """The times asked for and measured, and even steps for drawing and for finding the horizon."""
    problem = forward.problem
    steps = (
        1 if problem.quick else GRID_STEPS if len(forward.conditions) == 1 else COURSE_GRID_STEPS
    )
    even = np.linspace(problem.start_time, problem.end_time, steps + 1)
    later = np.linspace(problem.end_time, max(problem.times[-1], problem.end_time), steps // 2 + 1)
    return np.unique([*even, *later, *problem.times, *(target.time for target in forward.targets)])


def _bare_estimate(forward: Forward, samples: Samples) -> Estimate:
    problem, ends = forward.problem, samples.ensemble.run.ends
    paths = _by_row(samples.paths, 1)
    last = max(range(len(ends)), key=lambda index: forward.targets[index].time)
    return Estimate(
        paths=paths,
        mean_interval=np.stack([paths.mean(axis=0)] * 2, axis=-1),
        sd_interval=np.stack([paths.std(axis=0, ddof=1)] * 2, axis=-1),
        fitted_end=np.resize(ends[last], (problem.samples, len(problem.observed))),
        example_times=np.tile(samples.ensemble.times, len(forward.conditions)),
        example_paths=_by_row(samples.examples, 1),
    )


def _judged(
    estimate: Estimate,
    weighed: Weighed,
    strict: Fit,
    rivals: list[Fit],
    samples: Samples,
    progress: Progress,
) -> Estimate:
    search, fit, ensemble = weighed.search, weighed.fit, samples.ensemble
    forward = search.forward
    found = judge(weighed, strict, rivals, samples, progress)
    asked = np.searchsorted(ensemble.times, forward.problem.times)
    details = {
        "start": _describe_start(forward.at_stage("description"), fit.law, samples),
        "history": search.fitter.history,
        "other_starts": len(rivals),
        "varied": forward.problem.varied,
        **found.details,
    }
    if forward.problem.start == "steady":
        details["settling_time"] = forward.settling_time
    estimate = replace(
        estimate,
        mean_interval=_by_row(found.intervals.mean[:, asked]),
        sd_interval=_by_row(found.intervals.sd[:, asked]),
        measured_sd=_by_row(found.measured_sd[:, asked]),
        possible=found.possible,
        grid=Grid(
            ensemble.times,
            samples.mean,
            samples.sd,
            found.measured_sd,
            found.intervals.mean,
            found.intervals.sd,
        ),
        grid_mean_interval=_by_row(found.intervals.mean),
        grid_quantiles=_by_row(
            np.concatenate([samples.mean[..., None], samples.quantiles], axis=-1)
        ),
        warnings=found.warnings,
        details=details,
        fitted_snapshots=np.array([ends[:FITTED_DRAWS] for ends in ensemble.run.ends]),
        calibration=found.calibration,
    )
    if not (forward.problem.trace and forward.targets[0].paired):
        return estimate
    pasts, rates = trace_cells(ensemble, found.past_errors, found.rate_errors, progress)
    return replace(
        estimate,
        source_cells=samples.sources.ravel(),
        cell_pasts=pasts,
        cell_rates=rates if rates.size else None,
    )


def _by_row(array: Floats, axis: int = 0) -> Floats:
    """With the axis of conditions and the next, of times, as one."""
    return array.reshape(*array.shape[:axis], -1, *array.shape[axis + 2 :])


def _describe_start(forward: Forward, law: StartLaw, samples: Samples) -> dict[str, Any]:
    """A group's own states are drawn afresh, since the samples do not say whose they are."""
    problem, groups = forward.problem, []
    slope, intercept = (unit[0] for unit in samples.ensemble.run.units)
    for group in sorted(law.groups, key=lambda group: -group.share):
        states = samples.ensemble.run.paths[0][:, 0]
        if len(law.groups) > 1:
            starts = group.draw(len(states), forward.rng)
            own = samples.ensemble.run.cells.parameters(0)
            states = forward.space.states(starts, forward.rng.random(starts.shape), own)
        figures = {
            "mean": states.mean(axis=0) * slope + intercept,
            "sd": states.std(axis=0) * slope,
        }
        groups.append(
            {
                "share": round(float(group.share), 4),
                **{
                    name: dict(
                        zip(problem.model.species_ids, values.round(2).tolist(), strict=True)
                    )
                    for name, values in figures.items()
                },
            }
        )
    kind = "steady" if problem.start == "steady" else "point" if law.is_point else "spread"
    return {"kind": kind, "groups": groups}
