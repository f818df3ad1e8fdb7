"""Whether a fit arrives: random networks with hidden species, from poor guesses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from genebsde import GenebsdeError, load_model, simulate
from genebsde.arrays import Floats
from genebsde.simulation.native import simulate_native
from genebsde.simulation.seeds import derive_seed, stream
from studies.case import JOINT, Answer, Case, Cells, Truth, grouped
from studies.simulator.population import Setup, draw_starts

FARTHEST, CELLS = 3.0, 200
SAMPLES, JUDGING_CELLS, MOST_EVENTS = 1000, 10_000, 10**6
SLACK = 10.0
"""Of the score: what the noise of two simulations, and of the fit, can add."""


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


def _scarce_gene(between: Between) -> Network:
    """Most cells have no molecule."""
    g = between(0.2, 0.8)
    rates, times = {"k": g * between(0.1, 1), "g": g}, np.array([0.5, 1, 2, 4, 8, 16])
    return Network("=> M; k; M => ; g * M;", rates, {"M": 0.0}, ("M",), times)


KINDS = {"oscillator": _oscillator, "toggle": _toggle, "bursting gene": _bursting_gene}
SCARCE = {"scarce gene": _scarce_gene}


def arrival_case(number: int, seed: int, farthest: float = FARTHEST, scarce: bool = False) -> Case:
    """The kinds take turns. In every other round, the measured species' start is inferred too."""
    kinds = SCARCE if scarce else KINDS
    rng, kind = stream(seed, "arrival", number), list(kinds)[number % len(kinds)]
    network = kinds[kind](lambda low, high: float(low * (high / low) ** rng.random()))
    values = network.rates | {name: round(amount) for name, amount in network.start.items()}
    model = load_model(network.reactions + "".join(f"{n} = {v};" for n, v in values.items()))
    times, measured = network.times.repeat(CELLS), list(network.measured)
    starts = draw_starts(model, (), len(times), rng)
    paths = simulate_native(model, starts, network.times, seed=int(rng.integers(2**62)), threads=1)
    own = paths[np.arange(len(times)), network.times.searchsorted(times)]
    cells = pd.DataFrame(own, columns=model.species_ids)[measured].assign(time=times)

    guess = {name: rate * farthest ** rng.uniform(-1, 1) for name, rate in network.rates.items()}
    erased = measured if number // len(kinds) % 2 else []
    species = tuple(replace(s, initial=None) if s.id in erased else s for s in model.species)
    arguments = {
        "model": replace(model.with_parameters(guess), species=species),
        "snapshot": cells,
        "at": network.times,
        "time_column": "time",
        "known": None if erased else measured,
        "fit": list(guess),
        "samples": SAMPLES,
        "seed": derive_seed(seed, "arrival", number, "infer"),
    }

    @cache
    def truth() -> Truth:
        setup = Setup("arrival", model, times[-1], network.times)
        past = setup.population(JUDGING_CELLS, seed, number).past
        return Truth(setup.by_time(past), values=network.rates)

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        """The fit is judged by its model alone, since an answer also leans on the cells."""
        seen, true = grouped(cells, None), truth().cells
        options = {"calibration": results[0], "seed": seed, "threads": 1, "max_events": MOST_EVENTS}
        try:
            fitted = simulate(arguments["model"], network.times, JUDGING_CELLS, **options)
            score = moment_score(grouped(fitted, None), seen, true, measured)
        except GenebsdeError:
            score = np.inf
        excess = score - moment_score(true, seen, true, measured)
        found = {"excess": excess, "arrived": float(excess < SLACK)}
        return {JOINT: replace(answer, run={**answer.run, **found})}

    labels = {"kind": kind, "start": "inferred" if erased else "known", "right": True}
    return Case(arguments, truth, labels, beside=beside)


def moment_score(model: Cells, seen: Cells, true: Cells, species: Sequence[str]) -> float:
    """χ² of the measured cells' first two moments about a model's, in their true covariance.

    The moments are of square roots, which counts with a long tail do not rule.
    """

    def terms(cells: pd.DataFrame) -> Floats:
        roots = list(np.sqrt(cells[list(species)].to_numpy(float).T))
        return np.array([*roots, *(a * b for a, b in combinations_with_replacement(roots, 2))])

    total = 0.0
    for when, cells in seen.items():
        gap = terms(cells).mean(axis=1) - terms(model[when]).mean(axis=1)
        total += len(cells) * gap @ np.linalg.pinv(np.cov(terms(true[when]))) @ gap
    return float(total)
