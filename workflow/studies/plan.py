"""The families of cases that a config asks for.

This runs at every parse of the workflow, so it reads no model, and imports nothing slow.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from genebsde.errors import InputError
from genebsde.steps.pipeline.schema import refusal

Entry = Mapping[str, Any]

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "data" / "case_studies"
DATA_FOLDER = "results/case_studies/data"
DATA_FILES = {
    "egfp": "froehlich2018_20160427_mean_eGFP.xlsx",
    "mrna_decay": "vo2023_hiv_reporter_triptolide.csv",
    "induction": "ssit_DUSP1_induction.csv",
    "block": "ssit_DUSP1_triptolide.csv",
    "genes": "ssit_dex_151_genes.csv",
    "yeast": "yeast.zip",
    "snapmmd": "snapmmd.zip",
    "colonies": "colonies.zip",
}
MEMBERS = {
    "yeast": [
        f"IP_{dose}_Minutes_{time}.fcs"
        for dose in (0.0, 0.05, 0.125, 0.5, 2.0, 10.0)
        for time in (0, 30, 60, 90, 120, 150, 180, 240, 300, 360, 480)
    ],
    "snapmmd": [
        f"{task}_data{part}.npz"
        for task in ("classic/LV", "classic/Repressilator", "missingobs/Repressilator")
        for part in ("", "_interp_val")
    ],
    "colonies": [
        f"{day}/RFP/Results{number:04}.csv"
        for day, numbers in {"0308": range(23), "0309": [*range(10), *range(11, 19), 20]}.items()
        for number in numbers
    ],
}
EFFECTS = ("vary", "capture", "noise_cv", "noise_sd", "before", "settling")


def _load(file: Path) -> dict[str, Any]:
    return yaml.load(file.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


STUDIES = _load(Path(__file__).with_name("studies.yaml"))


@dataclass(frozen=True)
class Family:
    make: str
    numbers: Sequence[int | str]
    settings: Entry
    files: Mapping[str, str]
    """Those under results/ are made by the workflow."""
    listed: bool = True
    """If not, it runs only for what names it."""
    per_job: int = 1
    threads: int = 1
    memory_mb: float = 1500
    minutes: float = 60
    slice: int = 0
    slice_with: Entry = field(default_factory=dict)

    @property
    def batches(self) -> list[Sequence[int | str]]:
        firsts = range(0, len(self.numbers), self.per_job)
        return [self.numbers[first : first + self.per_job] for first in firsts]


def families(config: Entry) -> dict[str, Family]:
    """By "study/name". Raises an `InputError` that names a wrong key of the config."""
    found = {}
    for study, parts in STUDIES.items():
        for key, entry in parts["families"].items():
            for name, own in globals()[entry["each"]](config) if "each" in entry else [(key, {})]:
                chosen = {"slice": entry.get("slice", {}).get(name, 0)} if "each" in entry else {}
                found[f"{study}/{name}"] = _family({**entry, **own, **chosen}, config)
    return found


def matching(every: Mapping[str, Family], patterns: Iterable[str]) -> list[str]:
    return [
        name
        for name, family in every.items()
        if any(name == p or (family.listed and fnmatchcase(name, p)) for p in patterns)
    ]


def source(config: Entry, file: str) -> dict[str, Any]:
    """The settings with which a data set's file is fetched."""
    data = next(data for data, name in DATA_FILES.items() if name == file)
    section = config["case_studies"]
    return {"folder": section["folder"], **section[data], "members": MEMBERS.get(data, [])}


def _family(entry: Entry, config: Entry) -> Family:
    def value(key: Any) -> Any:
        """A number stands for itself."""
        found: Any = config if isinstance(key, str) else key
        for part in key.split(".") if isinstance(key, str) else ():
            found = found.get(part)
        return found

    given = {name: value(key) for name, key in entry.get("config", {}).items()}
    settings = {"seed": config["seed"]} | {k: v for k, v in given.items() if v is not None}
    files = {name: str(ROOT / path) for name, path in entry.get("files", {}).items()}
    if "data" in entry:
        files["measurements"] = f"{DATA_FOLDER}/{DATA_FILES[entry['data']]}"
    optional = ("listed", "per_job", "threads", "memory_mb", "minutes", "slice", "slice_with")
    numbers = entry.get("numbers") or list(range(value(entry.get("count", 1))))
    return Family(
        f"studies.families.{entry['make']}",
        [*numbers, *(f"{n}+{k}" for k in range(1, entry.get("seeds", 1)) for n in numbers)],
        settings | entry.get("with", {}),
        files | entry.get("inputs", {}),
        **{key: entry[key] for key in optional if key in entry},
    )


