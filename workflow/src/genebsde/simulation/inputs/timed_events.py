"""Fires the events that act on rate rules, in all cells at once and in the kernel's order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Event
from genebsde.simulation.kernel.layout import LONGEST_CASCADE


class TimedEvents:
    def __init__(self, events: Sequence[Event], cells: int) -> None:
        self._events = list(events)
        self._was_true = [np.full(cells, event.initially_true) for event in events]
        self._pending = np.zeros((len(events), cells), dtype=np.int64)
        self._saved = [dict.fromkeys(event.assignments, np.zeros(cells)) for event in events]

    def fire(self, values: dict[str, Any], time: Floats) -> None:
        """Change the `values`. Equal priorities go in the model's order."""
        for _ in range(LONGEST_CASCADE):
            ranks = np.array([self._rank(i, values, time) for i in range(len(self._events))])
            if not self._pending.any():
                return
            for index, event in enumerate(self._events):
                fires = (ranks.argmax(axis=0) == index) & (self._pending[index] > 0)
                self._pending[index] -= fires
                if not event.values_from_trigger_time:
                    self._save(index, fires, values, time)
                for id, value in self._saved[index].items():
                    values[id] = np.where(fires, value, values[id])
        raise SimulationError(
            f"Event '{self._events[self._pending.any(axis=1).argmax()].id}' is one of a chain of "
            "events that trigger each other without end. Correct their triggers."
        )

    def _rank(self, index: int, values: dict[str, Any], time: Floats) -> Floats:
        """Update the event's queue. Returns its priority, which is −∞ where it is not due."""
        event = self._events[index]
        is_true = np.broadcast_to(evaluate(event.trigger, values, time) != 0, time.shape)
        turned, self._was_true[index] = is_true & ~self._was_true[index], is_true
        self._pending[index] = (self._pending[index] + turned) * (is_true | event.persistent)
        if turned.any():
            self._save(index, turned, values, time)
        priority = evaluate(event.priority, values, time) if event.priority else -np.inf
        return np.where(self._pending[index], np.fmax(priority, np.finfo(float).min), -np.inf)

    def _save(self, index: int, cells: Any, values: dict[str, Any], time: Floats) -> None:
        for id, formula in self._events[index].assignments.items():
            new = evaluate(formula, values, time)
            self._saved[index][id] = np.where(cells, new, self._saved[index][id])
