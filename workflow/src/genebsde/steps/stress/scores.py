"""The stress test's measures. `score(rows)` takes the rows of `trial.compare`, of many cases."""

from typing import Any

import pandas as pd

from genebsde.steps.stress.cases import SIZES
from genebsde.steps.validation.moments import ROUNDING
from genebsde.steps.validation.verdicts import OUTSIDE, SHORT, WITHIN, share_verdict

WRONG_BEYOND = 0.25
"""In true sds, of at least one molecule."""
RECENT = 2.0
"""In lifetimes before the snapshot."""
LEAST_HELD, MOST_WRONG, LEAST_DETERMINED = 90.0, 1.0, 80.0
"""In percent. A family or an effect is held to the first alone."""


def score(rows: pd.DataFrame) -> pd.DataFrame:
    """Ideal cells overall and by family; then cells with effects, overall and by effect."""
    ideal, table = rows["effect"] == "none", []
    for name, part, by in (("ideal cells", ideal, "family"), ("with effects", ~ideal, "effect")):
        if part.any():
            table.append({"group": name, **_measures(rows[part], overall=True)})
        for label, some in rows[part].groupby(by, sort=False):
            table.append({"group": label, **_measures(some, overall=False)})
    return pd.DataFrame(table)


def _measures(rows: pd.DataFrame, overall: bool) -> dict[str, Any]:
    """Rows that were `given`, by the snapshot or by the model, would flatter the percentages."""
    inferred = rows[~rows["given"]]
    claimed = inferred[inferred["determined"]]
    is_recent = inferred["end_time"] - inferred["time"] <= RECENT + ROUNDING
    recent = inferred[is_recent & (inferred["cells"] == max(SIZES))]
    wrong = rows["determined"] & ~(rows["outside"] <= WRONG_BEYOND)
    wrong_runs, runs = rows.loc[wrong, "case"].nunique(), rows.drop_duplicates("case")
    verdicts = {
        "refusals": OUTSIDE if runs["refused"].any() else WITHIN,
        "mean": _share_verdict(claimed, "mean_held", LEAST_HELD),
        "sd": _share_verdict(claimed, "sd_held", LEAST_HELD),
    }
    if overall:
        percent = 100 * wrong_runs / len(runs)
        verdicts["wrong runs"] = share_verdict(percent, len(runs), most=MOST_WRONG)
        verdicts["determined"] = _share_verdict(recent, "determined", LEAST_DETERMINED)
    return {
        "runs": len(runs),
        "refused": int(runs["refused"].sum()),
        "determined_rows": len(claimed),
        "mean_held": 100 * claimed["mean_held"].mean(),
        "sd_held": 100 * claimed["sd_held"].mean(),
        "wrong_runs": wrong_runs,
        "recent_determined": 100 * recent["determined"].mean(),
        "seconds": runs["seconds"].median(),
        "verdict": _in_words(verdicts),
    }


def _share_verdict(rows: pd.DataFrame, column: str, least: float) -> str:
    """With no row there is nothing to miss. Runs of unequal size count as fewer equal ones."""
    if rows.empty:
        return WITHIN
    sizes = rows.groupby("case").size()
    return share_verdict(100 * rows[column].mean(), sizes.sum() ** 2 / (sizes**2).sum(), least)


def _in_words(verdicts: dict[str, str]) -> str:
    missed = {
        grade: ", ".join(name for name in verdicts if verdicts[name] == grade)
        for grade in (OUTSIDE, SHORT)
    }
    return "; ".join(f"{grade}: {names}" for grade, names in missed.items() if names) or WITHIN
