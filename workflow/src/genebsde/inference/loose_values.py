"""The verdict on fitted values: those that the cells leave open, and the warning that says so."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags
from genebsde.errors import Notice
from genebsde.problem import Calibration, Estimate, Unknown

AT_BOUND = 2e-3
"""On the scale of `Unknown.coordinate`."""
MOST_SPELT_OUT, MOST_NAMES = 2, 3
ALIKE = 0.8


def with_parameters_verdict(estimate: Estimate) -> Estimate:
    """A value that a user's bound stopped was set by that bound, however narrow its interval."""
    if (fitted := estimate.calibration) is None:
        return estimate
    stopped = np.array([_is_stopped(unknown) for unknown in fitted.unknowns])
    sentences = list(_sentences(fitted, stopped, estimate.details))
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


def _is_stopped(unknown: Unknown) -> bool:
    """A rate or spread of 0 and a capture of 1 are nature's limits, and the cells may say so."""
    natural = set() if unknown.name.kind == "offset" else {0.0}
    natural |= {1.0} if unknown.name.kind == "capture" else set()
    bounds = np.array(list({unknown.low, unknown.high} - natural - {-np.inf, np.inf}))
    apart = unknown.coordinate(bounds) - unknown.coordinate(unknown.guess)
    return bool((np.abs(apart) < AT_BOUND).any())


def _sentences(fitted: Calibration, stopped: Flags, details: Mapping[str, Any]) -> Iterator[str]:
    names = np.array([unknown.name for unknown in fitted.unknowns])
    for unknown, is_stopped in zip(fitted.unknowns, stopped, strict=True):
        if is_stopped:
            yield (
                f"{unknown.name} ended at its bound, {unknown.guess:.3g}, and the cells may call "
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
