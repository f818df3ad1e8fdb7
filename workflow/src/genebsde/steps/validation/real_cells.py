"""The steps that score cases with unequal cells, settled cells or a noisy instrument."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.effects import Effects
from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.validation.cases import Case
from genebsde.steps.validation.distances import worst_errors
from genebsde.steps.validation.scores import TARGET_CELLS
from genebsde.steps.validation.trials import Entry, infer_quietly, joint_answer
from genebsde.steps.validation.verdicts import OUTSIDE, WITHIN
from genebsde.storage import load_arrays, save_arrays

SD_TARGET, WASSERSTEIN_TARGET, HELD_TARGET = 5.0, 0.08, (85.0, 95.0)
TIME_TARGET, STEADY_TIME_TARGET = 2.0, 4.0
WARM_UP_CELLS = 100

COLUMNS = [
    exact("case", "Case"),
    Column("sd_percent", "sd error (%)", ".1f"),
    Column("wasserstein", "Wasserstein-1 / sd", ".3f"),
    Column("past_least", "Past held, least (%)", ".1f"),
    Column("past_most", "Past inside, most (%)", ".1f"),
    Column("rate_least", "Rate held, least (%)", ".1f"),
    Column("rate_most", "Rate inside, most (%)", ".1f"),
    exact("verdict", "Verdict"),
    Column("seconds", "CPU (s)", ".1f"),
    Column("time_ratio", "Times that without options", ".1f"),
    exact("time_verdict", "Time's verdict"),
    exact("warnings", "Warnings"),
]


def rewind_real_cells(
    sbml: Path, snapshot: Path, answers: Path, case: Entry, seed: int, threads: int
) -> None:
    """Runs `infer` with the case's options, and times it on the same cells without them."""
    trial, cells = Case.read(sbml, case), load_arrays(snapshot)["cells"]
    plain = replace(trial, effects=Effects(), settling=0.0)
    # Neither timing should hold the loading of libraries.
    infer_quietly(plain, cells[:WARM_UP_CELLS], samples=WARM_UP_CELLS, threads=threads)
    clock = [time.process_time()]
    for setup in (plain, trial):
        result = infer_quietly(setup, cells, seed=seed, threads=threads)
        clock.append(time.process_time())
    found = joint_answer(trial, result) | {"seconds": np.diff(clock)}
    found["past_bounds"] = _bounds(
        result.cell_pasts, time=trial.times, species=trial.model.species_ids
    )
    if trial.effects.vary:
        found["rate_bounds"] = _bounds(result.cell_rates, name=list(trial.effects.vary))
    save_arrays(answers, found)


def _bounds(table: pd.DataFrame, **axes: Sequence[object] | Floats) -> Floats:
    """Each cell's 90% intervals, shape (cells, *axes, 2)."""
    order = pd.MultiIndex.from_product([np.unique(table["row"]), *axes.values()])
    bounds = table.set_index(["row", *axes]).reindex(order)[["q05", "q95"]]
    return bounds.to_numpy(float).reshape(*order.levshape, 2)


def write_real_cells(
    truths: list[Path], answers: list[Path], files: list[Path], cases: Sequence[Entry]
) -> None:
    rows = [
        score_case(case, load_arrays(truth), load_arrays(answer))
        for case, truth, answer in zip(cases, truths, answers, strict=True)
    ]
    write_table(files, COLUMNS, rows)


def score_case(case: Entry, truth: dict[str, np.ndarray], found: dict[str, np.ndarray]) -> Row:
    errors = worst_errors(found["joint"], truth["past"])
    met = {
        "sd": errors.sd_percent <= SD_TARGET,
        "Wasserstein": errors.wasserstein <= WASSERSTEIN_TARGET,
    }
    shares: dict[str, float | None] = {"rate_least": None, "rate_most": None}
    for name in ("past", "rate") if case["vary"] else ("past",):
        least, most = held_shares(found[f"{name}_bounds"], truth[name])
        shares |= {f"{name}_least": least, f"{name}_most": most}
        met[name] = least >= HELD_TARGET[0] and most <= HELD_TARGET[1]
    missed = ", ".join(name for name in met if not met[name])
    plain_seconds, seconds = map(float, found["seconds"])
    limit = STEADY_TIME_TARGET if case["settling"] else TIME_TARGET
    verdicts = {
        "verdict": f"{OUTSIDE}: {missed}" if missed else WITHIN,
        "time_verdict": f"{WITHIN if seconds <= limit * plain_seconds else OUTSIDE} {limit:g}",
    }
    if len(truth["past"]) != TARGET_CELLS:
        verdicts = dict.fromkeys(verdicts, "not comparable")
    return {
        "case": case["name"],
        "sd_percent": errors.sd_percent,
        "wasserstein": errors.wasserstein,
        **shares,
        **verdicts,
        "seconds": seconds,
        "time_ratio": seconds / plain_seconds,
        "warnings": "; ".join(found["warnings"]),
    }


def held_shares(bounds: Floats, truth: np.ndarray) -> tuple[float, float]:
    """The least percentage of cells held, ends included, and the most held strictly inside.

    Exact quantiles of whole counts hold more than 90% with their ends, and less without them.
    """
    low, high = bounds[..., 0], bounds[..., 1]
    held, inside = (low <= truth) & (truth <= high), (low < truth) & (truth < high)
    return float(100 * held.mean(axis=0).min()), float(100 * inside.mean(axis=0).max())
