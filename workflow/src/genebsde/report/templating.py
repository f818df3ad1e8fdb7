"""Fills the templates. Whatever they are given is escaped, so users' text stays text."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from genebsde.report.labels import condition_label

TEMPLATES = Path(__file__).with_name("templates")


def fill(template: str, /, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, known_to=known_to, setting=setting, condition=condition_label
    )
    environment.tests["held"] = _is_held
    # A file's name need not be valid Unicode.
    return environment.get_template(template).render(values).encode(errors="replace").decode()


def _is_held(row: Mapping[str, Any]) -> bool:
    """Whether a left-out mean lies within twice its own error of our interval."""
    mean, slack = row["measured_mean"], 2 * row.get("measured_se", 0)
    low, high = (mean if row[end] is None else row[end] for end in ("mean_low", "mean_high"))
    return bool(low - slack <= mean <= high + slack)


def number(value: float | None, digits: int = 4) -> str:
    """Rounded for reading, with every digit before the point."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    whole_digits = 10 ** (digits - 1) <= abs(value) + 0.5 < 1e12
    return (f"{value:.0f}" if whole_digits else f"{value:z.{digits}g}").replace("-", "−")


def known_to(value: float | None, width: float) -> str:
    """With as many decimals as show two digits of an interval's width."""
    if value is None or not (1e-9 < width < 10 and math.isfinite(value)):
        return number(value, 3)
    return f"{value:z.{1 - math.floor(math.log10(width))}f}".replace("-", "−")


def setting(value: Any) -> str:
    if isinstance(value, Mapping):
        value = [f"{key} = {setting(item)}" for key, item in value.items()]
    if isinstance(value, list):
        return ", ".join(map(setting, value)) or "none"
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
