"""Dividing cells from whole trees, rewound by up to two cycles or fitted as a time course.

Any 30 consecutive numbers hold every kind of gene with every start, as lineages and as populations.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from genebsde import load_model
from genebsde.arrays import Floats
from genebsde.model.expression import Number, Symbol, product
from genebsde.model.network import Reaction
from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Arguments, Case, Cells, Place, Truth, by_time
from studies.rows import moments
from studies.simulator.direct import simulate_plainly
from studies.simulator.trees import EARLIER_CYCLES, Culture

GENES = {
    "bursty": "=> 5 X; k/5",
    "switch": "off => on; 2*g*off; on => off; 4*g*on; => X; 3*k*on; off = 1; on = 0",
    "feedback": "=> M; 8*g/(1 + (X*g/k)^2); M => ; 4*g*M; => X; k*M; M = 0",
    "sized": "=> X; k*V; V = 1",
    "concentration": "=> X; k*V; X => ; g*X/4; V = 1",
}
STARTS = ("steady", "free", "alike")
"""Cells had settled at a lower `k`, which `infer` is told or not; or all began at one count."""
CELLS, TRUTH_CELLS, COURSE_CELLS = 1000, 6000, 500
ASKED = np.array([0.0, 0.25, 0.5, 0.75, 1.0])
KEPT = ("exact", "time", "at", "start", "before", "unknown", "seed")
"""The arguments that cells without division have too."""


def rewind_case(number: int, seed: int) -> Case:
    rng = stream(seed, "dividing", number)
    gene, start = [*GENES][number % len(GENES)], STARTS[number % len(STARTS)]
    culture, options = _culture(gene, bool(number % 2), rng)
    if start == "free" and gene == "switch":  # a hidden promoter's start cannot be inferred
        start = "steady"
    if start == "alike":
        culture = replace(culture, before=None)
    elif start == "steady":
        options |= {"start": "steady", "before": culture.before}
    elif gene == "feedback":
        options["unknown"] = "M"
    times = np.round(ASKED * rng.uniform(0.5, 2.0) * culture.time, 6)
    past, sizes = _shown(culture, gene, CELLS, times, rng)
    snapshot = pd.DataFrame({"X": past[:, -1], "area": _areas(sizes[:, -1], number, rng)})

    def truth() -> Truth:
        others = _shown(culture, gene, TRUTH_CELLS, times, rng)[0]
        columns: dict[Place, Any] = {
            (None, time, "X"): {**moments(own), "given": time == times[-1]}
            for time, own in zip(times.tolist(), others.T, strict=True)
        }
        return Truth(by_time(past[..., None], times.tolist(), ["X"]), columns, tracked=True)

    arguments = {"snapshot": snapshot, "time": times[-1], "at": times, "exact": True, **options}
    labels = {"network": gene, "start": start, "lineages": culture.lineages, "right": True}
    arguments["seed"] = derive_seed(seed, "infer", number)
    return Case(arguments, truth, labels, rivals={"plain": _plain(culture, arguments, rng)})


def course_case(number: int, seed: int) -> Case:
    """Each snapshot is of another culture. The cycle and `k` are fitted from wrong guesses."""
    rng = stream(seed, "dividing course", number)
    gene = [*GENES][number % len(GENES)]
    culture, options = _culture(gene, bool(number % 2), rng)
    times = np.round(np.array([0.0, 0.4, 0.8, 1.3, 2.0]) * culture.time, 6)
    between = (times[1:] + times[:-1])[1::2] / 2

    def sampled(cells: int, time: float) -> pd.DataFrame:
        shown, sizes = _shown(culture, gene, cells, np.array([time]), rng)
        return pd.DataFrame(
            {"time": time, "X": shown[:, 0], "area": _areas(sizes[:, 0], number, rng)}
        )

    def truth() -> Truth:
        cells: Cells = {
            (None, time): sampled(TRUTH_CELLS, time)[["X"]] for time in between.tolist()
        }
        return Truth(
            cells, values={"k": true, "division.time": culture.time, "division.cv": culture.cv}
        )

    true, wrong = culture.model.parameters["k"], rng.lognormal(0, 0.4, 2)
    arguments = options | {
        "snapshot": pd.concat([sampled(COURSE_CELLS, time) for time in times]),
        "time_column": "time",
        "at": between,
        "start": "steady",
        "before": culture.before,
        "set": {"k": true * wrong[0]},
        "division": {"time": culture.time * wrong[1]},
        "fit": ["k", "division.time", "division.cv"],
        "seed": derive_seed(seed, "infer", number),
    }
    return Case(arguments, truth, {"network": gene, "lineages": culture.lineages, "right": True})


def _culture(gene: str, lineages: bool, rng: np.random.Generator) -> tuple[Culture, dict[str, Any]]:
    """Also what `infer` is told of it."""
    time, cv, made = rng.uniform(0.5, 60), rng.uniform(0.1, 0.35), np.exp(rng.uniform(3.5, 5.5))
    values = f"k = {made / time}; g = {1 / time}; X = {round(made * rng.uniform(0.3, 2))}"
    model = load_model(f"{GENES[gene]}; {values}")
    size, before = "V" * ("V" in model.parameters), {"k": made / time * rng.uniform(0.2, 0.8)}
    options = {"model": model, "division": {"time": time, "cv": cv}, "lineages": lineages}
    if size:
        options |= {"size": size, "per_cell": {size: "area"}}
    if gene == "concentration":
        options["concentration"] = "X"
    return Culture(model, time, cv, lineages, ("off", "on"), size, before), options


def _plain(culture: Culture, arguments: Arguments, rng: np.random.Generator) -> Arguments:
    """To time the run against: cells that do not divide, with a decay for their dilution."""
    model, rate = culture.model, Number(np.log(2) / culture.time)
    halved = [name for name in model.species_ids if name not in culture.copied]
    decays = (Reaction(f"lose_{n}", {n: 1}, {}, product(rate, Symbol(n))) for n in halved)
    model = replace(model, reactions=(*model.reactions, *decays))
    model = model.with_parameters({culture.size: 2**0.5} if culture.size else {})
    counts = np.tile([species.initial or 0 for species in model.species], (CELLS, 1))
    if culture.before:
        wait = np.array([EARLIER_CYCLES * culture.time])
        counts = simulate_plainly(model, counts, wait, rng, culture.before)[:, 0]
    counts = simulate_plainly(model, counts, np.array([arguments["time"]]), rng)[:, 0]
    kept = {name: arguments[name] for name in KEPT if name in arguments}
    return {**kept, "model": model, "snapshot": {"X": counts[:, model.species_ids.index("X")]}}


def _areas(sizes: Floats, number: int, rng: np.random.Generator) -> Floats:
    """In half of the cases they have noise."""
    return 1.7 * sizes * rng.lognormal(0, 0.07 * (number // 10 % 2), len(sizes))


def _shown(
    culture: Culture, gene: str, cells: int, times: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    counts, sizes = culture.sample(cells, times, rng)
    amounts = counts[..., culture.model.species_ids.index("X")]
    return amounts / sizes if gene == "concentration" else amounts, sizes
