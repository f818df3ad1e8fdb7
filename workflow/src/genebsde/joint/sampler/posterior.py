"""The draws, and the central ones that give the answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genebsde.arrays import Floats
from genebsde.joint.departure.closeness import Closeness
from genebsde.joint.departure.sizes import Sizes
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.sampler.design import Design
from genebsde.joint.sampler.gating import run_passing
from genebsde.joint.sampler.likelihood import (
    Emulator,
    Likelihood,
    beyond_noise,
    draw_tilts,
    log_posteriors,
)
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.sampler.points import is_allowed, is_below_counting
from genebsde.joint.sampler.population import Population
from genebsde.joint.sampler.rounds import approach, refine
from genebsde.joint.settings import Settings
from genebsde.joint.start.shape import Shape
from genebsde.joint.trials.forward import Forward, Run
from genebsde.joint.trials.scorer import Scorer
from genebsde.progress import Progress


@dataclass(frozen=True)
class Draws:
    """Of one kind of start."""

    points: Floats
    terms: Floats
    tilts: Floats
    is_point: bool
    rows: NDArray[np.floating]
    """Shape (draws, conditions, 2, times, species): the model's own means and variances."""
    untilted: Floats
    """The points, with spreads that give the start its variance without the tilt."""


@dataclass(frozen=True)
class Posterior:
    scorer: Scorer
    shape: Shape
    design: Design
    likelihood: Likelihood
    sizes: Sizes
    closeness: Closeness
    kinds: tuple[Draws, ...]
    """The first gives the answer. With `auto`, the cells may allow both a point and a spread."""
    estimate: Floats
    pooled: Floats
    """The draws whose cells are pooled. All of them together would be wider than any one."""
    slopes: Floats
    """Those of `Design.tilts`, by δ."""
    cost: float
    """The rate laws that one cell evaluates."""
    noise: float
    converged: bool
    history: list[dict[str, Any]]

    @property
    def emulator(self) -> Emulator:
        return self.likelihood.emulator

    @property
    def space(self) -> Coordinates:
        return self.emulator.space

    @property
    def is_point(self) -> bool:
        return self.kinds[0].is_point

    @property
    def freest(self) -> Draws:
        """Those of a spread, if there are any."""
        return min(self.kinds, key=lambda draws: draws.is_point)

    def run(self, forward: Forward, points: Floats, count: int, **how: Any) -> Run:
        """Cells that share out these points, and pass any gates. `how` is for `run_passing`."""
        chosen = points[forward.rng.permutation(count) % len(points)]
        return run_passing(forward, self.space, self.shape, chosen, **how)[0]


def sample_posterior(
    scorer: Scorer, times: Floats, settings: Settings, progress: Progress
) -> Posterior:
    """The rows are kept at `times`."""
    population = Population(scorer, settings, progress)
    space, rng = population.space, population.rng
    arrived = not len(space) or approach(population)
    last = refine(population, times)
    likelihood, design = last.likelihood, last.design
    emulator = likelihood.emulator
    slopes = beyond_noise(design.tilts, design.squares / design.freedom, design.freedom)

    def with_rows(points: Floats, is_point: bool) -> Draws:
        terms = emulator.terms(points)
        tilts = draw_tilts(likelihood, terms @ emulator.fit.coefficients, rng) * (not is_point)
        rows = np.empty((len(points), *design.rows.shape[1:]), dtype=np.float32)
        by_tilt = slopes[:, slopes.shape[1] - rows[0].size :].reshape(len(slopes), *rows.shape[1:])
        for number in range(rows.shape[1]):
            rows[:, number] = emulator.surrogate.smoothed(design.rows[:, number], terms)
            rows[:, number] += np.tensordot(tilts, by_tilt[:, number], 1)
        np.maximum(rows[:, :, 1], 0.0, out=rows[:, :, 1])
        untilted, free = points.copy(), population.scorer.forward.space.free
        if is_point:
            rows[:, :, 1, 0, free] = 0.0
        elif free:
            share = tilts @ by_tilt[:, 0, 1, 0, free] / np.maximum(rows[:, 0, 1, 0, free], 1e-12)
            untilted[:, space.located :] /= np.sqrt(1 - np.clip(share, -0.5, 0.5))
        return Draws(points, terms, tilts, is_point, rows, untilted)

    draws = _collected(last.cloud, likelihood, np.asarray, settings, rng)
    kinds = [with_rows(draws, len(space.units) > 0 and not space.has_spread)]
    if last.points is not None and is_allowed(likelihood, last.points, last.cloud):
        alike = _collected(
            last.points[:, : space.located], likelihood, space.as_point, settings, rng
        )
        kinds.insert(0 if is_below_counting(space, draws) else 1, with_rows(alike, True))
    estimate, pooled = _central(kinds[0], likelihood, settings.pooled)
    # A wrong model's score rises and falls from round to round, so only a new low is progress.
    is_still = population.drift < 2 and not population.has_neared(len(population.designs) - 1 or 1)
    return Posterior(
        population.scorer,
        population.shape,
        design,
        likelihood,
        last.sizes,
        last.closeness,
        tuple(kinds),
        estimate,
        pooled,
        slopes,
        population.effort.cost,
        last.noise,
        arrived and last.noise < settings.worst_noise and is_still,
        population.history,
    )


def _collected(
    cloud: Floats,
    likelihood: Likelihood,
    placed: Callable[[Floats], Floats],
    settings: Settings,
    rng: np.random.Generator,
) -> Floats:
    """Draws under replicates of the surrogate, so that their spread includes its own error.

    `placed` makes full particles of those of the cloud.
    """

    def densities(own: Likelihood, points: Floats) -> Floats:
        return np.vstack([log_posteriors([one], placed(points)) for one in (likelihood, own)])

    found, replicates = [], list(likelihood.emulator.replicates())
    for emulator in replicates:
        own = Likelihood(emulator, likelihood.added)
        some = cloud[rng.permutation(len(cloud))[: settings.draws // len(replicates)]]
        found.append(bridge(some, partial(densities, own), settings, rng))
    return placed(rng.permutation(np.vstack(found)))


def _central(draws: Draws, likelihood: Likelihood, count: int) -> tuple[Floats, Floats]:
    """The estimate, and the draws whose rows lie nearest to the median ones.

    The estimate is the median of the draws, unless that lies off a ridge or between two solutions.
    """
    space, rows = likelihood.emulator.space, draws.rows
    distances = np.zeros(len(rows))
    for own in rows.swapaxes(0, 1):
        own = np.stack([own[:, 0], np.sqrt(own[:, 1])], axis=1)
        middle = np.median(own[:500], axis=0)
        distances += np.square((own - middle) / (middle[1] + 1)).sum(axis=(1, 2, 3))
    central = distances.argsort(kind="stable")[:count]
    nearest, pooled = draws.points[central], draws.untilted[central]
    median = np.median(draws.points, axis=0, keepdims=True)
    candidates = np.vstack([space.as_point(median) if draws.is_point else median, nearest])
    apart = np.square((candidates - median) / (draws.points.std(axis=0) + 1e-12)).sum(axis=1)
    estimate = candidates[(log_posteriors([likelihood], candidates)[0] - apart).argmax()]
    if draws.is_point:
        pooled = pooled[(space.start(nearest)[0] == space.start(estimate[None])[0]).all(axis=1)]
    return estimate, np.vstack([estimate, pooled])
