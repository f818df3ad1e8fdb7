"""Checks a config before any job starts: first its form, then that each network makes sense."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.steps.analyses.config import entry_schema
from genebsde.steps.pipeline.schema import conform, load_schema, refusal
from genebsde.steps.stages.branches import branch_rules
from genebsde.steps.stages.sbml import network_model

MOST_CHUNKS = 1000


def resolve_config(config: Mapping[str, Any], schemas: Path) -> dict[str, Any]:
    """The config with every default filled in. Raises an `InputError` that names a wrong key."""
    resolved = conform(config, config_schema(schemas))
    if resolved["trajectories"] > MOST_CHUNKS * resolved["ssa"]["chunk_size"]:
        raise refusal(["ssa", "chunk_size"], f"it makes more than {MOST_CHUNKS} chunks. Raise it.")
    for name, network in resolved["networks"].items():
        with _blamed_on(name, "times"):
            _check_times(network["times"], network["end_time"])
        with _blamed_on(name, "model"):
            model = network_model(name, network)
            _check_model(model)
        with _blamed_on(name, "branches"):
            _check_branches(network["branches"], model)
    return resolved


def config_schema(folder: Path) -> dict[str, Any]:
    schema = load_schema(folder)
    schema["properties"]["analyses"]["additionalProperties"] = entry_schema()
    return schema


def chunk_sizes(cells: int, largest: int) -> list[int]:
    """Full chunks, then the rest: more trajectories leave the earlier chunks as they are."""
    return [min(largest, cells - done) for done in range(0, cells, largest)]


@contextmanager
def _blamed_on(network: str, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refusal(["networks", network, key], str(error)) from error


def _check_times(times: list[float], end_time: float) -> None:
    if max(times) > end_time:
        raise InputError(
            f"{max(times):g} is beyond the final time, end_time = {end_time:g}. "
            "The method looks only backward."
        )


def _check_model(model: Model) -> None:
    if missing := [species.id for species in model.species if species.initial is None]:
        raise InputError(f"the SSA needs a start for {', '.join(missing)}. Add `start`, or `set`.")
    if model.events or model.rate_rules:
        raise InputError(
            f"the paper's method cannot follow {'events' if model.events else 'rate rules'}. "
            "Use an entry under `analyses` instead."
        )


def _check_branches(branches: list[dict[str, Any]], model: Model) -> None:
    names = [branch["name"] for branch in branches]
    if len(set(names)) < len(names):
        raise InputError("two branches have the same name.")
    for branch, rule in zip(branches, branch_rules(branches, model.species_ids), strict=True):
        if len(rule) < len(branch["where"]):
            raise InputError(f"{branch['name']} names a gene twice. Put both bounds in one entry.")
        if any(low >= high for low, high in rule.values()):
            raise InputError(f"in {branch['name']}, `above` must be less than `at_most`.")
        if not rule and branch is not branches[-1]:
            raise InputError(f"{branch['name']} has no `where`, so it must be the last branch.")
