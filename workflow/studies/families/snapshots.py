"""Random networks with one snapshot, of ideal cells or of unequal, settled or noisy ones.

Any 40 consecutive numbers from a multiple of 40 hold every kind of network with every start and
size. With effects, any 30 hold every kind with every effect. The further kinds need 24.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.model.expression import Number, product
from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Case, Truth, places
from studies.families.networks import FAMILIES, FURTHER_FAMILIES, Network
from studies.simulator.population import Effects, Setup

STARTS = ("point", "poisson", "skewed", "mixed")
SIZES = (500, 20_000)
EFFECTS = ("vary", "capture", "noise_cv", "noise_sd", "steady", "all")
LIFETIMES = (0.5, 5.0)
ASKED = np.array([0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 1.0])
"""The asked times, as shares of the snapshot's."""
SETTLING = 20.0
"""In lifetimes. The first gene is then nearly off, which leaves no cycle and no second state."""
RECENT = 2.0
"""In lifetimes before a large snapshot."""
RATES_OFF = 0.2
TRUTH_CELLS_PER_CELL, LEAST_TRUTH_CELLS = 5, 10_000


def snapshot_case(number: int, seed: int, **kind: Any) -> Case:
    return _case(*draw_setup(seed, number, **kind), seed)


def unstated_case(number: int, seed: int) -> Case:
    """Within one lifetime, and `infer` is told nothing: every rate is off, one or two of them vary
    between cells, and every other instrument is noisy."""
    told, labels = draw_setup(seed, number, label="unstated_")
    rng, model = stream(seed, "unstated", number), told.model
    end_time = round(rng.uniform(0.25, 1.0), 2)
    told = replace(told, end_time=end_time, times=np.round(ASKED * end_time, 6))
    factors = map(Number, np.exp(rng.normal(0.0, RATES_OFF, len(model.reactions))).tolist())
    reactions = (replace(r, rate=product(next(factors), r.rate)) for r in model.reactions)
    rates = [name for name in model.parameters if name.startswith(("make_", "decay_"))]
    effects = {
        "vary": {str(n): rng.uniform(0, 0.3) for n in rng.permutation(rates)[: rng.integers(1, 3)]},
        "noise_cv": {name: rng.uniform(0, 0.1) for name in told.observed if number % 2},
    }
    true = replace(told, model=replace(model, reactions=tuple(reactions)), effects=effects)
    case = _case(true, labels, seed)
    arguments = told.arguments(case.arguments["snapshot"]) | {"seed": case.arguments["seed"]}
    labels = {**case.labels, "right": False}
    return replace(
        case, arguments=arguments | {"exact": False}, labels=labels, rivals={"exact": arguments}
    )


def _case(setup: Setup, labels: dict[str, Any], seed: int) -> Case:
    cells, end = labels["cells"], setup.end_time
    snapshot = replace(setup, times=np.zeros(0)).population(cells, seed, "cells").snapshot
    stated = [name for name in setup.hidden if name not in setup.unknown and not setup.settling]

    def truth() -> Truth:
        others = max(TRUTH_CELLS_PER_CELL * cells, LEAST_TRUTH_CELLS)
        past = setup.by_time(setup.population(others, seed, "moments").past)
        columns = {}
        for dose, time, species in places(past):
            given = time == end or (time == 0 and species in stated)
            recent = cells == max(SIZES) and round(end - time, 6) <= RECENT
            columns[dose, time, species] = {
                "given": given,
                "recent": 1.0 * recent,
                "compared": 1.0 - given,
            }
        return Truth(past, columns)

    arguments = setup.arguments(snapshot) | {
        "seed": derive_seed(seed, "stress", setup.name, "infer")
    }
    return Case(arguments, truth, labels | {"end_time": end, "right": True})


