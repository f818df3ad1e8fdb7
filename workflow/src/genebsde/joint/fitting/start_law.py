"""The family of laws that a start is drawn from: a point, or a mixture of skewed groups."""

from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats

# Together these keep a trial law's far tail, and so the cost of simulating it, in bounds.
WIDEST_LOG_SD = 1.5
FARTHEST_SDS = 100.0


@dataclass(frozen=True)
class Group:
    """x = m + s ((1 + λ v / s)^(1/λ) − 1), with v ~ N(0, Σ) and s = m + 1, species by species.

    This is a Box–Cox normal law: λ = 1 is normal, λ = 1/3 is near a gamma law, and λ = 0 is
    log-normal. Σ = 0 is a point.
    """

    share: float
    median: Floats
    covariance: Floats
    power: Floats

    def transform(self, normal: Floats) -> Floats:
        """x for each row v of `normal`."""
        sd = np.sqrt(np.maximum(np.diag(self.covariance), 0.0))
        scale = np.maximum(self.median + 1, sd / WIDEST_LOG_SD)
        power = np.maximum(self.power, 1e-6)
        growth = np.log1p(np.maximum(power * normal / scale, -1 + 1e-12)) / power
        ceiling = np.log1p(FARTHEST_SDS * (sd + 1 + 0.02 * self.median) / scale)
        return self.median + scale * np.expm1(np.minimum(growth, ceiling))

    def mapped(self, choice: Floats) -> "Group":
        """With coordinates dropped, or added at 0, by a matrix of zeros and ones."""
        power = (self.power - 1) @ choice + 1
        return Group(self.share, self.median @ choice, choice.T @ self.covariance @ choice, power)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if not self.covariance.any():
            return np.tile(self.median, (count, 1))
        varying = np.diag(self.covariance) > 0
        return self.transform(correlated_normals(self.covariance, count, rng) * varying)


@dataclass(frozen=True)
class StartLaw:
    groups: tuple[Group, ...]
    unknowns: Floats
    """In the steps of an `UnknownSpace`. All groups share them."""
    is_point: bool = False

    @property
    def extended_groups(self) -> list[Group]:
        """With the unknowns as further coordinates, which are the same in every cell."""
        size = len(self.groups[0].median)
        embedding = np.eye(size, size + len(self.unknowns))
        return [
            replace(group.mapped(embedding), median=np.append(group.median, self.unknowns))
            for group in self.groups
        ]

    @property
    def shares(self) -> Floats:
        return np.array([group.share for group in self.groups])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of coordinates: a start, and then the unknowns."""
        sizes = np.diff(np.rint(np.append(0, self.shares.cumsum()) * count)).astype(int)
        draws = [group.draw(size, rng) for group, size in zip(self.groups, sizes, strict=True)]
        return self.completed(rng.permutation(np.vstack(draws)))

    def completed(self, starts: Floats) -> Floats:
        return np.hstack([starts, np.tile(self.unknowns, (len(starts), 1))])


def point_law(position: Floats, unknowns: Floats) -> StartLaw:
    size = len(position)
    return StartLaw((Group(1.0, position, np.zeros((size, size)), np.ones(size)),), unknowns, True)


def correlated_normals(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((count, len(covariance))) @ covariance_root(covariance).T


def covariance_root(covariance: Floats) -> Floats:
    """R with R Rᵀ = the covariance, which may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0.0))
