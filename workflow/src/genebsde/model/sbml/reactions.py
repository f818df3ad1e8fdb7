"""SBML reactions as one-way reactions with whole stoichiometry and rates in firings."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from genebsde.errors import InputError
from genebsde.model.expression import Expression, Number, Symbol, product, symbols, uses_time
from genebsde.model.network import ElementError, Reaction
from genebsde.model.sbml.declarations import Declarations, stated_stoichiometry
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.sbml.scope import Scope, Start

_LARGEST_STOICHIOMETRY = 1_000_000


@dataclass(frozen=True)
class ReactionReader:
    declared: Declarations
    start: Start
    scope: Scope
    math_reader: MathReader
    variables: Collection[str]
    """The species, and whatever events and rate rules change."""
    notes: list[str]

    def read(self, reaction: Any) -> Reaction:
        id = reaction.getId()
        reactants = self._side(reaction.getListOfReactants(), id)
        products = self._side(reaction.getListOfProducts(), id)
        scales = {self.scope.scales[species]: species for species in reactants | products}
        if scales and not math.isclose(min(scales), max(scales)):
            raise InputError(
                f"Reaction {id} joins {scales[min(scales)]} and {scales[max(scales)]}, whose "
                "amounts are in different units. Give them the same substance unit."
            )
        per_unit = Number(next(iter(scales), 1.0))
        return Reaction(id, reactants, products, product(per_unit, self.scope.meaning(id)))

    def _side(self, references: Any, reaction: str) -> dict[str, int]:
        side: Counter[str] = Counter()
        for reference in references:
            id = reference.getSpecies()
            species = self.declared.species.get(id)
            if species is None:
                raise InputError(f"Reaction {reaction} uses {id}, which is not a declared species.")
            if species.is_fixed:
                continue
            if id in self.declared.rules or id in self.declared.rate_rules:
                kind = "an assignment" if id in self.declared.rules else "a rate"
                raise ElementError(
                    f"Both reaction {reaction} and {kind} rule change {id}. "
                    "Make it a boundary species, or remove the rule.",
                    id,
                )
            side[id] += self._stoichiometry(reference, reaction)
        return dict(+side)

    def _stoichiometry(self, reference: Any, reaction: str) -> int:
        place = f"the stoichiometry of {reference.getSpecies()} in {reaction}"
        formula: Expression
        if reference.isSetStoichiometryMath():
            formula = self.math_reader.read(reference.getStoichiometryMath().getMath(), place)
        elif reference.isSetId():
            formula = Symbol(reference.getId())
        elif math.isnan(reference.getStoichiometry()):
            self.notes.append(f"No value is given for {place}; it is taken as 1.")
            return 1
        else:
            formula = Number(stated_stoichiometry(reference))
        running = self.scope.resolve(formula, place)
        is_fixed_at_start = reference.isSetId() and reference.getId() not in self.declared.rules
        varies = uses_time(running) or any(id in self.variables for id in symbols(running))
        if varies and (reference.isSetStoichiometryMath() or not is_fixed_at_start):
            raise ElementError(
                f"Not supported: variable stoichiometry. Make {place} a constant.", reaction
            )
        self.start.require(symbols(running))
        value = self.start.value(running) or 0.0
        if not 0 <= value <= _LARGEST_STOICHIOMETRY or abs(value - round(value)) > 1e-9:
            raise ElementError(
                f"Molecules react in whole numbers, but {place} is {value:g}. Make it a whole "
                f"number from 0 to {_LARGEST_STOICHIOMETRY:,}.",
                reaction,
            )
        if symbols(running):
            self.notes.append(
                f"As the model is read, {place} is fixed at {round(value)}. It follows --set, "
                f"but no later change to {', '.join(sorted(symbols(running)))}."
            )
        return round(value)
