"""From a model, cells and options to a method's `Problem`. Every refusal comes here or sooner."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import checked_effects
from genebsde.experiment.effects import USUAL, Effects
from genebsde.inference import course, data_notices
from genebsde.inference.calibrated import Inheritance, inherit, other_starts
from genebsde.inference.calibration import StoredCalibration, read_calibration
from genebsde.inference.request import Request
from genebsde.inference.roles import Roles, assign_roles, blinded, in_molecules
from genebsde.inference.unknowns import (
    OF_PARAMETERS,
    by_id,
    make_unknown,
    option_for,
    with_first_guesses,
)
from genebsde.model.network import Model
from genebsde.options.kinds import Settings
from genebsde.problem import Problem
from genebsde.snapshot.data import Snapshot

EFFECTS = tuple(part.name for part in fields(Effects))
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
    notices: tuple[Notice, ...]


def make_plan(model: Model, cells: Snapshot, request: Request, settings: Settings) -> Plan:
    """`settings` holds every option of `infer`."""
    steady, set_by_user = request.start == "steady", tuple(settings["set"] or ())
    effects = stated_effects(_variable(model, settings["vary"]), settings)
    fit = by_id(request.fit, model, cells)
    stored, inherited = None, Inheritance({}, None, ())
    if settings["calibration"] is not None:
        stored = read_calibration(settings["calibration"])
        inherited = inherit(stored, model, cells, {*set_by_user, *effects.values}, fit, steady)
        model = model.with_parameters(inherited.parameters)
        effects = effects.with_values(inherited.values)

    cells = course.with_conditions(cells, model)
    end_time, times, left_times = _times(cells, request)
    if cells.times is not None or cells.settings is not None:
        course.check_cells(cells)
    measured, left_out = course.set_aside(cells, left_times) if len(left_times) else (cells, None)

    if not steady and (settled := [name for name in fit if name.startswith("before.")]):
        raise InputError(f"--fit {settled[0]} needs --start steady, under which the cells settled.")
    effects = _completed(with_first_guesses(effects, fit, model, measured), model, cells, steady)
    unknowns = tuple(make_unknown(name, fit[name], model, effects, measured) for name in fit)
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
    )
    notices = (
        *cells.warnings,
        *_lone_replicate(snapshot),
        *data_notices.unused_starts(set_by_user, roles),
        *data_notices.unused_formulas(model, {*fit, *effects.vary, *cells.setting_names}, roles),
        *inherited.notices,
        *(other_starts(stored, problem.model, set_by_user) if stored else ()),
    )
    return Plan(problem, roles, snapshot, measured, left_out, times, stored, inherited, notices)


def stated_effects(model: Model, settings: Settings) -> Effects:
    given = {kind: settings[kind] for kind in EFFECTS}
    return checked_effects(model, steady=settings["start"] == "steady", **given)


def _variable(model: Model, vary: object) -> Model:
    """Whether a parameter can vary is left to `_completed`: a calibration may yet set its value."""
    names = vary if isinstance(vary, Mapping) else ()
    return model.with_parameters({n: 1.0 for n in names if model.parameters.get(n, 1.0) <= 0})


def _completed(effects: Effects, model: Model, cells: Snapshot, steady: bool) -> Effects:
    """Checked again with what was guessed and inherited, and with every measured species' units."""
    for dotted in effects.values:
        kind, _, name = dotted.partition(".")
        if kind not in OF_PARAMETERS and name not in cells.species:
            flag = option_for(dotted, "").split()[0]
            raise InputError(
                f"{flag} is given for {name}, which has no column in the snapshot. Name its "
                f"column with --column {name}=COLUMN, or leave out {flag}."
            )
    given = {kind: getattr(effects, kind) for kind in EFFECTS}
    for kind in ("scale", "offset"):
        given[kind] = dict.fromkeys(cells.species, USUAL[kind]) | dict(given[kind])
    return checked_effects(_at_largest(model, cells), steady=steady, **given)


def _at_largest(model: Model, cells: Snapshot) -> Model:
    """A dose may vary between cells though it is 0 in the model, if some condition gives more."""
    settings = course.with_conditions(cells, model).settings
    largest = () if settings is None else settings.max(axis=0).tolist()
    return model.with_parameters(dict(zip(cells.setting_names, largest, strict=True)))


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
