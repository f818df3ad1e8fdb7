"""Checks the config's validation cases, and fills in what they take from a network.

This runs at every parse of the workflow, so it reads no model: `Case.read` checks the rest.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.steps.pipeline.schema import refusal

EFFECTS = ("vary", "capture", "noise_cv", "noise_sd", "before")
REAL_CELL_KEYS = (*EFFECTS, "settling")


def resolve_cases(config: Mapping[str, Any], shipped: Path) -> dict[str, dict[str, Any]]:
    """Each case with its `name`, `sbml`, `end_time`, `times`, and SSA `benchmark` if it has one.

    A model file is looked for in the working folder, and then under `shipped`.
    """
    cases = {}
    for name, entry in config["validation"]["cases"].items():
        try:
            cases[name] = {**_resolve(entry, config["networks"], shipped), "name": name}
        except InputError as error:
            raise refusal(["validation", "cases", name], str(error)) from error
    for path in (("validation", "only"), ("coverage", "cases"), ("coverage", "rate_sd")):
        if unknown := [name for name in config[path[0]][path[1]] if name not in cases]:
            raise refusal(path, f"{unknown[0]} is not among the cases: {', '.join(cases)}.")
    if real := [name for name in config["coverage"]["rate_sd"] if has_effects(cases[name])]:
        raise refusal(["coverage", "rate_sd"], f"{real[0]} has effects. Name a case without.")
    return cases


def has_effects(case: Mapping[str, Any]) -> bool:
    return any(case[key] for key in REAL_CELL_KEYS)


def case_settings(case: Mapping[str, Any]) -> dict[str, Any]:
    """What a job is told of its case. Paths are left out, so that moving them re-runs nothing."""
    keys = ("name", "end_time", "times", "hidden", "start", *REAL_CELL_KEYS)
    return {key: case[key] for key in keys} | {"in_paper": bool(case["benchmark"])}


def _resolve(
    entry: Mapping[str, Any], networks: Mapping[str, Any], shipped: Path
) -> dict[str, Any]:
    source = entry["model"]
    if source in networks:
        case = {key: networks[source][key] for key in ("end_time", "times")} | dict(entry)
        case["sbml"] = f"results/models/{source}.xml"
        own_cells = entry["start"] or entry["hidden"] or has_effects(entry)
        as_in_paper = not (own_cells or entry.keys() & {"end_time", "times"})
        case["benchmark"] = [f"results/ssa/{source}.npz"] if as_in_paper else []
    else:
        file = source if Path(source).exists() else str(shipped / source)
        if not Path(file).is_file():
            raise InputError(f"{source} is neither a file nor an entry under `networks`.")
        case = {**entry, "sbml": file, "benchmark": []}
    if not {"end_time", "times"} <= case.keys():
        raise InputError("a model that is not among the networks needs end_time and times.")
    if max(case["times"]) > case["end_time"]:
        raise InputError(f"a time lies beyond end_time = {case['end_time']:g}.")
    if case["before"] and not case["settling"]:
        raise InputError("`before` needs `settling`: how long the cells settle under it.")
    if case["settling"] and case["start"]:
        raise InputError("`settling` and `start` both describe the start. Keep one.")
    return case
