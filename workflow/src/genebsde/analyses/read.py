"""The user's file → the measurements of the model's species."""

from pathlib import Path
from typing import Any

from genebsde.analyses.stored import save_snapshot
from genebsde.model.load import load_model
from genebsde.snapshot.read import read_snapshot


def read_cells(model: Path, table: Path, snapshot: Path, reading: dict[str, Any]) -> None:
    network = load_model(model, set=reading["set"], system_size=reading["system_size"])
    sheet = None if reading["sheet"] is None else str(reading["sheet"])
    cells = read_snapshot(
        table, network, columns=reading["columns"], where=reading["where"], sheet=sheet
    )
    save_snapshot(snapshot, cells)
