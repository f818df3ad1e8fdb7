"""From a model, cells and options to a method's `Problem`. Every refusal comes here or sooner."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_division import checked_growth, with_division
from genebsde.experiment.checked_effects import (
    changed_parameters,
    checked_effects,
    settled_under_own,
)
from genebsde.experiment.design import Experiment, Named
from genebsde.experiment.effects import USUAL, Effects, Growth
from genebsde.experiment.protocols import Protocols, at_largest, read_protocols
from genebsde.experiment.quantity import EFFECTS, SIZE, Quantity
from genebsde.inference import course, data_notices
from genebsde.inference.calibrated import Inheritance, inherit, other_starts
from genebsde.inference.calibration import StoredCalibration, read_calibration
from genebsde.inference.conditions import (
    all_conditions,
    as_condition,
    check_settling,
    predicted,
    schedule_notices,
)
from genebsde.inference.per_cell import drift_notices, per_cell_values, refuse_other_values
from genebsde.inference.request import Request
from genebsde.inference.roles import Roles, assign_roles, blinded, in_molecules, species_named
from genebsde.inference.run_units import in_run_units
from genebsde.inference.seen_cells import Seen, cells_seen, snapshots_seen, without_share
from genebsde.inference.selection import as_recorded
from genebsde.inference.unknowns import (
    by_id,
    make_unknown,
    negative_bounds,
    with_first_guesses,
)
from genebsde.model.network import Model
from genebsde.model.values import id_of, stated_values, with_levels
from genebsde.options.kinds import Settings
from genebsde.problem import Calibration, Estimate, Problem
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
    conditions: list[Named]
    """Those of the problem, as the columns or `--predict` name them."""
    protocols: Protocols
    dose_columns: Mapping[str, str]
    seen_before: int = 0
    """How many of the cells the calibration was fitted to."""

    def learnt(self, fitted: Calibration) -> Calibration:
        """Cells that the calibration has seen leave it just as it was."""
        prior = self.inherited.prior
        if (
            prior
            and self.seen_before == self.problem.cells
            and not fitted.unknowns[len(prior.unknowns) :]
        ):
            return replace(prior, start_law=fitted.start_law)
        return fitted

    def snapshots_seen(self, fitted: Calibration) -> list[Seen]:
        """Those that these values rest on, with the calibration's."""
        earlier = self.calibration.seen if self.calibration and self.inherited.prior else ()
        effects = self.problem.effects.with_values({u.name: u.guess for u in fitted.unknowns})
        own = snapshots_seen(self.measured, self.problem.end_time, effects, earlier)
        return [*earlier, *own]

    @property
    def unseen(self) -> list[int]:
        return list(range(len(course.conditions_of(self.measured)[0]), len(self.conditions)))

    def named(self, estimate: Estimate) -> list[Named]:
        """With a value in each for every parameter that any sets: the fitted one, if it is."""
        fitted = estimate.calibration.unknowns if estimate.calibration else ()
        usual = stated_values(self.problem.model) | {
            u.name: float(f"{u.guess:.4g}") for u in fitted
        }
        names = dict.fromkeys(name for condition in self.conditions for name in condition)
        return [{name: {**usual, **own}[name] for name in names} for own in self.conditions]

    @property
    def given_by_tables(self) -> dict[str, str]:
        """With the column of each that makes a condition."""
        doses = {name: self.dose_columns.get(name, name) for name in self.snapshot.setting_names}
        return doses | dict.fromkeys(
            [*self.protocols.driven, *(q for q in self.problem.per_cell if q != SIZE)], ""
        )

    @property
    def dose_units(self) -> dict[str, str]:
        cells, earlier = self.measured, self.calibration.dose_units if self.calibration else {}
        own = dict(zip(cells.setting_names, cells.setting_units, strict=True))
        return {n: unit for n, unit in {**earlier, **own, **self.protocols.units}.items() if unit}


