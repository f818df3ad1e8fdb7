"""Translates a model into the tables that the kernel runs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.expression import Apply, Expression, Number, Symbol
from genebsde.model.network import Model, Reaction
from genebsde.simulation.compiling.assembler import Assembler, Recipe, Row, Value, own_values
from genebsde.simulation.compiling.clock import thresholds, varies_between_stops
from genebsde.simulation.compiling.flows import advanced_flows, is_smooth, longest_step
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
from genebsde.simulation.inputs.divisions import CYCLE_ROWS, Partition
from genebsde.simulation.inputs.pieces import columns, default_factors, reading_pieces
from genebsde.simulation.kernel.layout import (
    INSTRUCTION_SIZE,
    NEXT_OUTPUT,
    TIME,
    VARIABLES,
    Op,
    Section,
)
from genebsde.simulation.passive import Passive, passive_part

NativeEngine = Literal["native", "poisson", "hybrid"]

STEP_OVERHEAD, DRAW_COST = 20, 80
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
    passive: Passive
    """The reactions that the Poisson engine does not fire."""

    def own_values(self, parameters: Mapping[str, Floats], cells: int) -> Floats:
        """The constants that the kernel needs of each cell, shape (own rows, cells)."""
        values = own_values(self.recipes, parameters)
        return np.array([values[i] for i in self.loaded]).reshape(len(self.loaded), cells)

    @cached_property
    def step_cost(self) -> int:
        """Roughly how many instructions one step takes."""
        cost = STEP_OVERHEAD + 2 * self.fields["reactions"]
        calls = np.count_nonzero(self.fields["code"][:, 0] >= Op.POWER)
        return int(cost + len(self.fields["code"]) + LIBRARY_CALL * calls)

    def exact_steps(self, work: int, outputs: int) -> float:
        """The kernel's work, and that of drawing passive counts, in the native engine's steps."""
        flowing = np.diff(self.fields["sections"])[Section.FLOWS]
        drawing = DRAW_COST * outputs * len(self.passive.flows)
        steps = (work * self.step_cost + drawing) / (self.step_cost - flowing)
        return float(steps / self.fields.get("exact_cost", 1))


def translate(
    model: Model,
    own: Collection[str] = (),
    engine: NativeEngine = "native",
    partition: Partition | None = None,
) -> Program:
    """`own` names the parameters of which each cell has its own value."""
    model = reading_pieces(model, partition.formulas if partition else {})
    species = model.species_ids
    leaps, passive = engine == "hybrid", passive_part(model) if engine == "poisson" else Passive()
    model, moved = passive.silenced_in(model), {move.reaction for move in passive.moves}
    assigned = {target for event in model.events for target in event.assignments}
    changing = tuple(name for name in model.parameters if name in assigned)
    rows = {name: VARIABLES + i for i, name in enumerate(species + changing)}
    flow_row = VARIABLES + len(rows)
    cumulative_row = flow_row + len(passive.flows)
    assembler = Assembler(
        cumulative_row + len(model.reactions), range(VARIABLES, VARIABLES + len(species))
    )
    symbols: dict[str, Value] = {name: float(value) for name, value in model.parameters.items()}
    symbols.update(default_factors(model))
    piece = columns(model)
    piece_row = assembler.new_rows(len(piece))
    symbols.update({name: Row(piece_row + i) for i, name in enumerate(piece)})
    cycle = CYCLE_ROWS if partition else ()
    cycle_row = assembler.new_rows(len(cycle))
    symbols.update({name: Row(cycle_row + i) for i, name in enumerate(cycle)})
    symbols.update({name: assembler.own(name) for name in sorted(own)})
    symbols.update({name: Row(row) for name, row in rows.items()})
    assembler.own_rows.update({assembler.own(p): rows[p] for p in changing if p in own})
    lowering = Lowering(assembler, symbols)
    timed = [r.rate for r in model.reactions] + [event.trigger for event in model.events]
    thinning = any(map(varies_between_stops, timed))

    # The sections are assembled in the order of `Section`.
    events, assignments = _event_tables(model, assembler, lowering, rows)
    ends = [Row(piece_row)] * bool(piece) + [Row(cycle_row)] * bool(cycle)
    stop = _next_stop(timed, lowering, ends)
    stops = [stop, _flow_stop(passive, stop, lowering) if moved else stop]
    stop_row, flow_stop_row = assembler.finish_section(stops)
    bound = _bound(model, moved, lowering, leaps) if thinning else 0.0
    bound = lowering.apply("if", is_smooth(passive, lowering), bound, math.inf)
    (bound_row,) = assembler.finish_section([bound])
    rates = [_rate(reaction, lowering, symbols) for reaction in model.reactions]
    laws = [Law.of(rate, assembler) for rate in rates]
    rate_rows = assembler.finish_section(rates, in_two=True)
    changes = [{rows[name]: size for name, size in r.changes.items()} for r in model.reactions]
    dependents = dependents_of(laws, changes)
    gain = 1.0 if thinning else max(speed_up(laws, dependents), 1.0)
    extras = leap_fields(model, assembler, lowering, gain) if leaps else {}
    while len(assembler.sections) <= Section.FLOWS:
        assembler.finish_section([])
    flows = advanced_flows(passive, flow_row, assembler, symbols) if moved else []
    flow_rows = assembler.finish_section(flows)
    if gain > 1:
        guards = {reaction: place for place, reaction in assembler.labels.items()}
        extras["guards"] = _integers([guards.get(reaction.id, 0) for reaction in model.reactions])
        extras |= sparse_fields(laws, dependents, assembler)
    if partition:
        places = [species.index(name) for name in partition.halved]
        halved = [VARIABLES + place for place in places if place not in passive.places]
        halved += [flow_row + i for i, (_, place) in enumerate(passive.flows) if place in places]
        extras |= {"cycle_row": cycle_row, "halved_count": len(halved)}
        extras["halved_rows"] = _integers(halved)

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
        "flows": len(flows),
        "flow_row": flow_row,
        "flow_origins": _integers(
            [-1 if origin is None else origin for origin, _ in passive.flows]
        ),
        "flow_places": _integers([place for _, place in passive.flows]),
        "flow_rows": _integers(flow_rows),
        "flow_stop_row": flow_stop_row,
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
        passive,
    )


def _integers(values: list) -> Integers:
    return np.array(values, dtype=np.int64)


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


def _next_stop(expressions: list[Expression], lowering: Lowering, ends: list[Row]) -> Value:
    times = dict.fromkeys(lowering.value(time) for e in expressions for time in thresholds(e))
    stops = [*(_stop_at(time, lowering) for time in times), *ends]
    return lowering.apply("min", *stops) if stops else math.inf


def _flow_stop(passive: Passive, stop: Value, lowering: Lowering) -> Value:
    """Flows must also arrive at each output's time, and take no step that is too long."""
    end = lowering.apply("add", Row(TIME), longest_step(passive, lowering))
    return lowering.apply("min", stop, _stop_at(Row(NEXT_OUTPUT), lowering), end)


def _stop_at(time: Value, lowering: Lowering) -> Value:
    """A threshold is followed by a stop just after it, where `time > θ` turns true."""
    do, now = lowering.apply, Row(TIME)
    just_after = do("add", now, do("max", do("multiply", do("abs", now), 2.0**-52), 1e-300))
    return do("if", do("lt", now, time), time, do("if", do("eq", now, time), just_after, math.inf))


def _bound(model: Model, silent: Collection[int], lowering: Lowering, tight: bool) -> Value:
    """A bound on the total rate over the window; infinite if a trigger may change within it."""
    do, bounding = lowering.apply, Bounding(lowering, tight=tight)
    total: Value = 0.0
    for reaction in (r for index, r in enumerate(model.reactions) if index not in silent):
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
