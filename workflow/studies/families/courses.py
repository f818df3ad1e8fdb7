"""Random time courses, whose truth has a flaw that the model lacks, or has none.

Consecutive numbers go through the kinds of flaw, the circuits and the numbers of snapshots.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.simulation.seeds import derive_seed, stream
from studies.baselines import interpolated
from studies.case import JOINT, Answer, Case, Truth, When, grouped, places
from studies.families.circuits import CIRCUITS, Circuit, between
from studies.families.flaws import CAUSES, NEED_DOSES, draw_flaw
from studies.families.series import WASHED, Series, measured_cells, true_cells
from studies.simulator.population import Setup

SNAPSHOTS = (5, 3, 7, 4, 6, 8)
CELLS, MANY_CELLS = (300, 2000), 5000
"""In a snapshot. Two in seven of the right models have many."""
FLAW_SIZES = (0.03, 0.5)
LATER = np.array([1.2, 1.6])
"""The times of forecasts, as shares of the last snapshot's."""
SETTLING = 12.0
FARTHEST_GUESS = 2.0


@dataclass(frozen=True)
class Course:
    series: Series
    guesses: Mapping[str, float]
    """Of each fitted value."""
    circuit: Circuit
    """That of the fitted model."""
    labels: Mapping[str, Any]


def course_case(number: int, seed: int, wrong: bool, forecasts: bool = True) -> Case:
    course = draw_course(seed, number, wrong)
    series = course.series if forecasts else without_forecasts(course.series)
    setup, rng = series.setup, stream(seed, "stress", series.setup.name, "cells")
    cells = measured_cells(series, rng)

    def labels(when: When) -> dict[str, Any]:
        dose, time = when
        forecast = "after" if time > setup.end_time else None
        if dose is not None and dose not in series.doses:
            forecast = "unseen schedule" if dose == WASHED else "unseen"
        compared = bool(forecast) or time >= series.snapshots[0]
        return {"forecast": forecast, "compared": 1.0 * compared, "recent": 0.0}

    def truth() -> Truth:
        past = true_cells(series, rng)
        values = {} if wrong else true_values(setup, list(course.guesses))
        return Truth(past, {place: labels(place[:2]) for place in places(past)}, values)

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        seen = {when: part[setup.observed] for when, part in grouped(cells, "dose").items()}
        guess = {(d, t): interpolated(seen, (d or series.doses[0], t)) for d, t in answer.cells}
        named, cause = answer.run["suggested"].split(), course.labels["cause"]
        rank = {"cause_rank": named.index(cause) + 1 if cause in named else np.inf}
        return {JOINT: replace(answer, run={**answer.run, **rank}), "interpolation": Answer(guess)}

    arguments = series.fit(cells, course.guesses)
    arguments["seed"] = derive_seed(seed, "stress", setup.name, "infer")
    return Case(arguments, truth, course.labels, series.condition, beside=beside)


def without_forecasts(series: Series) -> Series:
    setup = series.setup
    past = replace(setup, times=setup.times[setup.times <= setup.end_time])
    return replace(series, setup=past, unseen=(), washout=None)


def draw_course(seed: int, number: int, wrong: bool, kind: str = "") -> Course:
    """A `kind` of flaw that is given takes the place of the number's."""
    name = f"{kind or ('wrong' if wrong else 'right')}_{number}"
    rng = stream(seed, "stress", name)
    kind = kind or (list(CAUSES)[number % len(CAUSES)] if wrong else "none")
    family = list(CIRCUITS)[number % len(CIRCUITS)]
    start = str(rng.choice(["known", "steady", "inferred"], p=[0.45, 0.35, 0.2]))
    circuit = CIRCUITS[family](rng)
    spare = [value for value in circuit.values if value not in ("k", "g")]
    fitted = ["k", "g", *map(str, rng.permutation(spare)[: rng.integers(3)])]
    circuit = circuit.with_values(basal=circuit.values["k"] * rng.uniform(0.08, 0.25), dose=1)
    doses, unseen = [1.0], []
    if kind in NEED_DOSES or rng.random() < 0.25:
        circuit = with_dose_response(circuit, between(rng, 0.6, 1.6))
        doses, unseen = [0.3, 1.0, 4.0], [float(rng.choice([0.55, 2.0]))]
        fitted.append("K")
    from_zero = start != "known" and rng.random() < 0.5
    snapshots = draw_times(SNAPSHOTS[number % len(SNAPSHOTS)], from_zero, rng)
    end, edges = float(snapshots[-1]), np.union1d(0, snapshots)
    gaps = edges[:-1] + np.diff(edges) * rng.uniform(0.35, 0.65, len(edges) - 1)
    asked = np.round([*gaps, *LATER * end], 3)
    setup = Setup(name, circuit.model(), end, asked, tuple(circuit.hidden))
    if start == "steady":
        setup = replace(setup, effects={"before": {"dose": 0.0}}, settling=SETTLING)
    elif start == "inferred":
        means = {
            species: level * rng.uniform(0.1, 0.5) for species, level in circuit.levels.items()
        }
        setup = with_spread_start(setup, means, rng)
    cells = MANY_CELLS if not wrong and number % 7 >= 5 else round(between(rng, *CELLS))
    size = between(rng, *FLAW_SIZES) * wrong
    known = setup.observed if start == "known" else []
    flaw = draw_flaw(kind, size, circuit, end, rng)
    labels = {
        "right": not wrong,
        "kind": kind,
        "cause": CAUSES.get(kind, "none"),
        "size": round(size, 3),
        "network": family,
        "start": start,
        "snapshots": len(snapshots),
        "cells": cells,
    }
    course = Series(setup, snapshots, cells, doses, unseen, known, flaw)
    guesses = draw_guesses(setup, fitted, rng)
    if not unseen and rng.random() < 0.5:
        course = replace(course, washout=round(end * rng.uniform(0.2, 0.7), 2))
    return Course(course, guesses, circuit, labels)


def with_dose_response(circuit: Circuit, half: float) -> Circuit:
    return replace(circuit, response="dose/(K + dose)").with_values(K=half)


def draw_times(count: int, from_zero: bool, rng: np.random.Generator) -> Floats:
    """Even or closer at first, up to between 2.5 and 4.5 lifetimes."""
    shares = np.linspace(0, 1, count + (not from_zero))[int(not from_zero) :]
    return np.round(rng.uniform(2.5, 4.5) * shares ** rng.uniform(1, 1.5), 2)


def with_spread_start(setup: Setup, means: Mapping[str, float], rng: np.random.Generator) -> Setup:
    """These species start log-normal, which the model does not show."""
    species = setup.model.species
    mean = [means.get(s.id, s.initial) for s in species]
    sd = [means.get(s.id, 0) * rng.uniform(0.25, 0.6) for s in species]
    unknown = [name for name in setup.hidden if name in means]
    return replace(setup, start=[{"mean": mean, "sd": sd, "shape": "lognormal"}], unknown=unknown)


def true_values(setup: Setup, fitted: Sequence[str]) -> dict[str, float]:
    effects = {f"{kind}.{n}": v for kind, sizes in setup.effects.items() for n, v in sizes.items()}
    return {name: {**setup.model.parameters, **effects}[name] for name in fitted}


def draw_guesses(setup: Setup, fitted: Sequence[str], rng: np.random.Generator) -> dict[str, float]:
    true = true_values(setup, fitted)
    return {name: true[name] * FARTHEST_GUESS ** rng.uniform(-1, 1) for name in fitted}
