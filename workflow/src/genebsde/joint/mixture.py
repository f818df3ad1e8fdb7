"""A mixture of normal laws, fitted by expectation–maximisation.

It serves as the shape of a start, as a prior that was given by draws, and as a proposal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats, Integers

LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Mixture:
    shares: Floats
    means: Floats
    """Shape (components, coordinates)."""
    roots: Floats
    """The Cholesky factor of each component's covariance."""

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.roots), dtype=float)

    def log_terms(self, points: Floats) -> Floats:
        """Shape (components, points): the logarithm of share × density, less a constant."""
        scores = self._inverses @ (points.T - self.means[..., None])
        heights = np.log(self.shares) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        return heights[:, None] - np.einsum("kin,kin->kn", scores, scores) / 2

    def log_density(self, points: Floats) -> Floats:
        return chances_of(self.log_terms(points))[1]

    def components(self, count: int, rng: np.random.Generator) -> Integers:
        return np.minimum(self.shares.cumsum().searchsorted(rng.random(count)), len(self.means) - 1)

    def scatter(self, components: Integers, rng: np.random.Generator) -> Floats:
        """A draw from each of these components, less its mean."""
        normal = rng.standard_normal((len(components), self.means.shape[1]))
        for component, root in enumerate(self.roots):
            own = components == component
            normal[own] = normal[own] @ root.T
        return normal

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        components = self.components(count, rng)
        return self.means[components] + self.scatter(components, rng)

    def refitted(self, points: Floats, weights: Floats, rounds: int, pooling: float) -> "Mixture":
        """Each covariance is pulled to the pooled one, as if that added `pooling` points."""
        mixture = self
        for _ in range(rounds):
            chances = chances_of(mixture.log_terms(points))[0]
            mixture = _maximised(points, chances * weights, pooling)
        return mixture


def fit_mixture(
    points: Floats,
    components: int,
    rng: np.random.Generator,
    *,
    weights: Floats | None = None,
    rounds: int = 5,
    pooling: float = 1.0,
) -> Mixture:
    """From the cells about random points. Components that lose their points are dropped."""
    weights = np.ones(len(points)) if weights is None else weights
    standard = points / np.sqrt(points.var(axis=0) + LEAST_VARIANCE)
    standard -= standard.mean(axis=0)
    seeds = standard[rng.choice(len(points), components, p=weights / weights.sum())]
    nearest = (2 * standard @ seeds.T - np.square(seeds).sum(axis=1)).argmax(axis=1)
    first = _maximised(points, (nearest == np.arange(components)[:, None]) * weights, pooling)
    return first.refitted(points, weights, rounds * (components > 1), pooling)


def chances_of(log_terms: Floats) -> tuple[Floats, Floats]:
    """The softmax and the log-sum-exp of the first axis. SciPy's cost five times as much."""
    top = log_terms.max(axis=0)
    terms = np.exp(log_terms - top)
    total = terms.sum(axis=0)
    return terms / total, top + np.log(total)


def _maximised(points: Floats, weights: Floats, pooling: float) -> Mixture:
    weights = weights[weights.sum(axis=1) >= min(2, weights.sum() / len(weights))]
    totals = weights.sum(axis=1)
    means = weights @ points / totals[:, None]
    deviations = points.T - means[..., None]
    scatters = deviations * weights[:, None] @ deviations.mT
    apart = means - totals @ means / totals.sum()
    # A trace of the distance between components keeps repeated points from collapsing one.
    pooled = (scatters.sum(axis=0) + 0.01 * apart.T * totals @ apart) / totals.sum()
    covariances = (scatters + pooling * pooled) / (totals + pooling)[:, None, None]
    ridge = np.diag(1e-7 * np.diag(pooled) + LEAST_VARIANCE)
    return Mixture(totals / totals.sum(), means, np.linalg.cholesky(covariances + ridge))
