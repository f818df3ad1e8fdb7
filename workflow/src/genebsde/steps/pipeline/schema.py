"""Holds a config to its schemas, and names the key that is wrong."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from jsonschema.exceptions import best_match

from genebsde.errors import InputError
from genebsde.model.settings import near_names

Schema = Mapping[str, Any]
SUFFIX = ".schema.yaml"


def load_schema(folder: Path) -> dict[str, Any]:
    """`config.schema.yaml`, with each other `<key>.schema.yaml` as the schema of that key."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    parts = {
        file.name.removesuffix(SUFFIX): yaml.load(file.read_bytes(), loader)
        for file in sorted(folder.glob(f"*{SUFFIX}"))
    }
    schema = parts.pop("config")
    return {**schema, "properties": {**schema["properties"], **parts}}


def conform(config: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    """The config with its defaults filled in and its numbers read; raises if it is not valid."""
    resolved = _resolve(config, schema, ())
    errors = list(Draft202012Validator(schema).iter_errors(resolved))
    # A misspelt key also makes a required one go missing; the misspelling is the cause.
    unknown = [error for error in errors if error.validator == "additionalProperties"]
    if errors:
        raise _explain(best_match(unknown or errors))
    return resolved


def refusal(path: Iterable[str | int], problem: str) -> InputError:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return InputError(f"Config key {key.lstrip('.')}: {problem}")


def _resolve(value: Any, schema: Schema | bool, path: tuple[str | int, ...]) -> Any:
    if not isinstance(schema, Mapping):
        return value
    declared = schema.get("type", ())
    types = {declared} if isinstance(declared, str) else set(declared)
    if value is None and "object" in types and "null" not in types:
        value = {}  # A heading whose entries are all commented out.
    if isinstance(value, Mapping):
        known = schema.get("properties", {})
        other = schema.get("additionalProperties", True)
        defaults = {key: part["default"] for key, part in known.items() if "default" in part}
        return {
            str(key): _resolve(item, known.get(key, other), (*path, str(key)))
            for key, item in {**defaults, **value}.items()
        }
    if isinstance(value, list):
        items = schema.get("items", True)
        return [_resolve(item, items, (*path, index)) for index, item in enumerate(value)]
    value = _read_scalar(value, types)
    if isinstance(value, float) and not math.isfinite(value):
        raise refusal(path, f"{value} is not a finite number.")
    return value


def _read_scalar(value: Any, types: set[str]) -> Any:
    """YAML 1.1 takes 5e-4 for text, and `--config` gives all nested values as text."""
    if isinstance(value, str):
        if "boolean" in types and value.lower() in ("true", "false"):
            return value.lower() == "true"
        if "string" not in types and types & {"number", "integer"}:
            with suppress(ValueError):
                value = int(value) if value.isdecimal() else float(value)
    if isinstance(value, float) and "integer" in types and value.is_integer():
        return int(value)
    return value


def _explain(error: ValidationError) -> InputError:
    path = list(error.absolute_path)
    schema: Any = error.schema
    instance: Any = error.instance
    if error.validator == "additionalProperties":
        known = list(schema.get("properties", ()))
        key = next(key for key in instance if key not in known)
        near = near_names(key, known)
        hint = f"Did you mean {near[0]}?" if near else f"The keys here are {', '.join(known)}."
        return refusal([*path, key], f"there is no such key. {hint}")
    if error.validator == "required":
        key = next(key for key in schema["required"] if key not in instance)
        about = schema.get("properties", {}).get(key, {}).get("description", "")
        return refusal([*path, key], f"it is missing. {about}".strip())
    return refusal(path, f"{error.message}. {schema.get('description', '')}".strip())
