"""How often a fit's suggestions name the true cause, and `compare` the true model."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.validation.verdicts import share_verdict

LEAST_NAMED, LEAST_TIED, MOST_NEEDLESS = 80.0, 90.0, 10.0
"""In percent."""
COLUMNS = [
    exact("measure", "Measure"),
    exact("runs", "Runs"),
    Column("percent", "Share (%)", ".0f"),
    exact("target", "Target (%)"),
    exact("verdict", "Verdict"),
]


def write_advice(every_row: Path, rankings: list[Path], files: list[Path]) -> None:
    lines = list(of_suggestions(pd.read_csv(every_row, low_memory=False)))
    if rankings:
        lines += of_rankings(pd.concat(pd.read_csv(file, dtype={"name": str}) for file in rankings))
    write_table(files, COLUMNS, lines)


def of_suggestions(rows: pd.DataFrame) -> Iterator[Row]:
    """An error that a whole sample shares has no cause in the model, and is left out."""
    if "cause" not in rows:
        return
    runs = rows[rows["misfit"] & (rows["cause"].fillna("none") != "none")].drop_duplicates("case")
    named = [text.split() for text in runs["suggested"].fillna("")]
    pairs = list(zip(runs["cause"], named, strict=True))
    if pairs:
        first_two = [cause in causes[:2] for cause, causes in pairs]
        yield _line("The true cause is among the first two suggestions", first_two, LEAST_NAMED)
        yield _line("It is the first", [cause in causes[:1] for cause, causes in pairs])


def of_rankings(rows: pd.DataFrame) -> Iterator[Row]:
    """A ranking that called all four tied would meet both targets, hence the last line."""
    true, lacking = (rows[rows["name"] == name] for name in ("true", "lacking"))
    yield _line("The true model is first or tied", list(true["tied"]), LEAST_TIED)
    yield _line("A needless parameter wins clearly", list(true["needless_wins"]), 0, MOST_NEEDLESS)
    worse = ~lacking["tied"] & lacking["score"].notna()
    yield _line("The model that lacks a part is clearly worse", list(worse))


def _line(measure: str, hits: list[bool], least: float = 0, most: float = 100) -> Row:
    percent = 100 * sum(hits) / len(hits)
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < 100 else None
    return {
        "measure": measure,
        "runs": len(hits),
        "percent": percent,
        "target": target,
        "verdict": target and share_verdict(percent, len(hits), least, most),
    }