def ideal_cases(config: Entry) -> Iterator[tuple[str, Entry]]:
    chosen = _named(config, "validation", "only") or config["validation"]["cases"]
    for name, case in config["validation"]["cases"].items():
        entry = _configured(config, name, cells=config["trajectories"])
        own = any(case.get(key) for key in (*EFFECTS, "start", "hidden", "end_time", "times"))
        if case["model"] in config["networks"] and not own:
            entry["inputs"]["benchmark"] = f"results/ssa/{case['model']}.npz"
            entry["with"]["in_paper"] = True
        yield name, entry | {"listed": name in chosen and not _has_effects(case)}


def real_cases(config: Entry) -> Iterator[tuple[str, Entry]]:
    for name in config["validation"]["only"] or config["validation"]["cases"]:
        if _has_effects(config["validation"]["cases"][name]):
            yield name, _configured(config, name, cells=config["trajectories"])


def repeated_cases(config: Entry) -> Iterator[tuple[str, Entry]]:
    sizes = {key: config["coverage"][key] for key in ("cells", "repeats")}
    for name in _named(config, "coverage", "cases"):
        entry = _configured(config, name, **sizes, truth_cells=10 * config["trajectories"])
        cells = sizes["cells"] * sizes["repeats"] + 10 * config["trajectories"]
        yield name, entry | {"count": sizes["repeats"], "memory_mb": 1000 + cells / 250}


def doubted_cases(config: Entry) -> Iterator[tuple[str, Entry]]:
    section = config["coverage"]
    for name in _named(config, "coverage", "rate_sd"):
        if _has_effects(config["validation"]["cases"][name]):
            raise refusal(["coverage", "rate_sd"], f"{name} has effects. Name a case without.")
        entry = _configured(config, name, cells=section["cells"], rate_sd=section["rate_sd"][name])
        yield f"{name}.rate_sd", entry | {"count": section["rate_repeats"]}


def held_out_folds(config: Entry) -> Iterator[tuple[str, Entry]]:
    """Each protocol has seeds of its own."""
    for name, protocol in _load(MODELS / "protocols.yaml").items():
        models = {key: MODELS / protocol[key] for key in ("model", "published") if key in protocol}
        block = {"series": f"{DATA_FOLDER}/{DATA_FILES['block']}"} if "earlier" in protocol else {}
        entry = {"numbers": list(protocol["folds"]), "data": protocol["data"], "files": models}
        entry["seeds"] = protocol.get("seeds", 1)
        threads = 2 if "each" in protocol.get("calibrate", {}) else 1
        settings = {"protocol": protocol, "seed": None}
        yield name, entry | {"with": settings, "inputs": block, "threads": threads}


def _named(config: Entry, section: str, key: str) -> list[str]:
    cases = config["validation"]["cases"]
    if unknown := [name for name in config[section][key] if name not in cases]:
        raise refusal([section, key], f"{unknown[0]} is not among the cases: {', '.join(cases)}.")
    return list(config[section][key])


def _has_effects(case: Entry) -> bool:
    return any(case[key] for key in EFFECTS)


def _configured(config: Entry, name: str, cells: int, **settings: Any) -> dict[str, Any]:
    """A job's settings hold no path, so that moving a model re-runs nothing."""
    try:
        model, case = _resolved(dict(config["validation"]["cases"][name]), config["networks"])
    except InputError as error:
        raise refusal(["validation", "cases", name], str(error)) from error
    return {
        "with": {"entry": case | {"name": name}, "cells": cells, **settings},
        "inputs": {"model": model},
        "memory_mb": 1500 + cells / 250,
        "minutes": 30 + cells / 10_000,
    }


def _resolved(case: dict[str, Any], networks: Entry) -> tuple[str, dict[str, Any]]:
    """A model file is looked for in the working folder, and then among the shipped ones."""
    model = case.pop("model")
    if model in networks:
        case = {key: networks[model][key] for key in ("end_time", "times")} | case
        file = f"results/models/{model}.xml"
    elif not Path(file := model if Path(model).exists() else str(ROOT / model)).is_file():
        raise InputError(f"{model} is neither a file nor an entry under `networks`.")
    if not {"end_time", "times"} <= case.keys():
        raise InputError("a model that is not among the networks needs end_time and times.")
    if max(case["times"]) > case["end_time"]:
        raise InputError(f"a time lies beyond end_time = {case['end_time']:g}.")
    if case["before"] and not case["settling"]:
        raise InputError("`before` needs `settling`: how long the cells settle under it.")
    if case["settling"] and case["start"]:
        raise InputError("`settling` and `start` both describe the start. Keep one.")
    return file, case
