"""A course's cells and its truth, by the independent simulator. No method takes part."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stress.courses.cases import WASHED, CourseCase, Series
from genebsde.steps.stress.courses.flaws import Flaw
from genebsde.steps.stress.courses.groups import GROUPS
from genebsde.steps.validation.frames import records
from genebsde.steps.validation.moments import true_moments
from genebsde.steps.validation.plain_effects import draw_factors
from genebsde.steps.validation.plain_ssa import simulate_plainly
from genebsde.steps.validation.starts import draw_starts
from genebsde.storage import save_arrays

TRUTH_CELLS = 30_000
STAIR = 0.125
"""In lifetimes. A rate that changes with time does so in steps of this length."""
LEVELS = (np.arange(400) + 0.5) / 400
QUANTILES = [f"level_{place}" for place in range(len(LEVELS))]
"""The columns that hold a row's distribution."""


def simulate(case: CourseCase) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measured cells, where `is_sample` marks those to rewind, and the rows to score."""
    rng = np.random.default_rng(derive_seed(case.seed, "stress", case.scored.setup.name, "cells"))
    parts = [measured_cells(case.course, rng).assign(is_sample=False)]
    if case.sample:
        parts.append(measured_cells(case.sample, rng).assign(is_sample=True))
    truth = pd.concat(_true_rows(case.scored, parts[-1], rng), ignore_index=True)
    return pd.concat(parts, ignore_index=True), truth


def molecules(
    series: Series, dose: float, times: Floats, cells: int, rng: np.random.Generator
) -> Integers:
    """The true counts of the measured species, of shape (cells, times, species)."""
    setup, flaw = series.setup, series.flaw
    model = flaw.circuit.model() if flaw.circuit else setup.model
    ids = setup.model.species_ids
    state = draw_starts(setup.model, setup.start, cells, rng)
    state = state[:, [ids.index(name) for name in model.species_ids]]
    factors = draw_factors({**setup.effects.vary, **flaw.vary}, cells, rng)
    if flaw.silent:
        factors["k"] = (rng.random(cells) >= flaw.silent).astype(float)
    own = {name: model.parameters[name] * factor for name, factor in factors.items()}
    if setup.settling:
        wait = np.array([setup.settling])
        state = simulate_plainly(model, state, wait, rng, {**own, **setup.effects.before})[:, 0]
    stairs = np.arange(0, times[-1] if flaw.factor else 0, STAIR)
    washout = series.washout if dose == WASHED and series.washout else 0.0
    edges = np.unique([0.0, washout, min(flaw.jump, times[-1]), *stairs, *times])
    kept = {0.0: state}
    for begin, end in pairwise(edges):
        now: dict[str, ArrayLike] = {
            **own,
            "dose": series.doses[0] if begin < washout else dose,
            **_changed(series, (begin + end) / 2, dose),
        }
        state = simulate_plainly(model, state, np.array([end - begin]), rng, now)[:, 0]
        if end in times:
            kept[end] = state
    places = [model.species_ids.index(name) for name in setup.observed]
    return np.stack([kept[time][:, places] for time in times], axis=1)


def _changed(series: Series, time: float, dose: float) -> dict[str, float]:
    """The same at any time within a stair, so that the truth does not depend on the times asked."""
    flaw = series.flaw
    if flaw.factor is None:
        return {}
    moment = time if flaw.jump else (time // STAIR + 0.5) * STAIR
    return {flaw.rate: series.setup.model.parameters[flaw.rate] * flaw.factor(moment, dose)}


def measured_cells(series: Series, rng: np.random.Generator) -> pd.DataFrame:
    """Each snapshot has cells of its own."""
    parts, times = [], series.snapshots
    for dose in series.doses:
        counts = molecules(series, dose, times, series.cells * len(times), rng)
        for place, block in enumerate(np.split(counts, len(times))):
            sample = pd.DataFrame(block[:, place], columns=series.setup.observed)
            shown = _shown(sample["X"].to_numpy(), series.flaw, rng)
            parts.append(sample.assign(X=shown, time=times[place], dose=dose))
    return pd.concat(parts, ignore_index=True)


def _shown(counts: Integers, flaw: Flaw, rng: np.random.Generator) -> Integers:
    """Rounded at random and never negative, so that no error gives itself away."""
    gain, offset = rng.lognormal(0, flaw.gain_sd), rng.normal(0, flaw.offset_sd)
    values = gain * counts + offset + rng.normal(0, flaw.noise_sd, len(counts))
    return np.floor(values + rng.random(len(counts))).clip(min=0).astype(np.int64)


def _true_rows(
    series: Series, cells: pd.DataFrame, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    setup = series.setup
    species = tuple(s for s in setup.model.species if s.id in setup.observed)
    seen = replace(setup, model=replace(setup.model, species=species, reactions=()))
    for dose in (*series.doses, *series.unseen, *[WASHED] * bool(series.washout)):
        counts = molecules(series, dose, setup.times, TRUTH_CELLS, rng)
        rows = true_moments(seen, counts).assign(dose=dose)
        true = quantiles(counts.reshape(TRUTH_CELLS, -1))
        guessed = [
            interpolated(cells, name, time, dose or series.doses[0])
            for time, name in zip(rows["time"], rows["species"], strict=True)
        ]
        early, late = rows["time"] < series.snapshots[0], rows["time"] > series.snapshots[-1]
        basis = np.select([early, late], ["before", "after"], "between")
        yield rows.assign(
            basis=basis if dose in series.doses else "unseen",
            interpolation=np.abs(guessed - true).mean(axis=1) / rows["true_sd"],
        ).join(pd.DataFrame(true, columns=QUANTILES))


def quantiles(values: np.ndarray) -> Floats:
    """A row for each column. The mean gap between two such rows is their Wasserstein distance."""
    return np.sort(values, axis=0)[(LEVELS * len(values)).astype(int)].T.astype(float)


def interpolated(cells: pd.DataFrame, species: str, time: float, dose: float) -> Floats:
    """The snapshots' quantiles, linear in time and in log dose, and unchanged beyond the ends."""

    def weight(knots: Floats, knot: float, at: float) -> float:
        return float(np.interp(at, knots, 1.0 * (knots == knot)))

    times, doses = np.unique(cells["time"]), np.log(np.unique(cells["dose"]))
    blend = np.zeros(len(LEVELS))
    for (own_time, own_dose), sample in cells.groupby(["time", "dose"])[species]:
        nearest = doses[np.abs(doses - np.log(own_dose)).argmin()]
        share = weight(times, own_time, time) * weight(doses, nearest, np.log(dose))
        if share:
            blend += share * quantiles(sample.to_numpy())
    return blend


def simulate_batch(snapshots: Path, truth: Path, numbers: list[int], group: str, seed: int) -> None:
    made = {str(number): simulate(GROUPS[group](seed, number)) for number in numbers}
    save_arrays(snapshots, {key: records(cells) for key, (cells, _) in made.items()})
    save_arrays(truth, {key: records(rows) for key, (_, rows) in made.items()})
