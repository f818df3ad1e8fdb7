"""YAML text as plain mappings, lists and strings, with nothing reinterpreted or overwritten."""

import re
from typing import Any

import yaml

from genebsde.errors import InputError
from genebsde.model.limits import MAX_YAML_BYTES

_MAX_NESTING = 16
_NULLS = ("", "~", "null", "Null", "NULL")
_EXPECTED = (
    "A model is SBML, Antimony with reactions such as `X => ; k * X`, "
    "or YAML with keys such as nu, rho and A."
)


class _Loader(yaml.BaseLoader):
    """Scalars stay text: YAML 1.1 would read the gene `NO` as false, 010 as 8 and 1:30 as 90."""

    def construct_scalar(self, node: Any) -> Any:
        return None if node.style is None and node.value in _NULLS else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        refuse_repeated_keys(node)
        return super().construct_mapping(node, deep)


def refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    """PyYAML would keep the last value, and say nothing."""
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            continue
        line = key.start_mark.line + 1
        if key.value in lines:
            raise InputError(
                f"The key {key.value} is given twice, on lines {lines[key.value]} and {line}. "
                "Keep one."
            )
        lines[key.value] = line


def syntax_fault(error: yaml.MarkedYAMLError) -> str:
    line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
    return f"Not valid YAML{line}: {error.problem}."


def parse_yaml(text: str) -> dict[str, Any]:
    if len(text) > MAX_YAML_BYTES:
        raise InputError(
            f"The file is not XML, and is over the limit of {MAX_YAML_BYTES // 1000} kB for YAML. "
            + _EXPECTED
        )
    advice = "Indent with spaces, not tabs." if re.search(r"(?m)^ *\t", text) else _EXPECTED
    text = text.replace("\u00a0", " ").expandtabs(4)
    try:
        _check_nesting(text)
        documents = [found for found in yaml.load_all(text, _Loader) if found is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{syntax_fault(error)} {advice}") from error
    except yaml.YAMLError as error:
        raise InputError(f"The file holds control characters. {_EXPECTED}") from error
    if len(documents) > 1:
        raise InputError("The file holds several YAML documents. Keep one model in each file.")
    if not documents or not isinstance(documents[0], dict):
        raise InputError(f"This is not a model. {_EXPECTED}")
    return documents[0]


def _check_nesting(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > _MAX_NESTING:
            raise InputError(f"Lists are nested over the limit of {_MAX_NESTING} deep. {_EXPECTED}")
