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
MOST_MISFITS = 2.0
"""In percent of the runs whose model is right."""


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
        "no determined row": OUTSIDE if claimed.empty else WITHIN,
        "mean": rows_verdict(claimed, claimed["mean_held"], LEAST_HELD),
        "sd": rows_verdict(claimed, claimed["sd_held"], LEAST_HELD),
    }
    if overall:
        percent = 100 * wrong_runs / len(runs)
        verdicts["wrong runs"] = share_verdict(percent, len(runs), most=MOST_WRONG)
        verdicts["determined"] = rows_verdict(recent, recent["determined"], LEAST_DETERMINED)
        verdicts["misfits"] = misfit_verdict(rows)
    return {
        **common_measures(rows, inferred),
        "wrong_runs": wrong_runs,
        "recent_determined": 100 * recent["determined"].mean(),
        "verdict": in_words(verdicts),
    }


def common_measures(rows: pd.DataFrame, inferred: pd.DataFrame) -> dict[str, Any]:
    """The half-width is over all inferred rows, so that silence cannot narrow it."""
    runs, claimed = rows.drop_duplicates("case"), inferred[inferred["determined"]]
    return {
        "runs": len(runs),
        "refused": int(runs["refused"].sum()),
        "misfits": int(runs["misfit"].sum()),
        "determined_rows": len(claimed),
        "determined": 100 * inferred["determined"].mean(),
        "mean_held": 100 * claimed["mean_held"].mean(),
        "sd_held": 100 * claimed["sd_held"].mean(),
        "half_width": inferred["half_width"].dropna().median(),
        "seconds": runs["seconds"].median(),
    }


def misfit_verdict(rows: pd.DataFrame) -> str:
    runs = rows.drop_duplicates("case")
    return rows_verdict(runs, runs["misfit"], most=MOST_MISFITS)


def rows_verdict(rows: pd.DataFrame, hits: pd.Series, least: float = 0, most: float = 100) -> str:
    """With no row there is nothing to miss. Runs of unequal size count as fewer equal ones."""
    if rows.empty:
        return WITHIN
    sizes = rows.groupby("case").size()
    return share_verdict(100 * hits.mean(), sizes.sum() ** 2 / (sizes**2).sum(), least, most)


def in_words(verdicts: dict[str, str]) -> str:
    missed = {
        grade: ", ".join(name for name in verdicts if verdicts[name] == grade)
        for grade in (OUTSIDE, SHORT)
    }
    return "; ".join(f"{grade}: {names}" for grade, names in missed.items() if names) or WITHIN
