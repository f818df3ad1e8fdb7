"""The same fit by pyABC's sequential Monte Carlo, with our simulator and our features.

The prior is log-uniform within `FARTHEST` times the first guess, so it holds the truth. The
distance weighs the features by their covariance among the measured cells. One simulation of a
snapshot's size serves all times, which makes it cheaper than the experiment.
"""

import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.errors import GenebsdeError
from genebsde.joint.fitting.features import snapshot_features
from genebsde.model.network import Model
from genebsde.simulation.kernel.cache import load_kernel
from genebsde.simulation.native import simulate_native
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.fitting.fits import read_course
from genebsde.steps.fitting.studies import EXACT_STUDY, FARTHEST, STUDIES
from genebsde.steps.validation.starts import draw_starts
from genebsde.storage import load_arrays, save_arrays

TIMES_OUR_CPU = 10
PARTICLES = 200
LEAST_VARIANCE = 1e-6
"""Combinations of features that vary less, beside the most variable one, are left out."""


class _OutOfTime(Exception):
    """pyABC looks at the clock only between generations, and a late one can take very long."""


def fit_by_abc(
    model_file: Path, course: Path, ours: Path, answer: Path, repeat: int, seed: int
) -> None:
    model, cells, guess = read_course(model_file, course, EXACT_STUDY)
    budget = TIMES_OUR_CPU * float(load_arrays(ours)["cpu"])
    rng = np.random.default_rng(derive_seed(seed, "fitting", "abc", repeat))
    save_arrays(answer, run_abc(_distance_to(cells, model, rng), guess, budget, rng))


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
        generations = history.max_t + 1
    logs = particles[list(guess)].to_numpy()
    mean = weights @ logs
    sd = np.sqrt(weights @ (logs - mean) ** 2)
    return {"mean": mean, "sd": sd, "cpu": time.process_time() - began, "generations": generations}


def _distance_to(
    course: pd.DataFrame, model: Model, rng: np.random.Generator
) -> Callable[[Mapping[str, float]], float]:
    """Simulates a course at given rates, and gives its distance from the measured one."""
    study, place, snapshots = STUDIES[EXACT_STUDY], model.species_ids.index("mRNA"), []
    for _, part in course.groupby("time"):
        cells = part[["mRNA"]].to_numpy(float)
        features = snapshot_features(cells, rng, paired=True, counted=True)
        mean, covariance = features.moments(cells)
        snapshots.append((features, mean, np.linalg.pinv(covariance, LEAST_VARIANCE, True)))
    starts = draw_starts(model, (), study.cells, rng)
    load_kernel()

    def distance(rates: Mapping[str, float]) -> float:
        seed = int(rng.integers(2**62))
        paths = simulate_native(
            model.with_parameters(rates), starts, study.snapshots, seed=seed, threads=1
        )
        total = 0.0
        for moment, (features, mean, precision) in enumerate(snapshots):
            gap: Floats = features(paths[:, moment, [place]].astype(float)).mean(axis=0) - mean
            total += float(gap @ precision @ gap)
        return float(np.sqrt(total))

    return distance
