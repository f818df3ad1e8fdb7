"""All that is said of a fit's trustworthiness, put together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.draws import Z
from genebsde.errors import Notice
from genebsde.joint.conditioning.cell_pasts import Errors
from genebsde.joint.conditioning.ensemble import simulate_ensemble
from genebsde.joint.conditioning.samples import Samples
from genebsde.joint.fitting.departure import MEAN
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.posterior.weighing import Weighed
from genebsde.joint.trust import STAGE, parameters, verdicts
from genebsde.joint.trust.curvature import allowing_for_bend
from genebsde.joint.trust.distances import describe_snapshots
from genebsde.joint.trust.exactness import check_engine
from genebsde.joint.trust.intervals import Intervals, Solution, estimate_intervals
from genebsde.joint.trust.memory import measured_sd, opened_where_forgotten
from genebsde.joint.trust.possible import possible_range, within
from genebsde.joint.trust.prediction import predictive_terms
from genebsde.joint.trust.suggestions import explanations, suggest
from genebsde.problem import Calibration
from genebsde.progress import Progress, part_of

RIVAL_PATHS = 10_000
RIDGES_END, INTERVALS_END = 0.4, 0.6
"""About their usual shares of this stage's time."""


@dataclass(frozen=True)
class Judgement:
    intervals: Intervals
    measured_sd: Floats
    possible: Floats
    calibration: Calibration | None
    past_errors: Errors
    rate_errors: Errors
    warnings: tuple[Notice, ...]
    details: dict[str, Any]


def judge(
    weighed: Weighed, strict: Fit, rivals: list[Fit], samples: Samples, progress: Progress
) -> Judgement:
    """`strict` is the fit that took the model to be right."""
    search, fit, ensemble = weighed.search.at_stage("trust"), weighed.fit, samples.ensemble
    forward, is_course = search.forward, len(search.forward.targets) > 1
    progress(STAGE, 0.0)
    solutions = [
        Solution(replace(weighed, search=search), ensemble, part_of(progress, 0.0, RIDGES_END))
    ]
    progress(STAGE, RIDGES_END)
    solutions += [_of_rival(weighed, rival, number) for number, rival in enumerate(rivals)]
    intervals, later_sd = estimate_intervals(solutions, samples), measured_sd(samples)
    if fit.in_valley:
        intervals = allowing_for_bend(intervals, samples, later_sd)
    possible = possible_range(samples)
    intervals = within(opened_where_forgotten(intervals, samples), possible, samples)
    calibration = parameters.calibrate(solutions) if len(forward.unknowns) else None

    snapshots, far = describe_snapshots(ensemble), verdicts.far_cells(ensemble)
    # A search that stalled says nothing against the model.
    misfit = fit.converged and verdicts.is_misfit(strict, weighed, ensemble, far)
    progress(STAGE, INTERVALS_END)
    rest = part_of(progress, INTERVALS_END, 1.0)
    suggestions = suggest(search, strict, rest) if misfit and forward.problem.trace else []
    engine, inexact = check_engine(ensemble, fit)
    smooth, shared = weighed.sizes.typical()
    departure = {"smooth": smooth[MEAN].sum() ** 0.5, "shared": shared[MEAN] ** 0.5}
    details = {
        "discrepancy": float(np.sqrt(max(strict.excess, 0.0))),
        "p_value": strict.p_value,
        "departure": departure | {"chance": weighed.sizes.chance} if is_course else None,
        "snapshots": snapshots,
        "predictive": predictive_terms(ensemble.scorer, strict.linear) if is_course else None,
        "explanations": explanations(suggestions),
        "suggestions": [
            {"change": found.edit.sentence, "gain": round(found.gain, 3), "cause": found.cause}
            for found in suggestions
        ],
        "engine": engine,
    }
    if calibration:
        details["undetermined_combinations"] = parameters.undetermined_combinations(
            solutions[0], calibration
        )
    warnings = (
        *([verdicts.misfit_notice(ensemble, snapshots, suggestions)] if misfit else []),
        *verdicts.outlying_notice(ensemble, far),
        *verdicts.untested_notice(solutions[0]),
        *verdicts.convergence_notice(fit, search.fitter.history),
        *inexact,
        *([] if forward.targets[0].paired else [verdicts.MARGINALS_ONLY]),
    )
    errors = _past_errors(
        intervals, samples.sd, np.searchsorted(ensemble.times, forward.problem.times)
    )
    rate_errors = parameters.rate_errors(forward, calibration)
    return Judgement(
        intervals, later_sd, possible, calibration, errors, rate_errors, warnings, details
    )


def _past_errors(intervals: Intervals, sd: Floats, asked: Integers) -> Errors:
    """One cell's past does not depend on which other cells were measured, except by the fit."""
    sampled = intervals.sampled[0], intervals.sampled[1] / np.maximum(4 * sd * sd, 1e-12)
    whole = (np.ptp(ends, axis=-1) / (2 * Z) for ends in (intervals.mean, intervals.sd))
    mean, sd = (
        np.sqrt(np.maximum(error**2 - part, 0.0))
        for error, part in zip(whole, sampled, strict=True)
    )
    return Errors(mean[:, asked], sd[:, asked])


def _of_rival(weighed: Weighed, rival: Fit, number: int) -> Solution:
    search = weighed.search.at_stage("rival", number)
    if not search.is_finished(rival):
        rival = search.fitter.assess(
            rival.law, rival.linear.jitters, search.efforts.fine, search.times
        )
    ensemble = simulate_ensemble(search.fitter.scorer, rival.law, RIVAL_PATHS, search.times)
    return Solution(replace(weighed, search=search, fit=rival), ensemble, is_rival=True)
