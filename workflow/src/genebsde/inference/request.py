"""What is asked of an inference, checked before any file is read."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.settings import is_finite_number
from genebsde.options.inference import SAMPLES
from genebsde.problem import StartKind
from genebsde.simulation.times import asked_times

MethodName = Literal["joint", "paper"]

MOST_TIMES = 1_000


@dataclass(frozen=True)
class Request:
    method: MethodName
    start_time: float
    end_time: float
    times: Floats
    start: StartKind
    samples: int
    seed: int


def make_request(
    time: float,
    at: Any,
    method: MethodName = "joint",
    start_time: float = 0.0,
    start: StartKind = "auto",
    samples: int = SAMPLES,
    seed: int = 0,
) -> Request:
    """The arguments are those of `infer`."""
    for option, choice, kinds in (("--method", method, MethodName), ("--start", start, StartKind)):
        if choice not in get_args(kinds):
            raise InputError(f"{option} must be {' or '.join(get_args(kinds))}, not {choice!r}.")
    for option, count, least in (("--samples", samples, 2), ("--seed", seed, 0)):
        if isinstance(count, bool) or not isinstance(count, Integral) or count < least:
            raise InputError(f"{option} must be a whole number of {least} or more, not {count!r}.")
    for option, moment in (("--time", time), ("--start-time", start_time)):
        if not is_finite_number(moment):
            raise InputError(f"{option} must be a finite number, not {moment!r}.")
    if time <= start_time:
        raise InputError(
            f"The snapshot's time (--time {time:g}) must be after the start "
            f"(--start-time {start_time:g}). Both are on the model's clock."
        )
    first, last = float(start_time), float(time)
    return Request(method, first, last, _times(at, first, last), start, int(samples), int(seed))


def _times(at: Any, first: float, last: float) -> Floats:
    times = asked_times(at, first, last, too_early="Give an earlier --start-time.")
    if len(times) > MOST_TIMES:
        raise InputError(f"--at has {len(times):,} times, and the limit is {MOST_TIMES:,}.")
    return times
