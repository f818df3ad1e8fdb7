"""Users' names and conditions, as figures and tables write them."""

from collections.abc import Mapping

Condition = Mapping[str, float | str]

LONGEST_NAME = 26


def value_label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def condition_label(condition: Condition) -> str:
    return ", ".join(f"{name} = {value_label(value)}" for name, value in condition.items())


def values_label(condition: Condition) -> str:
    """For a legend or a column whose heading has the names."""
    return ", ".join(map(value_label, condition.values()))


def short(text: str, longest: int = LONGEST_NAME) -> str:
    """One line that fits an axis, without the characters that SVG forbids."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    half = longest // 2
    return line if len(line) <= longest else f"{line[: half - 1]}…{line[-half:]}"
