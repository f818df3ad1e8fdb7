"""The joint method from end to end: sample, condition the paths, and say how far to trust them."""

from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.draws import Z
from genebsde.joint.advice.assumptions import describe_assumptions
from genebsde.joint.advice.judgement import judge
from genebsde.joint.departure.kriging import kriging_weights
from genebsde.joint.intervals import STAGE, parameters
from genebsde.joint.intervals.forgetting import measured_sd, opened_where_forgotten
from genebsde.joint.intervals.groups import describe_groups, trace_groups
from genebsde.joint.intervals.possible import possible_range, within
from genebsde.joint.intervals.rows import Intervals, estimate_intervals
from genebsde.joint.intervals.unstated import unstated_shifts
from genebsde.joint.paths.cell_pasts import Errors, trace_cells
from genebsde.joint.paths.samples import Samples, draw_samples
from genebsde.joint.sampler.posterior import Posterior, sample_posterior
from genebsde.joint.score.target import build_targets
from genebsde.joint.score.threads import sharing_work
from genebsde.joint.settings import SETTINGS, Settings
from genebsde.joint.start.description import distinct_groups
from genebsde.joint.start.space import build_start_space
from genebsde.joint.trials.by_size import with_size_unknowns, without_size_unknowns
from genebsde.joint.trials.engine import first_engine
from genebsde.joint.trials.forward import Forward
from genebsde.joint.trials.scorer import build_scorer
from genebsde.joint.trials.unknowns import build_unknown_space
from genebsde.problem import NOTABLE_SHARE, Estimate, Grid, Problem
from genebsde.progress import Progress, part_of, silent
from genebsde.simulation.seeds import stream

GRID_STEPS, COURSE_GRID_STEPS = 24, 12
FITTED_DRAWS = 5000


