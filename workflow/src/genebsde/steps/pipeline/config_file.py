"""Finds the faults of a config file that Snakemake would misread, or report without the line."""

import re
from pathlib import Path

import yaml

from genebsde.errors import InputError
from genebsde.model.yaml_text import refuse_repeated_keys, syntax_fault

NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")
# YAML 1.1 reads 010 as 8, and 1:30 as 90.
OTHER_BASE = re.compile(r"[-+]?0[\d_]+|.*:.*")
# It also reads the labels 1_1 and 0x1 as 11 and 1.
LABEL = re.compile(r".*[_xb].*")


def check_config_file(file: Path) -> None:
    try:
        text = file.read_bytes().decode("utf-8")
        content, tree = yaml.safe_load(text), yaml.compose(text, yaml.SafeLoader)
    except OSError as error:
        raise InputError(f"Cannot read the config {file}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"The config {file} is not UTF-8 text. Save it as UTF-8.") from error
    except yaml.MarkedYAMLError as error:
        raise InputError(
            f"The config {file}: {syntax_fault(error)} "
            "Indent with spaces, and put text with special characters in single quotes."
        ) from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"The config {file} is not valid YAML: {error}") from error
    if tree is None or not isinstance(content, dict):
        raise InputError(f"The config {file} must hold keys and values, such as `seed: 1`.")
    try:
        _check_node(tree, set())
    except InputError as error:
        raise InputError(f"The config {file}: {error}") from error


def _check_node(node: yaml.Node, seen: set[yaml.Node], in_where: bool = False) -> None:
    if node in seen:
        return
    seen.add(node)
    if isinstance(node, yaml.MappingNode):
        refuse_repeated_keys(node)
        for key, value in node.value:
            _check_node(key, seen)
            is_gate = key.value == "where" or (in_where and key.value not in ("<", "<=", ">", ">="))
            _check_node(value, seen, is_gate)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_node(item, seen, in_where)
    elif node.tag in NUMBER_TAGS and (
        OTHER_BASE.fullmatch(node.value) or (in_where and LABEL.fullmatch(node.value))
    ):
        raise InputError(
            f"On line {node.start_mark.line + 1}, YAML misreads {node.value}. "
            "Write a plain number, or put text in quotes."
        )
