"""All that is said of a fit's trustworthiness, put together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import Notice
from genebsde.joint.conditioning.cell_pasts import Errors
from genebsde.joint.conditioning.ensemble import simulate_ensemble
from genebsde.joint.conditioning.samples import Samples
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.search import Search
from genebsde.joint.trust import parameters, verdicts
from genebsde.joint.trust.curvature import allowing_for_bend
from genebsde.joint.trust.distances import describe_snapshots, unexplained_miss
from genebsde.joint.trust.exactness import check_engine
from genebsde.joint.trust.explanations import explanations
from genebsde.joint.trust.intervals import Intervals, estimate_intervals
from genebsde.joint.trust.memory import measured_sd, opened_where_forgotten
from genebsde.joint.trust.profiles import far_laws, reaching
from genebsde.joint.trust.propagation import Propagation
from genebsde.problem import Calibration, determined_from, undetermined

RIVAL_PATHS = 10_000


@dataclass(frozen=True)
class Judgement:
    intervals: Intervals
    measured_sd: Floats
    calibration: Calibration | None
    past_errors: Errors
    rate_errors: Errors
    warnings: tuple[Notice, ...]
    details: dict[str, Any]


def judge(search: Search, fit: Fit, rivals: list[Fit], samples: Samples) -> Judgement:
    forward, ensemble = search.forward, samples.ensemble
    snapshots = describe_snapshots(ensemble)
    strict = fit.strict or fit
    miss = unexplained_miss(strict, snapshots)
    propagation = Propagation(fit, search.fitter.prior, ensemble)
    by_chance, own = estimate_intervals(
        fit, propagation, ensemble, miss, (samples.mean, samples.sd)
    )
    intervals = own
    for rival in rivals:
        intervals = intervals.joined(_of_rival(search, rival))
    calibration = None
    if len(forward.unknowns):
        others = [rival.law for rival in rivals]
        far = list(far_laws(search, fit, parameters.calibrate(forward, fit, propagation, others)))
        calibration = parameters.calibrate(forward, fit, propagation, [*others, *far])
        intervals = reaching(intervals, far, search, samples)
    later_sd = measured_sd(samples)
    asked = np.searchsorted(ensemble.times, forward.problem.times)
    widening = np.ptp(own.mean - by_chance.mean, axis=-1) / 2 / np.maximum(later_sd, 1.0)
    misfit = verdicts.is_misfit(strict, float(widening[:, asked].max()))
    if fit.in_valley and not misfit:  # a misfit has allowances of its own
        intervals = allowing_for_bend(intervals, samples, later_sd)
    intervals = opened_where_forgotten(intervals, samples)
    lost = undetermined(
        samples.mean, samples.sd, later_sd, intervals.mean, intervals.sd, forward.problem.cells
    )

    remedies = explanations(search, strict) if misfit else []
    engine, inexact = check_engine(ensemble, fit)
    details = {
        "determined_from": determined_from(ensemble.times, np.hstack(list(lost))),
        "discrepancy": float(np.sqrt(max(strict.excess, 0.0))),
        "p_value": strict.p_value,
        "snapshots": snapshots,
        "explanations": remedies,
        "engine": engine,
    }
    if calibration:
        details["undetermined_combinations"] = parameters.undetermined_combinations(
            forward, fit, propagation, calibration
        )
    warnings = (
        *([] if remedies else verdicts.stray_notice(ensemble)),
        *([verdicts.misfit_notice(ensemble, snapshots, remedies)] if misfit else []),
        *verdicts.convergence_notice(fit, search.fitter.history),
        *inexact,
        *([] if forward.targets[0].paired else [verdicts.MARGINALS_ONLY]),
    )
    errors = _past_errors(intervals, samples.sd, asked)
    rate_errors = parameters.rate_errors(forward, calibration)
    return Judgement(intervals, later_sd, calibration, errors, rate_errors, warnings, details)


def _past_errors(intervals: Intervals, sd: Floats, asked: Integers) -> Errors:
    """One cell's past does not depend on which other cells were measured, except by the fit."""
    sampled = intervals.sampled[0], intervals.sampled[1] / np.maximum(4 * sd * sd, 1e-12)
    whole = (np.ptp(ends, axis=-1) / (2 * parameters.Z) for ends in (intervals.mean, intervals.sd))
    mean, sd = (
        np.sqrt(np.maximum(error**2 - part, 0.0))
        for error, part in zip(whole, sampled, strict=True)
    )
    return Errors(mean[:, asked], sd[:, asked])


def _of_rival(search: Search, rival: Fit) -> Intervals:
    if not search.is_finished(rival):
        rival = search.fitter.assess(
            rival.law, rival.linear.jitters, search.efforts.fine, search.times
        )
    ensemble = simulate_ensemble(search.fitter.scorer, rival.law, RIVAL_PATHS, search.times)
    propagation = Propagation(rival, search.fitter.prior, ensemble)
    return estimate_intervals(rival, propagation, ensemble, 0.0)[0]
