"""What a calibration.json must hold."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator

from genebsde.experiment.checked_effects import LIMITS
from genebsde.experiment.quantity import Quantity
from genebsde.model.limits import MAX_INITIAL_COUNT

LARGEST = 1e100
"""Squares and products of such numbers are still finite."""
WIDEST_VARIANCE = 1e12
ROUNDING = 1e-6


def _distinct(names: list[str]) -> list[str]:
    if len({*names}) < len(names):
        raise ValueError("a species is named twice")
    return names


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST)]
Unbounded = Annotated[float | Literal["inf", "-inf"], AfterValidator(float)]
"""Strict JSON has no infinity, so that is written as text."""
Names = Annotated[list[str], AfterValidator(_distinct)]
Matrix = list[list[Number]]


class _Part(BaseModel, strict=True):
    def faults(self) -> Iterator[str]:
        """What the fields' types cannot say. Each check may count on the earlier ones."""
        yield from ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if fault := next(self.faults(), ""):
            raise ValueError(fault)
        return self

    def misshapen(self, **shapes: tuple[int, ...]) -> Iterator[str]:
        for key, (rows, *columns) in shapes.items():
            value = getattr(self, key)
            if len(value) != rows or (columns and any([len(row)] != columns for row in value)):
                yield f"{key} has too many or too few entries"


class _Structure(_Part):
    species: Names
    reactions: str
    events: str


class _Group(_Part, extra="forbid"):
    share: float = Field(ge=0, le=1 + ROUNDING)
    median: list[Annotated[float, Field(ge=-MAX_INITIAL_COUNT, le=10 * MAX_INITIAL_COUNT)]]
    covariance: Matrix
    power: list[Annotated[float, Field(ge=-1, le=3)]]


class _Law(_Part):
    species: Names
    free: Names
    offset: list[Annotated[float, Field(ge=-100 * MAX_INITIAL_COUNT, le=100 * MAX_INITIAL_COUNT)]]
    embedding: list[list[Annotated[float, Field(ge=-1e6, le=1e6)]]]
    upper: list[Annotated[float, Field(ge=0, le=LARGEST)] | Literal["inf"]]
    anchor: list[Annotated[float, Field(ge=0, le=MAX_INITIAL_COUNT)]]
    groups: list[_Group]
    power_of_size: float = Field(0.0, ge=0, le=1)

    def faults(self) -> Iterator[str]:
        free, species = len(self.free), len(self.species)
        yield from self.misshapen(
            offset=(species,), embedding=(free, species), upper=(free,), anchor=(free,)
        )
        if not {*self.free} <= {*self.species}:
            yield "the start names a species that it does not cover"
        if abs(sum(group.share for group in self.groups) - 1) > 1e-9:
            yield "the shares of the start's groups do not add up to 1"
        for group in self.groups:
            yield from group.misshapen(median=(free,), power=(free,), covariance=(free, free))
            if free and not _is_covariance(group.covariance, LARGEST):
                yield "the start has a covariance that is none"


class _Start(_Part):
    time: Number
    steady: bool
    law: _Law | None


class _Doubt(_Part):
    chance: float = Field(ge=0, le=1)
    sizes: list[Annotated[float, Field(ge=1e-9, le=1e3)]] = Field(min_length=4, max_length=4)
    spread: float = Field(ge=0, le=100)


class _Unknown(_Part):
    name: str
    guess: Number
    low: Unbounded
    high: Unbounded
    unit: Positive | None

    def allows(self, draws: tuple[float, ...]) -> bool:
        is_spread, slack = Quantity.parse(self.name).is_spread, ROUNDING * abs(self.guess)
        least = 0.0 if is_spread else 1 / LARGEST if self.unit is None else -LARGEST
        low, high, values = float(self.low), float(self.high), (self.guess, *draws)
        return low < high and max(low - slack, least) <= min(values) <= max(values) <= high + slack


class _Growth(_Part, extra="forbid"):
    copied: Names
    size: str
    concentration: Names
    lineages: bool


class _Tally(_Part):
    mean: Number
    sd: Number
    values: list[Number] = Field(min_length=1)
    counts: list[Number]

    def faults(self) -> Iterator[str]:
        yield from self.misshapen(counts=(len(self.values),))


class _Seen(_Part):
    time: Number
    condition: dict[str, Number | str]
    cells: int = Field(ge=1)
    species: dict[str, _Tally]


class _Record(_Part):
    """The fields with defaults came with later formats."""

    format: int = Field(ge=1)
    model: str
    structure: _Structure
    values: dict[str, Unbounded]
    units: dict[str, Positive] = {}
    time_unit: str = ""
    dose_units: dict[str, str] = {}
    dose_columns: dict[str, str] = {}
    starts: dict[str, Annotated[int, Field(ge=0, le=MAX_INITIAL_COUNT)]]
    start: _Start | None = None
    set_from: list[str]
    warnings: list[str]
    doubt: _Doubt | None = None
    unknowns: list[_Unknown] = Field(min_length=1)
    determined: list[bool]
    uncertainty: Matrix
    intervals: list[list[Unbounded]]
    draws: Matrix = Field(min_length=2)
    seen: list[_Seen] = []
    growth: _Growth = _Growth(copied=[], size="", concentration=[], lineages=False)

    def faults(self) -> Iterator[str]:
        for name, value in self.values.items():
            kind = Quantity.parse(name).kind
            # A parameter may be infinite, as is the time of a wash-out that never comes.
            if kind not in ("set", "before") and abs(float(value)) > LARGEST:
                yield f"{name} is too large"
            if (limit := LIMITS.get(kind, LIMITS.get(name))) and not limit[0](float(value)):
                yield f"{name} must be {limit[1].partition(':')[0]}"
        size = len(self.unknowns)
        if len({Quantity.parse(unknown.name) for unknown in self.unknowns}) < size:
            yield "unknowns names one value twice"
        yield from self.misshapen(uncertainty=(size, size), determined=(size,))
        yield from self.misshapen(intervals=(size, 2), draws=(len(self.draws), size))
        if not _is_covariance(self.uncertainty, WIDEST_VARIANCE):
            yield "uncertainty is no covariance matrix"
        for unknown, draws in zip(self.unknowns, zip(*self.draws, strict=True), strict=True):
            if self.values.get(unknown.name) != unknown.guess:
                yield f"the value of {unknown.name!r} is not its estimate"
            if not unknown.allows(draws):
                yield f"the estimate or a draw of {unknown.name!r} lies outside its bounds"


def fault_in(record: Any) -> str:
    """The first, in words. Empty if there is none."""
    try:
        _Record.model_validate(record)
    except ValidationError as errors:
        error = errors.errors()[0]
        where = ".".join(map(str, error["loc"])).removesuffix(".float") or "it"
        if error["type"] == "value_error":
            return str(error["ctx"]["error"])
        is_missing = error["type"] == "missing"
        return f"{where} {'is missing' if is_missing else 'has a value of the wrong type or size'}"
    return ""


def _is_covariance(rows: Matrix, widest: float) -> bool:
    matrix = np.array(rows, dtype=float)
    largest = np.abs(matrix).max()
    is_symmetric = np.abs(matrix - matrix.T).max() <= ROUNDING * largest
    is_positive = np.linalg.eigvalsh(matrix)[0] >= -ROUNDING * largest
    return bool(largest <= widest and is_symmetric and is_positive)
