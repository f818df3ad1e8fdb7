"""How many cells each part of the fit simulates, given what one cell costs."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.joint.fitting.forward import Forward
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Model

MOST_FIRINGS = 2e6
"""The limit on reactions fired in one cell between the start and T."""
# One simulation may evaluate this many rate laws before it gives up precision for time.
LAWS_PER_IMAGE = 6e9
MOST_IMAGE = 200_000
PILOT_CELLS, PILOT_TIMES = 64, 9


@dataclass(frozen=True)
class Effort:
    """Simulated cells for the image of a law and for its slopes, and the most steps to take."""

    image: int
    slopes: int
    steps: int


@dataclass(frozen=True)
class Efforts:
    """To explore, to polish what is plausible, and to take the last step and judge it."""

    rough: Effort
    fine: Effort
    final: Effort


def plan_efforts(forward: Forward, features: int, guess: Floats) -> Efforts:
    problem, cells = forward.problem, len(forward.target.cells)
    times = np.linspace(problem.start_time, problem.end_time, PILOT_TIMES)
    pilot = forward.trial_paths(np.resize(guess, (PILOT_CELLS, guess.shape[1])), times)
    rates = [_total_rate(problem.model, pilot[:, i], time) for i, time in enumerate(times)]
    firings = _checked_firings(forward, float(np.mean(rates)))
    affordable = LAWS_PER_IMAGE / max(firings * len(problem.model.reactions), 1.0)
    least = max(3000, 20 * features)

    def image(multiple: int, floor: int) -> int:
        wanted = np.clip(multiple * cells, floor, MOST_IMAGE)
        return int(max(min(wanted, affordable), min(wanted, cells, 20_000), 2 * least))

    slopes = max(min(image(1, 10_000), 20_000), 4 * least)
    rough = Effort(image=least, slopes=least, steps=25)
    if problem.quick:
        coarse = min(image(3, 10_000), 20_000)
        return Efforts(rough, Effort(coarse, 2 * least, steps=6), Effort(coarse, least, steps=1))
    return Efforts(
        rough, Effort(image(2, 10_000), slopes, steps=6), Effort(image(10, 20_000), slopes, steps=4)
    )


def refuse_if_too_costly(forward: Forward) -> None:
    """Judge by the measured cells, before anything is simulated."""
    problem, cells = forward.problem, forward.target.cells
    cells = cells[:: 1 + len(cells) // 1000]
    states = np.tile([float(s.initial or 0) for s in problem.model.species], (len(cells), 1))
    states[:, forward.target.observed] = cells
    # A growing population spent most of its time well below these counts.
    _checked_firings(forward, _total_rate(problem.model, states, problem.end_time) / 5)


def _total_rate(model: Model, states: np.ndarray, time: float) -> float:
    values = {**model.parameters, **dict(zip(model.species_ids, states.T * 1.0, strict=True))}
    rates = [np.asarray(evaluate(reaction.rate, values, time)) for reaction in model.reactions]
    return float(sum(np.where(np.isfinite(rate) & (rate > 0), rate, 0.0).mean() for rate in rates))


def _checked_firings(forward: Forward, rate: float) -> float:
    firings = rate * (forward.problem.end_time - forward.problem.start_time)
    if firings > MOST_FIRINGS:
        raise InputError(
            f"Each cell fires at least {firings:.1g} reactions between the start and the snapshot. "
            f"The joint method simulates every one, and takes at most {MOST_FIRINGS:.0g}. Check "
            "--scale and --system-size, choose a later --start-time, or use --method paper."
        )
    return firings
