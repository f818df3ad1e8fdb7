"""An entry with `each`: chunks of genes are fitted apart, and then joined."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from genebsde.api.folder import diagnostics_text
from genebsde.api.journal import resumable
from genebsde.api.scan import ScanResult, remarks
from genebsde.api.scanning.all_genes import FORMAT, Survey, was_cut_short
from genebsde.api.scanning.one_gene import Outcome
from genebsde.errors import GenebsdeError
from genebsde.progress import logged_progress
from genebsde.storage import write_text
from genebsde.tabular import write_csv


def fit_chunk(
    model: Path,
    table: Path,
    listed: list[Path],
    rate_draws: list[Path],
    schedule: list[Path],
    calibration: list[Path],
    fits: Path,
    *,
    settings: dict[str, Any],
    chunk: int,
    chunks: int,
    threads: int,
) -> None:
    """Every `chunks`-th gene, since a table that is sorted has its costly genes together."""
    settings = {**settings, "rate_draws": next(iter(rate_draws), None), "threads": threads}
    settings["schedule"] = next(iter(schedule), None)
    settings["calibration"] = next(iter(calibration), None)
    with (
        resumable(fits.parent, f"-{chunk}") as journal,
        logged_progress(partial(print, flush=True)) as progress,
    ):
        survey = Survey(model, table, settings)
        outcomes = survey.outcomes(survey.genes[chunk::chunks], threads, journal, progress)
        if lost := [gene for gene, outcome in outcomes.items() if was_cut_short(outcome)]:
            raise GenebsdeError(
                f"{lost[0]} was not fitted. {outcomes[lost[0]].status} This job lacks "
                f"{len(lost):,} of its {len(outcomes):,} genes, and its next attempt fits only "
                "those. If that fails too, give it more memory, or choose the others with `genes`."
            )
        stored = {
            "format": FORMAT,
            "record": survey.record if chunk == 0 else None,
            "outcomes": {gene: asdict(outcome) for gene, outcome in outcomes.items()},
        }
        write_text(fits, json.dumps(stored))


def join_chunks(fits: list[Path], diagnostics: Path, page: Path, **tables: Path) -> None:
    chunks = [_load(file) for file in fits]
    found = {gene: Outcome(**o) for chunk in chunks for gene, o in chunk["outcomes"].items()}
    record = chunks[0]["record"]
    result = ScanResult({gene: found[gene] for gene in record["seeds"]}, record)
    if result.summary.empty:
        raise GenebsdeError(repr(result))
    for name, file in tables.items():
        write_csv(file, result.table(name))
    write_text(diagnostics, diagnostics_text(record))
    write_text(page, result.page())
    print(*remarks(result), sep="\n")


def _load(file: Path) -> dict[str, Any]:
    try:
        stored = json.loads(file.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(stored["format"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GenebsdeError(
            f"Cannot read {file}: it is damaged, or of another version. Delete it and run again."
        ) from error
    return stored
