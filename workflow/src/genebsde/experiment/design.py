"""An experiment: who the cells are, what is done to them, and how they are seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.frozen import freeze
from genebsde.model.network import Model
from genebsde.model.values import stated_values, with_values


@dataclass(frozen=True)
class Condition:
    """What is done to some of the cells, from the start on."""

    settings: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze(self, "settings")

    @property
    def text(self) -> str:
        return ", ".join(f"{name} = {value:.10g}" for name, value in self.settings.items())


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

    def with_values(self, values: Mapping[Quantity, float]) -> "Experiment":
        parameters = {q.subject: value for q, value in values.items() if q.kind == "set"}
        model = with_values(self.model, parameters)
        return replace(self, model=model, effects=self.effects.with_values(values))
