"""Tracked birth and death at steady state, drawn from its exact law of transitions."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.stats import binom, poisson

from genebsde import load_model
from genebsde.arrays import Floats, Integers
from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Case, Truth, by_time

CELLS, FRAMES = 150, 10
FILMED_CELLS = (7, 8, 9)


def plain_case(number: int, seed: int) -> Case:
    """Counts without noise, for which the exact likelihood says how well the decay can be known."""
    rng = stream(seed, "tracks", number)
    mean, decay = np.exp(rng.uniform(np.log([5, 0.02]), np.log([100, 0.2])))
    times = np.arange(FRAMES) * rng.uniform(0.1, 0.8) / decay
    counts = _counts(np.full(CELLS, mean), decay, times, rng)
    seen = _seen(counts.shape, ragged := bool(number % 2), rng)
    values = {"k": mean * decay, "g": decay}

    def truth() -> Truth:
        return Truth(values=values, bounds={"g": exact_log_sd(counts, seen, times, decay)})

    arguments = _arguments(values, counts, seen, times, derive_seed(seed, "infer", number), rng)
    return Case(arguments, truth, {"ragged": ragged, "right": True})


def noisy_case(number: int, seed: int) -> Case:
    """The molecules' own noise, lasting differences and the instrument's noise are all fitted."""
    rng = stream(seed, "noisy tracks", number)
    mean, decay = np.exp(rng.uniform(np.log([15, 0.02]), np.log([100, 0.2])))
    vary, noise = rng.uniform(0.1, 0.4), rng.uniform(0.3, 1.0) * np.sqrt(mean)
    times = np.arange(3 * FRAMES) * rng.uniform(0.1, 0.4) / decay
    own = mean * rng.lognormal(0, np.sqrt(np.log1p(vary**2)), CELLS)
    counts = _counts(own, decay, times, rng)
    seen = _seen(counts.shape, ragged := bool(number % 2), rng)
    shown = counts + rng.normal(0, noise, counts.shape)
    values = {"k": mean * decay, "g": decay, "vary.k": vary, "noise_sd.X": noise}
    arguments = _arguments(values, shown, seen, times, derive_seed(seed, "infer", number), rng)
    # Each row is scored at the first time, of which its own frame may say next to nothing.
    first = by_time(counts[np.nonzero(seen)[0], :1, None], [0.0], ["X"])
    return Case(
        arguments | {"at": [0.0]},
        lambda: Truth(first, values=values, tracked=True),
        {"ragged": ragged, "right": True},
    )


def film_case(number: int, seed: int) -> Case:
    """A thousand frames of a few cells. The rival has every tenth, to time the run against."""
    rng = stream(seed, "film", number)
    mean, decay = np.exp(rng.uniform(np.log([10, 0.02]), np.log([60, 0.2])))
    times = np.arange(1000) * rng.uniform(0.02, 0.06) / decay
    counts = _counts(np.full(FILMED_CELLS[number % len(FILMED_CELLS)], mean), decay, times, rng)
    values, seen = {"k": mean * decay, "g": decay}, _seen(counts.shape, False, rng)
    arguments = _arguments(values, counts, seen, times, derive_seed(seed, "infer", number), rng)
    table = arguments["snapshot"]
    tenth = arguments | {"snapshot": table[table["time"].isin(times[::10])]}
    return Case(arguments, lambda: Truth(values=values), {"right": True}, rivals={"tenth": tenth})


def exact_log_sd(counts: Integers, seen: np.ndarray, times: Floats, near: float) -> float:
    """The 95% profile likelihood interval of the decay's logarithm, as an sd."""
    cells, frames = np.nonzero(seen)
    values, again = counts[seen], np.diff(cells) == 0
    steps = np.column_stack([values[:-1], values[1:], np.diff(frames)])[again]
    (before, after, apart), repeats = (a.T for a in np.unique(steps, axis=0, return_counts=True))
    firsts, survivors = values[np.append(True, ~again)], np.arange(values.max() + 1)[:, None]

    def profile(decay: float) -> float:
        kept = np.exp(-decay * apart * (times[1] - times[0]))
        staying = binom.pmf(survivors, before, kept)

        def loss(mean: float) -> float:
            chances = (staying * poisson.pmf(after - survivors, mean * (1 - kept))).sum(axis=0)
            return float(-repeats @ np.log(chances) - poisson.logpmf(firsts, mean).sum())

        bounds = values.mean() * np.array([0.9, 1.1])
        return float(minimize_scalar(loss, bounds=bounds, options={"xatol": 0.01}).fun)

    logs = np.linspace(-0.2, 0.2, 5)
    curvature = 2 * np.polyfit(logs, [profile(near * np.exp(log)) for log in logs], 2)[0]
    return float(curvature**-0.5)


def _counts(means: Floats, decay: float, times: Floats, rng: np.random.Generator) -> Integers:
    """Shape (cells, times). Each molecule survives by itself, and new ones are a Poisson count."""
    counts = [rng.poisson(means)]
    for kept in np.exp(-decay * np.diff(times)):
        counts.append(rng.binomial(counts[-1], kept) + rng.poisson(means * (1 - kept)))
    return np.column_stack(counts)


def _seen(shape: tuple[int, ...], ragged: bool, rng: np.random.Generator) -> np.ndarray:
    """Ragged tracks begin late, end early, and lack a seventh of their frames."""
    if not ragged:
        return np.ones(shape, dtype=bool)
    late, early = rng.integers(0, 2 * shape[1] // 5, (2, shape[0], 1))
    frames = np.arange(shape[1])
    return (frames >= late) & (frames < shape[1] - early) & (rng.random(shape) > 1 / 7)


def _arguments(
    values: dict[str, float],
    shown: Floats | Integers,
    seen: np.ndarray,
    times: Floats,
    seed: int,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The rates' first guesses are off by about a factor of 2."""
    cells, frames = np.nonzero(seen)
    k, g = np.array([values["k"], values["g"]]) * rng.lognormal(0, 0.7, 2)
    return {
        "model": load_model(f"=> X; k; X => ; g*X; k = {k}; g = {g}; X = 0"),
        "snapshot": pd.DataFrame({"cell": cells, "time": times[frames], "X": shown[seen]}),
        "time_column": "time",
        "cell_column": "cell",
        "start": "steady",
        "fit": [*values],
        "samples": 2000,
        "seed": seed,
    }
