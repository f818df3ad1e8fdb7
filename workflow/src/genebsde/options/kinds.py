"""What an option is, and the kinds of value that it can take."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from genebsde.options import text

Settings = Mapping[str, Any]
"""Values of options, by their Python names."""


@dataclass(frozen=True)
class Kind:
    argument: Mapping[str, Any]
    """Keywords for argparse."""
    schema: Mapping[str, Any]
    """The JSON schema of its value in a config."""
    empty: Any = None
    """What stands for "not given" in a config and in the record."""


@dataclass(frozen=True)
class Option:
    name: str
    """Its keyword in Python, and its key in a config and in the record."""
    metavar: str | None
    about: str
    kind: Kind
    default: Any = None
    required: bool = False
    spelling: str = ""
    """Its flag, where that does not follow from the name."""
    opposite: str = ""
    """What --no-NAME does, if there is such a flag. It sets the value to False."""

    @property
    def flag(self) -> str:
        return self.spelling or "--" + self.name.replace("_", "-")

    @property
    def is_path(self) -> bool:
        return self.kind.schema.get("pattern") == PATH.schema["pattern"]

    @property
    def schema(self) -> dict[str, Any]:
        schema = {"description": f"{self.about[0].upper()}{self.about[1:]}.", **self.kind.schema}
        if self.required:
            return schema
        default = self.kind.empty if self.default is None else self.default
        if default is None:
            types = schema["type"]
            schema["type"] = [*([types] if isinstance(types, str) else types), "null"]
        return {**schema, "default": default}


@dataclass(frozen=True)
class Group:
    title: str
    options: tuple[Option, ...]


def options_of(groups: Iterable[Group]) -> list[Option]:
    return [option for group in groups for option in group.options]


def pick(settings: Settings, *groups: Group) -> dict[str, Any]:
    """The settings of these groups, as keywords for the function that takes them."""
    return {option.name: settings[option.name] for option in options_of(groups)}


def number(**limits: float) -> Kind:
    return Kind({"type": text.number}, {"type": "number", **limits})


def whole_number(minimum: int) -> Kind:
    return Kind({"type": text.whole_number}, {"type": "integer", "minimum": minimum})


def choice(*choices: str) -> Kind:
    return Kind({"choices": choices}, {"enum": list(choices)})


def pairs(values: Mapping[str, Any], read: Callable[[str], Any] = text.number) -> Kind:
    """NAME=VALUE, repeated. `values` is the schema of one value."""
    schema = {"type": "object", "additionalProperties": values}
    return Kind({"action": _Pairs, "read": read}, schema, {})


def numbers(**limits: float) -> Kind:
    return pairs({"type": "number", **limits})


class _Pairs(argparse.Action):
    """Gathers NAME=VALUE into a dict, and refuses two values for one name."""

    def __init__(self, *arguments: Any, read: Callable[[str], Any], **keywords: Any) -> None:
        def pair(word: str) -> tuple[str, Any]:
            name, equals, value = word.partition("=")
            if not (equals and name.strip()):
                raise argparse.ArgumentTypeError(f"write it as {self.metavar}, not {word!r}.")
            return name.strip(), read(value.strip())

        keywords["type"] = pair
        super().__init__(*arguments, **keywords)

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        name, value = values
        gathered = dict(getattr(namespace, self.dest) or {})
        if gathered.setdefault(name, value) != value:
            raise argparse.ArgumentError(self, f"{name} is given two values. Keep one.")
        setattr(namespace, self.dest, gathered)


class _Gates(argparse.Action):
    """Gathers --where into the mapping that `read_snapshot` takes, in its shortest form."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        gathered = dict(getattr(namespace, self.dest) or {})
        for column, sign, value in values:
            known = gathered.get(column, {})
            tests = dict(known) if isinstance(known, dict) else {"=": known}
            earlier = tests.setdefault(sign, value)
            if earlier != value:
                if sign not in ("=", "!="):
                    message = f"{column}{sign} is given two values. Keep one."
                    raise argparse.ArgumentError(self, message)
                tests[sign] = [*(earlier if isinstance(earlier, list) else [earlier]), value]
            gathered[column] = tests["="] if [*tests] == ["="] else tests
        setattr(namespace, self.dest, gathered)


_VALUE = {"type": ["string", "number"]}
_VALUES = {"type": ["string", "number", "array"], "items": _VALUE, "minItems": 1}
_TESTS = {
    **_VALUES,
    "type": ["string", "number", "array", "object"],
    "properties": {"=": _VALUES, "!=": _VALUES}
    | {sign: {**_VALUE, "pattern": r"^[-+.\d]"} for sign in ("<", "<=", ">", ">=")},
    "additionalProperties": False,
    "minProperties": 1,
}
GATES = Kind(
    {"action": _Gates, "type": text.gates}, {"type": "object", "additionalProperties": _TESTS}, {}
)
SWITCH = Kind({"action": "store_true"}, {"type": "boolean"})
LABEL = Kind({}, {"type": ["string", "integer"]})
NAMES = Kind({"action": "append"}, {"type": "array", "items": {"type": "string"}}, [])
# Snakemake would take braces in a path for a wildcard.
PATH = Kind({}, {"type": "string", "pattern": r"^[^{}]+\Z"})
TIMES = Kind(
    {"type": text.times, "action": "extend"},
    {"type": "array", "minItems": 1, "items": {"type": "number"}},
)
