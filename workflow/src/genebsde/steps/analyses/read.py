"""The user's file → the measurements of the model's species."""

from pathlib import Path
from typing import Any

from genebsde.model.load import load_model
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.options.table import COURSE, CYTOMETRY, TABLE
from genebsde.snapshot.read import read_snapshot
from genebsde.steps.analyses.stored import save_snapshot


def read_cells(
    model: Path, table: Path, listed: list[Path], snapshot: Path, reading: dict[str, Any]
) -> None:
    """`listed` holds the other files that are read, so that an edit to one is noticed."""
    network = load_model(model, **pick(reading, MODEL))
    save_snapshot(
        snapshot, read_snapshot(table, network, **pick(reading, TABLE, CYTOMETRY, COURSE))
    )
