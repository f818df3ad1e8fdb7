"""From a model, cells and options to a method's `Problem`. Every refusal comes here or sooner."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import changed_parameters, checked_effects
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import USUAL, Effects
from genebsde.experiment.quantity import EFFECTS, Quantity
from genebsde.inference import course, data_notices
from genebsde.inference.calibrated import Inheritance, inherit, other_starts
from genebsde.inference.calibration import StoredCalibration, read_calibration
from genebsde.inference.request import Request
from genebsde.inference.roles import Roles, assign_roles, blinded, in_molecules, species_named
from genebsde.inference.unknowns import (
    by_id,
    make_unknown,
    negative_bounds,
    with_first_guesses,
)
from genebsde.model.network import Model
from genebsde.model.values import id_of, with_levels, with_values
from genebsde.options.kinds import Settings
from genebsde.problem import Problem
from genebsde.snapshot.data import Snapshot

MOST_UNKNOWNS = 30


@dataclass(frozen=True)
class Plan:
    problem: Problem
    roles: Roles
    snapshot: Snapshot
    """The cells of the problem, in molecules."""
    measured: Snapshot
    """The same, in measured units."""
    left_out: Snapshot | None
    """In measured units."""
    times: Floats
    """Those asked for. The problem also has those that were left out."""
    calibration: StoredCalibration | None
    inherited: Inheritance
    model: Model
    """With the calibration's values, and the initial values that no method may see."""
    notices: tuple[Notice, ...]


def make_plan(model: Model, cells: Snapshot, request: Request, settings: Settings) -> Plan:
    """`settings` holds every option of `infer`."""
    steady = request.start == "steady"
    stored = None if settings["calibration"] is None else read_calibration(settings["calibration"])
    model = _with_levels(model, cells, request, settings, stored)
    cells = course.without_levels(cells, model)
    set_by_user = tuple(id_of(model, name) for name in settings["set"] or ())
    effects = stated_effects(_variable(model, settings["vary"]), settings)
    named = course.with_conditions(cells, model)
    fit, inherited = by_id(request.fit, model, named), Inheritance({}, None, ())
    if stored:
        inherited = inherit(stored, model, named, {*set_by_user, *effects.values}, fit, steady)
        taken = Experiment(model, effects).with_values(inherited.values)
        model, effects = taken.model, taken.effects

    cells = course.with_conditions(cells, model)
    end_time, times, left_times = _times(cells, request)
    if len(left_times):  # the rest are checked with the problem's size
        course.check_cells(cells)
    measured, left_out = course.set_aside(cells, left_times) if len(left_times) else (cells, None)

    if not steady and (settled := [name for name in fit if name.kind == "before"]):
        raise InputError(f"--fit {settled[0]} needs --start steady, under which the cells settled.")
    effects = _completed(with_first_guesses(effects, fit, model, measured), model, cells, steady)
    guessed = Experiment(model, effects, start_time=request.start_time)
    unknowns = tuple(make_unknown(name, fit[name], guessed, measured) for name in fit)
    unknowns = (*(inherited.prior.unknowns if inherited.prior else ()), *unknowns)
    if len(unknowns) > MOST_UNKNOWNS:
        raise InputError(
            f"{len(unknowns)} values are to be fitted, and the limit is {MOST_UNKNOWNS}. "
            "Give --fit those that matter most, and keep the others at their best guess."
        )
    roles = assign_roles(
        model, measured, effects, settings["known"], settings["unknown"], steady, unknowns
    )
    snapshot = in_molecules(measured, roles)
    problem = Problem(
        model=blinded(model, roles),
        observed=tuple(roles.observed_places),
        values=snapshot.values,
        marginals=snapshot.marginals,
        cells=snapshot.cells,
        start_time=request.start_time,
        end_time=end_time,
        times=np.union1d(times, left_times),
        start=request.start,
        samples=request.samples,
        seed=request.seed,
        threads=settings["threads"],
        effects=effects,
        course=course.make_course(snapshot, model, end_time),
        unknowns=unknowns,
        calibration=inherited.prior,
        engine=request.engine,
        row_names=partial(course.row_name, snapshot),
    )
    notices = (
        *cells.warnings,
        *_lone_replicate(snapshot),
        *data_notices.unused_starts(set_by_user, roles),
        *data_notices.unused_formulas(model, {*fit, *effects.vary, *cells.setting_names}, roles),
        *(Notice("model_notice", text) for text in negative_bounds(unknowns, guessed)),
        *inherited.notices,
        *(other_starts(stored, problem.model, set_by_user) if stored else ()),
    )
    return Plan(
        problem, roles, snapshot, measured, left_out, times, stored, inherited, model, notices
    )


