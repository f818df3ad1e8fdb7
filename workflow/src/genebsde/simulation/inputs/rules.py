"""Solves rate rules for all cells at once, by Dormand and Prince's rule of order five.

Each cell has steps of its own, since its switches may come at times of its own. That is why
scipy's solvers, which share one step, lend only their coefficients.
"""

from collections.abc import Callable, Mapping, Sequence
from math import comb
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import SimulationError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Expression, symbols
from genebsde.model.network import Model
from genebsde.model.rate_rules import feeding_events
from genebsde.model.schedule import schedule_factor, switch_times
from genebsde.simulation.compiling.assembler import Assembler, Own, own_values
from genebsde.simulation.compiling.clock import thresholds, varies_between_stops
from genebsde.simulation.compiling.intervals import Bounding
from genebsde.simulation.compiling.lowering import Lowering
from genebsde.simulation.compiling.slopes import unseen_area
from genebsde.simulation.inputs.timed_events import TimedEvents

DEGREE = 4
TOLERANCE, UNSEEN_TOLERANCE = 1e-6, 1e-4
"""Shares of a quantity's size: for a step's error, and for what a pulse within it may hide."""
LEAST_SIZE, DEEPEST_DIP = 1e-3, 1e-100
"""Of the largest value that the quantity takes. The second holds where nothing feeds it."""
OVERSHOOT = 30
"""In tolerances: a polynomial that leaves the range of its ends by less is bent back into it."""
MOST_STEPS, MOST_NUMBERS = 20_000, 50_000_000
RESCALINGS = 4
_TO_CONTROL_POINTS = np.array(
    [[comb(i, j) / comb(DEGREE, j) for j in range(1, DEGREE + 1)] for i in range(1, DEGREE + 1)]
)
_TO_POWERS = np.linalg.inv(_TO_CONTROL_POINTS)


def solve_rules(
    model: Model, values: Mapping[str, Any], cells: int, start: float, end: float
) -> tuple[Integers, Floats]:
    """Each piece's cell, in order, and its row: its start, one over its length, and each rule's
    coefficients in the share of that length. A last piece holds the values at `end`."""
    first = np.abs([np.broadcast_to(values[id], cells) for id in model.rate_rules])
    scales = np.where(first > 0, first, 1.0)
    # One that starts at 0 may be in any unit, such as mol/l. Its solution shows which.
    for _ in range(RESCALINGS):
        solver = _Solver(model, values, scales, start, end)
        with np.errstate(all="ignore"):
            pieces = solver.run()
        too_coarse = (solver.peaks < scales / 100) & (solver.peaks > 1e-290)
        if not too_coarse.any():
            break
        scales = np.where(too_coarse, solver.peaks, scales)
    return pieces


