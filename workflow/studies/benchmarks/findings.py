"""What a benchmark found, whether that meets its target, and the table of them."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from genebsde.errors import GenebsdeError
from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.storage import write_text
from studies.benchmarks.machine import CORES, describe_machine, usable_cores

FORMAT = 1
COLUMNS = (
    exact("case", "Case"),
    exact("quantity", "Quantity"),
    Column("value", "Value", ".4g", ".6g"),
    exact("unit", "Unit"),
    exact("target", "Target"),
    exact("verdict", "Verdict"),
    exact("note", "Note"),
    exact("machine", None),
)


@dataclass(frozen=True)
class Finding:
    case: str
    quantity: str
    value: float | None
    """None if a program that it needs is not installed."""
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def target(self) -> str:
        if self.at_least is not None and self.at_most is not None:
            return f"{self.at_least:.4g} to {self.at_most:.4g}"
        if self.at_least is not None:
            return f"at least {self.at_least:.4g}"
        return "" if self.at_most is None else f"at most {self.at_most:.4g}"

    def verdict(self, comparable: bool) -> str:
        if self.value is None:
            return "not installed"
        if not self.target:
            return ""
        if not comparable:
            return "not comparable"
        enough = self.at_least is None or self.value >= self.at_least
        within = self.at_most is None or self.value <= self.at_most
        return "met" if enough and within else "missed"


def save_findings(file: Path, findings: Iterable[Finding], full_size: bool) -> None:
    record = {
        "format": FORMAT,
        "machine": describe_machine(),
        "comparable": full_size and usable_cores() == CORES,
        "findings": [asdict(finding) for finding in findings],
    }
    write_text(file, json.dumps(record, indent=1) + "\n")


def load_findings(file: Path) -> tuple[list[Finding], bool, str]:
    """The findings, whether their targets apply, and the machine."""
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        if record["format"] != FORMAT:
            raise ValueError(record["format"])
        return [Finding(**f) for f in record["findings"]], record["comparable"], record["machine"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GenebsdeError(
            f"Cannot read {file}: it is damaged, or of another version. Delete it and run again."
        ) from error


def write_findings(parts: list[Path], files: list[Path]) -> None:
    rows: list[Row] = [
        {**asdict(f), "target": f.target, "verdict": f.verdict(comparable), "machine": machine}
        for findings, comparable, machine in map(load_findings, parts)
        for f in findings
    ]
    write_table(files, COLUMNS, rows)
