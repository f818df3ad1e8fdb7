"""From the table of `--schedule` to what is done to the cells of each label."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from genebsde.errors import InputError, Notice
from genebsde.experiment.design import Condition
from genebsde.model.expression import symbols
from genebsde.model.network import Model
from genebsde.model.schedule import Schedule
from genebsde.model.values import followers, id_of, with_levels, with_values
from genebsde.snapshot.formats.table import listing


@dataclass(frozen=True)
class Protocols:
    schedules: Mapping[str | None, Mapping[str, Schedule]] = field(default_factory=dict)
    """By label, or under None for all cells; then by parameter, in the user's units."""
    column: str = ""
    time_unit: str = ""
    source: str = ""
    checksum: str = ""
    notices: tuple[Notice, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def driven(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.schedules.values() for name in own))

    @property
    def conditions(self) -> list[Condition]:
        """One for each label, or one in all."""
        return [
            Condition({}, own, None if label is None else (self.column, label))
            for label, own in (self.schedules or {None: {}}).items()
        ]

    def of(self, label: str | None) -> Mapping[str, Schedule]:
        return self.schedules.get(label, self.schedules.get(None, {}))


def read_protocols(
    source: Any,
    model: Model,
    condition_column: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Protocols:
    """There are none if `source` is None. Doses are converted to `units`, by parameter."""
    if source is None:
        return Protocols()
    from genebsde.snapshot.courses.schedule import read_schedule

    names = list(dict.fromkeys([*model.parameters, *model.inputs, *model.aliases]))
    known = {name: (units or {}).get(id_of(model, name), "") for name in names}
    table = read_schedule(source, names, model.time_unit, condition_column, known)
    schedules = {}
    for label, steps in table.steps.items():
        pairs = {id_of(model, name): (own.times, own.values) for name, own in steps.items()}
        if len(pairs) < len(steps):
            raise InputError(f"{table.source} names one parameter in two ways. Keep one column.")
        schedules[label] = with_levels(model, pairs).with_schedule(pairs).schedule
        for name, (_, values) in pairs.items():
            if name in model.inputs and values.min() < 0:
                raise InputError(
                    f"{table.source} gives {name} the value {values.min():g}, and an amount "
                    "cannot be negative. Correct it."
                )
    driven = Protocols(schedules).driven
    notices = (*table.notices, *(Notice("model_notice", text) for text in _unheeded(model, driven)))
    column = "" if condition_column is None else str(condition_column)
    units = {id_of(model, name): unit for name, unit in table.units.items()}
    return Protocols(
        schedules, column, table.time_unit, table.source, table.checksum, notices, units
    )


def _unheeded(model: Model, driven: list[str]) -> Iterator[str]:
    formulas = [*(reaction.rate for reaction in model.reactions), *model.rate_rules.values()]
    formulas += [part for e in model.events for part in (e.trigger, *e.assignments.values())]
    read = {name for formula in formulas for name in symbols(formula)}
    reached = followers(model, driven)
    fixed = [name for name in reached if name not in driven and name in read & {*model.parameters}]
    for name in fixed:
        yield (
            f"{name} is worked out from {min(reached[name])} only once, at the start, so it does "
            f"not follow the schedule. Make it an assignment rule: in Antimony, {name} := ..."
        )
    if idle := [n for n in driven if n not in read and not any(n in reached[f] for f in fixed)]:
        yield f"No reaction, rule or event reads {listing(idle)}, so its schedule changes nothing."


def at_largest(model: Model, conditions: Iterable[Condition]) -> Model:
    """A dose may vary between cells though it is 0 in the model, if some condition gives more."""
    largest: dict[str, float] = {}
    for condition in conditions:
        peaks = {name: max(schedule.values) for name, schedule in condition.schedule.items()}
        for name, value in (peaks | dict(condition.settings)).items():
            largest[name] = max(largest.get(name, value), value)
    return with_values(model, largest)
