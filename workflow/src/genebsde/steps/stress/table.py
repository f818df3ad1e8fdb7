"""The workflow's step that writes the stress test's table, and every row behind it."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde.steps.paper.formats import Column, exact, write_table
from genebsde.steps.stress.cases import draw_case
from genebsde.steps.stress.scores import score
from genebsde.steps.stress.trial import compare, load_answers
from genebsde.storage import load_arrays
from genebsde.tabular import write_csv

COLUMNS = [
    exact("group", "Networks"),
    exact("runs", "Runs"),
    exact("refused", "Refused"),
    exact("determined_rows", "Determined rows"),
    Column("mean_held", "Mean held (%)", ".1f"),
    Column("sd_held", "Sd held (%)", ".1f"),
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
    effects: list[bool],
    seed: int,
) -> None:
    batches = zip(truths, answers, effects, strict=True)
    rows = pd.concat([part for batch in batches for part in _rows(*batch, seed)], ignore_index=True)
    write_csv(every_row, rows)
    write_table(files, COLUMNS, [_shown(row) for row in score(rows).to_dict("records")])


def _rows(truths: Path, answers: Path, effects: bool, seed: int) -> Iterator[pd.DataFrame]:
    moments = load_arrays(truths)
    for key, answer in load_answers(answers).items():
        yield compare(draw_case(seed, int(key), effects), pd.DataFrame(moments[key]), answer)


def _shown(row: Mapping[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
