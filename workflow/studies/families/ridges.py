"""Right models whose course leaves a combination of values open, and a fresh sample to rewind."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Case, Truth, places
from studies.families.circuits import Circuit, between, expression, gene, two_state
from studies.families.courses import (
    CELLS,
    draw_guesses,
    draw_times,
    true_values,
    with_dose_response,
    with_spread_start,
)
from studies.families.series import Series, measured_cells, true_cells
from studies.simulator.population import Setup

ASKED = np.array([0.12, 0.3, 0.6, 0.85])
"""As shares of the sample's time."""

Ridge = tuple[Circuit, list[str]]
"""With the values that are fitted."""


def swap(rng: np.random.Generator) -> Ridge:
    """A pulse of hidden mRNA, of unknown size: its decay and the protein's can change places."""
    d = between(rng, 1.3, 4)
    values = {"d": d, "g": between(rng, 0.6, 1), "p": d * between(rng, 3, 6)}
    return Circuit("p*M", values, {"X": 50}, 20, "M => ; d*M", {"M": 0}), ["d", "g"]


def varied_swap(rng: np.random.Generator) -> Ridge:
    """The same, and both rates vary between cells."""
    return swap(rng)[0], ["d", "g", "vary.d", "vary.g"]


def plateau(rng: np.random.Generator) -> Ridge:
    """The course is late, so it gives little more than k / g."""
    return gene(rng), ["k", "g"]


def product(rng: np.random.Generator) -> Ridge:
    """Transcription and translation: the means give only k p."""
    return expression(rng), ["k", "p", "d", "g"]


def burst_size(rng: np.random.Generator) -> Ridge:
    """A promoter that is on briefly gives only p / d."""
    circuit, faster = two_state(rng), between(rng, 3, 6)
    values = {name: faster * circuit.values[name] for name in ("p", "d")}
    return circuit.with_values(**values), ["k", "p", "d", "g"]


def unsaturated(rng: np.random.Generator) -> Ridge:
    """The course's doses are far below K, which gives only k / K. The sample's is higher."""
    circuit, half = gene(rng), between(rng, 5, 15)
    circuit = circuit.with_values(k=circuit.values["k"] * half / 2)
    return with_dose_response(circuit, half), ["k", "K", "g"]


RIDGES: dict[str, Callable[[np.random.Generator], Ridge]] = {
    ridge.__name__: ridge
    for ridge in (varied_swap, plateau, product, unsaturated, swap, burst_size)
}


def pair_case(number: int, seed: int) -> Case:
    name = f"pair_{number}"
    rng = stream(seed, "stress", name)
    kind = list(RIDGES)[number % len(RIDGES)]
    circuit, fitted = RIDGES[kind](rng)
    is_pulse = kind in ("swap", "varied_swap")
    model = (circuit if is_pulse else circuit.with_values(basal=0, dose=1)).model()
    varied = {rate: rng.uniform(0.2, 0.4) for rate in model.parameters if f"vary.{rate}" in fitted}
    effects, hidden = {"vary": varied}, tuple(circuit.hidden)

    def series(label: str, snapshots: np.ndarray, asked: np.ndarray) -> Series:
        setup = Setup(label, model, float(snapshots[-1]), asked, hidden, effects=effects)
        if is_pulse:
            setup = with_spread_start(setup, {"M": between(rng, 15, 35)}, rng)
        return Series(setup, snapshots, round(between(rng, *CELLS)), known=["X"])

    times = draw_times(int(rng.integers(3, 6)), False, rng) + 2.5 * (kind == "plateau")
    course = series(f"{name}_course", times, times[-1:])
    end = round(rng.uniform(1.5, 3) if is_pulse else rng.uniform(0.5, 1.5), 2)
    sample = series(name, np.array([end]), np.round(ASKED * end, 3))
    if kind == "unsaturated":
        course, sample = replace(course, doses=(0.4, 1.0)), replace(sample, doses=(2.5,))
    if not is_pulse and rng.random() < 0.5:
        means = {"X": circuit.levels["X"] * rng.uniform(0.3, 2)}
        sample = replace(sample, setup=with_spread_start(sample.setup, means, rng), known=())
    guesses, own = draw_guesses(course.setup, fitted, rng), stream(seed, "stress", name, "cells")
    seeded = {"seed": derive_seed(seed, "stress", name, "infer")}
    calibrating = course.fit(measured_cells(course, own), guesses) | seeded
    cells = measured_cells(sample, own)[sample.setup.observed]
    arguments = sample.arguments(guesses) | {
        "snapshot": cells,
        "time": end,
        "at": sample.setup.times,
    }
    if len(course.doses) > 1:
        arguments["set"] = {"dose": sample.doses[0]}

    def truth() -> Truth:
        past = true_cells(sample, own)
        columns = {place: {"compared": 1.0, "recent": 0.0} for place in places(past)}
        return Truth(past, columns, true_values(course.setup, fitted))

    labels = {"kind": kind, "start": "inferred" if sample.setup.start else "known", "right": True}
    return Case(arguments | seeded, truth, labels, earlier=[calibrating])
