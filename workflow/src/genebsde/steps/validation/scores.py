"""The validation table: every method's distance from the true past, case by case."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.validation.distances import Errors, worst_errors
from genebsde.storage import load_arrays

METHODS = {
    "rate_equation": "rate equation",
    "paper": "paper, as published",
    "centred": "paper, centred bins",
    "joint": "joint",
    "second_run": "noise floor",
}
TARGET_CELLS = 20_000
PAPER_TARGET, OTHER_TARGET = Errors(2.5, 0.04, 0.04), Errors(4.0, 0.06, 0.05)

COLUMNS = [
    exact("case", "Case"),
    exact("method", "Method"),
    Column("sd_percent", "sd error (%)", ".1f"),
    Column("wasserstein", "Wasserstein-1 / sd", ".3f"),
    Column("correlation", "Correlation error", ".3f"),
    exact("remark", "Remark"),
]


def write_scores(
    truths: list[Path],
    baselines: list[Path],
    joints: list[Path],
    files: list[Path],
    cases: Sequence[Mapping[str, Any]],
) -> None:
    rows = []
    for case, *sources in zip(cases, truths, baselines, joints, strict=True):
        arrays = {key: array for file in sources for key, array in load_arrays(file).items()}
        rows += [_row(case, method, arrays) for method in METHODS]
    write_table(files, COLUMNS, rows)


def verdict(errors: Errors, target: Errors, cells: int) -> str:
    if cells != TARGET_CELLS:
        return "not comparable"
    limits = astuple(target)
    met = all(error <= limit for error, limit in zip(astuple(errors), limits, strict=True))
    return f"{'within' if met else 'OUTSIDE'} {' / '.join(f'{limit:g}' for limit in limits)}"


def _row(case: Mapping[str, Any], method: str, arrays: Mapping[str, Any]) -> Row:
    row = {"case": case["name"], "method": METHODS[method], "remark": ""}
    if method not in arrays:
        reason = "needs every species" if case["hidden"] else "blows up"
        return dict.fromkeys(asdict(OTHER_TARGET)) | row | {"remark": reason}
    errors = worst_errors(arrays[method], arrays["past"])
    if method == "joint":
        target = PAPER_TARGET if case["in_paper"] else OTHER_TARGET
        row["remark"] = "; ".join(
            [verdict(errors, target, len(arrays["past"])), *arrays["warnings"]]
        )
    return row | asdict(errors)
