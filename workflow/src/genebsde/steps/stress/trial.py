"""One case of the stress test, from its simulation to its rows.

case = draw_case(seed, number)
snapshot, truth = simulate(case)     # an array and a table; they do not depend on the method
answer = run(case, snapshot)         # .summary, .warnings, .seconds; never sees the truth
rows = compare(case, truth, answer)  # a row for each time and species
table = score(pd.concat(all_rows))   # from `scores`
"""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.errors import GenebsdeError
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stress.cases import StressCase, draw_from
from genebsde.steps.stress.truth import simulate
from genebsde.steps.validation.frames import records
from genebsde.steps.validation.moments import judge
from genebsde.steps.validation.trials import infer_quietly
from genebsde.storage import load_arrays, save_arrays

__all__ = ["Answer", "compare", "run", "simulate"]

REPORTED = ["mean", "mean_low", "mean_high", "sd", "sd_low", "sd_high"]


@dataclass(frozen=True)
class Answer:
    summary: pd.DataFrame | None
    """None if `infer` refused the case."""
    warnings: tuple[str, ...]
    """Their codes, or the refusal's message."""
    seconds: float
    """Of CPU."""
    suggested: tuple[str, ...] = ()
    """The causes of the suggestions, best first."""


def run(case: StressCase, snapshot: np.ndarray, **options: Any) -> Answer:
    """`options` go to `infer`."""
    blind = replace(case.setup, start=())
    options = {
        "seed": derive_seed(case.seed, "stress", blind.name, "infer"),
        "threads": 1,
    } | options
    began = time.process_time()
    try:
        result = infer_quietly(blind, snapshot, **options)
    except GenebsdeError as error:
        return Answer(None, (f"refused: {error}",), time.process_time() - began)
    codes = tuple(notice.code for notice in result.warnings)
    return Answer(result.summary, codes, time.process_time() - began)


def compare(case: StressCase, truth: pd.DataFrame, answer: Answer) -> pd.DataFrame:
    """A refused case keeps its rows, none of them determined."""
    setup = case.setup
    if answer.summary is None:
        rows = truth.assign(**dict.fromkeys(REPORTED, np.nan), determined=False)
    else:
        reported = answer.summary[["time", "species", *REPORTED, "determined"]]
        rows = truth.merge(reported, on=["time", "species"], how="left", validate="1:1")
    labels = {
        "case": setup.name,
        "family": case.family,
        "start": case.start,
        "effect": case.effect,
        "cells": case.cells,
        "end_time": setup.end_time,
    }
    stated = [name for name in setup.hidden if name not in setup.unknown and not setup.settling]
    rows = pd.DataFrame(labels, index=rows.index).join(rows)
    at_start = (rows["time"] == 0) & rows["species"].isin(stated)
    return judged(rows, answer).assign(given=at_start | (rows["time"] == setup.end_time))


def judged(rows: pd.DataFrame, answer: Answer) -> pd.DataFrame:
    """`half_width` is that of the mean's interval, in true sds."""
    sd = rows["true_sd"].where(rows["true_sd"] > 0)
    return judge(rows).assign(
        half_width=(rows["mean_high"] - rows["mean_low"]) / 2 / sd,
        refused=answer.summary is None,
        misfit="model_misfit" in answer.warnings,
        warnings=" ".join(answer.warnings),
        seconds=answer.seconds,
    )


def run_batch(snapshots: Path, answers: Path, numbers: list[int], group: str, seed: int) -> None:
    cells = load_arrays(snapshots)
    save_answers(answers, {n: run(draw_from(group, seed, n), cells[str(n)]) for n in numbers})


def save_answers(file: Path, answers: dict[int, Answer]) -> None:
    found = {"numbers": np.array(list(answers), dtype=str)}
    for number, answer in answers.items():
        found[f"{number} warnings"] = np.array(answer.warnings, dtype=str)
        found[f"{number} seconds"] = np.array(answer.seconds)
        found[f"{number} suggested"] = np.array(answer.suggested, dtype=str)
        if answer.summary is not None:
            found[f"{number} summary"] = records(answer.summary)
    save_arrays(file, found)


def load_answers(file: Path) -> dict[str, Answer]:
    found = load_arrays(file)
    return {
        key: Answer(
            pd.DataFrame(found[f"{key} summary"]) if f"{key} summary" in found else None,
            tuple(found[f"{key} warnings"]),
            float(found[f"{key} seconds"]),
            tuple(found[f"{key} suggested"]),
        )
        for key in found["numbers"]
    }
