"""A study's time courses, first guesses and truth. No method under test takes part."""

from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.fitting import master_equation
from genebsde.steps.fitting.studies import EXACT_STUDY, FARTHEST, LEVELS, STUDIES
from genebsde.steps.validation.cases import Case
from genebsde.steps.validation.frames import records
from genebsde.steps.validation.moments import true_moments
from genebsde.storage import save_arrays

TRUTH_CELLS = 200_000


def simulate_truth(model_file: Path, truth: Path, name: str, seed: int) -> None:
    model = load_model(model_file)
    known = _exact_truth(model) if name == EXACT_STUDY else _sampled_truth(name, model, seed)
    save_arrays(truth, {"values": _true_values(name, model), **known})


def draw_course(model_file: Path, course: Path, name: str, repeat: int, seed: int) -> None:
    """A job apart from the fit, whose memory would otherwise include the simulator's compiler."""
    model = load_model(model_file)
    cells, guess = _cells(name, model, seed, repeat), _first_guess(name, model, seed, repeat)
    save_arrays(course, {"cells": records(cells), "guess": guess})


def _cells(name: str, model: Model, seed: int, repeat: int) -> pd.DataFrame:
    """A row for each cell, with its `time` and `dose`. Each snapshot has cells of its own."""
    study, parts = STUDIES[name], []
    for dose in study.doses or (0.0,):
        for time in study.snapshots:
            stream = (repeat, f"{dose:g} {time:g}")
            case = _case(name, model, dose, time, ())
            if name == EXACT_STUDY:
                rng = np.random.default_rng(derive_seed(seed, "fitting", name, *stream))
                chances = master_equation.law(model.parameters, [time])[0].sum(axis=0)
                cells = rng.choice(len(chances), (study.cells, 1), p=chances / chances.sum())
            else:
                cells = case.population(study.cells, seed, *stream).snapshot
            parts.append(pd.DataFrame(cells, columns=case.observed).assign(time=time, dose=dose))
    course = pd.concat(parts, ignore_index=True)
    return course if study.doses else course.drop(columns="dose")


def _first_guess(name: str, model: Model, seed: int, repeat: int) -> np.ndarray:
    study = STUDIES[name]
    if study.guess:
        return _true_values(name, model) * [study.guess[key] for key in study.fit]
    rng = np.random.default_rng(derive_seed(seed, "fitting", name, repeat, "guess"))
    return _true_values(name, model) * FARTHEST ** rng.uniform(-1, 1, len(study.fit))


def _true_values(name: str, model: Model) -> np.ndarray:
    values = {**model.parameters, **STUDIES[name].effects}
    return np.array([values[key] for key in STUDIES[name].fit])


def _case(name: str, model: Model, dose: float, end: float, times: tuple[float, ...]) -> Case:
    study = STUDIES[name]
    dosed = model.with_parameters({"dose": dose}) if study.doses else model
    effects = Effects().with_values({Quantity.parse(n): v for n, v in study.effects.items()})
    return Case(name, dosed, end, np.array(times), study.hidden, study.start, effects)


def _sampled_truth(name: str, model: Model, seed: int) -> dict[str, np.ndarray]:
    study, tables, quantiles = STUDIES[name], [], []
    doses = study.doses or (0.0,)
    for dose in doses:
        case = _case(name, model, dose, max(study.asked), tuple(study.asked))
        past = case.population(TRUTH_CELLS // len(doses), seed, "moments", f"{dose:g}").past
        tables.append(true_moments(case, past).assign(dose=dose))
        quantiles.append(np.quantile(past, LEVELS, axis=0))
    return {"moments": records(pd.concat(tables)), "quantiles": np.array(quantiles)}


def _exact_truth(model: Model) -> dict[str, np.ndarray]:
    study = STUDIES[EXACT_STUDY]
    table = pd.concat(
        pd.DataFrame({"time": study.asked, "species": species, "true_mean": mean, "true_sd": sd})
        for species, (mean, sd) in master_equation.moments(model.parameters, study.asked).items()
    ).assign(true_mean_error=0.0, true_sd_error=0.0, dose=0.0)
    bounds = master_equation.log_bounds(model.parameters, study.fit, study.snapshots, study.cells)
    return {"moments": records(table), "bounds": bounds}
