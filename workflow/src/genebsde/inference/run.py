"""From a loaded model and read cells to the findings, by either method."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from genebsde.errors import InputError, Notice, SimulationError
from genebsde.experiment.design import Experiment, condition_text
from genebsde.inference import data_notices
from genebsde.inference.calibration import calibration_text
from genebsde.inference.findings import Findings
from genebsde.inference.left_out import left_out_scores
from genebsde.inference.loose_values import with_parameters_verdict
from genebsde.inference.plan import Plan, make_plan
from genebsde.inference.rates.draws import ParameterDraws, parameter_draws
from genebsde.inference.rates.prior import with_prior
from genebsde.inference.rates.uncertainty import Method, widen
from genebsde.inference.record import inputs_of, record_text
from genebsde.inference.request import MethodName, Request
from genebsde.inference.sizes import check_size
from genebsde.inference.unknowns import negative_bounds
from genebsde.inference.unstated import unstated, with_evident_noise
from genebsde.inference.verdict import Circumstances, determined_rows, with_verdict
from genebsde.model.load import ModelSource, is_model_text
from genebsde.model.network import FITTED_NOTE, Model
from genebsde.options.kinds import Settings
from genebsde.problem import Calibration, Estimate, Problem
from genebsde.progress import Progress
from genebsde.snapshot.data import Snapshot


def find(
    model: Model,
    source: ModelSource,
    cells: Snapshot,
    request: Request,
    settings: Settings,
    progress: Progress,
    trace: bool = True,
) -> Findings:
    """`model` was loaded from `source`, and `settings` holds every option of `infer`."""
    plan = make_plan(model, cells, request, settings)
    if noisy := with_evident_noise(plan.problem, settings):
        plan, settings = make_plan(model, cells, request, noisy), noisy
    check_size(plan, request.method)
    draws, roles = _rate_draws(plan, settings), plan.roles
    doubts = unstated(plan, settings, draws.names if draws else ())
    problem = replace(plan.problem, trace=trace, unstated=doubts)
    # BLAS sums in an order that depends on its threads, and a seed must decide the result.
    with threadpool_limits(1, "blas"), _warnings_as_notices() as from_model:
        try:
            estimate = _estimate(request.method, problem, draws, progress)
        except SimulationError:
            if causes := " ".join(negative_bounds(problem.unknowns, problem.experiment)):
                raise InputError(causes) from None
            raise
    estimate = replace(
        estimate, calibration=estimate.calibration and plan.learnt(estimate.calibration)
    )
    notices = [*_data_notices(request.method, plan, estimate), *plan.notices]
    scores = list(left_out_scores(plan, estimate))
    estimate = _at_asked_times(estimate, plan)
    determined = determined_rows(estimate, plan.snapshot, roles)
    run = Circumstances(
        request.method,
        problem.cells,
        problem.end_time,
        bool(draws or estimate.details.get("assumed")),
        plan.unseen,
        [*map(condition_text, plan.named(estimate))],
        problem.course.spans if problem.course else {},
    )
    estimate = with_verdict(estimate, determined, plan.times, roles, run)
    estimate = with_parameters_verdict(estimate)
    notices = [*estimate.warnings, *notices]
    notes = [note for note in model.notes if not (plan.calibration and note == FITTED_NOTE)]
    notices += [*(Notice("model_notice", note) for note in notes), *from_model]
    calibration = fitted_model = ""
    if estimate.calibration:
        codes = {notice.code for notice in notices}
        calibration = calibration_text(
            problem,
            estimate.calibration,
            plan.given_by_tables,
            codes,
            plan.dose_units,
            plan.snapshots_seen(estimate.calibration),
        )
        try:
            fitted_model = _fitted_model(plan.model, estimate.calibration)
        except InputError as error:  # The fit itself is sound, and may have taken hours.
            notices.append(Notice("model_notice", f"fitted.xml cannot be written. {error}"))
    is_path = isinstance(source, str | os.PathLike) and not is_model_text(source)
    inputs = inputs_of(model, str(source) if is_path else model.name, plan, draws)
    record = record_text(plan, request, settings, estimate, notices, inputs, scores)
    return Findings(
        roles, plan.snapshot, plan.times, estimate, determined, record, calibration, fitted_model
    )


def _estimate(
    name: MethodName, problem: Problem, draws: ParameterDraws | None, progress: Progress
) -> Estimate:
    method = _method(name)
    if draws is None or name == "paper":
        return widen(method, problem, method(problem, progress), draws, progress)
    estimate = method(with_prior(problem, draws), progress)
    described = {"parameters": list(draws.names), "failed_refits": 0}
    return replace(
        estimate,
        warnings=(*estimate.warnings, *draws.warnings),
        details={**estimate.details, "rate_uncertainty": described},
        calibration=estimate.calibration if problem.unknowns else None,
    )


def _method(name: MethodName) -> Method:
    """Each is slow to import, and a run needs one."""
    if name == "paper":
        from genebsde.paper_method.method import infer_paper

        return infer_paper
    from genebsde.joint.method import infer_joint

    return infer_joint


def _rate_draws(plan: Plan, settings: Settings) -> ParameterDraws | None:
    problem = plan.problem
    draws = parameter_draws(
        problem.model, settings["rate_sd"], settings["rate_draws"], problem.seed, problem.effects
    )
    taken = dict.fromkeys(plan.given_by_tables, "set from a column")
    calibrated = problem.calibration.unknowns if problem.calibration else ()
    taken |= {unknown.name: "calibrated" for unknown in calibrated}
    for name in draws.names if draws else ():
        if name in taken:
            raise InputError(
                f"{name} is {taken[name]}, so --rate-sd and --rate-draws cannot also give its "
                "uncertainty. Keep one."
            )
    return draws


@contextmanager
def _warnings_as_notices() -> Iterator[list[Notice]]:
    """The simulator's remarks on the model belong with the result. Others pass through."""
    notices: list[Notice] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield notices
    for warning in caught:
        if issubclass(warning.category, UserWarning):
            notices.append(Notice("model_notice", str(warning.message)))
        else:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )


