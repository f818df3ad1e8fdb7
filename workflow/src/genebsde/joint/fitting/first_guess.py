"""Where the fit begins: a cloud of starts whose ends fall among the measured cells."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting.features import GRAIN
from genebsde.joint.fitting.forward import Forward, Run
from genebsde.joint.fitting.start_law import correlated_normals, point_law
from genebsde.progress import Progress

ROUNDS, CLOUD = 6, 2000
MOST_GROWTH = 5.0


def first_guess(
    forward: Forward, unknowns: Floats, progress: Progress, hidden: tuple[float, float] = (0.0, 1.0)
) -> Floats:
    """Begin with starts of every size, and condition them on the earliest snapshot again and again.

    Hidden species begin within the range `hidden`, as multiples of the largest measured amounts.
    """
    if not forward.space.free:
        return np.zeros((CLOUD, 0))
    cloud = _broad_cloud(forward, hidden)
    for number in range(ROUNDS):
        progress("Looking for the start", number / ROUNDS)
        cloud = cloud + correlated_normals(0.04 * scatter(cloud), CLOUD, forward.rng)
        cloud = pull_back(forward, cloud, unknowns, forward.earliest.some(CLOUD, forward.rng))
    return cloud


def pull_back(forward: Forward, cloud: Floats, unknowns: Floats, cells: Floats) -> Floats:
    """For each of the earliest cells, the start that ends nearest to it, corrected for the miss."""
    run = _survivable_trial(replace(forward, targets=(forward.earliest,)), cloud, unknowns)
    starts, ends = run.coordinates[:, : cloud.shape[1]], run.ends[0]
    centred = ends - ends.mean(axis=0)
    slopes = np.linalg.solve(scatter(ends), centred.T @ starts / len(ends))
    unit = np.sqrt(np.diag(scatter(ends)))
    # The dither shares out ties between equal counts.
    sought = cells + forward.rng.uniform(-GRAIN, GRAIN, cells.shape)
    tree = KDTree((ends + forward.rng.uniform(-GRAIN, GRAIN, ends.shape)) / unit)
    nearest = tree.query(sought / unit, eps=0.5)[1]
    corrected = starts[nearest] + (cells - ends[nearest]) @ slopes
    ceiling = np.minimum(MOST_GROWTH * (starts.max(axis=0) + 1), forward.space.upper)
    return np.clip(corrected, 0.0, ceiling)


def scatter(cloud: Floats, weights: Floats | None = None) -> Floats:
    """The covariance of a cloud of counts, kept positive definite."""
    shares = np.full(len(cloud), 1 / len(cloud)) if weights is None else weights / weights.sum()
    centred = cloud - shares @ cloud
    covariance = centred.T * shares @ centred
    return covariance + GRAIN**2 * np.eye(cloud.shape[1])


def _broad_cloud(forward: Forward, hidden: tuple[float, float]) -> Floats:
    target, rng = forward.earliest, forward.rng
    reach = 2 * np.abs(target.cells.mean(axis=0)) + 3 * target.cells.std(axis=0) + 2
    capture, names = forward.problem.effects.capture, forward.problem.model.species_ids
    reach /= [capture.get(names[species], 1.0) for species in target.observed]
    low, high = np.log1p(np.multiply(hidden, np.clip(reach.max(), 100, 2000)))
    columns = [
        rng.uniform(0, reach[target.observed.index(species)], CLOUD)
        if species in target.observed
        else np.expm1(rng.uniform(low, high, CLOUD))
        for species in forward.space.free
    ]
    return np.column_stack(columns)


def _survivable_trial(forward: Forward, cloud: Floats, unknowns: Floats) -> Run:
    """Some starts may explode; close in on a measured cell before blaming the model."""
    anchor = forward.space.anchor
    law = point_law(anchor, unknowns)
    for share in (1.0, 0.3):
        try:
            return forward.trial(law.completed(anchor + share * (cloud - anchor)))
        except SimulationError:
            continue
    return forward.trial(law.completed(np.minimum(cloud, anchor) / 2))
