"""The stress test's measures. `score(rows)` takes the rows of `trial.compare`, of many cases."""

from typing import Any

import numpy as np
import pandas as pd

from genebsde.steps.stress.cases import SIZES

Z95 = 1.959964
ROUNDING = 1e-6
WRONG_BEYOND = 0.25
"""In true sds, of at least one molecule."""
RECENT = 2.0
"""In lifetimes before the snapshot."""


def judge(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `mean_held`, `sd_held`, and `outside`: how far the true mean is from its interval.

    The truth is itself a sample. Its error is added in quadrature to each side of an interval, so
    that an exact 95% interval holds it 95% of the time.
    """
    gaps = {}
    for name in ("mean", "sd"):
        low, high, true = rows[f"{name}_low"], rows[f"{name}_high"], rows[f"true_{name}"]
        centre, error = rows[name].clip(low, high), Z95 * rows[f"true_{name}_error"]
        below = centre - np.hypot(centre - low, error) - true
        above = true - centre - np.hypot(high - centre, error)
        gaps[name] = np.maximum(np.maximum(below, above), 0.0)
    return rows.assign(
        mean_held=gaps["mean"] <= ROUNDING,
        sd_held=gaps["sd"] <= ROUNDING,
        outside=gaps["mean"] / rows["true_sd"].clip(lower=1.0),
    )


def score(rows: pd.DataFrame) -> pd.DataFrame:
    """Ideal cells overall and by family; then cells with effects, overall and by effect."""
    ideal, real = rows[rows["effect"] == "none"], rows[rows["effect"] != "none"]
    groups = [
        ("ideal cells", ideal),
        *ideal.groupby("family", sort=False),
        ("with effects", real),
        *real.groupby("effect", sort=False),
    ]
    return pd.DataFrame([{"group": name, **measures(part)} for name, part in groups if len(part)])


def measures(rows: pd.DataFrame) -> dict[str, Any]:
    """Rows that were `given`, by the snapshot or by the model, would flatter the percentages."""
    inferred = rows[~rows["given"]]
    claimed = inferred[inferred["determined"]]
    is_recent = inferred["end_time"] - inferred["time"] <= RECENT + ROUNDING
    recent = inferred[is_recent & (inferred["cells"] == max(SIZES))]
    wrong = rows["determined"] & ~(rows["outside"] <= WRONG_BEYOND)
    runs = rows.drop_duplicates("case")
    return {
        "runs": len(runs),
        "refused": int(runs["refused"].sum()),
        "determined_rows": len(claimed),
        "mean_held": 100 * claimed["mean_held"].mean(),
        "sd_held": 100 * claimed["sd_held"].mean(),
        "wrong_runs": rows.loc[wrong, "case"].nunique(),
        "recent_determined": 100 * recent["determined"].mean(),
        "seconds": runs["seconds"].median(),
    }