class _Solver:
    """Arrays have shape (rules, cells), or (cells,)."""

    def __init__(
        self, model: Model, values: Mapping[str, Any], scales: Floats, start: float, end: float
    ) -> None:
        self._model, self._given, self._values = model, values, dict(values)
        self._scales, self._start, self._end = scales, start, end
        self.peaks = np.zeros(scales.shape)
        events, read = feeding_events(model)
        rules, triggers = list(model.rate_rules.values()), [event.trigger for event in events]
        ruled = model.rate_rules
        self._coupled = {id for id, rule in ruled.items() if not symbols(rule).isdisjoint(ruled)}
        self._events = TimedEvents(events, scales.shape[1])
        self._stops = {stop for formula in rules + triggers for stop in thresholds(formula)}
        self._switches = np.append(switch_times(model.schedule.values()), np.inf)
        self._unseen = _unseen_between(rules, triggers, read)

    def run(self) -> tuple[Integers, Floats]:
        cells, span = self._scales.shape[1], self._end - self._start
        now, length = np.full(cells, float(self._start)), np.full(cells, span / 100)
        owners, rows, numbers = [], [], 0
        for _ in range(MOST_STEPS):
            state = self._state_at(now)
            if (now >= self._end).all():
                break
            shortest = (np.abs(now) + span * 1e-6) * 2.0**-52
            stop = self._next_stop(now)
            until = np.minimum(now + np.maximum(length, shortest), stop)
            later, powers, error = self._step(state, now, until, stop)
            taken = (now < until) & ((error <= 1) | (length <= shortest))
            owners.append(np.flatnonzero(taken))
            rows.append(_rows(now, 1 / (until - now), state, powers)[taken])
            if (numbers := numbers + rows[-1].size) > MOST_NUMBERS:
                break
            wanted = np.minimum(until - now, np.maximum(length, shortest)) * np.clip(
                0.9 * error**-0.2, 0.2, 5.0
            )
            length = np.where(taken & (until == stop), np.maximum(wanted, length), wanted)
            now = np.where(taken, until, now)
            self._values.update(self._named(np.where(taken, later, state)))
        if (now < self._end).any():
            raise SimulationError(
                f"The rate rules for {', '.join(self._model.rate_rules)} need too many steps, and "
                f"reach only time {now.min():.6g}. If one relaxes thousands of times within the "
                "run, give its limit as an assignment rule (:=); or ask for an earlier time."
            )
        state = self._state_at(now)
        owners.append(np.arange(cells))
        rows.append(_rows(now, np.zeros(cells), state, np.zeros((DEGREE, *state.shape))))
        order = np.argsort(owner := np.concatenate(owners), kind="stable")
        return owner[order], np.concatenate(rows)[order]

    def _named(self, state: Floats) -> dict[str, Floats]:
        return dict(zip(self._model.rate_rules, state, strict=True))

    def _state_at(self, now: Floats) -> Floats:
        """The ruled values, once the schedules and events of that time have acted."""
        for id, schedule in self._model.schedule.items():
            begun, level = schedule.levels_at(now)
            factor = self._given[schedule_factor(id)]
            self._values[id] = np.where(begun, factor * level, self._given[id])
        self._events.fire(self._values, now)
        state = np.array(
            [np.broadcast_to(self._values[id], now.shape) for id in self._model.rate_rules]
        )
        for rule, cell in np.argwhere(~np.isfinite(state))[:1]:
            raise SimulationError(
                f"The rate rule for {list(self._model.rate_rules)[rule]} has no finite solution "
                f"at time {now[cell]:.6g}. Correct the rule or its parameters."
            )
        return state

    def _next_stop(self, now: Floats) -> Floats:
        """As in the kernel, a threshold is followed by a stop where `time > θ` turns true."""
        stop = np.minimum(self._switches[np.searchsorted(self._switches, now, "right")], self._end)
        just_after = now + np.maximum(np.abs(now) * 2.0**-52, 1e-300)
        for threshold in self._stops:
            time = evaluate(threshold, self._values)
            stop = np.where(now <= time, np.minimum(stop, np.maximum(time, just_after)), stop)
        return stop

    def _feeds(self, values: Mapping[str, Any], time: Floats) -> Floats:
        """What each rule, as it is now, would add over the run to a quantity of 0.

        An error in a dip is negligible only beside that, since the rule may multiply it up again.
        A rule that reads no ruled quantity cannot, and counts as fed without limit.
        """
        rules, feeds = self._model.rate_rules, np.full(self._scales.shape, np.inf)
        # Unequal nudges keep a difference such as y − z from passing its rounding off as a feed.
        nudged = {id: values[id] * (1 + 0.1 / place) for place, id in enumerate(rules, 1)}
        for index, id in enumerate(rules):
            if id in self._coupled:
                feeds[index] = evaluate(rules[id], {**values, **nudged, id: 0 * time}, time)
        return np.fmax(np.abs(feeds), 0.0) * (self._end - self._start)

    def _step(
        self, state: Floats, now: Floats, until: Floats, stop: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The state at `until`, the coefficients that lead there, and the error over tolerance."""
        from scipy.integrate import RK45  # slow to import

        step, latest = until - now, np.maximum(now, np.nextafter(stop, -np.inf))
        changes = np.empty((len(RK45.E), *state.shape))
        for stage, (share, weights) in enumerate(zip([*RK45.C, 1], [*RK45.A, RK45.B], strict=True)):
            later = state + _mixed(weights[:stage], changes)
            values = self._values | self._named(later)
            time = np.minimum(now + share * step, latest)
            for index, rule in enumerate(self._model.rate_rules.values()):
                changes[stage, index] = evaluate(rule, values, time) * step
        size = np.maximum(np.abs(state), np.abs(later))
        largest = np.maximum(self._scales, self.peaks)
        floors = np.clip(self._feeds(values, time), DEEPEST_DIP * largest, largest)
        allowed = TOLERANCE * (size + LEAST_SIZE * floors)
        # The clock's own rounding, which is all that is left where a rule switches off at 0.
        allowed += np.nan_to_num(np.abs(changes[0]) * 16 * np.spacing(np.abs(until)) / step)
        unseen = self._unseen(values, now, until)
        error = np.maximum(np.abs(_mixed(RK45.E, changes)), unseen * TOLERANCE / UNSEEN_TOLERANCE)
        error = np.nan_to_num((error / allowed).max(axis=0), nan=np.inf)
        self.peaks = np.where(error <= 1, np.maximum(self.peaks, size + unseen), self.peaks)
        # A law such as k y or k (1 − y) must not turn negative by the solver's error alone.
        slight = (later > -allowed) | (floors <= DEEPEST_DIP * largest)
        later = np.where((state >= 0) & (later < 0) & slight, 0.0, later)
        points = np.array([_mixed(row, changes) for row in _TO_CONTROL_POINTS @ RK45.P.T])
        within = np.clip(points, np.minimum(later - state, 0), np.maximum(later - state, 0))
        points = np.where(np.abs(points - within) <= OVERSHOOT * allowed, within, points)
        return later, np.array([_mixed(row, points) for row in _TO_POWERS]), error


def _mixed(weights: Floats, terms: Floats) -> Any:
    """Term by term: how a matrix product rounds depends on a cell's place among the others."""
    return sum(weight * term for weight, term in zip(weights, terms, strict=False) if weight)


def _rows(start: Floats, pace: Floats, state: Floats, powers: Floats) -> Floats:
    coefficients = np.concatenate([state[None], powers]).T.reshape(len(start), -1)
    return np.column_stack([start, pace, coefficients])


def _unseen_between(
    rules: Sequence[Expression], triggers: Sequence[Expression], read: set[str]
) -> Callable[[Mapping[str, Any], Floats, Floats], Floats]:
    """What a step may miss of each rule's integral. It is infinite if a trigger may change."""
    assembler = Assembler(0, range(0))
    window = (assembler.own("step start"), assembler.own("step end"))
    lowering = Lowering(assembler, {id: assembler.own(id) for id in read}, window)
    areas = [unseen_area(r, lowering) if varies_between_stops(r) else 0.0 for r in rules]
    bounding = Bounding(lowering)
    for trigger in filter(varies_between_stops, triggers):
        steady = lowering.apply("eq", *bounding.truth(bounding.interval(trigger)))
        areas[0] = lowering.apply("if", steady, areas[0], np.inf)

    def unseen(values: Mapping[str, Any], now: Floats, until: Floats) -> Floats:
        found = own_values(
            list(assembler.recipes), {**values, "step start": now, "step end": until}
        )
        bounds: list[Any] = [found[a.index] if isinstance(a, Own) else a for a in areas]
        return np.array([np.zeros(now.shape) + bound for bound in bounds])

    return unseen
