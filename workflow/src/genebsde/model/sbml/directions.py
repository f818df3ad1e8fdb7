"""Net rates as pairs of one-way reactions: whole, they have the right mean but too little noise."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from genebsde.model.expression import (
    ZERO,
    Expression,
    Number,
    Symbol,
    apply,
    product,
    ratio,
    substitute,
    symbols,
)
from genebsde.model.network import ElementError, Model, Reaction, unused_id
from genebsde.model.reversible import Halves, Probe, split_law
from genebsde.model.sbml.amounts import is_misstated
from genebsde.model.sbml.declarations import Declarations
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.sbml.scope import Scope, Start

_SPLIT = "Reversible, and split into forward and backward"
_SPLIT_AS_ASKED = "Marked irreversible, but split into forward and backward, as asked"
_BY_SIGN = (
    "These laws are not forward minus backward, so each runs forward while it is above 0 and "
    "backward while it is below, which may understate the noise"
)
_WHOLE = (
    "Marked reversible, but not split, since the law has no backward term and so runs forward only"
)


@dataclass(frozen=True)
class Unsized:
    """The laws in the file's own units, so that what is found of them holds at any system size.

    k (1 − X) / (1.04 − X) is negative only between 1 and 1.04, where X never gets. Whole numbers
    of molecules fall in that gap at one size, and miss it at another.
    """

    scope: Scope
    probes: tuple[Probe, ...]
    """At whole amounts, and at whole concentrations."""
    scales: Mapping[str, float]

    def verdicts(self, reaction: Reaction) -> list[Halves | str | None]:
        """For each probe: the halves, why there are none, or None if none are needed."""
        unsized = replace(reaction, rate=self.scope.meaning(reaction.id))
        return [
            split_law(unsized, probe) if probe.can_be_negative(unsized.rate) else None
            for probe in self.probes
        ]

    def in_molecules(self, law: Expression, reaction: Reaction) -> Expression:
        amounts = {id: ratio(Symbol(id), Number(scale)) for id, scale in self.scales.items()}
        per_unit = next((self.scales[id] for id in (*reaction.reactants, *reaction.products)), 1.0)
        return product(Number(per_unit), substitute(law, amounts))


def unsized_laws(
    source: Any, model: Model, declared: Declarations, start: Start, scales: Mapping[str, float]
) -> Unsized:
    targets = {id for event in model.events for id in event.assignments} | model.driven
    changed = targets | model.reacting
    constants, sizes = dict(start.parameters), {}
    for id, species in declared.species.items():
        amount = None if id in changed or id in declared.rules else start.value(start.amount(id))
        if amount is not None and (species.is_fixed or is_misstated(amount)):
            constants[id] = amount
        else:
            size = start.value(start.formula(Symbol(species.compartment)))
            sizes[id] = size if size and species.is_concentration else 1.0
    switched = sorted(targets & start.parameters.keys())
    probes = [Probe(sizes, constants, switched)]
    if set(sizes.values()) - {1.0}:
        probes.append(Probe(sizes, constants, switched, steps=sizes))
    scope = Scope(declared, start, dict.fromkeys(scales, 1.0), MathReader(source))
    return Unsized(scope, tuple(probes), scales)


def one_way_reactions(
    source: Any, model: Model, unsized: Unsized, split_all: bool, taken: set[str], notes: list[str]
) -> Iterator[Reaction]:
    probe = Probe(model.species_ids, model.parameters, sorted(model.switched))
    treated: dict[str, list[str]] = defaultdict(list)
    for element, reaction in zip(source.getListOfReactions(), model.reactions, strict=True):
        is_reversible = element.getReversible()
        if not (is_reversible or split_all):
            notes += _hidden_net_rate(reaction, probe)
            yield reaction
        elif not (reaction.reactants or reaction.products) and probe.can_be_negative(reaction.rate):
            yield replace(reaction, rate=ZERO)
        elif found := _halves(reaction, probe, unsized, split_all):
            (forward, backward), how = found
            how = _SPLIT_AS_ASKED if how == _SPLIT and not is_reversible else how
            treated[how].append(reaction.id)
            if how != _BY_SIGN and not element.getNumReactants():
                notes += _second_removals(reaction, model.reactions)
            ids = [unused_id(f"{reaction.id}_{way}", taken) for way in ("forward", "backward")]
            yield replace(reaction, id=ids[0], rate=forward)
            yield Reaction(ids[1], reaction.products, reaction.reactants, backward)
        else:
            if is_reversible and element.isSetReversible():
                treated[_WHOLE].append(reaction.id)
            yield reaction
    notes += [f"{how}: {', '.join(ids)}." for how, ids in treated.items()]


def _halves(
    reaction: Reaction, probe: Probe, unsized: Unsized, split_all: bool
) -> tuple[Halves, str] | None:
    """The two rates and how they were found, or None if the law is to be used whole."""
    verdicts = unsized.verdicts(reaction)
    has_none = all(isinstance(verdict, str) for verdict in verdicts)
    if has_none and not split_all and (reaction.reactants or reaction.products):
        raise ElementError(
            f"The reversible reaction {reaction.id} cannot be split into forward minus backward: "
            f'{verdicts[0]}. If it only runs forward, mark it reversible="false" (=> in '
            "Antimony). If not, write it as two irreversible reactions, or let it follow the "
            "sign of its law with --split-net-rates.",
            reaction.id,
        )
    if probe.can_be_negative(reaction.rate):
        halves = split_law(reaction, probe)
        if isinstance(halves, tuple):
            return halves, _SPLIT
    elif None in verdicts:
        return None
    for verdict in verdicts:
        if isinstance(verdict, tuple):
            forward, backward = (unsized.in_molecules(half, reaction) for half in verdict)
            return (forward, backward), _SPLIT
    if not split_all:
        return None
    opposite = apply("negate", reaction.rate)
    return (apply("max", reaction.rate, ZERO), apply("max", opposite, ZERO)), _BY_SIGN


def _hidden_net_rate(reaction: Reaction, probe: Probe) -> Iterator[str]:
    if probe.can_be_negative(reaction.rate):
        halves = split_law(reaction, probe)
        if not isinstance(halves, str) and symbols(halves[1]) & reaction.products.keys():
            yield (
                f"Reaction {reaction.id} is marked irreversible, so its law is used whole and must "
                "not turn negative. If it is forward minus backward, mark it reversible or give "
                "--split-net-rates."
            )


def _second_removals(synthesis: Reaction, reactions: Collection[Reaction]) -> Iterator[str]:
    """k (1 − G) reads as synthesis minus decay, but beside a decay it is likely to be a cap."""
    for id in synthesis.products:
        removals = (r.id for r in reactions if r.reactants.get(id, 0) > r.products.get(id, 0))
        if other := next(removals, None):
            yield (
                f"Reaction {synthesis.id} is split, so it removes {id}, as {other} does. If its "
                f"law only slows as {id} rises, as for a gene that switches on, the noise is then "
                "too large: mark it irreversible (=> in Antimony), without --split-net-rates."
            )
