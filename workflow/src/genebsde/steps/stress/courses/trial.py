"""One case with a time course, from its simulation to its rows.

case = GROUPS["wrong_models"](seed, number)
cells, truth = simulate(case)        # two tables; they do not depend on the method
answer = run(case, cells)            # never sees the truth
rows = compare(case, truth, answer)  # a row for each dose, time and measured species
"""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.api.infer import InferenceWarning, infer
from genebsde.api.result import Result
from genebsde.errors import GenebsdeError
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stress.courses.cases import WASHED, CourseCase, Series
from genebsde.steps.stress.courses.groups import GROUPS
from genebsde.steps.stress.courses.truth import QUANTILES, quantiles
from genebsde.steps.stress.trial import REPORTED, Answer, judged, save_answers
from genebsde.storage import load_arrays

SAMPLES = 2000
KEYS = ["dose", "time", "species"]
FORECASTS = ("after", "unseen")


def run(case: CourseCase, cells: pd.DataFrame, forecasts: bool = False, **options: Any) -> Answer:
    """`options` go to `infer`. A pair's warnings are those of both its runs."""
    seed = derive_seed(case.seed, "stress", case.scored.setup.name, "infer")
    options = {"seed": seed, "threads": 1, "samples": SAMPLES} | options
    began = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InferenceWarning)
            results = [fit_course(case, cells[~cells["is_sample"]], forecasts, options)]
            if case.sample:
                results.append(_rewind(case, cells[cells["is_sample"]], results[0], options))
    except GenebsdeError as error:
        return Answer(None, (f"refused: {error}",), time.process_time() - began)
    seconds = time.process_time() - began
    codes = dict.fromkeys(notice.code for result in results for notice in result.warnings)
    causes = tuple(found["cause"] for found in results[0].diagnostics["fit"]["suggestions"])
    return Answer(_with_quantiles(case.scored, results[-1]), tuple(codes), seconds, causes)


def fit_course(
    case: CourseCase, cells: pd.DataFrame, forecasts: bool, options: dict[str, Any]
) -> Result:
    course, setup = case.course, case.course.setup
    told: dict[str, Any] = _told(course) | {"time_column": "time", "fit": list(case.guesses)}
    if setup.effects.vary:
        told["vary"] = {name: case.guesses[f"vary.{name}"] for name in setup.effects.vary}
    columns = [*setup.observed, "time"]
    if len(course.doses) > 1:
        told["set_from"] = {"dose": "dose"}
        columns.append("dose")
    if forecasts and course.unseen:
        told["predict"] = [{"dose": dose} for dose in course.unseen]
    if forecasts and course.washout:
        dose = course.doses[0]
        steps = [(dose, 0, dose), (WASHED, 0, dose), (WASHED, course.washout, WASHED)]
        told["schedule"] = pd.DataFrame(steps, columns=["last", "time", "dose"])
        told |= {"condition": "last", "predict": [{"last": WASHED}]}
        cells, columns = cells.assign(last=dose), [*columns, "last"]
    at = setup.times if forecasts else setup.times[setup.times <= setup.end_time]
    return infer(_guessed_model(case), cells[columns], at=at, **told, **options)


def _rewind(
    case: CourseCase, cells: pd.DataFrame, calibration: Result, options: dict[str, Any]
) -> Result:
    sample, setup = case.scored, case.scored.setup
    told: dict[str, Any] = _told(sample) | {"calibration": calibration}
    if len(case.course.doses) > 1:
        told["set"] = {"dose": sample.doses[0]}
    model = _guessed_model(case)
    return infer(model, cells[setup.observed], setup.end_time, setup.times, **told, **options)


def _told(series: Series) -> dict[str, Any]:
    """The variation between cells is fitted, so its true value is withheld."""
    stated = series.setup.options | {"known": list(series.known)}
    return {name: value for name, value in stated.items() if value and name != "vary"}


def _guessed_model(case: CourseCase) -> Model:
    model = case.course.setup.model
    return model.with_parameters({k: v for k, v in case.guesses.items() if k in model.parameters})


def _with_quantiles(series: Series, result: Result) -> pd.DataFrame:
    summary, samples = (
        table
        if "dose" in table
        else table.assign(dose=np.asarray(table.get("last", series.doses[0]), float))
        for table in (result.summary, result.samples)
    )
    summary = summary[summary["species"].isin(series.setup.observed)].reset_index(drop=True)
    paths = samples.groupby(["dose", "time"])
    found = [
        quantiles(paths.get_group((dose, moment))[name].to_numpy())
        for dose, moment, name in summary[KEYS].itertuples(index=False)
    ]
    return summary.join(pd.DataFrame(found, columns=QUANTILES))


def compare(
    case: CourseCase, truth: pd.DataFrame, answer: Answer, forecasts: bool = False
) -> pd.DataFrame:
    """A row that was refused or not answered is kept, and is not determined."""
    series = case.scored
    truth = truth[forecasts | ~truth["basis"].isin(FORECASTS)].reset_index(drop=True)
    found = truth[KEYS]
    if answer.summary is not None:
        found = found.merge(answer.summary, on=KEYS, how="left", validate="1:1")
    found = found.reindex(columns=[*REPORTED, "determined", "basis", *QUANTILES])
    gaps = np.abs(found[QUANTILES].to_numpy(float) - truth[QUANTILES].to_numpy(float))
    labels = {
        "case": series.setup.name,
        **case.labels,
        "snapshots": len(case.course.snapshots),
        "doses": len(case.course.doses),
        "cells": series.cells,
        "fitted": " ".join(case.guesses),
    }
    rows = pd.DataFrame(labels, index=truth.index).join(truth.drop(columns=QUANTILES))
    rows = rows.join(found[REPORTED]).assign(
        determined=found["determined"].eq(True),
        basis=np.where(found["basis"].isna(), truth["basis"], found["basis"]),
        distance=gaps.mean(axis=1) / truth["true_sd"],
    )
    return judged(rows, answer).assign(suggested=" ".join(answer.suggested))


def run_batch(
    snapshots: Path, answers: Path, numbers: list[int], group: str, seed: int, forecasts: bool
) -> None:
    cells = load_arrays(snapshots)
    found = {
        number: run(GROUPS[group](seed, number), pd.DataFrame(cells[str(number)]), forecasts)
        for number in numbers
    }
    save_answers(answers, found)
