"""Every condition that gets rows: those with cells first, then those that are only predicted."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import parameter_id
from genebsde.experiment.design import Condition, Named, condition_text
from genebsde.experiment.protocols import Protocols
from genebsde.inference.course import conditions_of, label_among, number_for
from genebsde.model.network import Model
from genebsde.model.settings import suggestion
from genebsde.model.values import stated_values, with_values
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import listing

MOST_UNSEEN = 100


def predicted(
    asked: Sequence[Mapping[str, Any]],
    cells: Snapshot,
    model: Model,
    protocols: Protocols,
    fitted: Collection[str],
) -> list[Named]:
    """Those of `--predict`. A parameter that one does not name keeps the model's value."""
    column, usual, found = cells.condition_column, stated_values(model), []
    scheduled = [label for label in protocols.schedules if label is not None]
    for given in asked:
        named: Named = {column: ""} if column else {}
        named |= {name: usual[name] for name in cells.setting_names}
        for key, value in given.items():
            if column and key == column:
                named[key] = label_among(value, [*cells.condition_names, *scheduled]) or str(value)
            elif (name := parameter_id(model, key, "--predict")) in protocols.driven:
                raise InputError(
                    f"--predict names {name}, which follows the schedule. Give the schedule rows "
                    "with a new label in the column of --condition, and predict that label."
                )
            else:
                named[name] = number_for(f"--predict {key}", value)
                if named[name] == usual[name] and name not in (*cells.setting_names, *fitted):
                    del named[name]  # the measured cells had that value too
        if scheduled and named[column] not in (*cells.condition_names, *scheduled):
            raise InputError(
                f"--predict {condition_text(given)} must say which schedule the cells follow, as "
                f"in {column}={scheduled[-1]}. The schedule has {listing(scheduled)}."
            )
        if [*given] == [column] and not scheduled and named[column] not in cells.condition_names:
            raise InputError(
                f"--predict {condition_text(given)} does not say what is done to those cells. "
                "Give that label rows in a --schedule, or add NAME=VALUE for a parameter."
            )
        found.append(named)
    return found


def all_conditions(
    measured: Snapshot, left_out: Snapshot | None, wanted: list[Named]
) -> tuple[list[Named], list[Notice]]:
    """A measured one names only what its columns give, and so differs from any that names more."""
    seen = conditions_of(measured)[0]
    found = list(seen)
    for named in [*wanted, *(conditions_of(left_out)[0] if left_out else ())]:
        found += [] if named in found else [named]
    if len(found) - len(seen) > MOST_UNSEEN:
        raise InputError(
            f"{len(found) - len(seen):,} conditions are to be predicted, and the limit is "
            f"{MOST_UNSEEN}. Ask for fewer at a time."
        )
    notices = [
        Notice(
            "snapshot_notice",
            f"--predict names {condition_text(named) or 'the values of the model'}, under which "
            "cells were measured, so those rows are no prediction. For one, use --leave-out.",
        )
        for named in wanted
        if named in seen
    ]
    return found, notices


def as_condition(named: Named, cells: Snapshot, model: Model, protocols: Protocols) -> Condition:
    column, usual = cells.condition_column, stated_values(model)
    label = (column, str(named[column])) if column else None
    settings = {
        name: float(value)
        for name, value in named.items()
        # A derived parameter that keeps its value keeps its formula too.
        if name != column and (name not in model.derived or value != usual[name])
    }
    with_values(model, settings)
    return Condition(settings, protocols.of(label[1] if label else None), label)


def check_settling(doses: Sequence[str], before: Collection[str], own: Collection[str]) -> None:
    """A stimulus at the start and a dose–response at steady state have the same table."""
    if both := [name for name in before if name in own]:
        raise InputError(
            f"--before {both[0]}=own leaves no other value of before.{both[0]} to give or fit. "
            "Keep one."
        )
    if unsaid := [name for name in doses if name not in (*before, *own)]:
        values, owns = (" ".join(f"--before {n}={v}" for n in unsaid) for v in ("VALUE", "own"))
        raise InputError(
            f"With --start steady, say what {listing(unsaid)} had been while the cells settled. "
            f"If a condition began at the start, give the earlier value with {values}. If the "
            f"cells had settled under their own condition, give {owns}."
        )


def schedule_notices(
    protocols: Protocols, cells: Snapshot, conditions: Sequence[Condition], end_time: float
) -> Iterator[Notice]:
    """Raises where the schedule and the cells cannot be meant for each other."""
    source = protocols.source
    if both := [name for name in protocols.driven if name in cells.setting_names]:
        raise InputError(f"{both[0]} is given by both --set-from and --schedule. Keep one.")
    if protocols.time_unit and not cells.time_unit:
        yield Notice(
            "snapshot_notice",
            f"The times of {source} are in {protocols.time_unit}, so all other times and the rates "
            "are taken to be too. If they are not, state the unit of time in the model.",
        )
    yield from protocols.notices
    begins = [s.times[0] for condition in conditions for s in condition.schedule.values()]
    if begins and min(begins) >= end_time:
        yield Notice(
            "snapshot_notice",
            f"The schedule begins at time {min(begins):g}, so it did not act on any measured cell.",
        )
    if None in protocols.schedules or not protocols.schedules:
        return
    labels = [condition.label[1] for condition in conditions if condition.label]
    missing = [label for label in dict.fromkeys(labels) if label not in protocols.schedules]
    unused = [str(label) for label in protocols.schedules if label not in labels]
    for label in dict.fromkeys(labels):
        if alike := [other for other in unused if plain(other) == plain(label)]:
            raise InputError(
                f"{source} has the condition {alike[0]!r}, where the cells have {label!r}. Spell "
                "them alike."
            )
    if len(unused) == len(protocols.schedules):
        raise InputError(
            f"{source} has no row for any of the conditions {listing(missing)}. Spell each label "
            f"as the cells' table does. {suggestion(missing[0], unused)}"
        )
    if missing:
        yield Notice(
            "snapshot_notice",
            f"{source} has no row for {listing(missing)}, so there {listing(protocols.driven)} "
            "never changes. If that is meant, a row with its value says so.",
        )
    if unused:
        yield Notice(
            "snapshot_notice",
            f"No cell has the schedule of {listing(unused)}. For an answer there, give "
            f"--predict {cells.condition_column}=LABEL.",
        )
