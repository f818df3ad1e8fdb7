"""The fitted unknowns: their joint uncertainty, and what the data cannot tell of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from genebsde.arrays import Floats
from genebsde.experiment.cells import log_sd
from genebsde.joint.conditioning.cell_pasts import Errors
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import StartLaw, correlated_normals
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.joint.trust.propagation import MISS, Propagation
from genebsde.problem import Calibration

DRAWS, SPARE = 2000, 20
DETERMINED_WITHIN = np.log(2.0)
"""A value is determined if its interval reaches no further than a factor of 2 either way."""
LEAST_PART = 0.2
Z = float(ndtri(1 - MISS / 2))


def calibrate(
    forward: Forward, fit: Fit, propagation: Propagation, others: Sequence[StartLaw]
) -> Calibration:
    """The intervals reach the values of the `others`, which the data allow too."""
    space, centre = forward.unknowns, fit.law.unknowns
    chance, uncertainty = propagation.of_unknowns(
        fit.doubt, as_point=_is_surely_point(forward, fit)
    )
    for other in others:
        apart = (other.unknowns - centre) / STEPS / Z
        lacking = 1 - np.diag(uncertainty) / np.maximum(apart * apart, 1e-12)
        uncertainty = uncertainty + max(lacking.max(), 0.0) * np.outer(apart, apart)
    reach = Z * np.sqrt(np.diag(uncertainty))

    def values(offsets: Floats) -> Floats:
        return np.stack(list(space.values(centre + STEPS * offsets).values()), axis=-1)

    estimates = values(0 * reach)
    unknowns = tuple(
        replace(u, guess=float(v)) for u, v in zip(space.unknowns, estimates, strict=True)
    )
    draws = values(
        _draws(uncertainty, -centre / STEPS, (space.upper - centre) / STEPS, forward.rng)
    )
    intervals = values(np.array([-reach, reach])).T
    # The scale of a spread is not that of its logarithm.
    for place, (unknown, (low, high)) in enumerate(zip(unknowns, intervals, strict=True)):
        if unknown.name.is_spread:
            reach[place] = np.log(
                max(high / (unknown.guess + 1e-12), unknown.guess / (low + 1e-12), 1)
            )
    return Calibration(unknowns, chance, uncertainty, intervals, reach <= DETERMINED_WITHIN, draws)


def undetermined_combinations(
    forward: Forward, fit: Fit, propagation: Propagation, calibration: Calibration
) -> list[dict[str, float]]:
    """Directions in which the fit hardly changes, with the part that the start takes in each."""
    linear, species = fit.linear, forward.problem.model.species_ids
    names = [str(unknown.name) for unknown in calibration.unknowns]
    names += [f"start.{species[place]}" for place in forward.space.free]
    inverse = propagation.inverses[_is_surely_point(forward, fit)]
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


def _draws(covariance: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Those within the bounds come first: cutting one value short would break its ties."""
    draws = correlated_normals(covariance, SPARE * DRAWS, rng)
    return draws[((draws < low) | (draws > high)).sum(axis=1).argsort(kind="stable")[:DRAWS]]


def _is_surely_point(forward: Forward, fit: Fit) -> bool:
    return fit.law.is_point and forward.problem.start != "auto"
