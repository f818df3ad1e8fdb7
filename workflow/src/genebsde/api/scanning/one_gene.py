"""One gene's fit, of which only the rows of a few tables are kept."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genebsde.api.overall import Overall
from genebsde.errors import GenebsdeError
from genebsde.inference import tables
from genebsde.inference.findings import Findings
from genebsde.inference.request import make_request
from genebsde.inference.run import find
from genebsde.model.network import Model
from genebsde.options.kinds import Settings
from genebsde.progress import Progress
from genebsde.snapshot.data import Snapshot

FITTED = "fitted"
TABLES = ("summary", "parameters", "left_out")


@dataclass(frozen=True)
class Task:
    model: Model
    each: str
    cells: Snapshot
    settings: Settings
    """Every option of `infer`, with the gene's own seed."""


@dataclass(frozen=True)
class Outcome:
    """It holds only what JSON can."""

    status: str
    miss: float | None = None
    warnings: list[dict[str, str]] = field(default_factory=list)
    tables: dict[str, dict[Any, list[Any]]] = field(default_factory=dict)
    """Each by its columns."""
    lasting: bool = True
    """Whether another try would end the same way."""


def fit_gene(task: Task, progress: Progress) -> Outcome:
    try:
        values = task.cells.values
        own = None if values is None else values[:, task.cells.species.index(task.each)]
        if own is not None and not np.ptp(own):
            return Outcome(f"It is {own[0]:g} in every cell, so there is nothing to fit.")
        return _outcome(findings_of(task, Overall(progress, task.settings)), task.each)
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Outcome:
    if isinstance(error, GenebsdeError):
        return Outcome(str(error))
    reason = " ".join(f"The fit failed with {type(error).__name__}: {error}".split())
    return Outcome(reason, lasting=False)


def findings_of(task: Task, progress: Progress) -> Findings:
    request = make_request(task.settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Those that concern the user are in the findings.
        return find(
            task.model, task.model, task.cells, request, task.settings, progress, trace=False
        )


def _outcome(findings: Findings, each: str) -> Outcome:
    record = findings.diagnostics
    distances = [snapshot["distance"][each] for snapshot in record["fit"].get("snapshots", ())]
    kept: dict[str, Any] = {
        name: tables.TABLES[name](findings) for name in TABLES if name in tables.tables_of(findings)
    }
    return Outcome(
        FITTED,
        round(float(np.mean(distances)), 4) if distances else None,
        record["warnings"],
        {name: table.to_dict("list") for name, table in kept.items()},
    )
