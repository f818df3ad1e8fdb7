"""An entry under `analyses:` in the config: its checks, and the share that each step is given."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.inference.request import make_request
from genebsde.pipeline.schema import refusal

Entry = Mapping[str, Any]

READING = ("columns", "where", "sheet", "set", "system_size")
REQUEST = ("time", "at", "method", "start_time", "start", "samples", "seed")
ROLES = ("scale", "offset", "known", "unknown")


def checked_analyses(analyses: Mapping[str, Entry], seed: int) -> dict[str, Entry]:
    """The entries, with the config's seed where they have none of their own."""
    entries: dict[str, Entry] = {}
    for name, entry in analyses.items():
        entries[name] = {**entry, "seed": seed if entry["seed"] is None else entry["seed"]}
        try:
            make_request(**part(entries[name], REQUEST))
        except InputError as error:
            key = "time" if entry["time"] <= entry["start_time"] else "at"
            raise refusal(["analyses", name, key], str(error)) from error
    return entries


def part(entry: Entry, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: entry[key] for key in keys}


def file_megabytes(entry: Entry) -> float:
    """About the size of the snapshot as text, from which a job's needs are guessed."""
    file = Path(entry["snapshot"])
    packing = 5 if file.suffix.lower() in (".gz", ".xlsx", ".h5ad") else 1
    return packing * file.stat().st_size / 1e6 if file.is_file() else 0.0


def result_megabytes(entry: Entry, species: int = 10) -> float:
    """A generous guess at the samples and the cells' pasts, made without reading the model."""
    traced = 10 * file_megabytes(entry) * (entry["method"] == "joint")
    return len(entry["at"]) * (8 * entry["samples"] * species / 1e6 + traced)
