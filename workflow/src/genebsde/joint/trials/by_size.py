"""The unknowns that dividing cells bring with them. They are no fitted values of the result.

Cells differ in age at the start, and older ones may have had more of everything. That is a power of
the size: 0 if all ages began alike, and 1 if their concentrations did. Measured sizes that span
more than a doubling have a noise, which also hides their unit.
"""

from dataclasses import replace

import numpy as np

from genebsde.experiment.cycles import TYPICAL_SIZE
from genebsde.experiment.own_values import LOG_SIZE_SD
from genebsde.experiment.quantity import SIZE, SIZE_NOISE, SIZE_UNIT, START_POWER
from genebsde.problem import Estimate, Problem, Unknown

OWN = (START_POWER, SIZE_UNIT, SIZE_NOISE)
UNIT_WITHIN = 1.3


def with_size_unknowns(problem: Problem) -> Problem:
    added, start = [], problem.start
    is_free = any(species.initial is None for species in problem.model.species)
    if problem.effects.division and is_free and start != "point":
        added, start = [Unknown(START_POWER, 0.5, 0.0, 1.0, unit=0.5)], "spread"
    if (sizes := problem.per_cell.get(SIZE)) is not None and sizes.max() > 2 * sizes.min():
        unit = float(np.exp(np.log(sizes).mean())) / TYPICAL_SIZE
        sd = float(np.log(sizes).std())
        added += [
            Unknown(SIZE_UNIT, unit, unit / UNIT_WITHIN, unit * UNIT_WITHIN),
            Unknown(SIZE_NOISE, max(sd**2 - LOG_SIZE_SD**2, 0.0) ** 0.5, 0.0, sd),
        ]
    return replace(problem, start=start, unknowns=(*problem.unknowns, *added))


def without_size_unknowns(estimate: Estimate) -> Estimate:
    fitted, details = estimate.calibration, estimate.details
    own = {u.name: u.guess for u in fitted.unknowns if u.name in OWN} if fitted else {}
    if not (fitted and own):
        return estimate
    kept = slice(-len(own))
    power = {"power_of_size": own[START_POWER]} if START_POWER in own else {}
    others = replace(
        fitted,
        unknowns=fitted.unknowns[kept],
        uncertainty=fitted.uncertainty[kept, kept],
        intervals=fitted.intervals[kept],
        determined=fitted.determined[kept],
        draws=fitted.draws[:, kept],
        start_law={**(fitted.start_law or {}), **power},
    )
    combinations = [c for c in details["undetermined_combinations"] if own.keys().isdisjoint(c)]
    start = {**details["start"], **power}
    return replace(
        estimate,
        calibration=others if others.unknowns else None,
        details={**details, "undetermined_combinations": combinations, "start": start},
    )
