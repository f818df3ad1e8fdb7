"""The user's file → the measurements of the model's species."""

from pathlib import Path
from typing import Any

from genebsde.model.load import load_model
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.options.table import TABLE
from genebsde.snapshot.read import read_snapshot
from genebsde.steps.analyses.stored import save_snapshot


def read_cells(model: Path, table: Path, snapshot: Path, reading: dict[str, Any]) -> None:
    network = load_model(model, **pick(reading, MODEL))
    sheet = None if reading["sheet"] is None else str(reading["sheet"])
    cells = read_snapshot(table, network, **pick({**reading, "sheet": sheet}, TABLE))
    save_snapshot(snapshot, cells)
