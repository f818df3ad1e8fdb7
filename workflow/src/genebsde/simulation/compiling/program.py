"""Translates a model into the tables that the kernel runs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.expression import Apply, Expression, Number, Symbol
from genebsde.model.network import Model, Reaction
from genebsde.simulation.compiling.assembler import Assembler, Recipe, Row, Value, own_values
from genebsde.simulation.compiling.clock import thresholds, varies_between_stops
from genebsde.simulation.compiling.intervals import Bounding
from genebsde.simulation.compiling.leap_tables import leap_fields
from genebsde.simulation.compiling.lowering import Lowering
from genebsde.simulation.compiling.sparse_tables import (
    LIBRARY_CALL,
    Law,
    dependents_of,
    sparse_fields,
    speed_up,
)
from genebsde.simulation.inputs.pieces import columns, default_factors, reading_pieces
from genebsde.simulation.kernel.layout import INSTRUCTION_SIZE, TIME, VARIABLES, Op, Section

STEP_OVERHEAD = 20
"""In units of one simple instruction."""


@dataclass(frozen=True)
class Program:
    model: Model
    changing: tuple[str, ...]
    """The parameters that events set, which each cell has its own copy of."""
    fields: Mapping[str, Any]
    """The model's part of a `Job`."""
    initial_rows: Floats
    guarded: Mapping[int, str]
    """The reaction that each REQUIRE instruction belongs to."""
    recipes: tuple[Recipe, ...]
    loaded: tuple[int, ...]
    """The recipe whose value goes into each of the rows `own_rows`."""

    def own_values(self, parameters: Mapping[str, Floats], cells: int) -> Floats:
        """The constants that the kernel needs of each cell, shape (own rows, cells)."""
        values = own_values(self.recipes, parameters)
        return np.array([values[i] for i in self.loaded]).reshape(len(self.loaded), cells)

    @property
    def step_cost(self) -> int:
        """Roughly how many instructions one step takes."""
        cost = STEP_OVERHEAD + 2 * self.fields["reactions"]
        calls = np.count_nonzero(self.fields["code"][:, 0] >= Op.POWER)
        return int(cost + len(self.fields["code"]) + LIBRARY_CALL * calls)


def translate(model: Model, own: Collection[str] = (), leaps: bool = False) -> Program:
    """`own` names the parameters of which each cell has its own value."""
    model, species = reading_pieces(model), model.species_ids
    assigned = {target for event in model.events for target in event.assignments}
    changing = tuple(name for name in model.parameters if name in assigned)
    rows = {name: VARIABLES + i for i, name in enumerate(species + changing)}
    cumulative_row = VARIABLES + len(rows)
    assembler = Assembler(
        cumulative_row + len(model.reactions), range(VARIABLES, VARIABLES + len(species))
    )
    symbols: dict[str, Value] = {name: float(value) for name, value in model.parameters.items()}
    symbols.update(default_factors(model))
    piece = columns(model)
    piece_row = assembler.new_rows(len(piece))
    symbols.update({name: Row(piece_row + i) for i, name in enumerate(piece)})
    symbols.update({name: assembler.own(name) for name in sorted(own)})
    symbols.update({name: Row(row) for name, row in rows.items()})
    assembler.own_rows.update({assembler.own(p): rows[p] for p in changing if p in own})
    lowering = Lowering(assembler, symbols)
    timed = [r.rate for r in model.reactions] + [event.trigger for event in model.events]
    thinning = any(map(varies_between_stops, timed))

    # The sections are assembled in the order of `Section`.
    events, assignments = _event_tables(model, assembler, lowering, rows)
    piece_end = Row(piece_row) if piece else None
    (stop_row,) = assembler.finish_section([_next_stop(timed, lowering, piece_end)])
    (bound_row,) = assembler.finish_section([_bound(model, lowering, leaps) if thinning else 0.0])
    rates = [_rate(reaction, lowering, symbols) for reaction in model.reactions]
    laws = [Law.of(rate, assembler) for rate in rates]
    rate_rows = assembler.finish_section(rates, in_two=True)
    changes = [_changes(reaction, rows) for reaction in model.reactions]
    dependents = dependents_of(laws, changes)
    gain = 1.0 if thinning else max(speed_up(laws, dependents), 1.0)
    extras = leap_fields(model, assembler, lowering, gain) if leaps else {}
    while len(assembler.sections) <= Section.SHAPES:
        assembler.finish_section([])
    if gain > 1:
        guards = {reaction: place for place, reaction in assembler.labels.items()}
        extras["guards"] = _integers([guards.get(reaction.id, 0) for reaction in model.reactions])
        extras |= sparse_fields(laws, dependents, assembler)

    fields = {
        "code": _integers(assembler.code).reshape(-1, INSTRUCTION_SIZE),
        "sections": _integers(assembler.sections),
        "species": len(species),
        "changing": len(changing),
        "changing_start": np.array([model.parameters[name] for name in changing], dtype=float),
        "own_count": len(assembler.own_rows),
        "own_rows": _integers(list(assembler.own_rows.values())),
        "reactions": len(model.reactions),
        "rate_rows": _integers(rate_rows),
        "change_starts": _integers([0, *accumulate(map(len, changes))]),
        "change_rows": _integers([row for change in changes for row in change]),
        "change_sizes": np.array([n for change in changes for n in change.values()], dtype=float),
        "event_count": len(model.events),
        "events": events,
        "assignments": assignments,
        "cumulative_row": cumulative_row,
        "stop_row": stop_row,
        "thinning": int(thinning),
        "bound_row": bound_row,
        "piece_size": len(piece),
        "piece_row": piece_row,
        **extras,
    }
    return Program(
        model,
        changing,
        fields,
        np.array(assembler.initial),
        assembler.labels,
        tuple(assembler.recipes),
        tuple(constant.index for constant in assembler.own_rows),
    )


