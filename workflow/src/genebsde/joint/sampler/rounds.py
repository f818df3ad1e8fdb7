"""Rounds of simulation that bring particles from the prior to the posterior.

Each round simulates cells at the particles, fits a surrogate to them, and moves the particles on
it. `approach` lowers the tolerance with which they must match the snapshots. `refine` then learns
the model's departure, and goes on until the noise of the simulations is small.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.departure.closeness import Closeness, find_closeness
from genebsde.joint.departure.sizes import Sizes, estimate_sizes
from genebsde.joint.sampler.design import Design
from genebsde.joint.sampler.likelihood import Likelihood, log_posteriors
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.sampler.nearest import Nearest
from genebsde.joint.sampler.points import point_cloud
from genebsde.joint.sampler.population import IS_SHAPE, Population
from genebsde.joint.trials.scorer import MEAN

KEPT_ROUNDS = 3
NEGLIGIBLE_CHANCE = 0.1
STILL = 0.85
"""The particles have stopped getting nearer if two rounds leave this share of their miss."""


@dataclass(frozen=True)
class Refined:
    design: Design
    likelihood: Likelihood
    cloud: Floats
    """Particles of the posterior."""
    points: Floats | None
    """The same for a start without spread, if that is to be considered."""
    sizes: Sizes
    closeness: Closeness
    noise: float


def approach(population: Population) -> bool:
    """Whether the particles arrive: at the least tolerance, and with no way of getting nearer.

    The means are taken to be right here, since a model that may depart has no reason to get near.
    """
    settings, identity = population.settings, np.eye(len(population.scorer.cells))
    floor, misses, was_low = 0.0, [np.inf, np.inf], False
    for _ in range(settings.most_rounds):
        population.designs = population.designs[1 - KEPT_ROUNDS :]
        cells = population.effort.cells_at(max(population.tolerance, 2 * floor))
        emulator, least = population.emulated(cells, None)[1], population.effort.least_tolerance
        if np.isinf(population.tolerance):
            before = None
            lower = np.sqrt(emulator.misses(population.cloud).var(0).sum() / len(population.space))
        else:
            before, lower = population.likelihood(emulator), settings.cooling * population.tolerance
        tolerance = population.tolerance = max(lower, floor, least)
        population.move(before, population.likelihood(emulator))
        nearest = Nearest(emulator, population.cloud, tolerance / 3)
        population.end_round(nearest)

        # Coarse features come first: shapes would hold a narrow start to one group of cells.
        coarser = np.maximum.accumulate(np.append(0.0, nearest.present[:-1]))
        unsure = np.maximum(coarser, nearest.left * IS_SHAPE * np.sqrt(len(identity)))
        population.departure = unsure[:, None, None] * identity / settings.widening**2
        floor = settings.most_departure * min(np.sqrt(nearest.left.max()), 1.0)
        misses.append(np.sqrt(nearest.present.max()))
        is_low = settings.cooling * tolerance <= max(floor, least)
        is_still = misses[-1] < tolerance or (was_low and min(misses[-2:]) > STILL * misses[-3])
        if is_low and is_still and population.drift < 1 and population.designs:
            population.allow_for(nearest.left[:, None, None] * identity, nearest.left)
            return True
        was_low = is_low
    return False


def refine(population: Population, times: Floats) -> Refined:
    """The rows are kept at `times`."""
    settings, scorer, rng = population.settings, population.scorer, population.rng
    population.designs, rounds = [], 3 if len(population.space) else 1
    cells, focus, earlier_cloud = population.effort.last_cells / rounds, None, population.cloud
    while True:
        design, emulator = population.emulated(cells, times, focus)
        nearest, before = Nearest(emulator, population.cloud, 0.0), population.likelihood(emulator)
        closeness = find_closeness(scorer.forward, np.median(design.rows, 0).swapaxes(0, 1), times)
        sizes, best = _departure(population, before, nearest, closeness)
        worth = population.effort.worths[MEAN]
        # Later steps are shorter, or the departure and the particles could chase each other.
        step = 1 / max(len(population.designs) + 1 - rounds, 1)
        population.allow_for(sizes.expected(closeness), nearest.left, step)
        effort = population.effort
        population.tolerance = effort.least_tolerance
        population.move(before, wider := population.likelihood(emulator), mixed=True)
        population.end_round(nearest)

        likelihood = Likelihood(emulator, population.departure)
        densities = partial(log_posteriors, (wider, likelihood))
        cloud = bridge(population.cloud, densities, settings, rng, mixed=True)
        points = point_cloud(likelihood, cloud, settings, rng)
        noise = max(_noise(likelihood, cloud), _shift(earlier_cloud, cloud))
        spent, is_first = design.cells.sum(), len(population.designs) < rounds
        is_ready = spent > 0.9 * effort.last_cells and population.drift < 1
        is_ready &= abs(np.log(effort.worths[MEAN] / worth)) < settings.wanted_noise
        is_ready &= not population.has_neared(1)
        is_over = (
            len(population.designs) >= settings.most_last_rounds or spent > 1.9 * effort.most_cells
        )
        if not is_first and (is_over or (is_ready and noise < settings.wanted_noise)):
            return Refined(design, likelihood, cloud, points, sizes, closeness, noise)
        cells = min(max(effort.last_cells, spent * (not is_first)), effort.most_cells) / rounds
        focus = np.vstack([own for own in (cloud, best, points) if own is not None])
        earlier_cloud = cloud


def _departure(
    population: Population, wider: Likelihood, nearest: Nearest, closeness: Closeness
) -> tuple[Sizes, Floats | None]:
    """Its sizes, and any particles that were moved to where the means fit best.

    It is no likelier than it seems there. A departure that let the prior keep the particles away
    from such a place would otherwise confirm itself.
    """
    emulator, added, rng = wider.emulator, population.departure.copy(), population.rng

    def judged_by(columns: Floats) -> Sizes:
        fit = emulator.white, emulator.channels, columns, emulator.errors
        return estimate_sizes(population.scorer, *fit, closeness, rng)

    if (sizes := judged_by(nearest.columns)).chance < NEGLIGIBLE_CHANCE:
        return sizes, None
    added[MEAN] = 0.0
    densities = partial(log_posteriors, (wider, Likelihood(emulator, added)))
    best = bridge(population.cloud, densities, population.settings, rng)
    noise = np.trace(population.scorer.sampling[MEAN]) / len(added[MEAN]) + emulator.errors[0]
    reach = np.sqrt(1 + np.trace(wider.added[MEAN]) / len(added[MEAN]) / noise)
    return sizes.with_chance(judged_by(Nearest(emulator, best, 0.0, reach).columns).chance), best


def _shift(earlier: Floats, cloud: Floats) -> float:
    """How far the posterior's centre has moved since the round before, in its own sds."""
    moves = (cloud.mean(axis=0) - earlier.mean(axis=0)) / (cloud.std(axis=0) + 1e-12)
    return float(np.sqrt(np.square(moves).sum() / max(len(moves), 1) / 2))


def _noise(likelihood: Likelihood, cloud: Floats) -> float:
    """Half of how far apart two halves of the design would put the posterior, in its own sds."""
    terms, fit = likelihood.emulator.terms(cloud), likelihood.emulator.fit
    fitted = likelihood.residuals(terms @ fit.coefficients)
    apart = [(fitted * likelihood.residuals(terms @ own)).sum(axis=1).var() for own in fit.noises]
    return float(np.sqrt(np.mean(apart) / max(cloud.shape[1], 1)))
