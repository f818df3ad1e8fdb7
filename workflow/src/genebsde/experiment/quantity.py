"""The name of a value in an experiment: a parameter such as `k`, or an effect such as `vary.k`."""

from typing import Literal, Self, get_args

Effect = Literal[
    "vary", "before", "share", "division", "scale", "offset", "capture", "noise_cv", "noise_sd"
]
Kind = Literal["set"] | Effect
"""The option that gives such a value."""

EFFECTS: tuple[Effect, ...] = get_args(Effect)
INSTRUMENT = EFFECTS[4:]


class Quantity(str):
    """It is also the text that users write and read, so it serves as a key, a column or JSON."""

    kind: Kind
    subject: str
    """The id of a parameter, that of a species for an instrument, or a key of `--division`."""

    @classmethod
    def of(cls, kind: Kind, subject: str) -> Self:
        quantity = cls(subject if kind == "set" else f"{kind}.{subject}")
        quantity.kind, quantity.subject = kind, subject
        return quantity

    @classmethod
    def parse(cls, text: str) -> Self:
        prefix, dot, subject = text.partition(".")
        for kind in EFFECTS if dot else ():
            if kind == prefix.replace("-", "_"):
                return cls.of(kind, subject)
        return cls.of("set", text)

    @property
    def of_instrument(self) -> bool:
        return self.kind in INSTRUMENT

    @property
    def is_spread(self) -> bool:
        return self.kind in ("vary", "noise_cv", "noise_sd") or self in (CYCLE_CV, SIZE_NOISE)

    @property
    def is_chance(self) -> bool:
        return self.kind in ("capture", "share")

    @property
    def of_parameter(self) -> bool:
        return self.kind in ("set", "vary", "before", "share")

    @property
    def flag(self) -> str:
        return "--" + self.kind.replace("_", "-")

    def option(self, value: str) -> str:
        """How the command line gives it this value."""
        return f"{self.flag} {self.subject}={value}"


CYCLE_TIME, CYCLE_CV = Quantity.of("division", "time"), Quantity.of("division", "cv")
SIZE = Quantity.of("division", "size")
SIZE_UNIT, SIZE_NOISE = Quantity.of("division", "unit"), Quantity.of("division", "noise")
"""As it was measured in each cell; that of a newborn; and the sd of its logarithm's noise."""
START_POWER = Quantity.of("division", "start")
"""The power of a cell's size with which the amounts of an inferred start rise."""
