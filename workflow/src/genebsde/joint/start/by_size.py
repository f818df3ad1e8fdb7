"""Dividing cells differ in age at the start, and older ones may have had more of everything.

Whether they did is one more unknown, a power of the size: 0 if all ages began alike, and 1 if
their concentrations did. It belongs to the start, so it is no fitted value of the result.
"""

from dataclasses import replace

from genebsde.experiment.quantity import START_POWER
from genebsde.problem import Estimate, Problem, Unknown

POWER = Unknown(START_POWER, 0.5, 0.0, 1.0, unit=0.5)


def with_start_by_size(problem: Problem) -> Problem:
    is_free = any(species.initial is None for species in problem.model.species)
    if not (problem.effects.division and is_free) or problem.start == "point":
        return problem
    return replace(problem, start="spread", unknowns=(*problem.unknowns, POWER))


def without_start_by_size(estimate: Estimate) -> Estimate:
    fitted = estimate.calibration
    if not fitted or fitted.unknowns[-1].name != START_POWER:
        return estimate
    power, details = fitted.unknowns[-1].guess, estimate.details
    others = replace(
        fitted,
        unknowns=fitted.unknowns[:-1],
        uncertainty=fitted.uncertainty[:-1, :-1],
        intervals=fitted.intervals[:-1],
        determined=fitted.determined[:-1],
        draws=fitted.draws[:, :-1],
        start_law={**(fitted.start_law or {}), "power_of_size": power},
    )
    combinations = [c for c in details["undetermined_combinations"] if START_POWER not in c]
    start = {**details["start"], "power_of_size": round(power, 2)}
    return replace(
        estimate,
        calibration=others if others.unknowns else None,
        details={**details, "undetermined_combinations": combinations, "start": start},
    )
