"""Sequential Monte Carlo: from one density to the next by reweighting and Metropolis steps."""

from collections.abc import Callable

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import resample
from genebsde.joint.mixture import chances_of, fit_mixture
from genebsde.joint.settings import Settings

Densities = Callable[[Floats], Floats]
"""From points to two rows of log densities: where the particles are, and where they are to go."""

MOST_STAGES, MOST_COMPONENTS = 25, 6
CRANK_NICOLSON_STEPS = (1.0, 0.7, 0.35, 0.15)
CROSSOVERS, JUMPS = (0.0, 0.5, 1.0), (0.3, 1.0, 1.7, 3.0)
"""The share of the coordinates that jump, and how far, in differences between two particles."""


def bridge(
    cloud: Floats,
    densities: Densities,
    settings: Settings,
    rng: np.random.Generator,
    *,
    mixed: bool = False,
) -> Floats:
    """Along the geometric path, in the longest stages that leave enough effective particles.

    If they are to be `mixed`, they go on moving until they have forgotten where they arrived.
    """
    if not cloud.size:
        return cloud
    values, done = densities(cloud), 0.0
    for stage in range(MOST_STAGES):
        ratios = values[1] - values[0]
        strides = (1 - done) * 0.7 ** np.arange(40)
        weights = chances_of(np.outer(ratios, strides))[0]
        enough = np.square(weights).sum(axis=0) * settings.effective_share * len(cloud) < 1
        choice = 0 if stage == MOST_STAGES - 1 else int(np.append(enough[:-1], True).argmax())
        rows, done = resample(weights[:, choice], len(cloud), rng), done + strides[choice]
        blend = np.array([1 - done, done])
        arrived = cloud[rows]
        cloud, values = _moved(arrived, values[:, rows], densities, blend, settings, rng)
        if not choice:
            break
    for _ in range(mixed * settings.most_sweeps):
        kept = 1 - np.square(cloud - arrived).mean(axis=0) / (2 * cloud.var(axis=0) + 1e-300)
        if kept.max() < settings.mixed_below:
            break
        cloud, values = _moved(cloud, values, densities, blend, settings, rng)
    return cloud


def _moved(
    cloud: Floats,
    values: Floats,
    densities: Densities,
    blend: Floats,
    settings: Settings,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Metropolis steps on a `blend` of the log densities, whose `values` go with the particles.

    Half are Crank–Nicolson steps within a mixture that was fitted to the particles, which follow
    a curved ridge in any dimension. The others are those of differential evolution, which let the
    particles spread over a plateau.
    """
    (count, size), cloud, values = cloud.shape, cloud.copy(), values.copy()
    components = int(np.clip(count // (8 * size + 20), 1, MOST_COMPONENTS))
    mixture = fit_mixture(cloud, components, rng, rounds=3, pooling=size + 2)
    for number in range(settings.moves):
        if number % 2:
            moving = rng.random(cloud.shape)
            moving = moving <= np.maximum(
                rng.choice(CROSSOVERS, (count, 1)), moving.min(1)[:, None]
            )
            lengths = rng.choice(JUMPS, (count, 1)) / np.sqrt(moving.sum(axis=1, keepdims=True))
            tried = cloud + moving * lengths * (rng.permutation(cloud) - rng.permutation(cloud))
            odds = np.zeros(count)
        else:
            chances, proposed = chances_of(mixture.log_terms(cloud))
            steps = rng.choice(CRANK_NICOLSON_STEPS, (count, 1))
            own = (chances.cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
            own = np.where(steps[:, 0] == 1, mixture.components(count, rng), own)
            centres = mixture.means[own]
            tried = centres + np.sqrt(1 - steps**2) * (cloud - centres)
            tried += steps * mixture.scatter(own, rng)
            odds = proposed - mixture.log_density(tried)
        there = densities(tried)
        taken = np.log(rng.random(count)) < blend @ (there - values) + odds
        cloud[taken], values[:, taken] = tried[taken], there[:, taken]
    return cloud, values
