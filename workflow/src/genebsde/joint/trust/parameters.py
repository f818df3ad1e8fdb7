"""The fitted unknowns: their joint uncertainty, and what the data cannot tell of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import ENDS, Z
from genebsde.experiment.cells import log_sd
from genebsde.joint.conditioning.cell_pasts import Errors
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.stored_start import stored_start
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.joint.trust.intervals import Solution
from genebsde.problem import Calibration

HANDED_ON = 2000
DETERMINED_WITHIN = np.log(2.0)
"""A value is determined if its interval reaches no further than a factor of 2 either way."""
LEAST_PART = 0.2


def calibrate(solutions: Sequence[Solution]) -> Calibration:
    """The estimates are those of the first, and the draws those of all."""
    weighed = solutions[0].weighed
    forward, centre = weighed.search.forward, weighed.fit.law.unknowns
    space = forward.unknowns
    offsets = np.vstack(
        [s.ridges.draws + (s.weighed.fit.law.unknowns - centre) / STEPS for s in solutions]
    )
    ends = np.quantile(offsets, ENDS, axis=0)
    ends = np.array([np.minimum(ends[0], 0.0), np.maximum(ends[1], 0.0)])

    def values(offsets: Floats) -> Floats:
        return np.stack(list(space.values(centre + STEPS * offsets).values()), axis=-1)

    unknowns = tuple(
        replace(u, guess=float(v)) for u, v in zip(space.unknowns, values(0 * centre), strict=True)
    )
    intervals, reach = values(ends).T, np.abs(ends).max(axis=0)
    # The scale of a spread is not that of its logarithm.
    for place, (unknown, (low, high)) in enumerate(zip(unknowns, intervals, strict=True)):
        if unknown.name.is_spread:
            reach[place] = np.log(
                max(high / (unknown.guess + 1e-12), unknown.guess / (low + 1e-12), 1)
            )
    # Those within the bounds come first: cutting one value short would break its ties.
    offsets = forward.rng.permutation(offsets)
    outside = ((offsets < -centre / STEPS) | (offsets > (space.upper - centre) / STEPS)).sum(axis=1)
    return Calibration(
        unknowns,
        solutions[0].ridges.chance,
        np.atleast_2d(np.cov(offsets.T)),
        intervals,
        reach <= DETERMINED_WITHIN,
        values(offsets[outside.argsort(kind="stable")[:HANDED_ON]]),
        weighed.sizes.handed_on(),
        stored_start(forward.space, weighed.fit.law),
    )


def undetermined_combinations(
    solution: Solution, calibration: Calibration
) -> list[dict[str, float]]:
    """Directions in which the fit hardly changes, with the part that the start takes in each."""
    fit, forward = solution.weighed.fit, solution.weighed.search.forward
    linear, species = fit.linear, forward.problem.model.species_ids
    names = [str(unknown.name) for unknown in calibration.unknowns]
    names += [f"start.{species[place]}" for place in forward.space.free]
    inverse = solution.propagation.inverses[solution.kinds[-1]]
    by_unknowns = np.linalg.solve(calibration.chance, inverse[linear.unknowns]).T
    start = sum(
        group.share * (response.sd / (group.median + response.sd))[:, None] * by_unknowns[median]
        for group, response, (median, *_) in zip(
            fit.law.groups, linear.responses, linear.blocks(), strict=True
        )
    )
    variances, axes = np.linalg.eigh(calibration.uncertainty)
    combinations = []
    for variance, axis in zip(variances[::-1], axes.T[::-1], strict=True):
        if Z**2 * variance * np.square(axis).max() <= DETERMINED_WITHIN**2:
            continue
        parts = np.append(axis, start @ axis) / axis[np.abs(axis).argmax()]
        kept = np.flatnonzero(np.abs(parts) >= LEAST_PART)
        combinations.append({names[i]: round(float(parts[i]), 2) for i in kept})
    return combinations


def rate_errors(forward: Forward, calibration: Calibration | None) -> Errors:
    """Of the mean and sd of the logarithm of each parameter that varies between cells."""
    names = forward.problem.varied
    mean, sd = np.zeros((2, len(names)))
    for unknown, ends in (
        zip(calibration.unknowns, calibration.intervals, strict=True) if calibration else ()
    ):
        if unknown.name in names:
            mean[names.index(unknown.name)] = np.ptp(np.log(np.abs(ends) + 1e-12)) / (2 * Z)
        elif unknown.name.kind == "vary":
            sd[names.index(unknown.name.subject)] = np.ptp(log_sd(ends)) / (2 * Z)
    return Errors(mean, sd)
