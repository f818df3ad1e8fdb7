"""What is asked of an inference, checked before any file is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.experiment.times import asked_times
from genebsde.inference.bounds import Bounds, fit_bounds
from genebsde.model.settings import is_finite_number
from genebsde.options.inference import JOINT_ONLY
from genebsde.options.kinds import Settings, options_of
from genebsde.problem import EngineChoice, StartKind

MethodName = Literal["joint", "paper"]

MOST_TIMES = 1_000


class OptionError(InputError):
    """`option` is the Python name of the option at fault, for a config to point at."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


@dataclass(frozen=True)
class Request:
    method: MethodName
    start_time: float
    end_time: float | None
    """None where the cells bring their own times."""
    times: Floats
    """Empty for those of the snapshots."""
    start: StartKind
    samples: int
    seed: int
    engine: EngineChoice
    fit: dict[str, Bounds]
    leave_out: Floats
    left_conditions: list[dict[str, Any]]
    predict: list[dict[str, Any]]


def make_request(settings: Settings, timed: bool = False) -> Request:
    """`settings` are the options of `infer`. `timed` says that the cells have times already."""
    for name, kinds in (("method", MethodName), ("start", StartKind), ("engine", EngineChoice)):
        if settings[name] not in get_args(kinds):
            choices = " or ".join(get_args(kinds))
            raise OptionError(f"--{name} must be {choices}, not {settings[name]!r}.", name)
    for name, least in (("samples", 2), ("seed", 0)):
        count = settings[name]
        if isinstance(count, bool) or not isinstance(count, Integral) or count < least:
            raise OptionError(
                f"--{name} must be a whole number of {least} or more, not {count!r}.", name
            )
    if settings["method"] == "paper":
        _refuse_for_paper(settings, timed)
    first, last = _span(
        settings, timed or (settings["time_column"], settings["wide"]) != (None,) * 2
    )
    if is_given(settings["at"]) or not (last is None or is_given(settings["fit"])):
        times = _read("at", _times, settings["at"], first, np.inf if last is None else last)
    else:
        times = np.array([] if last is None else [last])
    if settings["method"] == "paper" and last is not None and times[-1] > last:
        raise OptionError(
            f"--at asks for time {times[-1]:.12g}, after the snapshot at --time {last:.12g}. The "
            "paper's method looks only back; for a forecast, use --method joint.",
            "at",
        )
    left_times, left_conditions = _read("leave_out", _left_out, settings["leave_out"], last is None)
    return Request(
        method=settings["method"],
        start_time=first,
        end_time=last,
        times=times,
        start=settings["start"],
        samples=int(settings["samples"]),
        seed=int(settings["seed"]),
        engine=settings["engine"],
        fit=_read("fit", fit_bounds, settings["fit"]),
        leave_out=left_times,
        left_conditions=left_conditions,
        predict=_read("predict", _predicted, settings["predict"]),
    )


def is_given(value: Any) -> bool:
    """A time of 0 is given, and an empty list is not."""
    return value is not None and not (isinstance(value, list | tuple | dict) and not value)


def _read(option: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except InputError as error:
        raise OptionError(str(error), option) from None


def _refuse_for_paper(settings: Settings, timed: bool) -> None:
    given = [option.flag for option in options_of(JOINT_ONLY) if is_given(settings[option.name])]
    given += ["--start steady"] * (settings["start"] == "steady")
    given += ["--engine"] * (settings["engine"] != "auto") + ["a time course"] * timed
    if given:
        raise OptionError(
            f"The paper's method cannot take {', '.join(given)}: it rewinds one exact snapshot of "
            "cells that began alike, with known rates. Use --method joint.",
            "method",
        )


def _span(settings: Settings, timed: bool) -> tuple[float, float | None]:
    start_time, time = settings["start_time"], settings["time"]
    if timed == (time is not None):
        raise OptionError(
            "--time cannot be given for cells that have their own times (--time-column). Keep "
            "one; to use a single time of a course, add --where COLUMN=T to --time T."
            if timed
            else "Say when the cells were measured: with --time T, or with --time-column COLUMN.",
            "time",
        )
    for name in ("start_time",) if timed else ("time", "start_time"):
        if not is_finite_number(settings[name]):
            flag = name.replace("_", "-")
            raise OptionError(f"--{flag} must be a finite number, not {settings[name]!r}.", name)
    if not timed and time <= start_time:
        raise OptionError(
            f"The snapshot's time (--time {time:g}) must be after the start "
            f"(--start-time {start_time:g}). Both are on the model's clock.",
            "time",
        )
    return float(start_time), None if timed else float(time)


def _times(at: Any, first: float, last: float) -> Floats:
    if at is None:
        raise InputError("Say which times to report, as in --at 0,50,100.")
    times = asked_times(at, first, last, too_early="Give an earlier --start-time.")
    if len(times) > MOST_TIMES:
        raise InputError(f"--at has {len(times):,} times, and the limit is {MOST_TIMES:,}.")
    return times


def _left_out(given: Any, timed: bool) -> tuple[Floats, list[dict[str, Any]]]:
    listed = _listed(given)
    times = [item for item in listed if not _is_condition(item)]
    if not all(map(is_finite_number, times)):
        raise InputError(
            f"--leave-out takes times, as numbers, or conditions, as in {{'dose': 2}}, and not "
            f"{given!r}."
        )
    if times and not timed:
        raise InputError("--leave-out sets aside one time of several, so it needs --time-column.")
    return np.unique(np.array(times, dtype=float)), [*map(dict, filter(_is_condition, listed))]


def _predicted(given: Any) -> list[dict[str, Any]]:
    if not all(map(_is_condition, listed := _listed(given))):
        raise InputError(f"--predict takes conditions, as in [{{'dose': 2}}], and not {given!r}.")
    return [*map(dict, listed)]


def _listed(given: Any) -> list[Any]:
    if not is_given(given):
        return []
    return list(given) if isinstance(given, set) else np.ravel(np.array(given, object)).tolist()


def _is_condition(item: Any) -> bool:
    return isinstance(item, Mapping) and bool(item) and all(isinstance(key, str) for key in item)
