"""A reaction network in molecules: what the drift and both simulators are built from.

Functions, assignment rules, compartments and units are already folded into the expressions, whose
symbols are only species and parameters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Expression, Symbol, product, symbols
from genebsde.model.frozen import freeze
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.schedule import Schedule
from genebsde.model.settings import checked_settings

FITTED_NOTE = (
    "This model is the fitted.xml of a result. It has the fitted parameters, but lacks the fitted "
    "start, the variation between cells and the instrument. To have those too, give --calibration "
    "with that result's folder."
)
_ROUNDING_ERROR = 1e-6
"""In molecules: a start that is worked out as a difference may be this far below 0."""


class ElementError(InputError):
    """A fault in one part of a model, named so that a reader of text can give its line."""

    def __init__(self, message: str, id: str = "") -> None:
        super().__init__(message)
        self.id = id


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

    def __post_init__(self) -> None:
        freeze(self, "reactants", "products")

    @property
    def changes(self) -> dict[str, int]:
        """The net change of each species that has one."""
        names = {**self.reactants, **self.products}
        net = {name: self.products.get(name, 0) - self.reactants.get(name, 0) for name in names}
        return {name: change for name, change in net.items() if change}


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

    def __post_init__(self) -> None:
        freeze(self, "assignments")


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
    derived: Mapping[str, Expression] = field(default_factory=dict)
    """How parameters and initial counts follow from parameters; each entry needs no later one."""
    inputs: Mapping[str, Expression] = field(default_factory=dict, compare=False)
    """Species that no reaction changes, such as an inducer, with the molecules in one of the units
    that the file states them in. Each is a count among `species`, or a level among `parameters`."""
    aliases: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The ids that go by another name too, such as `reaction.k` for a local parameter."""
    rate_rules: Mapping[str, Expression] = field(default_factory=dict)
    """The change per unit of time of some parameters, whose values are those at time 0."""
    schedule: Mapping[str, Schedule] = field(default_factory=dict)
    """What an experiment does to some parameters. It is no part of the model's file."""

    def __post_init__(self) -> None:
        freeze(self, "parameters", "derived", "inputs", "aliases", "rate_rules", "schedule")

    @property
    def species_ids(self) -> tuple[str, ...]:
        return tuple(species.id for species in self.species)

    @property
    def reacting(self) -> frozenset[str]:
        """The species that are a reactant or a product."""
        return frozenset(id for r in self.reactions for id in (*r.reactants, *r.products))

    @property
    def driven(self) -> frozenset[str]:
        """The parameters that follow a rate rule or a schedule."""
        return frozenset((*self.rate_rules, *self.schedule))

    @property
    def switched(self) -> frozenset[str]:
        """The parameters that change during a run."""
        assigned = {id for event in self.events for id in event.assignments}
        return frozenset(assigned & self.parameters.keys() | self.driven)

    @property
    def stoichiometry(self) -> Integers:
        """The net change of each species in each reaction, shape (reactions, species)."""
        column = {species.id: i for i, species in enumerate(self.species)}
        changes = np.zeros((len(self.reactions), len(self.species)), dtype=np.int64)
        for row, reaction in zip(changes, self.reactions, strict=True):
            for species, change in reaction.changes.items():
                row[column[species]] = change
        return changes

    def with_derived(self, own: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each cell's `own` parameters, and the parameters and initial amounts that follow them."""
        values = dict(own)
        for name, formula in self.derived.items():
            if name not in own and not symbols(formula).isdisjoint(values):
                values[name] = evaluate(formula, {**self.parameters, **values})
        return values

    def with_schedule(self, schedule: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> "Model":
        """A copy in which just these parameters are scheduled, each by its times and values.

        A value holds from its time until the next. Before the first, and while cells settle, the
        parameter's own value holds. What is derived from it keeps following that own value.
        """
        model = replace(self, schedule={})
        checked_settings(dict.fromkeys(schedule, 0.0), self.parameters, "parameter")
        for name in sorted(schedule.keys() & model.switched):
            cause = "a rate rule" if name in self.rate_rules else "an event"
            raise InputError(
                f"{name} cannot follow a schedule, since {cause} changes it too. Remove that from "
                "the model, or schedule a parameter that it reads."
            )
        checked = {name: Schedule.checked(name, *pair) for name, pair in schedule.items()}
        return replace(model, schedule=checked)

    def with_parameters(self, values: Mapping[str, float]) -> "Model":
        """A copy with new values, and with whatever is derived from them worked out again."""
        changed = checked_settings(values, self.parameters, "parameter")
        derived = {name: formula for name, formula in self.derived.items() if name not in changed}
        for name, formula in derived.items():
            if not symbols(formula).isdisjoint(changed):
                changed[name] = float(evaluate(formula, {**self.parameters, **changed}))
        species = tuple(
            replace(s, initial=initial_count(s.id, changed[s.id]))
            if s.id in changed and s.initial is not None
            else s
            for s in self.species
        )
        parameters = {name: changed.get(name, old) for name, old in self.parameters.items()}
        return replace(self, species=species, parameters=parameters, derived=derived)


def initial_count(species: str, amount: float) -> int:
    """The whole number of molecules nearest to an initial amount."""
    if not -_ROUNDING_ERROR <= amount <= MAX_INITIAL_COUNT:
        fix = " or, if its amounts are not molecules, give a --system-size that makes fewer"
        raise ElementError(
            f"Species {species} would start with {amount:.6g} molecules; a count must lie between "
            f"0 and {MAX_INITIAL_COUNT:,}. Correct its initial value{fix if amount > 0 else ''}.",
            species,
        )
    return int(amount + 0.5)


def with_factors(model: Model, wanted: Sequence[str]) -> tuple[Model, list[str]]:
    """With a new parameter of 1 as a factor of each rate law, and those parameters' names.

    `wanted` has a name for each reaction, or one that they all share.
    """
    others = (part.id for parts in (model.reactions, model.outputs, model.events) for part in parts)
    taken = {*model.parameters, *model.species_ids, *others}
    names = [unused_id(name, taken) for name in wanted]
    pairs = zip(model.reactions, cycle(names))
    reactions = tuple(replace(r, rate=product(Symbol(name), r.rate)) for r, name in pairs)
    parameters = {**model.parameters, **dict.fromkeys(names, 1.0)}
    return replace(model, reactions=reactions, parameters=parameters), names


def unused_id(wanted: str, taken: set[str]) -> str:
    """`wanted`, lengthened until it is new, and then marked as taken."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted
