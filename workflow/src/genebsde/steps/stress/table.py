"""The workflow's step that writes the stress test's table, and every row behind it."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.stress import scores, trial
from genebsde.steps.stress.cases import draw_from
from genebsde.steps.stress.courses import scores as course_scores
from genebsde.steps.stress.courses import trial as course_trial
from genebsde.steps.stress.courses.groups import GROUPS
from genebsde.storage import load_arrays
from genebsde.tabular import write_csv

COLUMNS = [
    exact("group", "Cases"),
    exact("runs", "Runs"),
    exact("refused", "Refused"),
    exact("misfits", "Misfits"),
    exact("determined_rows", "Determined rows"),
    Column("determined", "Determined (%)", ".1f"),
    Column("mean_held", "Mean held (%)", ".1f"),
    Column("sd_held", "Sd held (%)", ".1f"),
    Column("half_width", "Median half-width (sd)"),
    Column("distance", "Distance (sd)", ".3f"),
    Column("interpolation", "Interpolation's (sd)", ".3f"),
    exact("far_sds", "Far sds"),
    exact("wrong_runs", "Wrong runs"),
    Column("recent_determined", "Recent rows determined (%)", ".1f"),
    Column("seconds", "Median CPU (s)", ".1f"),
    exact("verdict", "Verdict"),
]


def write_stress(
    truths: list[Path],
    answers: list[Path],
    files: list[Path],
    every_row: Path,
    groups: list[str],
    seed: int,
    forecasts: bool,
) -> None:
    snapshots: list[pd.DataFrame] = []
    courses: list[pd.DataFrame] = []
    for truth, answer, group in zip(truths, answers, groups, strict=True):
        parts = courses if group in GROUPS else snapshots
        parts.extend(_rows(truth, answer, group, seed, forecasts))
    write_csv(every_row, pd.concat(snapshots + courses, ignore_index=True))
    lines = [
        line
        for parts, score in ((snapshots, scores.score), (courses, course_scores.score))
        if parts
        for line in score(pd.concat(parts, ignore_index=True)).to_dict("records")
    ]
    write_table(files, COLUMNS, [_shown(line) for line in lines])


def _rows(
    truths: Path, answers: Path, group: str, seed: int, forecasts: bool
) -> Iterator[pd.DataFrame]:
    known = load_arrays(truths)
    for key, answer in trial.load_answers(answers).items():
        truth = pd.DataFrame(known[key])
        if group in GROUPS:
            yield course_trial.compare(GROUPS[group](seed, int(key)), truth, answer, forecasts)
        else:
            yield trial.compare(draw_from(group, seed, int(key)), truth, answer).assign(group=group)


def _shown(line: Row) -> Row:
    return {c.key: None if pd.isna(line.get(c.key)) else line[c.key] for c in COLUMNS}
