"""What each id in an SBML formula stands for, at the start and during a run."""

import math
from collections.abc import Iterable, Mapping

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import (
    Expression,
    Number,
    Symbol,
    product,
    ratio,
    substitute,
    symbols,
)
from genebsde.model.network import ElementError
from genebsde.model.sbml.declarations import Declarations
from genebsde.model.sbml.mathml import MathReader, in_dependency_order
from genebsde.model.settings import suggestion


def _place(declared: Declarations, id: str) -> str:
    if id in declared.laws:
        return f"the rate law of {id}"
    return f"the {'assignment rule' if id in declared.rules else 'initial assignment'} for {id}"


def _check_declared(declared: Declarations, formula: Expression, place: str) -> None:
    for id in sorted(symbols(formula)):
        if id not in declared.names and id not in declared.laws:
            raise ElementError(
                f"The symbol {id} in {place} is not declared. {suggestion(id, declared.names)}", id
            )


class Start:
    """Every quantity at time 0, in the file's units, as a formula of the parameters.

    A quantity that is given no value stays in the formulas as its own symbol. So do the `levels`:
    species that become parameters, in molecules, by these factors from what their ids mean.
    """

    def __init__(
        self,
        declared: Declarations,
        reader: MathReader,
        levels: Mapping[str, Expression] | None = None,
    ) -> None:
        levels = levels or {}
        self._declared = declared
        self.derived: dict[str, Expression] = {}
        self.parameters: dict[str, float] = {}
        self.assumed_sizes: list[str] = []
        self._formulas: dict[str, Expression] = {}

        given = declared.rules | declared.initial_assignments | declared.laws
        for id, formula in given.items():
            _check_declared(declared, formula, _place(declared, id))
        sources = {id: self._stated(id) for id in declared.names if id not in given} | given
        needs = {id: symbols(sources[id]) - (set() if id in given else {id}) for id in sources}
        needs |= {id: needs[id] | symbols(factor) for id, factor in levels.items()}
        is_parameter = {*declared.parameters, *declared.compartments, *levels} - {*declared.rules}
        used = frozenset().union(*needs.values())
        for id in in_dependency_order(needs, "rules and initial assignments"):
            if id in declared.laws and id not in used:
                continue
            formula = substitute(sources[id], self._formulas, Number(0.0))
            reader.bounded(formula, _place(declared, id))
            if id in levels:
                factor = self.formula(levels[id])
                formula, self._formulas[id] = product(formula, factor), ratio(Symbol(id), factor)
            if id not in is_parameter:
                self._formulas[id] = formula
            elif (value := self.value(formula)) is not None:
                self.parameters[id] = value
                if symbols(formula):
                    self.derived[id] = formula
            else:
                self._formulas[id] = formula

    def _stated(self, id: str) -> Expression:
        declared = self._declared
        if id not in declared.values:
            if id in declared.compartments:
                self.assumed_sizes.append(id)
            is_one = id in declared.compartments or id in declared.stoichiometries
            return Number(1.0) if is_one else Symbol(id)
        value, species = Number(declared.values[id]), declared.species.get(id)
        if species is None or species.is_concentration == species.starts_as_concentration:
            return value
        size = Symbol(species.compartment)
        return ratio(value, size) if species.is_concentration else product(value, size)

    def formula(self, expression: Expression) -> Expression:
        return substitute(expression, self._formulas, Number(0.0))

    def value(self, formula: Expression) -> float | None:
        if any(id not in self.parameters for id in symbols(formula)):
            return None
        return float(evaluate(formula, self.parameters))

    def amount(self, id: str) -> Expression:
        declared, species = self._declared, self._declared.species[id]
        if id in declared.values and id not in declared.initial_assignments:
            # Straight from the file's number, so that no size is divided by and multiplied again.
            stated, per_size = Number(declared.values[id]), species.starts_as_concentration
            return self.formula(
                product(stated, Symbol(species.compartment)) if per_size else stated
            )
        size = [Symbol(species.compartment)] if species.is_concentration else []
        return self.formula(product(Symbol(id), *size))

    def require(self, ids: Iterable[str]) -> None:
        """Refuse if one of these parameters has no usable value, naming what it lacks."""
        for id in sorted(ids):
            if id not in self.parameters:
                lacking = min(symbols(self.formula(Symbol(id))) - self.parameters.keys())
                raise ElementError(
                    f"{lacking} has no value{'' if lacking == id else f', and {id} needs it'}. "
                    f"Give one in the file or with --set {lacking}=VALUE."
                    + " The clock is called `time`."
                    * (lacking in ("t", "Time")),
                    lacking,
                )
            value = self.parameters[id]
            if math.isnan(value):
                raise ElementError(
                    f"The initial assignment for {id} is not a number. Correct it.", id
                )
            if id in self._declared.compartments and not 0 < value < math.inf:
                raise ElementError(
                    f"Compartment {id} has size {value:g}. Give it a size above 0.", id
                )


class Scope:
    """Rewrites formulas in terms of numbers of molecules and parameters alone."""

    def __init__(
        self, declared: Declarations, start: Start, scales: Mapping[str, float], reader: MathReader
    ) -> None:
        self._declared, self._reader, self.scales = declared, reader, scales
        self._meanings: dict[str, Expression] = {
            id: start.formula(Symbol(id)) for id in declared.stoichiometries
        }
        sources = {id: ratio(Symbol(id), self.per_unit(id)) for id in declared.species}
        given = declared.rules | declared.laws
        sources |= given
        needs = {id: symbols(sources[id]) - (set() if id in given else {id}) for id in sources}
        for id in in_dependency_order(needs, "assignment rules"):
            self._meanings[id] = self.resolve(sources[id], _place(declared, id))

    def per_unit(self, id: str) -> Expression:
        species = self._declared.species[id]
        size = [Symbol(species.compartment)] if species.is_concentration else []
        return product(Number(self.scales[id]), *size)

    def meaning(self, id: str) -> Expression:
        return self._meanings[id]

    def resolve(self, formula: Expression, place: str) -> Expression:
        _check_declared(self._declared, formula, place)
        return self._reader.bounded(substitute(formula, self._meanings), place)

    def in_molecules(self, target: str, formula: Expression, place: str) -> Expression:
        """The value that a formula gives its target: a number of molecules, if it is a species."""
        if target in self._declared.species:
            formula = product(formula, self.per_unit(target))
        return self.resolve(formula, place)
