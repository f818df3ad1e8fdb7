"""The measures of cases with a time course. `score(rows)` takes the rows of `trial.compare`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from scipy.stats import t as student

from genebsde.steps.stress.courses.cases import MANY_CELLS, WASHED
from genebsde.steps.stress.courses.trial import FORECASTS
from genebsde.steps.stress.scores import (
    LEAST_HELD,
    common_measures,
    in_words,
    misfit_verdict,
    rows_verdict,
)
from genebsde.steps.validation.verdicts import CHANCE, OUTSIDE, SHORT, WITHIN

LEAST_HELD_IF_WRONG, LEAST_DETERMINED, MOST_HELD = 85.0, 50.0, 99.0
"""In percent."""
ENOUGH_SNAPSHOTS, DENSE_SNAPSHOTS = 5, 7
WIDEST, FORECAST_ERROR = 0.3, 0.1
"""In true sds: the median half-width, and the mean error of a forecast from many cells."""
DISTANCE_RATIO = 0.8
"""Of interpolation's distance, between the snapshots."""
FEWEST_RUNS = 3
"""Fewer runs than this may all determine nothing by chance."""

Verdicts = dict[str, str]
Line = tuple[str, pd.DataFrame, Verdicts]


def score(rows: pd.DataFrame) -> pd.DataFrame:
    lines = {"wrong_models": _wrong_models, "courses": _right_models, "pairs": _pairs}
    return pd.DataFrame(
        _measures(name, some, verdicts)
        for group, part in rows.groupby("group", sort=False)
        for name, some, verdicts in lines[str(group)](part)
        if not some.empty
    )


def _wrong_models(every: pd.DataFrame) -> Iterator[Line]:
    rows = every[~every["basis"].isin(FORECASTS)]
    verdicts = {
        "mean": _held(rows, "mean", LEAST_HELD_IF_WRONG),
        "determined": rows_verdict(rows, rows["determined"], LEAST_DETERMINED),
        "half-width": rows_verdict(rows, rows["half_width"] <= WIDEST, 50),
        "distance": _distance(rows, DISTANCE_RATIO),
    }
    yield "wrong models", rows, verdicts
    some = rows[rows["snapshots"] >= ENOUGH_SNAPSHOTS]
    yield f"{ENOUGH_SNAPSHOTS} or more snapshots", some, {"mean": _held(some, "mean", LEAST_HELD)}
    some = rows[rows["snapshots"] >= DENSE_SNAPSHOTS]
    yield f"{DENSE_SNAPSHOTS} or more snapshots", some, {"distance": _distance(some, 1.0)}
    for kind, some in rows.groupby("kind", sort=False):
        yield str(kind), some, {"mean": _held(some, "mean", LEAST_HELD_IF_WRONG)}
    for basis, some in _forecasts(every):
        yield f"wrong models, {basis}", some, {"mean": _held(some, "mean", LEAST_HELD_IF_WRONG)}


def _right_models(every: pd.DataFrame) -> Iterator[Line]:
    rows = every[~every["basis"].isin(FORECASTS)]
    yield "right courses", rows, _right_verdicts(rows)
    for basis, some in _forecasts(every):
        precise = some[some["determined"] & (some["cells"] >= MANY_CELLS)]
        error = (precise["mean"] - precise["true_mean"]).abs() / precise["true_sd"]
        verdicts = {
            "mean": rows_verdict(some, some["mean_held"], LEAST_HELD, MOST_HELD),
            "error": _mean_verdict(precise, error - FORECAST_ERROR),
        }
        yield f"right courses, {basis}", some, verdicts


def _forecasts(every: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    is_washed = every["dose"] == WASHED
    yield from ((basis, every[(every["basis"] == basis) & ~is_washed]) for basis in FORECASTS)
    yield "unseen schedule", every[is_washed]


def _pairs(rows: pd.DataFrame) -> Iterator[Line]:
    far = OUTSIDE if _far_sds(rows).any() else WITHIN
    yield "calibrate and rewind", rows, _right_verdicts(rows) | {"far sds": far}
    for kind, some in rows.groupby("kind", sort=False):
        yield str(kind), some, {name: _held(some, name, LEAST_HELD) for name in ("mean", "sd")}


def _right_verdicts(rows: pd.DataFrame) -> Verdicts:
    held = {name: _held(rows, name, LEAST_HELD) for name in ("mean", "sd")}
    return held | {"misfits": misfit_verdict(rows)}


def _measures(name: str, rows: pd.DataFrame, verdicts: Verdicts) -> dict[str, Any]:
    measures = common_measures(rows, rows)
    if measures["refused"]:
        verdicts = {"refusals": OUTSIDE} | verdicts
    if not measures["determined_rows"]:
        verdicts["no determined row"] = OUTSIDE if measures["runs"] >= FEWEST_RUNS else SHORT
    compared = _compared(rows)
    distances = rows[["distance"]] if compared.empty else compared[["distance", "interpolation"]]
    return {
        "group": name,
        **measures,
        **distances.mean(),
        "far_sds": int(_far_sds(rows).sum()),
        "verdict": in_words(verdicts),
    }


def _compared(rows: pd.DataFrame) -> pd.DataFrame:
    """Before the first snapshot interpolation can only repeat it, which is too easy to beat."""
    return rows[(rows["basis"] != "before") & rows["distance"].notna()]


def _far_sds(rows: pd.DataFrame) -> pd.Series:
    """Determined rows whose true sd is over a third of itself from its interval."""
    true = rows["true_sd"]
    return rows["determined"] & (
        (true - true.clip(rows["sd_low"], rows["sd_high"])).abs() > true / 3
    )


def _held(rows: pd.DataFrame, name: str, least: float) -> str:
    claimed = rows[rows["determined"]]
    return rows_verdict(claimed, claimed[f"{name}_held"], least)


def _distance(rows: pd.DataFrame, ratio: float) -> str:
    rows = _compared(rows)
    return _mean_verdict(rows, rows["distance"] - ratio * rows["interpolation"])


def _mean_verdict(rows: pd.DataFrame, excess: pd.Series) -> str:
    """The rows' mean excess should be at most 0. Each run is one trial."""
    totals = excess.groupby(rows["case"]).sum()
    if totals.sum() <= 0:
        return WITHIN
    runs = len(totals)
    is_clear = runs > 1 and totals.mean() > student.isf(CHANCE, runs - 1) * totals.sem()
    return OUTSIDE if is_clear else SHORT
