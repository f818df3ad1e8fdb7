"""The two-state gene's fit by pyABC's sequential Monte Carlo, with our simulator.

The prior is log-uniform within `FARTHEST` times the first guess, so it holds the truth. The
summaries are each snapshot's first two moments and its shares below the deciles, weighed by their
covariance among the measured cells. One simulation of a snapshot's size serves all times, which
makes it cheaper than the experiment.
"""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.errors import GenebsdeError
from genebsde.model.network import Model
from genebsde.simulation.native import simulate_native
from genebsde.simulation.seeds import stream
from studies.case import Answer, Case
from studies.families.fitting import EXACT_STUDY, FARTHEST, STUDIES, fitting_case
from studies.simulator.population import draw_starts

TIMES_OUR_CPU = 10
PARTICLES = 200
LEAST_VARIANCE = 1e-6
"""Combinations of summaries that vary less, beside the most variable one, are left out."""


class _OutOfTime(Exception):
    """pyABC looks at the clock only between generations, and a late one can take very long."""


def abc_case(number: int, seed: int, model: Path) -> Case:
    """pyABC gets the same course and guesses, and ten times the CPU time that `infer` took."""
    case = fitting_case(number, seed, EXACT_STUDY, model)
    guessed, rng = case.arguments["model"], stream(seed, "fitting", "abc", number)
    guess = {name: guessed.parameters[name] for name in case.arguments["fit"]}

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        distance = _distance_to(case.arguments["snapshot"], guessed, rng)
        found = run_abc(distance, guess, TIMES_OUR_CPU * answer.run["seconds"], rng)
        values = {
            name: {"value": np.exp(mean), "spread": sd / case.truth().bounds[name]}
            for name, mean, sd in zip(guess, found["mean"], found["sd"], strict=True)
        }
        return {"abc": Answer(values=values, run={"seconds": found["cpu"]})}

    return replace(case, beside=beside)


def run_abc(
    distance: Callable[[Mapping[str, float]], float],
    guess: Mapping[str, float],
    seconds: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The mean and sd of each log rate in the last generation that ends within `seconds` of CPU."""
    try:
        import pyabc
    except ImportError as error:
        raise GenebsdeError(
            "This comparison needs pyABC. Install it (pip install pyabc), or leave it out: "
            '--config "fitting={repeats: {abc: 0}}"'
        ) from error
    reach, began = np.log(FARTHEST), time.process_time()

    def simulated(logs: Mapping[str, float]) -> dict[str, float]:
        if time.process_time() - began > seconds:
            raise _OutOfTime
        return {"distance": distance({name: float(np.exp(logs[name])) for name in guess})}

    prior = {name: pyabc.RV("uniform", np.log(v) - reach, 2 * reach) for name, v in guess.items()}
    np.random.seed(rng.integers(2**32))  # noqa: NPY002 (pyABC draws from the global generator)
    search = pyabc.ABCSMC(
        simulated,
        pyabc.Distribution(**prior),
        lambda found, wanted: found["distance"],
        population_size=PARTICLES,
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        history = search.new(f"sqlite:///{folder}/abc.db", {"distance": 0.0})
        with suppress(_OutOfTime):
            search.run()
        if history.max_t is None or history.max_t < 0:
            raise GenebsdeError(f"pyABC finished no generation in {seconds:.0f} s of CPU.")
        particles, weights = history.get_distribution()
    logs = particles[list(guess)].to_numpy()
    mean = weights @ logs
    sd = np.sqrt(weights @ (logs - mean) ** 2)
    return {"mean": mean, "sd": sd, "cpu": time.process_time() - began}


def _distance_to(
    course: pd.DataFrame, model: Model, rng: np.random.Generator
) -> Callable[[Mapping[str, float]], float]:
    """Simulates a course at given rates, and gives its distance from the measured one."""
    study, place = STUDIES[EXACT_STUDY], model.species_ids.index("mRNA")
    measured = [part.to_numpy(float) for _, part in course.groupby("time")["mRNA"]]
    deciles = [np.quantile(cells, np.arange(1, 10) / 10) for cells in measured]

    def summaries(counts: np.ndarray, moment: int) -> Floats:
        standard = (counts - measured[moment].mean()) / measured[moment].std()
        return np.vstack([standard, standard**2, counts <= deciles[moment][:, None]])

    seen = [summaries(cells, moment) for moment, cells in enumerate(measured)]
    precisions = [np.linalg.pinv(np.cov(one), LEAST_VARIANCE, True) for one in seen]
    starts = draw_starts(model, (), study.cells, rng)

    def distance(rates: Mapping[str, float]) -> float:
        seed = int(rng.integers(2**62))
        paths = simulate_native(
            model.with_parameters(rates), starts, study.snapshots, seed=seed, threads=1
        )
        total = 0.0
        for moment, precision in enumerate(precisions):
            gap = (summaries(paths[:, moment, place], moment) - seen[moment]).mean(axis=1)
            total += float(gap @ precision @ gap)
        return float(np.sqrt(total))

    return distance