def infer_joint(
    problem: Problem, progress: Progress = silent, settings: Settings = SETTINGS
) -> Estimate:
    """The population at `problem.times`, with the network's own noise in place of one W."""
    with sharing_work(problem.threads):
        forward = build_forward(with_size_unknowns(problem))
        scorer, times = build_scorer(forward), _grid(forward)
        posterior = sample_posterior(scorer, times, settings, progress)
        channels, sizes = posterior.emulator.channels, posterior.sizes
        weights = kriging_weights(scorer, channels, sizes, posterior.closeness, times)
        samples = draw_samples(posterior, times, weights, progress)
        return without_size_unknowns(_estimate(posterior, samples, progress))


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
    steps = GRID_STEPS if len(forward.conditions) == 1 else COURSE_GRID_STEPS
    even = np.linspace(problem.start_time, problem.end_time, steps + 1)
    later = np.linspace(problem.end_time, max(problem.times[-1], problem.end_time), steps // 2 + 1)
    return np.unique([*even, *later, *problem.times, *(target.time for target in forward.targets)])


def _estimate(posterior: Posterior, samples: Samples, progress: Progress) -> Estimate:
    forward, ensemble = posterior.scorer.forward, samples.ensemble
    problem = forward.problem
    ends = [own[:, : len(problem.observed)] for own in ensemble.run.ends]
    progress(STAGE, 0.0)
    shifts = unstated_shifts(posterior, samples)
    intervals = opened_where_forgotten(estimate_intervals(posterior, samples, shifts), samples)
    possible, later_sd = possible_range(samples), measured_sd(samples)
    intervals = within(intervals, possible, samples)
    progress(STAGE, 0.3)
    warnings, details = judge(posterior, ensemble, part_of(progress, 0.3, 1.0))
    details |= {"start": _describe_start(posterior, samples), "varied": problem.varied}
    details["assumed"] = describe_assumptions(problem, shifts)
    if saturated := _describe_saturation(forward):
        details["saturated"] = saturated
    if problem.cuts:
        ids = problem.model.species_ids
        details["gated"] = [*dict.fromkeys(ids[problem.observed[c.column]] for c in problem.cuts)]
    if problem.start == "steady":
        details["settling_time"] = forward.settling_time
    calibration = parameters.calibrate(posterior) if problem.unknowns else None
    if calibration:
        details["undetermined_combinations"] = parameters.undetermined_combinations(posterior)
    asked = np.searchsorted(ensemble.times, problem.times)
    last = max(range(len(ends)), key=lambda index: forward.targets[index].time)
    estimate = Estimate(
        paths=_by_row(samples.paths, 1),
        mean_interval=_by_row(intervals.mean[:, asked]),
        sd_interval=_by_row(intervals.sd[:, asked]),
        fitted_end=np.resize(ends[last], (problem.samples, len(problem.observed))),
        example_times=np.tile(ensemble.times, len(forward.conditions)),
        example_paths=_by_row(samples.examples, 1),
        warnings=warnings,
        details=details,
        measured_sd=_by_row(later_sd[:, asked]),
        fitted_snapshots=np.array([own[:FITTED_DRAWS] for own in ends]),
        calibration=calibration,
        possible=possible,
        grid=Grid(ensemble.times, samples.mean, samples.sd, later_sd, intervals.mean, intervals.sd),
        grid_mean_interval=_by_row(intervals.mean),
        grid_quantiles=_by_row(np.concatenate([samples.mean[..., None], samples.quantiles], -1)),
    )
    if problem.groups:
        pasts, chances = trace_groups(posterior, samples, intervals, possible, shifts)
        details = details | {"groups": describe_groups(samples, pasts)}
        estimate = replace(estimate, details=details, group_pasts=pasts, group_chances=chances)
    if not (problem.trace and forward.targets[0].paired):
        return estimate
    of_pasts = Errors(*(errors[:, asked] for errors in _errors_of_fit(intervals, samples.sd)))
    of_rates = parameters.rate_errors(forward, calibration)
    pasts, rates = trace_cells(ensemble, of_pasts, of_rates, progress)
    return replace(
        estimate,
        source_cells=samples.sources.ravel(),
        cell_pasts=pasts,
        cell_rates=rates if rates.size else None,
    )


def _errors_of_fit(intervals: Intervals, sd: Floats) -> list[Floats]:
    """One cell's past does not depend on which other cells were measured, except by the fit."""
    sampled = intervals.sampled[0], intervals.sampled[1] / np.maximum(4 * sd * sd, 1e-12)
    whole = (np.ptp(ends, axis=-1) / (2 * Z) for ends in (intervals.mean, intervals.sd))
    return [np.sqrt(np.maximum(e**2 - part, 0.0)) for e, part in zip(whole, sampled, strict=True)]


def _by_row(array: Floats, axis: int = 0) -> Floats:
    """With the axis of conditions and the next, of times, as one."""
    return array.reshape(*array.shape[:axis], -1, *array.shape[axis + 2 :])


def _describe_saturation(forward: Forward) -> list[dict[str, Any]]:
    """The snapshots that were clipped, other than at 0 molecules, and in which species."""
    names, described = forward.problem.model.species_ids, []
    for target in forward.targets:
        if limits := target.limits:
            shares = limits.shares[0] * (limits.low > 0) + limits.shares[1]
            columns = np.flatnonzero(shares >= NOTABLE_SHARE)
            species = [names[target.observed[column]] for column in columns]
            described.append(
                {"time": target.time, "condition": target.condition, "species": species}
            )
    return [about for about in described if about["species"]]


def _describe_start(posterior: Posterior, samples: Samples) -> dict[str, Any]:
    """A group's own states are drawn afresh, since the samples do not say whose they are."""
    forward, run = posterior.scorer.at_stage("description").forward, samples.ensemble.run
    law, names, states = posterior.shape.law, forward.problem.model.species_ids, run.paths[0][:, 0]
    groups = [np.arange(len(law.shares))] if posterior.is_point else distinct_groups(law)
    components = law.components(len(states), forward.rng)
    if len(groups) > 1:
        deviates = law.means[components] + law.scatter(components, forward.rng)
        cells = posterior.space.cells(np.tile(posterior.estimate, (len(states), 1)), deviates)
        starts, dither = cells[:, : deviates.shape[1]], forward.rng.random(deviates.shape)
        states = forward.space.states(starts, dither, run.cells.parameters(0))

    def described(group: Integers) -> dict[str, Any]:
        own = states[np.isin(components, group)] * run.units[0][0] + run.units[1][0]
        figures = {"mean": own.mean(axis=0), "sd": own.std(axis=0)}
        named = {k: dict(zip(names, v.round(2).tolist(), strict=True)) for k, v in figures.items()}
        return {"share": round(float(law.shares[group].sum()), 4), **named}

    kind = "point" if posterior.is_point or not forward.space.free else "spread"
    kind = "steady" if forward.problem.start == "steady" else kind
    return {"kind": kind, "groups": [*map(described, groups)]}
