"""Which engine simulates the cells, and what one cell then costs."""

from dataclasses import replace
from functools import partial

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import EventLimitError, InputError, SimulationError
from genebsde.joint.trials.forward import MOST_STEPS, Forward, Run
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import ZERO, Number, ratio, symbols
from genebsde.problem import Problem
from genebsde.simulation.compiling.flows import LONGEST_STEP
from genebsde.simulation.native import NativeEngine
from genebsde.simulation.passive import passive_part

WORTH_LEAPING = 3000
"""Reactions in one cell, below which the exact engine is fast enough."""
LEAST_SAVING = 2.0
FARTHEST_FORECAST = 20
"""In spans of the data. No nearer one is refused for its cost."""
PILOT_CELLS, PILOT_TIMES = 64, 9
MOST_PILOT_STEPS = int(4 * MOST_STEPS)
"""With room for settling, and for a cell that needs more than most."""


def first_engine(forward: Forward) -> Forward:
    """Judged by the measured cells, before anything is simulated."""
    problem, target = forward.problem, max(forward.targets, key=lambda target: target.time)
    cells = np.maximum(target.amounts[:: 1 + len(target.cells) // 1000], 0)
    states = np.tile([float(s.initial or 0) for s in problem.model.species], (len(cells), 1))
    states[:, target.observed] = cells
    total_rate = partial(_total_rate, forward, states=states, own={}, time=problem.end_time)
    if problem.engine in ("native", "poisson"):
        # Only a simulation can tell what events and schedules make of a parameter.
        least = total_rate(problem.engine, unknown=problem.model.switched)
        # A growing population spent most of its time well below these counts.
        _refuse_beyond_limit(forward, least * _span(forward) / 5)
    _refuse_far_forecast(forward, firings := total_rate("native") * _span(forward))
    if problem.engine != "auto":
        return replace(forward, engine=problem.engine)
    return replace(forward, engine="hybrid" if firings > WORTH_LEAPING else "native")


def with_problem(forward: Forward, problem: Problem) -> Forward:
    """The engine is chosen again if the new laws read a species that it had solved for."""
    changed = replace(forward, problem=problem)
    before, after = (set(passive_part(one.model).places) for one in (forward.problem, problem))
    return first_engine(changed) if forward.engine == "poisson" and before - after else changed


def cheaper_engine(forward: Forward, coordinates: Floats) -> tuple[Forward, float]:
    """For cells like these: the engine, and the rate laws that one of them evaluates."""
    try:
        pilot, times = pilot_run(replace(forward, max_events=MOST_PILOT_STEPS), coordinates)
    except EventLimitError:
        raise _beyond_limit(forward, MOST_PILOT_STEPS) from None
    engine, steps = forward.engine, pilot.steps / PILOT_CELLS
    if forward.problem.engine == "auto":
        engine, steps = _cheapest_exact(forward, coordinates, pilot, times)
        if steps > WORTH_LEAPING:
            if forward.engine != "hybrid":
                pilot = pilot_run(replace(forward, engine="hybrid"), coordinates)[0]
            if LEAST_SAVING * (leaping := pilot.steps / PILOT_CELLS) < steps:
                engine, steps = "hybrid", leaping
    _refuse_beyond_limit(forward, steps / len(forward.conditions))
    steps *= 1 + forward.settling_time / _span(forward)
    return replace(forward, engine=engine), max(steps * len(forward.problem.model.reactions), 1.0)


def _cheapest_exact(
    forward: Forward, coordinates: Floats, pilot: Run, times: Floats
) -> tuple[NativeEngine, float]:
    """Of the engines that do not leap, with its steps for one cell."""
    firings = exact_firings(forward, pilot, times)
    native = pilot.steps / PILOT_CELLS if forward.engine == "native" else firings
    could_save = LEAST_SAVING * exact_firings(forward, pilot, times, "poisson") < firings
    poisson = _poisson_steps(forward, coordinates, times) if could_save else np.inf
    return ("poisson", poisson) if poisson < native else ("native", native)


def _poisson_steps(forward: Forward, coordinates: Floats, times: Floats) -> float:
    """For the span of the data. A lifetime may become short only later, so forecasts count."""
    times = np.union1d(times, forward.problem.times[-1:])
    problem = replace(forward.problem, engine="poisson")
    brief = replace(forward, problem=problem, engine="poisson", max_events=int(MOST_STEPS / 10))
    try:
        steps = brief.trial(coordinates[:PILOT_CELLS], times).steps / PILOT_CELLS
    except SimulationError:
        return np.inf
    return float(steps * _span(forward) / np.ptp(times))


def exact_firings(
    forward: Forward, run: Run, times: Floats, engine: NativeEngine = "native"
) -> float:
    """About how many steps one cell of the run needs, under all conditions together."""
    rates = np.zeros(len(times))
    for condition, paths in run.paths.items():
        own = run.cells.parameters(condition)
        for i, time in enumerate(times):
            now = {name: values[:, i] for name, values in run.switched[condition].items()}
            rates[i] += _total_rate(forward, engine, paths[:, i], own | now, time)
    return float(np.trapezoid(rates, times))


def pilot_run(forward: Forward, coordinates: Floats) -> tuple[Run, Floats]:
    steps = np.linspace(forward.problem.start_time, forward.problem.end_time, PILOT_TIMES)
    times = np.union1d(steps, [target.time for target in forward.targets])
    return forward.trial(coordinates[:PILOT_CELLS], times), times


def _span(forward: Forward) -> float:
    return forward.problem.end_time - forward.problem.start_time


def _total_rate(
    forward: Forward,
    engine: str,
    states: np.ndarray,
    own: dict[str, Floats],
    time: float,
    unknown: frozenset[str] = frozenset(),
) -> float:
    """For the Poisson engine, a molecule's lifetime counts in place of the passive reactions.

    A law that reads an `unknown` parameter does not count.
    """
    model = forward.problem.model
    counts = dict(zip(model.species_ids, states.T * 1.0, strict=True))
    values = {**model.parameters, **model.with_derived(own), **counts}
    laws = [reaction.rate for reaction in model.reactions]
    for move in passive_part(model).moves if engine == "poisson" else ():
        laws[move.reaction] = (
            ZERO if move.source is None else ratio(move.rate, Number(LONGEST_STEP))
        )
    rates = [evaluate(law, values, time) for law in laws if unknown.isdisjoint(symbols(law))]
    return float(sum(np.where(np.isfinite(rate) & (rate > 0), rate, 0.0).mean() for rate in rates))


def _refuse_far_forecast(forward: Forward, firings: float) -> None:
    """Where firings are many, leaps take their place, so those count only up to a point."""
    problem = forward.problem
    spans = (problem.times[-1] - problem.start_time) / _span(forward)
    if spans > FARTHEST_FORECAST and spans * min(firings, WORTH_LEAPING) > MOST_STEPS / 10:
        raise InputError(
            f"--at asks for time {problem.times[-1]:g}, which is {spans:.3g} times as far from "
            "the start as the last snapshot, and would take too long to simulate. Ask for an "
            "earlier time, in the model's unit of time."
        )


def _refuse_beyond_limit(forward: Forward, steps: float) -> None:
    if steps > MOST_STEPS:
        raise _beyond_limit(forward, steps)


def _beyond_limit(forward: Forward, steps: float) -> InputError:
    engine = forward.problem.engine
    other = "--method paper" if engine in ("auto", "hybrid") else "--engine auto"
    brief = " Each short lifetime of a passive molecule counts too." * (engine == "poisson")
    return InputError(
        f"Each cell fires at least {steps:.1g} reactions one by one between the start and the "
        f"snapshot, and the joint method takes at most {MOST_STEPS:.0g}.{brief} Check --scale "
        f"and --system-size, choose a later --start-time, or use {other}."
    )
