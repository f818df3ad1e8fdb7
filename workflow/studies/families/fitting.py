"""Rates that are learnt from time courses: what is true, what is measured, and what is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde import load_model
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Case, Place, Truth, When
from studies.families.courses import true_values
from studies.simulator import master_equation
from studies.simulator.population import Effects, Setup


@dataclass(frozen=True)
class Study:
    snapshots: Sequence[float]
    cells: int
    """In each snapshot."""
    asked: Sequence[float]
    fit: Sequence[str]
    start: Sequence[Mapping[str, Any]] = ()
    """As in a validation case. With none, cells start at the model's values, which are known."""
    hidden: Sequence[str] = ()
    doses: Sequence[float] = ()
    effects: Effects = field(default_factory=dict)
    guess: Mapping[str, float] | None = None
    """First guesses over the truth. By default each repeat draws them, up to `FARTHEST` off."""

    @property
    def conditions(self) -> Sequence[float | None]:
        return list(self.doses) if self.doses else [None]


FARTHEST = 5.0
TRUTH_CELLS = 200_000
EXACT_STUDY = "two_state"
"""Its snapshots and its truth come from the master equation."""


def _evenly(count: int, last: float) -> list[float]:
    return [round(last * (i + 1) / count, 6) for i in range(count)]


_BASE = Study(
    snapshots=_evenly(3, 3.0),
    cells=1000,
    asked=(0.5, 1.5),
    fit=("make", "decay"),
    start=[{"mean": [10], "sd": [3]}],
    doses=_evenly(2, 1.0),
    guess={"make": 2.0, "decay": 0.5},
)
GROWTH = 10
SCALED = {
    "more_cells": replace(_BASE, cells=GROWTH * _BASE.cells),
    "more_times": replace(_BASE, snapshots=_evenly(GROWTH * len(_BASE.snapshots), 3.0)),
    "more_doses": replace(_BASE, doses=_evenly(GROWTH * len(_BASE.doses), 1.0)),
}

STUDIES = {
    EXACT_STUDY: Study(
        snapshots=(0.5, 1.0, 2.0, 3.5, 6.0),
        cells=1000,
        asked=(0.25, 0.75, 1.5, 2.75, 4.75),
        fit=("k_on", "k_off", "make", "decay"),
        hidden=("off", "on"),
    ),
    "unequal": Study(
        snapshots=(0.3, 0.7, 1.2, 2.0, 3.5),
        cells=1000,
        asked=(0.0, 0.15, 0.5, 1.6),
        fit=("make", "decay", "vary.make", "noise_cv.X"),
        start=[{"mean": [80], "sd": [12]}],
        effects={"vary": {"make": 0.25}, "noise_cv": {"X": 0.15}},
    ),
    "rate_off": Study(
        snapshots=(40.0, 70.0, 100.0),
        cells=5000,
        asked=(20.0,),
        fit=("make",),
        start=[{"mean": [20], "sd": [0]}],
        guess={"make": 1.15},
    ),
    "toggle": Study(
        snapshots=(0.5, 1.0, 2.0, 4.0),
        cells=1000,
        asked=(0.25, 1.5, 3.0),
        fit=[f"{name}_{gene}" for gene in "ab" for name in ("make", "leak", "decay", "K")],
        start=[{"mean": [15, 15], "sd": [6, 6]}],
        doses=(0.0, 0.5, 3.0),
    ),
    "base": _BASE,
    **SCALED,
}


def fitting_case(number: int, seed: int, name: str, model: Path) -> Case:
    study, true = STUDIES[name], load_model(model)
    values = true_values(_setup(name, true, None, 0.0), study.fit)
    drawn = FARTHEST ** stream(seed, "fitting", name, number, "guess").uniform(-1, 1, len(values))
    factors = study.guess or dict(zip(values, drawn.tolist(), strict=True))
    guess = {key: value * factors[key] for key, value in values.items()}
    arguments: dict[str, Any] = {
        "model": true.with_parameters({k: v for k, v in guess.items() if k in true.parameters}),
        "snapshot": _course(name, true, seed, number),
        "at": study.asked,
        "time_column": "time",
        "fit": list(study.fit),
        "set_from": {"dose": "dose"} if study.doses else None,
        "known": None if study.start else [s for s in true.species_ids if s not in study.hidden],
        "seed": derive_seed(seed, "fitting", name, number, "infer"),
    }
    for kind, sizes in study.effects.items():
        arguments[kind] = {subject: guess[f"{kind}.{subject}"] for subject in sizes}
    truth = partial(_truth, name, model, seed)
    return Case(arguments, truth, {"right": True}, "dose" if study.doses else None)


def _setup(name: str, model: Model, dose: float | None, end: float, *times: float) -> Setup:
    study = STUDIES[name]
    dosed = model if dose is None else model.with_parameters({"dose": dose})
    return Setup(name, dosed, end, np.array(times), study.hidden, study.start, study.effects)


def _course(name: str, model: Model, seed: int, number: int) -> pd.DataFrame:
    """Each snapshot has cells of its own."""
    study, parts = STUDIES[name], []
    for dose in study.conditions:
        for time in study.snapshots:
            labels = (number, f"{dose or 0:g} {time:g}")
            if name == EXACT_STUDY:
                rng = stream(seed, "fitting", name, *labels)
                chances = master_equation.law(model.parameters, [time])[0].sum(axis=0)
                counts = rng.choice(len(chances), study.cells, p=chances / chances.sum())
                cells = pd.DataFrame({"mRNA": counts})
            else:
                setup = _setup(name, model, dose, time)
                cells = setup.population(study.cells, seed, *labels).snapshot
            parts.append(cells.assign(time=time, **({} if dose is None else {"dose": dose})))
    return pd.concat(parts, ignore_index=True)


@cache
def _truth(name: str, file: Path, seed: int) -> Truth:
    study, model = STUDIES[name], load_model(file)
    values = true_values(_setup(name, model, None, 0.0), study.fit)
    if name == EXACT_STUDY:
        rates, exact = model.parameters, {"true_mean_error": 0.0, "true_sd_error": 0.0}
        columns: dict[Place, dict[str, float]] = {
            (None, time, species): {"true_mean": mean, "true_sd": sd, **exact}
            for species, moments in master_equation.moments(rates, study.asked).items()
            for time, mean, sd in zip(study.asked, *moments, strict=True)
        }
        bounds = master_equation.log_bounds(rates, study.fit, study.snapshots, study.cells)
        return Truth({}, columns, values, dict(zip(study.fit, bounds, strict=True)))
    cells: dict[When, pd.DataFrame] = {}
    for dose in study.conditions:
        setup = _setup(name, model, dose, max(study.asked), *study.asked)
        count = TRUTH_CELLS // len(study.conditions)
        cells |= setup.by_time(
            setup.population(count, seed, "moments", f"{dose or 0:g}").past, dose
        )
    return Truth(cells, values=values)