def draw_setup(
    seed: int,
    number: int,
    effects: bool = False,
    further: bool = False,
    start: str = "",
    label: str = "",
) -> tuple[Setup, dict[str, Any]]:
    """Its model holds no start of a species that is inferred."""
    name = f"{label}{start}{'further_' * further}{'effects' if effects else 'ideal'}_{number}"
    families = FURTHER_FAMILIES if further else FAMILIES
    rng = stream(seed, "stress", name)
    family = list(families)[number % len(families)]
    effect = EFFECTS[number % len(EFFECTS)] if effects else "none"
    # 4 and 6 share a factor, so without the shift an effect would meet only two of the starts.
    start = start or STARTS[(number + effects * (number // 12)) % len(STARTS)]
    turn = number // len(families)
    cells = SIZES[(turn + turn // len(STARTS)) % len(SIZES)]
    network = families[family](rng)
    end_time = round(rng.uniform(*LIFETIMES), 2)
    setup = Setup(name, network.model, end_time, np.round(ASKED * end_time, 6), network.hidden)
    if effect in ("steady", "all"):
        start, empty = "steady", dict.fromkeys(network.levels, 0)
        setup = replace(_with_initial(setup, empty), settling=SETTLING)
    else:
        setup = _with_start(setup, network, start, rng)
    setup = replace(setup, effects=_draw_effects(network, setup.observed, effect, rng))
    return setup, {"network": family, "start": start, "effect": effect, "cells": cells}


def _with_start(setup: Setup, network: Network, start: str, rng: np.random.Generator) -> Setup:
    """A hidden mRNA starts at a stated count in half of the cases, and is inferred in the rest."""
    species = network.model.species
    levels = np.array([network.levels.get(s.id, 0.0) for s in species])
    stated = {s.id: s.initial for s in species if s.initial is not None}
    unknown = [name for name in network.hidden if name not in stated]
    if unknown and rng.random() < 0.5:
        stated |= {name: round(network.levels[name] * rng.random()) for name in unknown}
        unknown = []
    free = np.array([s.id not in stated for s in species])

    def group(share: float) -> dict[str, Any]:
        drawn = np.ceil(levels * rng.uniform(0.03, 0.9, len(species)))
        mean = np.where(free, drawn, [stated.get(s.id, 0) for s in species])
        if start == "skewed":
            sd = free * mean * rng.uniform(0.25, 0.6, len(species))
            shape = {"shape": "lognormal", "correlation": rng.uniform(0, 0.5)}
        elif start == "uniform":
            sd, shape = free * mean * rng.uniform(0.2, 0.57, len(species)), {"shape": start}
        else:
            sd, shape = free * np.sqrt(mean) * (start != "point"), {"shape": "poisson"}
        return {"share": share, "mean": mean.tolist(), "sd": sd.tolist(), **shape}

    share = rng.uniform(0.25, 0.75)
    groups = [group(share), group(1 - share)] if start == "mixed" else [group(1.0)]
    return replace(_with_initial(setup, stated), start=groups, unknown=unknown)


def _with_initial(setup: Setup, counts: dict[str, int]) -> Setup:
    species = tuple(replace(s, initial=counts.get(s.id, s.initial)) for s in setup.model.species)
    return replace(setup, model=replace(setup.model, species=species))


def _draw_effects(
    network: Network, observed: list[str], effect: str, rng: np.random.Generator
) -> Effects:
    parameters = network.model.parameters
    # Slow decay in a few cells would make the settling too short.
    kinds = ("make_",) if effect == "all" else ("make_", "decay_")
    rates = [name for name in parameters if name.startswith(kinds)]
    varied = rng.choice(rates, min(int(rng.integers(1, 3)), len(rates)), replace=False)

    def each(low: float, high: float) -> dict[str, float]:
        return {name: round(rng.uniform(low, high), 2) for name in observed}

    drawn: dict[str, Any] = {
        "vary": {str(name): round(rng.uniform(0.1, 0.3), 2) for name in varied},
        "capture": each(0.2, 0.8),
        "noise_cv": each(0.05, 0.2),
        "noise_sd": each(2.0, 8.0),
        "before": {"make_1": round(parameters["make_1"] * rng.uniform(0.03, 0.1), 3)},
    }
    chosen = "before" if effect == "steady" else effect
    return {kind: drawn[kind] for kind in drawn if chosen in (kind, "all")}
