"""The config of the workflow as a module of another one."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from genebsde.steps.pipeline.schema import load_schema, refusal

MISSPELT = 0.85
"""How like one of our keys another must be, as `difflib` measures it, to pass for a slip."""


def imported_config(given: Mapping[str, Any], root: Path) -> dict[str, Any]:
    """The shipped config with our keys of `given` laid over it. The rest are the importer's own.

    Snakemake skips the `configfile:` of a module that is handed a config.
    """
    ours = list(load_schema(root / "workflow" / "schemas")["properties"])
    for key in map(str, given.keys() - ours):
        if near := difflib.get_close_matches(key, ours, 1, MISSPELT):
            raise refusal(
                [key],
                f"there is no such key. Did you mean {near[0]}? If it is your workflow's own, "
                'hand the module one section alone, as in `config: config["genebsde"]`.',
            )
    config = yaml.safe_load((root / "config" / "config.yaml").read_bytes())
    update_config(config, {key: given[key] for key in ours if key in given})
    return config
