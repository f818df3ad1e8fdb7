"""Whether the search arrives: random networks with hidden species, from poor guesses."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.starts import starting_counts
from genebsde.joint.fitting.best_fits import best_fits
from genebsde.joint.fitting.score import build_scorer
from genebsde.joint.fitting.start_law import StartLaw, point_law
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.joint.method import build_forward
from genebsde.model.load import load_model
from genebsde.problem import Course, Problem, Unknown
from genebsde.progress import silent
from genebsde.simulation.native import simulate_native
from genebsde.simulation.seeds import derive_seed, stream

FARTHEST, CELLS = 3.0, 200
JUDGING_CELLS = 10_000
SLACK = 10.0
"""Of the score: what the noise of two simulations, and of the search's last step, can add."""


@dataclass(frozen=True)
class Network:
    reactions: str
    rates: dict[str, float]
    """All are fitted."""
    start: dict[str, float]
    measured: tuple[str, ...]
    times: Floats


Between = Callable[[float, float], float]


def _oscillator(between: Between) -> Network:
    """A ring of three repressors, whose proteins are hidden."""
    reactions = "".join(
        f"=> {gene}; b / (1 + (P{other} / K)^n); {gene} => ; g * {gene};"
        f"=> P{gene}; h * {gene}; P{gene} => ; h * P{gene};"
        for gene, other in ("AC", "BA", "CB")
    )
    b, g = between(25, 70), between(0.7, 1.4)
    rates = {"b": b, "K": b / g / between(5, 12), "n": between(2.5, 4), "g": g}
    start = {"A": b / g * between(0.3, 1), "B": between(1, 10), "C": between(1, 10)}
    start |= {"PA": 0.0, "PB": 0.0, "PC": 0.0}
    times = np.linspace(1.5, 12, 8)
    return Network(reactions, rates | {"h": between(0.7, 1.4)}, start, tuple("ABC"), times)


def _toggle(between: Between) -> Network:
    """Two genes that repress each other, whose mRNAs are hidden."""
    reactions = "".join(
        f"=> m{gene}; make{gene} / (1 + ({other} / K)^n); m{gene} => ; 2 * m{gene};"
        f"=> {gene}; 4 * m{gene}; {gene} => ; g * {gene};"
        for gene, other in ("AB", "BA")
    )
    make, g = between(10, 25), between(0.5, 1)
    rates = {"makeA": make, "makeB": make * between(0.8, 1.25), "K": make / g / between(1.5, 3)}
    start = {"A": between(5, 25), "B": between(5, 25), "mA": 0.0, "mB": 0.0}
    times = np.array([0.5, 1, 2, 4, 8])
    return Network(reactions, rates | {"n": between(2, 3), "g": g}, start, ("A", "B"), times)


def _bursting_gene(between: Between) -> Network:
    """Only the protein is measured."""
    reactions = (
        "off => on; opening * off; on => off; closing * on; => M; make * on; M => ; loss * M;"
        "=> P; 3 * M; P => ; g * P;"
    )
    rates = {"opening": between(0.2, 1), "closing": between(0.5, 4), "make": between(10, 40)}
    rates |= {"loss": between(1, 3), "g": between(0.2, 0.6)}
    start = {"off": 1.0, "on": 0.0, "M": 0.0, "P": between(5, 50)}
    return Network(reactions, rates, start, ("P",), np.array([0.5, 1, 2, 4, 8]))


KINDS = {"oscillator": _oscillator, "toggle": _toggle, "bursting gene": _bursting_gene}


def draw_problem(repeat: int, seed: int, farthest: float = FARTHEST) -> tuple[Problem, Network]:
    """The kinds take turns. In every other round, the measured species' start is inferred too."""
    rng = stream(seed, "arrival", repeat)
    kind = list(KINDS.values())[repeat % len(KINDS)]
    network = kind(lambda low, high: float(low * (high / low) ** rng.random()))
    values = network.rates | {name: round(amount) for name, amount in network.start.items()}
    model = load_model(network.reactions + "".join(f"{n} = {v};" for n, v in values.items()))
    observed = tuple(map(model.species_ids.index, network.measured))
    times = network.times.repeat(CELLS)
    starts = starting_counts(model, None, len(times))
    paths = simulate_native(model, starts, network.times, seed=int(rng.integers(2**62)), threads=1)
    cells = paths[np.arange(len(times)), network.times.searchsorted(times)][:, observed]

    guess = {name: rate * farthest ** rng.uniform(-1, 1) for name, rate in network.rates.items()}
    erased = network.measured if repeat // len(KINDS) % 2 else ()
    species = tuple(replace(s, initial=None) if s.id in erased else s for s in model.species)
    problem = Problem(
        replace(model.with_parameters(guess), species=species),
        observed,
        cells.astype(float),
        None,
        len(cells),
        start_time=0.0,
        end_time=float(times[-1]),
        times=network.times,
        start="auto",
        samples=CELLS,
        seed=derive_seed(seed, "arrival", repeat, "infer"),
        threads=1,
        course=Course(times, np.zeros(len(times), dtype=np.int64)),
        unknowns=tuple(Unknown(Quantity.of("set", n), v, low=0.0) for n, v in guess.items()),
    )
    return problem, network


def try_to_arrive(repeat: int, seed: int, farthest: float = FARTHEST) -> dict[str, object]:
    """The search sees no true value. Its answer and the truth are then scored alike."""
    problem, network = draw_problem(repeat, seed, farthest)
    began = time.process_time()
    scorer = build_scorer(build_forward(problem))
    with warnings.catch_warnings(action="ignore"):
        _, fit, _ = best_fits(scorer, np.append(0.0, network.times), silent)
    seconds, forward = time.process_time() - began, scorer.forward
    start = [round(network.start[problem.model.species_ids[i]]) for i in forward.space.free]
    rates = STEPS * (np.log(list(network.rates.values())) - forward.unknowns.origin)

    def score(law: StartLaw) -> float:
        image = scorer.image(law, JUDGING_CELLS)
        residual = scorer.residual(image, scorer.yardstick(image, image.covariances))
        return float(residual @ residual)

    fitted, true = score(fit.law), score(point_law(np.array(start, dtype=float), rates))
    return {
        "kind": list(KINDS)[repeat % len(KINDS)],
        "start": "inferred" if start else "known",
        "score": fitted,
        "true_score": true,
        "arrived": fitted < true + SLACK,
        "converged": fit.converged,
        "cpu": seconds,
    }


def write_arrival(answer: Path, repeat: int, seed: int) -> None:
    pd.DataFrame([try_to_arrive(repeat, seed)]).to_csv(answer, index=False)