def stated_effects(model: Model, settings: Settings) -> Effects:
    model = with_levels(model, changed_parameters(settings))
    given = {str(kind): settings[kind] for kind in EFFECTS}
    return checked_effects(model, steady=settings["start"] == "steady", **given)


def _with_levels(
    model: Model,
    cells: Snapshot,
    request: Request,
    settings: Settings,
    stored: StoredCalibration | None,
) -> Model:
    """An input that any option moves is a level, unless it is to be measured or inferred."""
    quantities = [*map(Quantity.parse, request.fit), *(stored.changed(model) if stored else ())]
    changed = [q.subject for q in quantities if not q.of_instrument] + changed_parameters(settings)
    changed += [*settings["rate_sd"]] if isinstance(settings.get("rate_sd"), Mapping) else []
    sought = species_named(model, settings["unknown"], "--unknown")
    model = with_levels(model, cells.setting_names, sought)
    return with_levels(model, changed, {*sought, *cells.species})


def _variable(model: Model, vary: object) -> Model:
    """Whether a parameter can vary is left to `_completed`: a calibration may yet set its value."""
    names = [id_of(model, name) for name in vary] if isinstance(vary, Mapping) else ()
    return model.with_parameters({n: 1.0 for n in names if model.parameters.get(n, 1.0) <= 0})


def _completed(effects: Effects, model: Model, cells: Snapshot, steady: bool) -> Effects:
    """Checked again with what was guessed and inherited, and with every measured species' units."""
    for quantity in effects.values:
        if quantity.of_instrument and quantity.subject not in cells.species:
            flag, name = quantity.flag, quantity.subject
            raise InputError(
                f"{flag} is given for {name}, which has no column in the snapshot. Name its "
                f"column with --column {name}=COLUMN, or leave out {flag}."
            )
    given = {str(kind): getattr(effects, kind) for kind in EFFECTS}
    for kind in ("scale", "offset"):
        given[kind] = dict.fromkeys(cells.species, USUAL[kind]) | dict(given[kind])
    return checked_effects(_at_largest(model, cells), steady=steady, **given)


def _at_largest(model: Model, cells: Snapshot) -> Model:
    """A dose may vary between cells though it is 0 in the model, if some condition gives more."""
    largest = () if cells.settings is None else cells.settings.max(axis=0).tolist()
    return with_values(model, dict(zip(cells.setting_names, largest, strict=True)))


def _times(cells: Snapshot, request: Request) -> tuple[float, Floats, Floats]:
    """The end, the times asked for, and those left out."""
    if request.end_time is not None:
        return request.end_time, request.times, request.leave_out
    end_time = course.last_time(np.asarray(cells.times), request.start_time)
    times, left = (
        course.as_measured(moments, cells, request.start_time)
        for moments in (request.times, request.leave_out)
    )
    if times[-1] > end_time:
        raise InputError(
            f"--at asks for time {times[-1]:.12g}, after the last snapshot at {end_time:.12g}. "
            "infer looks only back; to go forward, use simulate with the fitted model."
        )
    return end_time, times, left


def _lone_replicate(snapshot: Snapshot) -> Iterator[Notice]:
    if snapshot.replicates is not None and not np.ptp(snapshot.replicates):
        yield Notice(
            "snapshot_notice",
            "Every cell is of one replicate, so the intervals cannot allow for differences "
            "between replicates.",
        )
