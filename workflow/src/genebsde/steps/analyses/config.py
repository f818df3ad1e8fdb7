"""An entry under `analyses:` in the config: its checks, and the share that each step is given."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.inference.calibration import FILE as CALIBRATION_FILE
from genebsde.inference.calibration import calibration_file
from genebsde.inference.request import OptionError, make_request
from genebsde.inference.sizes import check_samples
from genebsde.model.settings import suggestion
from genebsde.options.inference import INFER, READING
from genebsde.options.kinds import PATH, Option, options_of, pick, whole_number
from genebsde.options.model import MODEL_FILE
from genebsde.options.scan import GENES
from genebsde.options.table import SNAPSHOT_FILE
from genebsde.steps.pipeline.schema import refusal

Entry = Mapping[str, Any]

THREADS = 2
CHUNKS = 8
USUAL_TIMES = 10
USUAL_CONDITIONS = 6
RESULTS = Path("results", "analyses")
_NO_SETTINGS = ("rate_draws", "schedule", "calibration", "threads")


def entry_schema() -> dict[str, Any]:
    """An entry takes its two files, and every option of `infer` and `scan`."""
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
    options += [replace(option, required=False) for option in GENES.options]
    about = f"with each, how many jobs share the genes (default: {CHUNKS})"
    options.append(Option("chunks", None, about, whole_number(1)))
    return {
        "description": "One analysis, with its model, snapshot, and time or time_column.",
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
            check_samples(make_request(entries[name]), species=1)
            entries[name] = _with_chunks(entries[name])
        except OptionError as error:
            raise refusal(["analyses", name, error.option], str(error)) from error
        _check_calibration(name, analyses)
    return entries


def _with_chunks(entry: Entry) -> Entry:
    if entry["each"] is None:
        for key in ("genes", "chunks"):
            if entry[key]:
                raise OptionError("Give `each` too: the species that each gene stands for.", key)
        return entry
    is_listed = isinstance(entry["genes"], list) and entry["genes"] and not gene_files(entry)
    most = len(entry["genes"]) if is_listed else CHUNKS
    return {**entry, "chunks": entry["chunks"] or min(most, CHUNKS)}


def gene_files(entry: Entry) -> list[str]:
    from genebsde.api.scanning import gene_list

    return gene_list.gene_files(entry["genes"])


def _check_calibration(name: str, analyses: Mapping[str, Entry]) -> None:
    chain, key = [name], ["analyses", name, "calibration"]
    while (named := _named_entry(analyses[chain[-1]], analyses)) is not None:
        if named in chain:
            circle = " → ".join([*chain, named])
            raise refusal(key, f"the calibrations go in a circle, {circle}. Remove one.")
        if not analyses[named]["fit"]:
            raise refusal(key, f"{named} fits nothing, so it is no calibration. Give it a `fit`.")
        if analyses[named]["each"] is not None:
            raise refusal(key, f"{named} fits many genes, so it is no calibration.")
        chain.append(named)


def _named_entry(entry: Entry, analyses: Mapping[str, Entry]) -> str | None:
    """The entry that is this one's calibration, by its name or by the folder of its results."""
    if entry["calibration"] is None:
        return None
    path = Path(entry["calibration"])
    folder = path.parent if path.name == CALIBRATION_FILE else path
    name = folder.name if folder.parent == RESULTS else entry["calibration"]
    return name if name in analyses else None


def calibration_input(name: str, analyses: Mapping[str, Entry]) -> list[str]:
    entry = analyses[name]
    if (given := entry["calibration"]) is None:
        return []
    if named := _named_entry(entry, analyses):
        return [str(RESULTS / named / CALIBRATION_FILE)]
    if not Path(given).expanduser().exists():
        fitting = [other for other in analyses if analyses[other]["fit"] and other != name]
        raise refusal(
            ["analyses", name, "calibration"],
            f"{given} is no folder, and no entry with a `fit`. {suggestion(given, fitting)}",
        )
    return [str(calibration_file(given))]


def listed_files(name: str, entry: Entry) -> list[str]:
    """The files that a sample sheet or `compensate` names. Snakemake reports a missing sheet."""
    matrix = [entry["compensate"]] if isinstance(entry["compensate"], str) else []
    if entry["file_column"] is None or not Path(entry["snapshot"]).is_file():
        return matrix
    from genebsde.snapshot.read import sheet_files  # pandas is slow to import

    try:
        how = {key: entry[key] for key in ("where", "sheet", "time_column", "set_from")}
        files = sheet_files(entry["snapshot"], entry["file_column"], **how)
        if odd := [file for file in files if {*str(file)} & {*"{}"}]:
            raise InputError(f"Snakemake takes the braces in {odd[0]} for a wildcard. Rename it.")
    except InputError as error:
        raise refusal(["analyses", name, "snapshot"], str(error)) from error
    return [*map(str, files), *matrix]


def for_reading(entry: Entry) -> dict[str, Any]:
    return pick(entry, *READING)


def for_fitting(entry: Entry) -> dict[str, Any]:
    """Files are inputs of the rule instead, and the threads decide nothing."""
    settings = pick(entry, *INFER)
    return {name: settings[name] for name in settings if name not in _NO_SETTINGS}


def for_scanning(entry: Entry) -> dict[str, Any]:
    return {**for_fitting(entry), "each": entry["each"], "genes": entry["genes"] or None}


def file_megabytes(files: Iterable[str]) -> float:
    """About the size of the snapshot as text, from which a job's needs are guessed."""
    return sum(
        (5 if file.suffix.lower() in (".gz", ".xlsx", ".h5ad") else 1) * file.stat().st_size / 1e6
        for file in map(Path, files)
        if file.is_file()
    )


def result_megabytes(entry: Entry, read_megabytes: float, species: int = 10) -> float:
    """A generous guess at the samples and the cells' pasts, made without reading the model."""
    traced = 10 * read_megabytes * (entry["method"] == "joint")
    measured = USUAL_CONDITIONS if entry["set_from"] or entry["condition"] else 1
    paths = entry["samples"] * (measured + len(entry["predict"]))
    return (len(entry["at"] or ()) or USUAL_TIMES) * (8 * paths * species / 1e6 + traced)
