"""How real cells and instruments differ from ideal ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from genebsde.experiment.quantity import EFFECTS, Quantity
from genebsde.model.frozen import freeze

USUAL = {
    "vary": 0.0,
    "share": 1.0,
    "scale": 1.0,
    "offset": 0.0,
    "capture": 1.0,
    "noise_cv": 0.0,
    "noise_sd": 0.0,
}
"""The value of each kind of effect where none is stated."""


@dataclass(frozen=True)
class Growth:
    """What is said of dividing cells beside their cycle times. Each field is an option."""

    copied: tuple[str, ...] = ()
    size: str = ""
    concentration: tuple[str, ...] = ()
    lineages: bool = False


@dataclass(frozen=True)
class Effects:
    """measured = scale × Binomial(molecules, capture) × L + offset + N(0, noise_sd²).

    L is log-normal with mean 1 and sd `noise_cv`. Those five map species' ids to numbers; `vary`,
    `before` and `share` map parameters' ids.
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
    share: Mapping[str, float] = field(default_factory=dict)
    """The share of cells in which a parameter has its value. It is 0 in the others."""
    division: Mapping[str, float] = field(default_factory=dict)
    """The mean `time` and the `cv` of the cycles along one lineage. Empty without division."""
    growth: Growth = Growth()

    def __post_init__(self) -> None:
        freeze(self, *EFFECTS)

    @property
    def values(self) -> dict[Quantity, float]:
        """Every stated value."""
        return {
            Quantity.of(kind, name): value
            for kind in EFFECTS
            for name, value in getattr(self, kind).items()
        }

    def with_values(self, values: Mapping[Quantity, float]) -> "Effects":
        """A copy with new values. Those of the model's parameters are passed over."""
        parts: dict[str, Any] = {kind: dict(getattr(self, kind)) for kind in EFFECTS}
        for quantity, value in values.items():
            if quantity.kind != "set":
                parts[quantity.kind][quantity.subject] = value
        return replace(self, **parts)
