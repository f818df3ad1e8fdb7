"""Rows and tables of the studies, from answers whose quality is known."""

import pandas as pd

from studies.case import Answer, places
from studies.rows import moments, rows_of
from studies.score import score, tables


def answer_to(truth, shift=0.0, width=0.0, sd=1.0, determined=True, **run):
    """It is `shift` true sds off, with a half-width of `width` true sds, and `sd` times the sd."""
    columns = {}
    for dose, time, species in places(truth.cells):
        true = moments(truth.cells[dose, time][species].to_numpy(float))
        mean, unit = true["true_mean"] + shift * true["true_sd"], true["true_sd"]
        columns[dose, time, species] = {
            **{"mean": mean, "mean_low": mean - width * unit, "mean_high": mean + width * unit},
            **dict.fromkeys(["sd", "sd_low", "sd_high"], sd * unit),
            **{"determined": determined, "distance": abs(shift)},
        }
    return Answer(columns=columns, run={"seconds": 1.0, "warnings": "", **run}, inferred=True)


def labelled(answer, truth, family, number=0, method="joint", **labels):
    rows = rows_of(answer, truth).fillna({"warnings": ""})
    return rows.assign(family=family, case=f"{family}/{number}", method=method, **labels)


def table_of(name, *parts):
    return pd.DataFrame(score(tables()[name], pd.concat(parts, ignore_index=True)))
