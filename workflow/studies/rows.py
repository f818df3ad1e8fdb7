"""An answer beside the truth: a row for each dose, time and species, and for each value."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wasserstein_distance

from studies.case import Answer, Columns, Truth, places

Z95 = 1.959964
ROUNDING = 1e-6
FIGURES = """dose time species mean mean_low mean_high sd sd_low sd_high true_mean true_mean_error
    true_sd true_sd_error distance sd_percent correlation value low high true_value cell_held
    cell_inside cell_error cell_error_percent spread seconds warnings suggested""".split()  # noqa: SIM905
FLAGS = ("determined", "given", "refused")


def rows_of(answer: Answer, truth: Truth) -> pd.DataFrame:
    """`about` is "past", "value" or "rate", or "run" in the one row of an answer with no other."""
    found = [*_pasts(answer, truth), *_values(answer, truth)] or [{"about": "run"}]
    blank = {"about": "", **dict.fromkeys(FIGURES, np.nan), **dict.fromkeys(FLAGS, False)}
    rows = judged(pd.DataFrame([{**blank, **row, **answer.run} for row in found]))
    for column, about in (("mean_held", "past"), ("sd_held", "past"), ("value_held", "value")):
        rows[column] = (1.0 * rows[column]).where((rows["about"] == about) & answer.inferred)
    return rows


def judged(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds what is held, and in true sds the `half_width` and how far the mean is `outside`.

    A truth that is itself a sample has its error added in quadrature to each side of an interval,
    so that an exact 95% interval holds it 95% of the time.
    """
    gaps = {}
    for name in ("mean", "sd"):
        low, high, true = rows[f"{name}_low"], rows[f"{name}_high"], rows[f"true_{name}"]
        centre, error = rows[name].clip(low, high), Z95 * rows[f"true_{name}_error"]
        below = centre - np.hypot(centre - low, error) - true
        above = true - centre - np.hypot(high - centre, error)
        gaps[name] = np.maximum(np.maximum(below, above), 0.0)
    sd = rows["true_sd"]
    return rows.assign(
        mean_held=gaps["mean"] <= ROUNDING,
        sd_held=gaps["sd"] <= ROUNDING,
        value_held=rows["true_value"].between(rows["low"], rows["high"]),
        outside=gaps["mean"] / sd.clip(lower=1.0),
        half_width=(rows["mean_high"] - rows["mean_low"]) / 2 / sd.where(sd > 0),
    )


def moments(cells: np.ndarray, sampled: bool = True) -> dict[str, float]:
    root, sd = np.sqrt(len(cells)), cells.std(ddof=1)
    variance_error = ((cells - cells.mean()) ** 2).std() / root
    return {
        "true_mean": cells.mean(),
        "true_mean_error": sampled * sd / root,
        "true_sd": sd,
        "true_sd_error": sampled * variance_error / (2 * sd or 1.0),
    }


def _pasts(answer: Answer, truth: Truth) -> Iterator[Columns]:
    correlations = {
        when: _correlation_error(answer.cells[when], truth.cells[when])
        for when in answer.cells.keys() & truth.cells.keys()
    }
    for place in dict.fromkeys([*places(truth.cells), *truth.columns]):
        dose, time, species = place
        true, ours = (side.cells.get((dose, time), {}).get(species) for side in (truth, answer))
        if not (answer.inferred or place in answer.columns or ours is not None):
            continue
        row: dict[str, Any] = {"about": "past", "time": time, "species": species}
        row["dose"] = np.nan if dose is None else dose
        if true is not None:
            true = true.to_numpy(float)
            row |= moments(true, sampled=not truth.real)
            if ours is not None:
                row |= _distances(ours.to_numpy(float), true)
                row["correlation"] = correlations[dose, time]
            if truth.tracked and place in answer.pasts:
                row |= _each_cell(answer.pasts[place], true)
        yield {**row, **answer.columns.get(place, {}), **truth.columns.get(place, {})}


def _values(answer: Answer, truth: Truth) -> Iterator[Columns]:
    """A value's `distance` is the error of its logarithm, over the bound."""
    for name, true in truth.values.items():
        if answer.inferred or name in answer.values:
            row = {"about": "value", "species": name, "true_value": true}
            row |= answer.values.get(name, {})
            if name in truth.bounds and name in answer.values:
                error = np.log(answer.values[name]["value"] / true)
                row |= {"distance": abs(error) / truth.bounds[name]}
                if "low" in (ends := answer.values[name]):
                    width = np.log(ends["high"] / ends["low"])
                    row["spread"] = width / (2 * Z95 * truth.bounds[name])
            yield row
    for name, own in truth.rates.items() if answer.inferred else ():
        found = _each_cell(answer.rates[name], own) if name in answer.rates else {}
        yield {"about": "rate", "species": name, **found}


def _distances(ours: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """A species that does not truly vary has no distance."""
    if not np.isfinite(ours).all():
        return {"distance": np.inf, "sd_percent": np.inf}
    found, sd = {"mean": ours.mean(), "sd": ours.std(ddof=1)}, true.std(ddof=1)
    if sd > 0:
        found["distance"] = wasserstein_distance(ours, true) / sd
        found["sd_percent"] = 100 * abs(found["sd"] / sd - 1)
    return found


def _correlation_error(ours: pd.DataFrame, true: pd.DataFrame) -> float:
    varying = [name for name in true if name in ours and true[name].std() > 0]

    def correlations(table: pd.DataFrame) -> np.ndarray:
        cells = table[varying].to_numpy(float)
        standard = (cells - cells.mean(axis=0)) / np.maximum(cells.std(axis=0), 1e-12)
        return (standard.T @ standard / len(cells))[np.triu_indices(len(varying), 1)]

    return float(np.abs(correlations(ours) - correlations(true)).max(initial=0.0))


def _each_cell(ours: pd.DataFrame, true: np.ndarray) -> dict[str, float]:
    """Exact quantiles of whole counts hold more than 90% with their ends, and less without them."""
    errors = ours["mean"].to_numpy(float) - true
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "cell_error": np.sqrt(np.mean(errors**2)) / true.std(ddof=1),
            "cell_error_percent": 100 * np.median(np.abs(errors / true)),
        }
    if "q05" in ours:
        low, high = ours[["q05", "q95"]].to_numpy(float).T
        found["cell_held"] = 100 * np.mean((low <= true) & (true <= high))
        found["cell_inside"] = 100 * np.mean((low < true) & (true < high))
    return found