def _data_notices(method: MethodName, plan: Plan, estimate: Estimate) -> Iterator[Notice]:
    yield from data_notices.few_cells(plan.snapshot)
    if method == "paper":
        yield from data_notices.low_counts_for_paper(plan.problem, estimate)
    else:
        yield from data_notices.low_counts_for_joint(plan.problem, plan.roles)
        yield from data_notices.negative_counts(plan.problem, plan.roles)
    yield from data_notices.unscaled_fractions(plan.problem, plan.roles)
    if any(notice.code == "model_misfit" for notice in estimate.warnings):
        yield from data_notices.unchanged_at_start(plan.problem, plan.snapshot.setting_names)


def _at_asked_times(estimate: Estimate, plan: Plan) -> Estimate:
    """Without the times that were there only to be scored."""
    asked = np.isin(plan.problem.times, plan.times)
    if asked.all():
        return estimate
    axes = {"paths": 1, "mean_interval": 0, "sd_interval": 0, "measured_sd": 0, "cell_pasts": 1}
    kept: dict[str, Any] = {
        name: np.compress(np.resize(asked, array.shape[axis]), array, axis)
        for name, axis in axes.items()
        if (array := getattr(estimate, name)) is not None
    }
    return replace(estimate, **kept)


def _fitted_model(model: Model, fitted: Calibration) -> str:
    """The network as it was simulated: in molecules and one-way reactions, needing no options."""
    from genebsde.model.sbml_writer import sbml_text  # libsbml is slow to import

    values = {unknown.name: unknown.guess for unknown in fitted.unknowns}
    return sbml_text(Experiment(model).with_values(values).model, fitted=True)
