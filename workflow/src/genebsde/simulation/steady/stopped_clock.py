"""A model whose clock stands still, as it does while cells settle."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError, SimulationError
from genebsde.model.expression import Apply, Expression, Number, Time, apply, symbols
from genebsde.model.network import Event, Model
from genebsde.progress import Progress, silent
from genebsde.simulation.inputs.divisions import Divisions
from genebsde.simulation.native import STAGE, NativeEngine, Trajectories, simulate_trajectories

MOMENT = 1e-12
"""Relative to the time, or to 1: long enough to outlast the rounding in `time + 24 >= 24`."""
_JUMPING = ("eq", "neq", "lt", "leq", "gt", "geq", "floor", "ceiling", "quotient", "rem")


@dataclass(frozen=True)
class StoppedClock:
    """Simulates cells for given lengths of time, while the model's clock shows `time`."""

    model: Model
    time: float
    cell_parameters: Mapping[str, Floats]
    threads: int | None
    engine: NativeEngine
    max_events: int

    def with_inputs_held(self, cells: int) -> "StoppedClock":
        """Without schedules, and with each ruled quantity as it is just before `time`."""
        model = self.model
        if not model.driven:
            return self
        own = model.with_derived(self.cell_parameters)
        own = {name: values for name, values in own.items() if name in model.parameters}
        if self.time > 0:
            moment = float(np.nextafter(self.time, 0))
            past = simulate_trajectories(
                replace(model, reactions=(), events=_events_without_counts(model)),
                np.zeros((cells, len(model.species))),
                [moment],
                seed=0,
                start_time=moment,
                cell_parameters=self.cell_parameters,
                engine=self.engine,
                threads=self.threads,
            )
            own |= {n: v[:, 0] for n, v in past.parameters.items() if n not in model.schedule}
        events = tuple(e for e in model.events if symbols(e.trigger) & set(model.species_ids))
        held = replace(model, rate_rules={}, schedule={}, derived={}, events=events)
        return replace(self, model=held, cell_parameters=own)

    def of_rows(self, rows: Integers) -> "StoppedClock":
        return replace(self, cell_parameters={n: v[rows] for n, v in self.cell_parameters.items()})

    def run(
        self,
        starts: Integers,
        lengths: Floats,
        seed: int,
        progress: Progress = silent,
        divisions: Divisions | None = None,
    ) -> Trajectories:
        """The `divisions` are timed from 0, as the `lengths` are."""
        stopped = stopped_at(self.model, self.time)
        has_past = any(e.assignments.keys() & stopped.parameters.keys() for e in stopped.events)
        origin = self.time if has_past else 0.0
        try:
            return simulate_trajectories(
                stopped,
                starts,
                origin + lengths,
                seed=seed,
                start_time=origin,
                cell_parameters=self.cell_parameters,
                engine=self.engine,
                threads=self.threads,
                progress=lambda stage, done: progress(stage.replace(STAGE, "Settling"), done),
                max_events=self.max_events,
                divisions=divisions and replace(divisions, births=origin + divisions.births),
            )
        except SimulationError as error:
            raise SimulationError(f"The cells could not settle (--start steady). {error}") from None


def _events_without_counts(model: Model) -> tuple[Event, ...]:
    species = set(model.species_ids)
    return tuple(
        replace(event, assignments={n: v for n, v in event.assignments.items() if n not in species})
        for event in model.events
        if symbols(event.trigger).isdisjoint(species)
    )


def _just_before(expression: Expression, time: float, shown: float) -> Expression:
    """Only what can jump sees an earlier clock, and never a root or a logarithm of one below 0."""
    if not isinstance(expression, Apply):
        return Number(shown) if isinstance(expression, Time) else expression
    if expression.operator in _JUMPING:
        shown = time - MOMENT * max(abs(time), 1.0)
    elif expression.operator in ("power", "ln", "log2", "log10") and time == 0:
        shown = time
    parts = (_just_before(part, time, shown) for part in expression.arguments)
    return apply(expression.operator, *parts)


@lru_cache(maxsize=8)
def stopped_at(model: Model, time: float) -> Model:
    """The model as it is just before `time`. It is cached, so it is translated only once.

    An event whose trigger reads a species works as ever. Any other does not fire, but those
    between 0 and `time` are kept for the parameters that they set: simulate from `time` on.
    """
    species = set(model.species_ids)

    def stopped(expression: Expression) -> Expression:
        return _just_before(expression, float(time), float(time))

    events: list[Event] = []
    for event in model.events:
        parameters = {n: value for n, value in event.assignments.items() if n not in species}
        if symbols(event.trigger).isdisjoint(species):
            if parameters and time > 0:
                earlier = apply("and", event.trigger, apply("lt", Time(), Number(float(time))))
                events.append(replace(event, trigger=earlier, assignments=parameters))
        elif parameters:
            name = next(iter(parameters))
            raise InputError(
                f"Event '{event.id}' sets the parameter {name} when counts change, and --start "
                f"steady carries only counts over to the start. Declare {name} as a species with "
                "whole values, such as 0 and 1, or leave out --start steady."
            )
        else:
            assignments = {name: stopped(value) for name, value in event.assignments.items()}
            priority = event.priority and stopped(event.priority)
            trigger = stopped(event.trigger)
            events.append(
                replace(event, trigger=trigger, assignments=assignments, priority=priority)
            )
    reactions = tuple(replace(r, rate=stopped(r.rate)) for r in model.reactions)
    return replace(model, reactions=reactions, events=tuple(events))
