"""How real cells and instruments differ from ideal ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

from genebsde.model.frozen import freeze

USUAL = {"vary": 0.0, "scale": 1.0, "offset": 0.0, "capture": 1.0, "noise_cv": 0.0, "noise_sd": 0.0}
"""The value of each kind of effect where none is stated."""


@dataclass(frozen=True)
class Effects:
    """measured = scale × Binomial(molecules, capture) × L + offset + N(0, noise_sd²).

    L is log-normal with mean 1 and sd `noise_cv`. Those five map species' ids to numbers; `vary`
    and `before` map parameters' ids. A single value is named as `--fit` names it: `capture.GFP`.
    """

    vary: Mapping[str, float] = field(default_factory=dict)
    """The sd/mean between cells of a log-normal parameter, whose median is the model's value."""
    before: Mapping[str, float] = field(default_factory=dict)
    """The values under which cells settled, in place of the model's."""
    scale: Mapping[str, float] = field(default_factory=dict)
    offset: Mapping[str, float] = field(default_factory=dict)
    capture: Mapping[str, float] = field(default_factory=dict)
    noise_cv: Mapping[str, float] = field(default_factory=dict)
    noise_sd: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze(self, *(part.name for part in fields(self)))

    @property
    def values(self) -> dict[str, float]:
        """Every stated value, by its dotted name."""
        return {
            f"{part.name}.{name}": value
            for part in fields(self)
            for name, value in getattr(self, part.name).items()
        }

    def with_values(self, values: Mapping[str, float]) -> "Effects":
        """A copy with new values. Names without a dot are the model's, and are passed over."""
        parts = {part.name: dict(getattr(self, part.name)) for part in fields(self)}
        for dotted, value in values.items():
            kind, dot, name = dotted.partition(".")
            if dot:
                parts[kind][name] = value
        return replace(self, **parts)
