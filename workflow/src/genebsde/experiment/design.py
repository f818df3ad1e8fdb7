"""An experiment: who the cells are, what is done to them, and how they are seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.frozen import freeze
from genebsde.model.network import Model
from genebsde.model.schedule import Schedule
from genebsde.model.values import stated_values, with_values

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
    """Whether the cells had settled, with the clock held at the start."""

    @property
    def values(self) -> dict[Quantity, float]:
        """Of every parameter, and every effect that is stated."""
        parameters = stated_values(self.model).items()
        return {Quantity.of("set", name): value for name, value in parameters} | self.effects.values

    @property
    def driven(self) -> set[str]:
        """The parameters that any condition schedules."""
        return {name for condition in self.conditions for name in condition.schedule}

    def model_under(self, condition: int) -> Model:
        schedule = self.conditions[condition].schedule
        return _scheduled(self.model, self.conditions[condition]) if schedule else self.model

    def with_values(self, values: Mapping[Quantity, float]) -> "Experiment":
        parameters = {q.subject: value for q, value in values.items() if q.kind == "set"}
        model = with_values(self.model, parameters)
        return replace(self, model=model, effects=self.effects.with_values(values))


@lru_cache(maxsize=32)
def _scheduled(model: Model, condition: Condition) -> Model:
    """Cached, so that the simulator meets the same object and translates it only once."""
    return replace(model, schedule=condition.schedule)
