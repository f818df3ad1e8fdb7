"""An experiment: who the cells are, what is done to them, and how they are seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress

from genebsde.errors import InputError
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.conservation import in_totals
from genebsde.model.frozen import freeze
from genebsde.model.network import Model
from genebsde.model.schedule import Schedule
from genebsde.model.values import followers, stated_values, with_values
from genebsde.simulation.inputs.divisions import Partition

Named = dict[str, float | str]
"""A condition as the outputs give it: any label under its column's name, then the parameters."""


def condition_text(named: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in named.items()
    )


@dataclass(frozen=True)
class Condition:
    """What is done to some of the cells, from the start on."""

    settings: Mapping[str, float] = field(default_factory=dict)
    schedule: Mapping[str, Schedule] = field(default_factory=dict)
    label: tuple[str, str] | None = None
    """The name of its column, and the label."""
    since: float | None = None
    """The start that was asked for, where a schedule made the experiment begin earlier."""

    def __post_init__(self) -> None:
        freeze(self, "settings", "schedule")

    @property
    def text(self) -> str:
        return condition_text({**dict([self.label] if self.label else []), **self.settings})


@dataclass(frozen=True)
class Experiment:
    """All values are in the user's units. `Cells` works out what they mean for each cell."""

    model: Model
    effects: Effects = field(default_factory=Effects)
    conditions: tuple[Condition, ...] = (Condition(),)
    start_time: float = 0.0
    steady: bool = False
    """Whether the cells had settled, with the clock held just before the start."""

    @property
    def values(self) -> dict[Quantity, float]:
        """Of every parameter, and every effect that is stated."""
        parameters = stated_values(self.model).items()
        return {Quantity.of("set", name): value for name, value in parameters} | self.effects.values

    @property
    def driven(self) -> set[str]:
        """The parameters that any condition schedules."""
        return {name for condition in self.conditions for name in condition.schedule}

    @property
    def held(self) -> tuple[str, ...]:
        """The parameters that keep the values of `--before` through a history, up to `since`."""
        if self.conditions[0].since is None:
            return ()
        moved = followers(self.model, self.effects.before.keys() - self.driven).keys() - self.driven
        return tuple(name for name in self.model.parameters if name in moved)

    @property
    def partition(self) -> Partition:
        """What a division does."""
        growth = self.effects.growth
        free = _outside_totals(self.model) if self.effects.division else ()
        return Partition(tuple(name for name in free if name not in growth.copied), growth.size)

    @property
    def untied(self) -> tuple[str, ...]:
        """The species whose reported amounts keep no conserved total."""
        return (*self.partition.halved, *self.effects.growth.concentration)

    def with_history(self) -> "Experiment":
        """Begun at the schedules' first row, if that is before the start.

        A start that is left open for every species already holds a history that all cells share.
        """
        start, model = self.start_time, self.model
        histories = {
            frozenset(
                (time, name, value)
                for name, own in condition.schedule.items()
                for time, value in zip(own.times, own.values, strict=True)
                if time < start
            )
            for condition in self.conditions
        }
        is_open = not (self.steady or model.rate_rules) and all(
            species.initial is None for species in model.species
        )
        if not any(histories) or (is_open and len(histories) == 1):
            return self
        first = min(time for history in histories for time, *_ in history)
        conditions = tuple(replace(condition, since=start) for condition in self.conditions)
        begun = replace(self, conditions=conditions, start_time=first)
        if changing := [name for name in begun.held if name in model.switched]:
            raise InputError(
                f"The schedule begins at time {first:g}, and from then on a rule or an event "
                f"changes {changing[0]}, so --before cannot hold it until the start at {start:g}. "
                f"Leave it out of --before, or give --start-time {first:g}."
            )
        return begun

    def model_under(self, condition: int) -> Model:
        own, held = self.conditions[condition], self.held
        return _scheduled(self.model, own, held) if own.schedule or held else self.model

    def with_values(self, values: Mapping[Quantity, float]) -> "Experiment":
        parameters = {q.subject: value for q, value in values.items() if q.kind == "set"}
        model = with_values(self.model, parameters)
        return replace(self, model=model, effects=self.effects.with_values(values))


@lru_cache(maxsize=32)
def _outside_totals(model: Model) -> tuple[str, ...]:
    return tuple(compress(model.species_ids, ~in_totals(model.stoichiometry)))


@lru_cache(maxsize=32)
def _scheduled(model: Model, condition: Condition, held: tuple[str, ...]) -> Model:
    """Cached, so that the simulator meets the same object and translates it only once."""
    released = dict.fromkeys(held, Schedule((condition.since or 0.0,), (1.0,)))
    return replace(model, schedule={**condition.schedule, **released})
