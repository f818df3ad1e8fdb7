"""A calibration as it is stored: what one fit learnt of a model, for rewinding other samples."""

import hashlib
import json
import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from genebsde import __version__
from genebsde.contents import open_text
from genebsde.errors import InputError
from genebsde.experiment.effects import Growth
from genebsde.experiment.quantity import Quantity
from genebsde.inference.seen_cells import Seen
from genebsde.inference.structure import structure_of
from genebsde.model.network import Model
from genebsde.model.values import per_unit
from genebsde.problem import Calibration, Doubt, Problem, Unknown

FILE = "calibration.json"
FORMAT = 4
_ARRAYS = ("uncertainty", "intervals", "draws")


@dataclass(frozen=True)
class StoredStart:
    time: float
    steady: bool
    law: Mapping[str, Any] | None
    """That of the species whose start was inferred."""


@dataclass(frozen=True)
class StoredCalibration:
    model: str
    structure: Mapping[str, Any]
    values: Mapping[Quantity, float]
    """Every effect, and every parameter that follows from no other, whether fitted or not."""
    starts: Mapping[str, int]
    """The initial values that were taken as known."""
    set_from: tuple[str, ...]
    warnings: tuple[str, ...]
    """The codes of the fit's warnings."""
    estimates: Calibration
    units: Mapping[str, float] = field(default_factory=dict)
    """The molecules in one unit of each input's value. Format 1 gave inputs in molecules."""
    start: StoredStart | None = None
    """Format 1 lacks it."""
    time_unit: str = ""
    dose_units: Mapping[str, str] = field(default_factory=dict)
    """Those of the fit's times, and of the parameters that tables gave. They came with format 3."""
    dose_columns: Mapping[str, str] = field(default_factory=dict)
    """For each parameter of `--set-from`, its column. Before format 3, its own name must do."""
    seen: Sequence[Seen] = ()
    """The snapshots that it was fitted to."""
    growth: Growth = field(default_factory=Growth)
    """These two came with format 4."""
    source: str = field(default="", compare=False)
    checksum: str = field(default="", compare=False)

    def changed(self, model: Model) -> list[Quantity]:
        """What it would set otherwise than this model's file does."""
        return [name for name, value in self.values.items() if value != model.parameters.get(name)]

    def in_units_of(self, model: Model) -> "StoredCalibration":
        """Another file of the same model, such as fitted.xml, may state an input in other units."""

        def factor(name: Quantity) -> float:
            if name.kind not in ("set", "before") or name.subject not in model.parameters:
                return 1.0
            sizes = {q.subject: value for q, value in self.values.items() if q.kind == "set"}
            return float(self.units.get(name.subject, 1.0) / per_unit(model, name.subject, sizes))

        old = self.estimates
        factors = np.array([factor(unknown.name) for unknown in old.unknowns])
        unknowns = tuple(
            Unknown(u.name, f * u.guess, f * u.low, f * u.high, u.unit and f * u.unit)
            for u, f in zip(old.unknowns, factors.tolist(), strict=True)
        )
        estimates = replace(
            old,
            unknowns=unknowns,
            intervals=old.intervals * factors[:, None],
            draws=old.draws * factors,
        )
        values = {name: value * factor(name) for name, value in self.values.items()}
        return replace(self, values=values, estimates=estimates)


