"""Species whose molecules act on nothing, and need not be simulated one by one.

Such molecules are made singly, and then each converts or decays on its own. Given the path of the
other species, their master equation is solved (Jahnke and Huisinga, J. Math. Biol. 54:1, 2007): the
old molecules spread multinomially, and the new ones are Poisson. So the kernel fires only the other
reactions, and integrates those shares and means, the *flows*, from each output to the next.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from genebsde.model.expression import (
    ZERO,
    Apply,
    Expression,
    Number,
    Symbol,
    apply,
    substitute,
    symbols,
)
from genebsde.model.network import Model, Reaction

MOST_FLOWS = 100
"""They grow with the square of a chain's length."""


@dataclass(frozen=True)
class Move:
    """A reaction of passive molecules. None stands for the outside."""

    reaction: int
    source: int | None
    target: int | None
    rate: Expression
    """For each molecule of the source, if there is one."""


@dataclass(frozen=True)
class Passive:
    moves: tuple[Move, ...] = ()

    @cached_property
    def places(self) -> list[int]:
        return sorted(
            {p for move in self.moves for p in (move.source, move.target) if p is not None}
        )

    @cached_property
    def flows(self) -> list[tuple[int | None, int]]:
        """Each origin with every species that its molecules can be later."""
        return [
            (origin, place) for origin in (None, *self.places) for place in self._reached(origin)
        ]

    def silenced_in(self, model: Model) -> Model:
        """The moves never fire, but an impossible rate still shows."""
        reactions = list(model.reactions)
        for move in self.moves:
            is_finite = apply("lt", move.rate, Number(math.inf))
            fault = apply("if", is_finite, apply("min", move.rate, ZERO), move.rate)
            reactions[move.reaction] = Reaction(reactions[move.reaction].id, {}, {}, fault)
        return replace(model, reactions=tuple(reactions))

    def _reached(self, origin: int | None) -> list[int]:
        reached = [origin]
        for place in reached:
            targets = {m.target: None for m in self.moves if m.source == place}
            reached += [target for target in targets if target not in (None, *reached)]
        return [place for place in reached if place is not None]


@lru_cache(maxsize=32)
def passive_part(model: Model) -> Passive:
    """The largest set of such species. It is empty if it would need too many flows."""
    places = {name: place for place, name in enumerate(model.species_ids)}
    for event in model.events:
        formulas = filter(None, (event.trigger, event.priority, *event.assignments.values()))
        for name in {*event.assignments}.union(*map(symbols, formulas)):
            places.pop(name, None)
    involved = [{*r.reactants, *r.products, *symbols(r.rate)} for r in model.reactions]
    while True:
        moves, active = [], set[str]()
        for index, (reaction, names) in enumerate(zip(model.reactions, involved, strict=True)):
            if not names.isdisjoint(places):
                obstacles = {*_obstacles(reaction, places)}
                active |= obstacles
                moves += [] if obstacles else [_move(index, reaction, places)]
        if not active:
            passive = Passive(tuple(moves))
            is_small = len(moves) <= 2 * MOST_FLOWS and len(passive.flows) <= MOST_FLOWS
            return passive if is_small else Passive()
        places = {name: place for name, place in places.items() if name not in active}


def _obstacles(reaction: Reaction, places: dict[str, int]) -> Iterator[str]:
    """The species that this reaction keeps from being passive."""
    changes, read = reaction.changes, {*reaction.reactants, *symbols(reaction.rate)}
    sources = [name for name, change in changes.items() if change < 0]
    yield from read.difference(sources) & places.keys()
    is_single = sorted(changes.values()) in ([1], [-1], [-1, 1])
    if not (
        is_single
        and changes.keys() <= places.keys()
        and all(reaction.reactants[n] == 1 and _is_proportional(reaction.rate, n) for n in sources)
    ):
        yield from changes.keys() & places.keys()


def _move(index: int, reaction: Reaction, places: dict[str, int]) -> Move:
    by_change = {change: name for name, change in reaction.changes.items()}
    source, target = by_change.get(-1, ""), by_change.get(1, "")
    rate = substitute(reaction.rate, {source: Number(1.0)})
    for name, needed in reaction.reactants.items():
        if name != source:
            rate = apply("if", apply("lt", Symbol(name), Number(needed)), ZERO, rate)
    return Move(index, places.get(source), places.get(target), rate)


def _is_proportional(law: Expression, name: str) -> bool:
    if not isinstance(law, Apply):
        return law in (Symbol(name), ZERO)
    reading = [place for place, part in enumerate(law.arguments) if name in symbols(part)]
    if law.operator == "multiply" or (law.operator == "divide" and reading == [0]):
        return len(reading) == 1 and _is_proportional(law.arguments[reading[0]], name)
    is_choice = law.operator == "if" and 0 not in reading
    terms = law.arguments[is_choice:] if is_choice or law.operator == "add" else ()
    return bool(terms) and all(_is_proportional(term, name) for term in terms)