def _integers(values: list) -> Integers:
    return np.array(values, dtype=np.int64)


def _changes(reaction: Reaction, rows: Mapping[str, int]) -> dict[int, int]:
    net = {
        rows[name]: reaction.products.get(name, 0) - reaction.reactants.get(name, 0)
        for name in {**reaction.reactants, **reaction.products}
    }
    return {row: size for row, size in net.items() if size}


def _rate(reaction: Reaction, lowering: Lowering, symbols: Mapping[str, Value]) -> Value:
    """The rate law, held at zero while a reactant is lacking."""
    rate = lowering.value(reaction.rate)
    factors = _plain_factors(reaction.rate)
    for name, needed in reaction.reactants.items():
        if needed > 1 or Symbol(name) not in factors:
            rate = lowering.emit(Op.REQUIRE, rate, symbols[name], float(needed), label=reaction.id)
    return rate


def _plain_factors(law: Expression) -> list[Expression]:
    """The factors of a law that is a product of numbers and symbols, and none for any other law."""
    if isinstance(law, Number | Symbol):
        return [law]
    if isinstance(law, Apply) and law.operator == "multiply":
        parts = [_plain_factors(argument) for argument in law.arguments]
        return [factor for part in parts for factor in part] if all(parts) else []
    return []


def _next_stop(expressions: list[Expression], lowering: Lowering, piece_end: Row | None) -> Value:
    """The next threshold. Each is followed by a stop just after it, where `time > θ` turns true."""
    do, now = lowering.apply, Row(TIME)
    just_after = do("add", now, do("max", do("multiply", do("abs", now), 2.0**-52), 1e-300))
    times = dict.fromkeys(lowering.value(time) for e in expressions for time in thresholds(e))
    stops = [
        do("if", do("lt", now, time), time, do("if", do("eq", now, time), just_after, math.inf))
        for time in times
    ]
    stops += [piece_end] if piece_end else []
    return do("min", *stops) if stops else math.inf


def _bound(model: Model, lowering: Lowering, tight: bool) -> Value:
    """A bound on the total rate over the window; infinite if a trigger may change within it."""
    do, bounding = lowering.apply, Bounding(lowering, tight=tight)
    total: Value = 0.0
    for reaction in model.reactions:
        highest = do("max", bounding.interval(reaction.rate).high, 0.0)
        for name, needed in reaction.reactants.items():
            lacking = do("lt", lowering.value(Symbol(name)), float(needed))
            highest = do("if", lacking, 0.0, highest)
        total = do("add", total, highest)
    for event in model.events:
        if varies_between_stops(event.trigger):
            steady = do("eq", *bounding.truth(bounding.interval(event.trigger)))
            total = do("if", steady, total, math.inf)
    return total


def _event_tables(
    model: Model, assembler: Assembler, lowering: Lowering, rows: Mapping[str, int]
) -> tuple[Integers, Integers]:
    """Assemble the triggers and the assignments, and return the tables that point into them."""
    triggers = assembler.finish_section(
        [lowering.truth(lowering.value(event.trigger)) for event in model.events]
    )
    priorities = [
        -math.inf if e.priority is None else lowering.value(e.priority) for e in model.events
    ]
    pairs = [pair for event in model.events for pair in event.assignments.items()]
    results = assembler.finish_section(priorities + [lowering.value(value) for _, value in pairs])
    firsts = [0, *accumulate(len(event.assignments) for event in model.events)]
    events = [
        (
            triggers[i],
            results[i],
            assembler.new_row(),
            assembler.new_row(),
            event.initially_true,
            event.persistent,
            event.values_from_trigger_time,
            firsts[i],
            firsts[i + 1],
        )
        for i, event in enumerate(model.events)
    ]
    assignments = [
        (rows[target], value_row, assembler.new_row())
        for (target, _), value_row in zip(pairs, results[len(priorities) :], strict=True)
    ]
    return _integers(events), _integers(assignments)
