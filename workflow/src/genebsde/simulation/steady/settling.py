"""Cells that had settled before the start: how long that takes, and the states that it leaves."""

import warnings
from collections.abc import Mapping

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import SimulationError
from genebsde.model.limits import MAX_EVENTS
from genebsde.model.network import Model
from genebsde.progress import Progress, silent
from genebsde.simulation.inputs.divisions import Divisions
from genebsde.simulation.native import NativeEngine
from genebsde.simulation.seeds import derive_seed
from genebsde.simulation.steady.pilot import LEAST_RELAXATIONS, Pilot
from genebsde.simulation.steady.stopped_clock import StoppedClock

FIRST_EVENTS, EVENTS_TO_JUDGE = 500, 20_000
"""In one pilot cell: in the first round at most, and at least before the model is refused."""
WATCH = 100
"""The relaxation times for which a network with several stable states is watched for a flip."""
PILOT_SHARE = 0.1
"""Of the limit on events in one trajectory."""
MOST_RELAXATIONS, MOST_ROUNDS = 2_000, 40
"""The limits on the pilot of an engine whose work is not counted in events."""
_ADVICE = "Leave out --start steady, or give --before the values under which the cells did settle."


class StableStatesWarning(UserWarning):
    """The network has several stable states, and no cell was seen to pass between them."""


def settle(
    model: Model,
    starts: Integers,
    duration: float,
    *,
    seed: int,
    start_time: float = 0.0,
    cell_parameters: Mapping[str, Floats] | None = None,
    threads: int | None = None,
    engine: NativeEngine = "native",
    progress: Progress = silent,
    max_events: int = MAX_EVENTS,
    divisions: Divisions | None = None,
) -> Integers:
    """The states after `duration` with the clock just before `start_time`, (cells, species).

    `model` has the values under which the cells settled. Events that counts trigger work, and timed
    ones do not fire. The random numbers are independent of a simulation's with the same seed.
    """
    clock = StoppedClock(model, start_time, cell_parameters or {}, threads, engine, max_events)
    clock = clock.with_inputs_held(len(starts))
    seed = derive_seed(seed, "settle")
    return clock.run(starts, np.array([duration]), seed, progress, divisions).counts[:, 0]


def settling_time(
    model: Model,
    starts: Integers,
    *,
    seed: int,
    start_time: float = 0.0,
    cell_parameters: Mapping[str, Floats] | None = None,
    threads: int | None = None,
    engine: NativeEngine = "native",
    max_events: int = MAX_EVENTS,
) -> float:
    """How long `settle` must run until every mean is within 0.004 sd of its limit.

    That is 5 relaxation times from starts near the limit, such as cells that settled under similar
    values, and ln(distance in sds / 0.004) from further away. The relaxation times come from the
    rate laws and, unless these are linear, also from a pilot's fluctuations. An oscillator has
    settled once noise has spread its cells over all phases.

    Raises:
        SimulationError: The cells never settle, or not within the limit on events.
    """
    clock = StoppedClock(model, start_time, cell_parameters or {}, threads, engine, max_events)
    clock = clock.with_inputs_held(len(starts))
    pilot = Pilot(clock, starts, seed)
    if pilot.pace == 0:
        return 0.0
    slowest = pilot.slowest or 1 / pilot.pace
    end = 1 / max(pilot.pace / FIRST_EVENTS, pilot.theory.growth / 10, 0.1 / slowest)
    for _ in range(MOST_ROUNDS):
        pilot.run_until(end)
        end = max(2 * end, min(10 * pilot.slowest, 8 * end))
        if pilot.has_settled:
            if not pilot.has_other_states():
                return pilot.duration()
            end = max(end, 1.5 * WATCH * pilot.slowest)
            if pilot.time >= WATCH * pilot.slowest or not _can_afford(pilot, end, clock):
                _warn_of_stable_states()
                return pilot.duration()
        elif pilot.events > EVENTS_TO_JUDGE:
            if pilot.time >= 6 * pilot.slowest:
                _refuse_growth(pilot)
            if not _can_afford(pilot, max(end, LEAST_RELAXATIONS * pilot.slowest), clock):
                break
    _refuse_growth(pilot)
    raise SimulationError(_too_slow(pilot))


def _can_afford(pilot: Pilot, end: float, clock: StoppedClock) -> bool:
    if clock.engine != "native":
        return end <= MOST_RELAXATIONS * (pilot.slowest or np.inf)
    return pilot.events + pilot.pace * (end - pilot.time) <= PILOT_SHARE * clock.max_events


def _warn_of_stable_states() -> None:
    warnings.warn(
        "The model has more than one stable state, and cells pass between them too rarely to "
        "simulate. With --start steady, they stay in those to which the initial values lead.",
        StableStatesWarning,
        stacklevel=3,
    )


def _refuse_growth(pilot: Pilot) -> None:
    """Raises if all that still changes is growing, and no count, however large, would stop it."""
    model, growing, states = pilot.kinetics.model, pilot.changing, pilot.states
    if model.events or not growing.any() or not pilot.rising[growing].all():
        return
    for factor in (10, 1e3, 1e6):
        if (
            pilot.kinetics.drift(np.where(growing, (states + 1) * factor, states))[growing] < 0
        ).any():
            return
    means = states[:, -1].mean(axis=0) * growing
    raise SimulationError(
        f"The model never settles: {model.species_ids[means.argmax()]} grows without bound, to a "
        f"mean of {means.max():,.0f} after a time of {pilot.time:.4g}. Give it a decay that keeps "
        f"up with it, or take it out of the model if it only counts events. {_ADVICE}"
    )


def _too_slow(pilot: Pilot) -> str:
    names = np.array(pilot.kinetics.model.species_ids)[pilot.changing]
    if len(names) and pilot.time >= 6 * pilot.slowest:
        fact = (
            f"{', '.join(names[:5])} had not come to rest after a time of {pilot.time:.4g}. It "
            "drifts, switches very rarely, or oscillates with all its cells in step"
        )
    else:
        fact = (
            f"its slowest step takes a time of about {pilot.slowest:.3g}, in which a cell has "
            f"{pilot.pace * pilot.slowest:.2g} reactions"
        )
    return (
        f"The model never settles, or too slowly to simulate: {fact}. {_ADVICE} To wait longer, "
        "raise `simulate --max-events`."
    )
