"""A reaction network in molecules: what the drift and both simulators are built from.

Functions, assignment rules, compartments and units are already folded into the expressions, whose
symbols are only species and parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Integers
from genebsde.model.expression import Expression


@dataclass(frozen=True)
class Species:
    id: str
    name: str
    initial: int | None
    """Molecules at the start, or None where the file gives no value."""


@dataclass(frozen=True)
class Reaction:
    """One irreversible reaction. Boundary and constant species appear only in its rate."""

    id: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    rate: Expression
    """Firings per unit of time."""


@dataclass(frozen=True)
class Output:
    """A quantity defined by an assignment rule; in molecules if the rule sets a species."""

    id: str
    name: str
    value: Expression


@dataclass(frozen=True)
class Event:
    """Assignments to species or parameters, made when the trigger turns from false to true."""

    id: str
    trigger: Expression
    assignments: Mapping[str, Expression]
    initially_true: bool = True
    """The trigger's value just before time 0: if false, the event can fire at time 0."""
    persistent: bool = True
    values_from_trigger_time: bool = True
    priority: Expression | None = None


@dataclass(frozen=True)
class Model:
    name: str
    species: tuple[Species, ...]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...]
    outputs: tuple[Output, ...] = ()
    events: tuple[Event, ...] = ()
    time_unit: str = ""
    notes: tuple[str, ...] = ()
    """What the reader changed or assumed, such as a split reaction or a rounded count."""
    checksum: str = ""
    """SHA-256 of the file that the model was read from."""

    @property
    def species_ids(self) -> tuple[str, ...]:
        return tuple(species.id for species in self.species)

    @property
    def stoichiometry(self) -> Integers:
        """The net change of each species in each reaction, shape (reactions, species)."""
        changes = [
            [r.products.get(s, 0) - r.reactants.get(s, 0) for s in self.species_ids]
            for r in self.reactions
        ]
        return np.array(changes, dtype=np.int64).reshape(len(self.reactions), len(self.species))

    def with_parameters(self, values: Mapping[str, float]) -> "Model":
        return replace(self, parameters={**self.parameters, **values})
