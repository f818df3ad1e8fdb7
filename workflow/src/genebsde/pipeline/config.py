"""Checks a config before any job starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.pipeline.schema import conform, load_schema


def resolve_config(config: Mapping[str, Any], schemas: Path) -> dict[str, Any]:
    return conform(config, load_schema(schemas))
