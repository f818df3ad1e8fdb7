"""The fitted unknowns: their joint uncertainty, and what the data cannot tell of them."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import ENDS, Z, reaching
from genebsde.experiment.cells import log_sd
from genebsde.joint.paths.cell_pasts import Errors
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.start.stored import Group, stored_start
from genebsde.joint.trials.forward import Forward
from genebsde.problem import Calibration

DETERMINED_WITHIN = np.log(2.0)
"""A value is determined if its interval reaches no further than a factor of 2 either way."""
LEAST_PART = 0.2
GROUP_CELLS = 20_000


def calibrate(posterior: Posterior) -> Calibration:
    forward, size = posterior.scorer.forward, posterior.space.unknowns
    space, draws, centre = (
        forward.unknowns,
        _all_draws(posterior)[:, :size],
        posterior.estimate[:size],
    )
    low, middle, high = np.quantile(draws, [ENDS[0], 0.5, ENDS[1]], axis=0)
    low = np.where(reaching(low, middle, space.low), space.low, np.minimum(low, centre))
    high = np.where(reaching(high, middle, space.high), space.high, np.maximum(high, centre))

    def values(coordinates: Floats) -> Floats:
        return np.stack(list(space.values(coordinates).values()), axis=-1)

    pairs = zip(space.unknowns, values(centre).tolist(), strict=True)
    unknowns = tuple(replace(unknown, guess=value) for unknown, value in pairs)
    intervals, reach = values(np.array([low, high])).T, np.maximum(high - centre, centre - low)
    # The scale of a spread is not that of its logarithm.
    for place, (unknown, ends) in enumerate(zip(unknowns, intervals + 1e-12, strict=True)):
        if unknown.name.is_spread:
            reach[place] = np.abs(np.log(ends / (unknown.guess + 1e-12))).max() + (
                not unknown.guess
            )
    covariance = np.atleast_2d(np.cov(draws.T))
    return Calibration(
        unknowns,
        covariance,
        intervals,
        reach <= DETERMINED_WITHIN,
        values(draws[:: len(posterior.kinds)]),
        posterior.sizes.handed_on(),
        stored_start(forward.space, _groups(posterior)),
    )


def _all_draws(posterior: Posterior) -> Floats:
    return np.vstack([draws.points for draws in posterior.kinds])


def _groups(posterior: Posterior) -> list[Group]:
    """One for each component of the start's shape."""
    law, rng = posterior.shape.law, posterior.scorer.at_stage("stored start").forward.rng
    points, groups = np.tile(posterior.estimate, (GROUP_CELLS, 1)), []
    for component, share in enumerate([1.0] if posterior.is_point else law.shares):
        deviates = law.means[component] + law.scatter(np.full(GROUP_CELLS, component), rng)
        starts = posterior.space.cells(points, deviates)[:, : deviates.shape[1]]
        groups.append(Group.like(float(share), starts))
    return groups


def undetermined_combinations(posterior: Posterior) -> list[dict[str, float]]:
    """Directions in which the fit hardly changes, with the part that the start takes in each."""
    forward, draws = posterior.scorer.forward, _all_draws(posterior)
    names = [str(unknown.name) for unknown in forward.unknowns.unknowns]
    names += [f"start.{forward.problem.model.species_ids[place]}" for place in forward.space.free]
    own = draws[:, : posterior.space.unknowns]
    covariance = np.atleast_2d(
        np.cov(np.hstack([own, np.log1p(posterior.space.start(draws)[0])]).T)
    )
    variances, axes = np.linalg.eigh(covariance[: own.shape[1], : own.shape[1]])
    combinations = []
    for variance, axis in zip(variances[::-1], axes.T[::-1], strict=True):
        if Z**2 * variance * np.square(axis).max() <= DETERMINED_WITHIN**2:
            continue
        parts = covariance[:, : len(axis)] @ axis / variance / axis[np.abs(axis).argmax()]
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