def calibration_text(
    problem: Problem,
    estimates: Calibration,
    set_from: Mapping[str, str],
    warnings: Collection[str],
    dose_units: Mapping[str, str] | None = None,
    seen: Sequence[Seen] = (),
) -> str:
    """`set_from` has each value that a table gave, with its column if that was of a condition."""
    model = problem.model
    given = {q: value for q, value in problem.experiment.values.items() if q not in model.derived}
    fitted = {unknown.name: unknown.guess for unknown in estimates.unknowns}
    law, since = estimates.start_law, problem.experiment.conditions[0].since
    # An inferred start is tied to its time. Any other goes back as far as a later schedule does.
    start_time = problem.start_time if since is None or (law and law["species"]) else since
    record = {
        "format": FORMAT,
        "version": __version__,
        "model": model.name,
        "structure": structure_of(model),
        "values": given | fitted,
        "units": {
            n: float(per_unit(model, n, {str(q): v for q, v in fitted.items()}))
            for n in model.inputs
            if n in model.parameters
        },
        "time_unit": model.time_unit,
        "dose_units": dose_units or {},
        "starts": given_starts(model),
        "start": vars(StoredStart(start_time, problem.start == "steady", law)),
        "growth": vars(problem.effects.growth),
        "set_from": list(set_from),
        "dose_columns": {name: column for name, column in set_from.items() if column},
        "warnings": sorted(warnings),
        "doubt": estimates.doubt and vars(estimates.doubt),
        "unknowns": [vars(unknown) for unknown in estimates.unknowns],
        **{name: getattr(estimates, name) for name in ("determined", *_ARRAYS)},
        "seen": seen,
    }
    lines = (f"{json.dumps(key)}: {json.dumps(_exact(item))}" for key, item in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def given_starts(model: Model) -> dict[str, int]:
    stated = (species for species in model.species if species.id not in model.derived)
    return {species.id: species.initial for species in stated if species.initial is not None}


def _exact(value: Any) -> Any:
    """Strict JSON has no infinity, so that is written as text."""
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _exact(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_exact(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def read_calibration(source: Any) -> StoredCalibration:
    """`source` is the folder of a result, or its calibration.json."""
    if isinstance(source, StoredCalibration):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"calibration is the folder of a result, or a result, not a {type(source).__name__}."
        )
    try:
        text = open_text(calibration_file(source).read_bytes(), f"The calibration {source}").read()
    except OSError as error:
        raise InputError(
            f"Cannot read {FILE} in {source}: {error.strerror}. --calibration takes the --out "
            "folder of an infer with --fit."
        ) from None
    _check(text, str(source))
    return parse_calibration(text, str(source))


def calibration_file(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    return path if path.is_file() or path.name == FILE else path / FILE


def _check(text: str, source: str) -> None:
    from genebsde.inference.calibration_checks import fault_in  # pydantic is slow to import

    def refuse(word: str) -> None:
        raise ValueError(word)

    try:
        record = json.loads(text, parse_constant=refuse)
    except (ValueError, RecursionError):
        fault = "it is not valid JSON"
    else:
        if (
            isinstance(record, dict)
            and type(record.get("format")) is int
            and record["format"] > FORMAT
        ):
            raise InputError(f"The calibration {source} is from a newer genebsde. Upgrade.")
        fault = fault_in(record)
    if fault:
        raise InputError(
            f"The calibration {source} is damaged, edited, or not one that genebsde wrote: "
            f"{fault}. Give the --out folder of an infer with --fit; to change a value, give its "
            "option beside it."
        )


def parse_calibration(text: str, source: str = "") -> StoredCalibration:
    """`text` is one that `calibration_text` gave, or that has been checked."""
    record = json.loads(text)
    start = record.get("start")
    growth: dict[str, Any] = {
        key: tuple(v) if isinstance(v, list) else v for key, v in record.get("growth", {}).items()
    }
    return StoredCalibration(
        model=record["model"],
        structure={key: record["structure"][key] for key in structure_of(_NO_MODEL)},
        values={Quantity.parse(name): float(value) for name, value in record["values"].items()},
        starts={name: int(count) for name, count in record["starts"].items()},
        set_from=tuple(record["set_from"]),
        warnings=tuple(record["warnings"]),
        estimates=_estimates(record),
        units={name: float(unit) for name, unit in record.get("units", {}).items()},
        start=start
        and StoredStart(float(start["time"]), start["steady"], start["law"] and _law(start["law"])),
        time_unit=record.get("time_unit", ""),
        dose_units=record.get("dose_units", {}),
        dose_columns=record.get("dose_columns", {name: name for name in record["set_from"]}),
        seen=record.get("seen", ()),
        growth=Growth(**growth),
        source=source,
        checksum=hashlib.sha256(json.dumps(record).encode()).hexdigest(),
    )


def _law(law: Mapping[str, Any]) -> dict[str, Any]:
    free = len(law["free"])
    arrays = {key: np.array(law[key], dtype=float) for key in ("offset", "upper", "anchor")}
    arrays["embedding"] = np.array(law["embedding"], dtype=float).reshape(free, len(law["species"]))
    groups = [{key: np.array(part, dtype=float) for key, part in g.items()} for g in law["groups"]]
    return {
        "species": law["species"],
        "free": law["free"],
        "groups": groups,
        "power_of_size": law.get("power_of_size", 0.0),
        **arrays,
    }


_NO_MODEL = Model("", (), {}, ())


def _estimates(record: Mapping[str, Any]) -> Calibration:
    unknowns = tuple(
        Unknown(
            Quantity.parse(entry["name"]),
            **{key: float(entry[key]) for key in ("guess", "low", "high")},
            unit=None if entry["unit"] is None else float(entry["unit"]),
        )
        for entry in record["unknowns"]
    )
    size = len(unknowns)
    shapes = ((size, size), (size, 2), (-1, size))
    arrays: dict[str, Any] = {
        name: np.array(record[name], dtype=float).reshape(shape)
        for name, shape in zip(_ARRAYS, shapes, strict=True)
    }
    determined = np.array(record["determined"], dtype=bool).reshape(size)
    doubt = record.get("doubt")
    doubt = doubt and Doubt(doubt["chance"], np.array(doubt["sizes"], dtype=float), doubt["spread"])
    return Calibration(unknowns, determined=determined, **arrays, doubt=doubt)


def marginal(estimates: Calibration, names: Collection[str]) -> Calibration | None:
    """What is known of these alone, whatever the others are. None if none of them was fitted."""
    kept = [place for place, unknown in enumerate(estimates.unknowns) if unknown.name in names]
    if not kept:
        return None
    return Calibration(
        unknowns=tuple(estimates.unknowns[place] for place in kept),
        uncertainty=estimates.uncertainty[np.ix_(kept, kept)],
        intervals=estimates.intervals[kept],
        determined=estimates.determined[kept],
        draws=estimates.draws[:, kept],
        doubt=estimates.doubt,
    )
