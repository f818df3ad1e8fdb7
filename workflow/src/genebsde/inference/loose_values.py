"""The verdict on fitted values: those that the cells leave open, and the warning that says so."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import Notice
from genebsde.problem import Calibration, Estimate, Unknown

AT_BOUND = 0.5
"""A value is stopped if it is nearer to a bound than this share of its interval's other side."""
MOST_SPELT_OUT, MOST_NAMES = 2, 3
ALIKE = 0.8


def with_parameters_verdict(estimate: Estimate) -> Estimate:
    """A value that a user's bound stopped was set by that bound, however narrow its interval."""
    if (fitted := estimate.calibration) is None:
        return estimate
    bounds = [*map(_stopping_bound, fitted.unknowns, fitted.intervals)]
    stopped = np.array([bound is not None for bound in bounds])
    sentences = list(_sentences(fitted, bounds, estimate.details))
    notices = [Notice("parameters_undetermined", " ".join(sentences))] * bool(sentences)
    return replace(
        estimate,
        calibration=replace(fitted, determined=fitted.determined & ~stopped),
        warnings=(*estimate.warnings, *notices),
    )


def loose_directions(details: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """A sentence for each open combination that is short enough to read, the loosest first."""
    fitted, directions = set(names), details.get("undetermined_combinations", ())
    sentences = (
        _in_words(direction, sum(other.keys() <= direction.keys() for other in directions) == 1)
        for direction in directions
        if 1 < len(direction) <= MOST_NAMES and direction.keys() & fitted
    )
    return list(dict.fromkeys(sentences))


def _stopping_bound(unknown: Unknown, interval: Floats) -> float | None:
    """A rate or spread of 0 and a chance of 1 are nature's limits, and the cells may say so."""
    natural = set() if unknown.name.kind == "offset" else {0.0}
    natural |= {1.0} if unknown.name.is_chance else set()
    estimate = unknown.coordinate(unknown.guess)
    for bound, far in zip((unknown.low, unknown.high), interval[::-1], strict=True):
        if np.isfinite(bound) and bound not in natural:
            near, far = np.abs(unknown.coordinate(np.array([bound, far])) - estimate)
            if near <= AT_BOUND * far:
                return bound
    return None


def _sentences(
    fitted: Calibration, bounds: Sequence[float | None], details: Mapping[str, Any]
) -> Iterator[str]:
    names = np.array([unknown.name for unknown in fitted.unknowns])
    for unknown, bound in zip(fitted.unknowns, bounds, strict=True):
        if bound is not None:
            yield (
                f"{unknown.name} ended at its bound, {bound:.3g}, and the cells may call "
                "for a value beyond it: widen the bounds, unless you are sure of them."
            )
    loose, directions = names[~fitted.determined].tolist(), loose_directions(details, names)
    if loose:
        yield f"The cells do not determine {_joined(loose, 'or')}."
    yield from directions[:MOST_SPELT_OUT]
    if loose or directions:
        yield (
            "Quote such values only with their intervals. The past can be determined all the same: "
            "summary.csv says where. To learn more, fix a value that you know, or add times, "
            "conditions or measured species."
        )


def _in_words(direction: Mapping[str, float], is_alone: bool) -> str:
    """`is_alone` if these values are not open in another way too."""
    (first, step), (second, other), *more = direction.items()
    # Only what is fitted by its logarithm makes a product or a ratio.
    are_factors = not any(re.match(r"(vary|noise_\w+|offset|start)\.", name) for name in direction)
    if is_alone and are_factors and not more and ALIKE < abs(step / other) < 1 / ALIKE:
        return f"The cells tell only {first} {'/' if step * other > 0 else '*'} {second}."
    sign = np.sign(max(direction.values(), key=abs))
    words = {name: re.sub(r"^start\.", "the start of ", name) for name in direction}
    up, down = (
        _joined([words[name] for name, step in direction.items() if step * side > 0], "and")
        for side in (sign, -sign)
    )
    change = f"raising {up} while lowering {down}" if down else f"raising {up} together"
    return f"The fit hardly changes on {change}."


def _joined(words: Sequence[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
