"""Which engine simulates the cells, and what one cell then costs."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.joint.fitting.forward import Forward, Run
from genebsde.model.evaluate import evaluate

MOST_STEPS = 2e6
"""The limit on exact steps, or their worth in leaps, for one cell between the start and T."""
WORTH_LEAPING = 3000
"""Reactions in one cell, below which the exact engine is fast enough."""
LEAST_SAVING = 2.0
FARTHEST_FORECAST = 20
"""In spans of the data. No nearer one is refused for its cost."""
PILOT_CELLS, PILOT_TIMES = 64, 9


def first_engine(forward: Forward) -> Forward:
    """Judged by the measured cells, before anything is simulated."""
    problem, target = forward.problem, max(forward.targets, key=lambda target: target.time)
    cells = np.maximum(target.cells[:: 1 + len(target.cells) // 1000], 0)
    states = np.tile([float(s.initial or 0) for s in problem.model.species], (len(cells), 1))
    states[:, target.observed] = cells
    firings = _total_rate(forward, states, {}, problem.end_time) * _span(forward)
    if problem.engine == "native":
        # A growing population spent most of its time well below these counts.
        _refuse_beyond_limit(forward, firings / 5)
    _refuse_far_forecast(forward, firings)
    leaping = problem.engine == "hybrid" or (problem.engine == "auto" and firings > WORTH_LEAPING)
    return replace(forward, engine="hybrid" if leaping else "native")


def cheaper_engine(forward: Forward, coordinates: Floats) -> tuple[Forward, float]:
    """For cells like these: the engine, and the rate laws that one of them evaluates."""
    problem = forward.problem
    pilot, times = pilot_run(forward, coordinates)
    firings, steps = exact_firings(forward, pilot, times), pilot.steps / PILOT_CELLS
    if problem.engine == "auto":
        if forward.engine == "native" and firings > WORTH_LEAPING:
            forward = replace(forward, engine="hybrid")
            steps = pilot_run(forward, coordinates)[0].steps / PILOT_CELLS
        if forward.engine == "hybrid" and firings < max(LEAST_SAVING * steps, WORTH_LEAPING):
            forward, steps = replace(forward, engine="native"), firings
    _refuse_beyond_limit(forward, steps / len(forward.conditions))
    steps *= 1 + forward.settling_time / _span(forward)
    return forward, max(steps * len(problem.model.reactions), 1.0)


def exact_firings(forward: Forward, run: Run, times: Floats) -> float:
    """About how many reactions one cell of the run fired, under all conditions together."""
    rates = [
        [
            _total_rate(forward, paths[:, i], run.cells.parameters(condition), time)
            for i, time in enumerate(times)
        ]
        for condition, paths in run.paths.items()
    ]
    return float(np.trapezoid(np.sum(rates, axis=0), times))


def pilot_run(forward: Forward, coordinates: Floats) -> tuple[Run, Floats]:
    steps = np.linspace(forward.problem.start_time, forward.problem.end_time, PILOT_TIMES)
    times = np.union1d(steps, [target.time for target in forward.targets])
    return forward.trial(coordinates[:PILOT_CELLS], times, whole=True), times


def _span(forward: Forward) -> float:
    return forward.problem.end_time - forward.problem.start_time


def _total_rate(forward: Forward, states: np.ndarray, own: dict[str, Floats], time: float) -> float:
    model = forward.problem.model
    counts = dict(zip(model.species_ids, states.T * 1.0, strict=True))
    values = {**model.parameters, **model.with_derived(own), **counts}
    rates = [np.asarray(evaluate(reaction.rate, values, time)) for reaction in model.reactions]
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
        other = "--engine auto" if forward.problem.engine == "native" else "--method paper"
        raise InputError(
            f"Each cell fires at least {steps:.1g} reactions one by one between the start and the "
            f"snapshot, and the joint method takes at most {MOST_STEPS:.0g}. Check --scale and "
            f"--system-size, choose a later --start-time, or use {other}."
        )