def make_plan(model: Model, cells: Snapshot, request: Request, settings: Settings) -> Plan:
    """`settings` holds every option of `infer`."""
    steady = request.start == "steady"
    stored = None if settings["calibration"] is None else read_calibration(settings["calibration"])
    column = cells.condition_column or None
    model, cells = in_run_units(model, cells, stored, request.end_time)
    protocols = read_protocols(
        settings["schedule"], model, column, stored.dose_units if stored else None
    )
    set_anew = [name for given in request.predict for name in given if name != column]
    model = _with_levels(
        model,
        cells,
        request,
        settings,
        stored,
        [*protocols.driven, *set_anew, *cells.per_cell_names],
    )
    cells = course.without_levels(cells, model)
    set_by_user = tuple(id_of(model, name) for name in settings["set"] or ())
    effects = stated_effects(_variable(model, settings["vary"]), settings)
    named = course.with_conditions(cells, model)
    fit, inherited = by_id(request.fit, model, named), Inheritance({}, None, ())
    growth = _growth(model, cells, settings, stored)
    per_cell = per_cell_values(cells, model, growth.size)
    others: dict[str, Collection[str]] = {
        "--fit": fit,
        "--set": set_by_user,
        "--capture": effects.values,
    }
    others |= {"--set-from": named.setting_names, "--schedule": protocols.driven}
    others["--predict"] = [id_of(model, name) for name in set_anew]
    refuse_other_values(per_cell, others)
    under_own = settled_under_own(model, settings["before"])
    if stored:
        stated = {*set_by_user, *effects.values, *(Quantity.of("before", n) for n in under_own)}
        own = {*fit, *named.setting_names, *protocols.driven, *per_cell}
        inherited = inherit(stored, model, named.species, stated, own, steady)
        taken = Experiment(model, effects).with_values(inherited.values)
        model, effects = taken.model, taken.effects

    cells = course.with_conditions(cells, model)
    times, left_times = (
        course.as_measured(moments, cells, request.start_time)
        if request.end_time is None
        else moments
        for moments in (request.times, request.leave_out)
    )
    if not len(times):
        times = np.unique([time or 0.0 for _, time, _ in course.snapshots_of(cells)])
    measured, left_out = course.set_aside(cells, left_times, request.left_conditions, model)
    end_time = request.end_time
    if end_time is None:
        end_time = course.last_time(np.asarray(measured.times), request.start_time)
    if left_out:
        left_times = np.unique([end_time] if left_out.times is None else left_out.times)
    per_cell = per_cell_values(measured, model, growth.size)
    # Their means serve wherever one value must stand for all cells.
    usual = Experiment(model, effects).with_values(
        {q: float(v.mean()) for q, v in per_cell.items() if q != SIZE}
    )
    model, effects = usual.model, usual.effects
    wanted = predicted(request.predict, cells, model, protocols, fit)
    conditions, on_conditions = all_conditions(measured, left_out, wanted)
    treatments = tuple(as_condition(named, cells, model, protocols) for named in conditions)
    on_conditions += schedule_notices(protocols, cells, treatments, end_time)

    if not steady and (settled := [name for name in fit if name.kind == "before"]):
        raise InputError(f"--fit {settled[0]} needs --start steady, under which the cells settled.")
    effects = with_first_guesses(effects, fit, model, measured)
    effects = _completed(effects, at_largest(model, treatments), cells, steady)
    guessed = with_division(
        Experiment(model, effects, start_time=request.start_time), growth, others
    )
    model, effects = guessed.model, guessed.effects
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
    if steady:
        check_settling(cells.setting_names, effects.before, under_own)
    snapshot = in_molecules(measured, roles)
    asked = Experiment(blinded(model, roles), effects, treatments, request.start_time, steady)
    begun = asked.with_history()
    prior, seen = inherited.prior, 0
    if prior and stored and (seen := cells_seen(stored.seen, measured, end_time, effects)):
        prior = without_share(prior, seen / sum(old["cells"] for old in stored.seen))
    problem = Problem(
        model=begun.model,
        observed=tuple(roles.observed_places),
        values=snapshot.values,
        marginals=snapshot.marginals,
        cells=snapshot.cells,
        start_time=begun.start_time,
        end_time=end_time,
        times=np.union1d(times, left_times),
        start=request.start,
        samples=request.samples,
        seed=request.seed,
        threads=settings["threads"],
        effects=effects,
        course=course.make_course(snapshot, begun.conditions, end_time),
        unknowns=unknowns,
        calibration=prior,
        engine=request.engine,
        row_names=partial(course.row_name, snapshot),
        per_cell=per_cell,
    )
    _refuse_idle_fit(problem)
    problem, on_recording = as_recorded(problem, snapshot, roles, request.method)
    _refuse_pooled_groups(problem)
    notices = (
        *cells.warnings,
        *on_recording,
        *on_conditions,
        *drift_notices(measured, per_cell),
        *_lone_replicate(snapshot),
        *data_notices.unused_starts(set_by_user, roles),
        *data_notices.unused_formulas(
            model, {*fit, *effects.vary, *effects.share, *cells.setting_names, *per_cell}, roles
        ),
        *(Notice("model_notice", text) for text in negative_bounds(unknowns, guessed)),
        *inherited.notices,
        *(other_starts(stored, problem.model, set_by_user) if stored else ()),
    )
    return Plan(
        problem,
        roles,
        snapshot,
        measured,
        left_out,
        times,
        stored,
        inherited,
        model,
        notices,
        conditions,
        protocols,
        # A position such as #3 says nothing of another table.
        {
            id_of(model, name): column
            for name, column in (settings["set_from"] or {}).items()
            if isinstance(column, str) and not column.startswith("#")
        },
        seen,
    )


