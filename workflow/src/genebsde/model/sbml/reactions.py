"""SBML reactions as one-way reactions with whole stoichiometry and rates in firings."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from genebsde.errors import InputError
from genebsde.model.expression import Expression, Number, Symbol, product, symbols, uses_time
from genebsde.model.network import Reaction, unused_id
from genebsde.model.reversible import Probe, split_law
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
    """The species, and whatever events set."""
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
            if id in self.declared.rules:
                raise InputError(
                    f"Both reaction {reaction} and an assignment rule change {id}. "
                    "Make it a boundary species, or remove the rule."
                )
            side[id] += self._stoichiometry(reference, f"the stoichiometry of {id} in {reaction}")
        return dict(+side)

    def _stoichiometry(self, reference: Any, place: str) -> int:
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
            raise InputError(f"Not supported: variable stoichiometry. Make {place} a constant.")
        self.start.require(symbols(running))
        value = self.start.value(running) or 0.0
        if not 0 <= value <= _LARGEST_STOICHIOMETRY or abs(value - round(value)) > 1e-9:
            raise InputError(
                f"Molecules react in whole numbers, but {place} is {value:g}. Make it a whole "
                f"number from 0 to {_LARGEST_STOICHIOMETRY:,}."
            )
        if symbols(running):
            self.notes.append(
                f"As the model is read, {place} is fixed at {round(value)}. It follows --set, "
                f"but no later change to {', '.join(sorted(symbols(running)))}."
            )
        return round(value)


def one_way_reactions(
    model: Any, reactions: list[Reaction], probe: Probe, taken: set[str], notes: list[str]
) -> Iterator[Reaction]:
    """Split each reversible reaction, since a net rate has the right mean but too little noise."""
    split, unsplit = [], []
    for element, reaction in zip(model.getListOfReactions(), reactions, strict=True):
        id = reaction.id
        if not probe.can_be_negative(reaction.rate):
            if element.getReversible() and element.isSetReversible():
                unsplit.append(id)
            yield reaction
            continue
        halves = split_law(reaction, probe)
        if not element.getReversible():
            if not isinstance(halves, str) and symbols(halves[1]) & reaction.products.keys():
                notes.append(
                    f"Reaction {id} is marked irreversible, so its law is used whole and must not "
                    "turn negative. If it is forward minus backward, mark it reversible."
                )
            yield reaction
        elif not isinstance(halves, str):
            split.append(id)
            if not element.getNumReactants():
                notes += _second_removals(reaction, reactions)
            forward, backward = (unused_id(f"{id}_{way}", taken) for way in ("forward", "backward"))
            yield replace(reaction, id=forward, rate=halves[0])
            yield Reaction(backward, reaction.products, reaction.reactants, halves[1])
        elif not reaction.reactants and not reaction.products:
            yield replace(reaction, rate=Number(0.0))
        else:
            raise InputError(
                f"The reversible reaction {id} cannot be split into forward minus backward: "
                f"{halves}. Write it as two irreversible reactions or, if it only runs forward, "
                'mark it reversible="false".'
            )
    if split:
        notes.append(f"Reversible, and split into forward and backward: {', '.join(split)}.")
    if unsplit:
        notes.append(
            "Marked reversible, but not split, since the law has no backward term and so runs "
            f"forward only: {', '.join(unsplit)}."
        )


def _second_removals(synthesis: Reaction, reactions: list[Reaction]) -> Iterator[str]:
    """k (1 − G) reads as synthesis minus decay, but beside a decay it is likely to be a cap."""
    for id in synthesis.products:
        removals = (r.id for r in reactions if r.reactants.get(id, 0) > r.products.get(id, 0))
        if other := next(removals, None):
            yield (
                f"Reaction {synthesis.id} is marked reversible, so it removes {id}, as {other} "
                f"does. If its law only slows as {id} rises, as for a gene that switches on, the "
                "noise is then too large: mark it irreversible (=> in Antimony)."
            )
