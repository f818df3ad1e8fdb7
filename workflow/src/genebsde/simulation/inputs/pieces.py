"""Inputs as the kernel reads them: a table of pieces of time, and formulas of its columns.

In a piece a scheduled parameter is constant, and a ruled one is a polynomial in time. A cell stops
at each piece's end and copies the next, so a step costs the same however many pieces there are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Expression, Symbol, Time, apply, product, substitute, total
from genebsde.model.network import Model
from genebsde.model.rate_rules import feeding_events
from genebsde.model.schedule import schedule_factor, switch_times
from genebsde.simulation.inputs.rules import DEGREE, solve_rules

END, START, PACE = "piece end", "piece start", "piece pace"
"""No id has a space in it."""


def columns(model: Model) -> list[str]:
    names = [f"{id} {part}" for id in model.schedule for part in ("begun", "level")]
    if model.rate_rules:
        names += [START, PACE, *(f"{id} {n}" for id in model.rate_rules for n in range(DEGREE + 1))]
    return [END, *names] if names else []


def _formulas(model: Model) -> dict[str, Expression]:
    formulas: dict[str, Expression] = {}
    for id in model.schedule:
        level = product(Symbol(schedule_factor(id)), Symbol(f"{id} level"))
        formulas[id] = apply("if", Symbol(f"{id} begun"), level, Symbol(id))
    share = product(apply("subtract", Time(), Symbol(START)), Symbol(PACE))
    for id in model.rate_rules:
        formulas[id] = Symbol(f"{id} {DEGREE}")
        for power in reversed(range(DEGREE)):
            formulas[id] = total(Symbol(f"{id} {power}"), product(share, formulas[id]))
    return formulas


def reading_pieces(model: Model, others: Mapping[str, Expression]) -> Model:
    """The model with its reactions and events in terms of the `columns`, and `others` put in."""
    if not (formulas := {**_formulas(model), **others}):
        return model
    reactions = tuple(replace(r, rate=substitute(r.rate, formulas)) for r in model.reactions)
    events = tuple(
        replace(
            event,
            trigger=substitute(event.trigger, formulas),
            priority=event.priority and substitute(event.priority, formulas),
            assignments={
                id: substitute(value, formulas)
                for id, value in event.assignments.items()
                if id not in formulas
            },
        )
        for event in model.events
    )
    return replace(model, reactions=reactions, events=events)


def default_factors(model: Model) -> dict[str, float]:
    return dict.fromkeys(map(schedule_factor, model.schedule), 1.0)


def read_by_rules(model: Model, own: Mapping[str, Floats]) -> dict[str, Floats]:
    """Those of the cells' own values that the rules' solutions depend on."""
    read = feeding_events(model)[1]
    return {id: own[id] for id in own.keys() & {*read, *map(schedule_factor, read)}}


@dataclass(frozen=True)
class Pieces:
    table: Floats
    """Shape (pieces, columns). Each run of pieces is in order of time, and its last never ends."""
    firsts: Integers
    """Where each cell's run begins. Cells with the same inputs may share one."""

    @classmethod
    def of(cls, model: Model, own: Mapping[str, Floats], cells: int, span: Floats) -> "Pieces":
        """They hold from `span[0]` to `span[1]`."""
        if not columns(model):
            return cls(np.zeros((0, 0)), np.zeros(0, dtype=np.int64))
        if model.rate_rules:
            read = read_by_rules(model, own)
            runs = cells if any(np.ptp(values) for values in read.values()) else 1
            values = {**model.parameters, **default_factors(model)}
            values |= {id: value[:runs] for id, value in read.items()}  # type: ignore[misc]
            run, ruled = solve_rules(model, values, runs, min(span[0], 0.0), span[1])
            starts = ruled[:, 0]
        else:
            starts = np.append(-np.inf, switch_times(model.schedule.values()))
            run, ruled = np.zeros(len(starts), dtype=np.int64), np.zeros((len(starts), 0))
        ends = np.append(np.where(np.diff(run), np.inf, starts[1:]), np.inf)
        levels = [part for one in model.schedule.values() for part in one.levels_at(starts)]
        firsts = np.searchsorted(run, np.minimum(np.arange(cells), run[-1])).astype(np.int64)
        return cls(np.ascontiguousarray(np.column_stack([ends, *levels, ruled])), firsts)

    def values(self, model: Model, own: Mapping[str, Floats], times: Floats) -> dict[str, Floats]:
        """Each scheduled or ruled parameter, shape (cells, times)."""
        if not self.table.size:
            return {}
        firsts = self.firsts if self.firsts[-1] else self.firsts[:1]
        # Complex numbers sort by their real part first, which finds a time within each run.
        keys = firsts[np.searchsorted(firsts, np.arange(len(self.table)), "right") - 1] + 0j
        keys.imag = self.table[:, 0]
        found = self.table[np.searchsorted(keys, firsts[:, None] + 1j * times, "right")]
        known = {**model.parameters, **default_factors(model)}
        cells = {id: value[:, None] for id, value in own.items()}
        pieces = dict(zip(columns(model), np.moveaxis(found, 2, 0), strict=True))
        shape = (len(self.firsts), len(times))
        return {
            id: np.broadcast_to(evaluate(formula, {**known, **cells, **pieces}, times), shape)
            for id, formula in _formulas(model).items()
        }