def stated_effects(model: Model, settings: Settings) -> Effects:
    model = with_levels(model, changed_parameters(settings))
    given = {str(kind): settings[kind] for kind in EFFECTS}
    return checked_effects(model, steady=settings["start"] == "steady", **given)


def _growth(
    model: Model, cells: Snapshot, settings: Settings, stored: StoredCalibration | None
) -> Growth:
    earlier = stored.growth if stored else Growth()
    measured = tuple(name for name in earlier.concentration if name in cells.species)
    growth = checked_growth(model, settings, replace(earlier, concentration=measured))
    for name in growth.concentration:
        _check_measured("--concentration", name, cells)
    return growth


def _check_measured(flag: str, name: str, cells: Snapshot) -> None:
    if name not in cells.species:
        raise InputError(
            f"{flag} is given for {name}, which has no column in the snapshot. Name its "
            f"column with --column {name}=COLUMN, or leave out {flag}."
        )


def _with_levels(
    model: Model,
    cells: Snapshot,
    request: Request,
    settings: Settings,
    stored: StoredCalibration | None,
    given: list[str],
) -> Model:
    """An input that any option moves is a level, unless it is to be measured or inferred."""
    quantities = [*map(Quantity.parse, request.fit), *(stored.changed(model) if stored else ())]
    changed = [q.subject for q in quantities if q.of_parameter] + changed_parameters(settings)
    changed += [*settings["rate_sd"]] if isinstance(settings.get("rate_sd"), Mapping) else []
    sought = species_named(model, settings["unknown"], "--unknown")
    model = with_levels(model, [*cells.setting_names, *given], sought)
    return with_levels(model, changed, {*sought, *cells.species})


def _variable(model: Model, vary: object) -> Model:
    """Whether a parameter can vary is left to `_completed`: a calibration may yet set its value."""
    names = [id_of(model, name) for name in vary] if isinstance(vary, Mapping) else ()
    return model.with_parameters({n: 1.0 for n in names if model.parameters.get(n, 1.0) <= 0})


def _completed(effects: Effects, model: Model, cells: Snapshot, steady: bool) -> Effects:
    """Checked again with what was guessed and inherited, and with every measured species' units."""
    for quantity in effects.values:
        if quantity.of_instrument:
            _check_measured(quantity.flag, quantity.subject, cells)
    given = {str(kind): getattr(effects, kind) for kind in EFFECTS}
    for kind in ("scale", "offset"):
        given[kind] = dict.fromkeys(cells.species, USUAL[kind]) | dict(given[kind])
    return checked_effects(model, steady=steady, **given)


def _refuse_idle_fit(problem: Problem) -> None:
    """A scheduled parameter's own value holds only until its schedule begins."""
    conditions = problem.experiment.conditions
    for name in (unknown.name for unknown in problem.unknowns if problem.start != "steady"):
        if all(
            name in c.schedule and c.schedule[name].times[0] <= problem.start_time
            for c in conditions
        ):
            raise InputError(
                f"{name} follows the schedule from the start, so it cannot also be fitted. To fit "
                f"its strength, multiply {name} by a new parameter in the model, and fit that."
            )


def _refuse_pooled_groups(problem: Problem) -> None:
    layout = problem.course
    snapshots = layout.snapshots if layout and problem.groups else []
    for group in problem.groups:
        if layout and np.ptp(times := layout.times[snapshots[group.snapshot]]):
            raise InputError(
                f"The last cells of the group {group.name!r} lie among small or many frames, which "
                f"are pooled from time {times[0]:g} to {times[-1]:g}, and --group needs cells of "
                "one time. Fit without it, and rewind that time with --where and --calibration."
            )


def _lone_replicate(snapshot: Snapshot) -> Iterator[Notice]:
    if snapshot.replicates is not None and not np.ptp(snapshot.replicates):
        yield Notice(
            "snapshot_notice",
            "Every cell is of one replicate, so the intervals cannot allow for differences "
            "between replicates.",
        )
