"""The snapshots of one population over time: its cells, its truth, and what `infer` is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from studies.case import When, by_time
from studies.families.flaws import Flaw
from studies.simulator.direct import simulate_plainly
from studies.simulator.population import Setup, draw_factors, draw_starts

SAMPLES, TRUTH_CELLS = 2000, 30_000
STAIR = 0.125
"""In lifetimes. A rate that changes with time does so in steps of this length."""
WASHED = 0.0
"""The dose after a wash-out, by which its rows are known."""


@dataclass(frozen=True)
class Series:
    """The snapshots of one population."""

    setup: Setup
    """The true values and start, and the times to score, forecasts among them."""
    snapshots: Floats
    cells: int
    doses: Sequence[float] = (1.0,)
    unseen: Sequence[float] = ()
    """Doses that have a truth and no cells."""
    known: Sequence[str] = ()
    flaw: Flaw = field(default_factory=Flaw)
    washout: float | None = None
    """When the dose is withdrawn, in a schedule that has a truth and no cells."""

    @property
    def condition(self) -> str | None:
        return "dose" if len(self.doses) > 1 else "last" if self.washout else None

    def arguments(self, guesses: Mapping[str, float]) -> dict[str, Any]:
        """The model has the guesses in place of the true values. Variation is never stated."""
        model = self.setup.model
        guessed = model.with_parameters({k: v for k, v in guesses.items() if k in model.parameters})
        stated = {name: value for name, value in self.setup.options.items() if name != "vary"}
        return {"model": guessed, "known": list(self.known), "samples": SAMPLES, **stated}

    def fit(self, cells: pd.DataFrame, guesses: Mapping[str, float]) -> dict[str, Any]:
        told = self.arguments(guesses) | {"time_column": "time", "fit": list(guesses)}
        if vary := self.setup.effects.get("vary"):
            told["vary"] = {name: guesses[f"vary.{name}"] for name in vary}
        if len(self.doses) > 1:
            told["set_from"] = {"dose": "dose"}
        else:
            cells = cells.drop(columns="dose")
        if self.unseen:
            told["predict"] = [{"dose": dose} for dose in self.unseen]
        if self.washout:
            dose = self.doses[0]
            steps = [(dose, 0, dose), (WASHED, 0, dose), (WASHED, self.washout, WASHED)]
            told["schedule"] = pd.DataFrame(steps, columns=["last", "time", "dose"])
            told |= {"condition": "last", "predict": [{"last": WASHED}]}
            cells = cells.assign(last=dose)
        return told | {"snapshot": cells, "at": self.setup.times}


def true_cells(series: Series, rng: np.random.Generator) -> dict[When, pd.DataFrame]:
    setup = series.setup
    found: dict[When, pd.DataFrame] = {}
    for dose in (*series.doses, *series.unseen, *[WASHED] * bool(series.washout)):
        counts = molecules(series, dose, setup.times, TRUTH_CELLS, rng)
        label = dose if series.condition else None
        found |= by_time(counts, setup.times.tolist(), setup.observed, label)
    return found


def molecules(
    series: Series, dose: float, times: Floats, cells: int, rng: np.random.Generator
) -> Integers:
    """The true counts of the measured species, of shape (cells, times, species)."""
    setup, flaw = series.setup, series.flaw
    model = flaw.circuit.model() if flaw.circuit else setup.model
    ids = setup.model.species_ids
    state = draw_starts(setup.model, setup.start, cells, rng)
    state = state[:, [ids.index(name) for name in model.species_ids]]
    factors = draw_factors({**setup.effects.get("vary", {}), **flaw.vary}, cells, rng)
    if flaw.silent:
        factors["k"] = (rng.random(cells) >= flaw.silent).astype(float)
    own = {name: model.parameters[name] * factor for name, factor in factors.items()}
    if setup.settling:
        wait = np.array([setup.settling])
        state = simulate_plainly(model, state, wait, rng, {**own, **setup.effects["before"]})[:, 0]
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
