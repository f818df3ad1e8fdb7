"""Checks the config's validation cases, and fills in what they take from a network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.steps.pipeline.schema import refusal
from genebsde.steps.stages.sbml import network_model

EFFECTS = ("vary", "capture", "noise_cv", "noise_sd", "before")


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
    return cases


def case_settings(case: Mapping[str, Any]) -> dict[str, Any]:
    """What a job is told of its case. Paths are left out, so that moving them re-runs nothing."""
    settings = {key: case[key] for key in ("name", "end_time", "times", "hidden", "start")}
    return settings | {"in_paper": bool(case["benchmark"])}


def _resolve(
    entry: Mapping[str, Any], networks: Mapping[str, Any], shipped: Path
) -> dict[str, Any]:
    source = entry["model"]
    if source in networks:
        network = networks[source]
        model = network_model(source, network["model"], network["set"], network["system_size"])
        case = {key: network[key] for key in ("end_time", "times")} | dict(entry)
        case["sbml"] = f"results/models/{source}.xml"
        as_in_paper = not (
            entry["start"] or entry["hidden"] or entry.keys() & {"end_time", "times"}
        )
        case["benchmark"] = [f"results/ssa/{source}.npz"] if as_in_paper else []
    else:
        file = source if Path(source).exists() else str(shipped / source)
        model, case = load_model(file), {**entry, "sbml": file, "benchmark": []}
    if not {"end_time", "times"} <= case.keys():
        raise InputError("a model that is not among the networks needs end_time and times.")
    if max(case["times"]) > case["end_time"]:
        raise InputError(f"a time lies beyond end_time = {case['end_time']:g}.")
    if unknown := set(case["hidden"]) - set(model.species_ids):
        raise InputError(f"`hidden` names {min(unknown)}, which is not a species of the model.")
    size = len(model.species)
    if any(len(group[key]) != size for group in case["start"] for key in ("mean", "sd")):
        raise InputError(f"each group of `start` needs {size} means and {size} sds.")
    return case
