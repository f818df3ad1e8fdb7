"""An entry under `analyses:` in the config: its checks, and the share that each step is given."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.inference.request import make_request
from genebsde.options.inference import INFER, READING, REQUEST
from genebsde.options.kinds import PATH, Option, options_of, pick
from genebsde.options.model import MODEL_FILE
from genebsde.options.table import SNAPSHOT_FILE
from genebsde.steps.pipeline.schema import refusal

Entry = Mapping[str, Any]

THREADS = 2


def entry_schema() -> dict[str, Any]:
    """An entry takes its two files, and every option of `infer`."""
    files = (
        Option("model", None, f"the path of {MODEL_FILE}, without {{ or }}", PATH, required=True),
        Option(
            "snapshot", None, f"the path of {SNAPSHOT_FILE}, without {{ or }}", PATH, required=True
        ),
    )
    otherwise = {"seed": None, "threads": THREADS}
    options = [
        replace(option, default=otherwise.get(option.name, option.default))
        for option in (*files, *options_of(INFER))
    ]
    return {
        "description": "One analysis, with its model, snapshot, time and at.",
        "type": "object",
        "additionalProperties": False,
        "required": [option.name for option in options if option.required],
        "properties": {option.name: option.schema for option in options},
    }


def checked_analyses(analyses: Mapping[str, Entry], seed: int) -> dict[str, Entry]:
    """The entries, with the config's seed where they have none of their own."""
    entries: dict[str, Entry] = {}
    for name, entry in analyses.items():
        entries[name] = {**entry, "seed": seed if entry["seed"] is None else entry["seed"]}
        try:
            make_request(**pick(entry, REQUEST), seed=entries[name]["seed"])
        except InputError as error:
            key = "time" if entry["time"] <= entry["start_time"] else "at"
            raise refusal(["analyses", name, key], str(error)) from error
    return entries


def for_reading(entry: Entry) -> dict[str, Any]:
    return pick(entry, *READING)


def for_fitting(entry: Entry) -> dict[str, Any]:
    """Files are inputs of the rule instead, and the threads decide nothing."""
    settings = pick(entry, *INFER)
    return {name: settings[name] for name in settings if name not in ("rate_draws", "threads")}


def file_megabytes(entry: Entry) -> float:
    """About the size of the snapshot as text, from which a job's needs are guessed."""
    file = Path(entry["snapshot"])
    packing = 5 if file.suffix.lower() in (".gz", ".xlsx", ".h5ad") else 1
    return packing * file.stat().st_size / 1e6 if file.is_file() else 0.0


def result_megabytes(entry: Entry, species: int = 10) -> float:
    """A generous guess at the samples and the cells' pasts, made without reading the model."""
    traced = 10 * file_megabytes(entry) * (entry["method"] == "joint")
    return len(entry["at"]) * (8 * entry["samples"] * species / 1e6 + traced)
