"""The fitted law of the start as plain numbers, from which cells can be drawn again."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.run import Starts
from genebsde.joint.start.space import StartSpace
from genebsde.model.network import Model

# Together these keep a law's far tail, and so the cost of simulating it, in bounds.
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

    @classmethod
    def like(cls, share: float, starts: Floats) -> "Group":
        """With the means and covariances that these starts have on the scale of square roots."""
        roots = np.sqrt(starts + 1)
        centre = np.median(roots, axis=0) + (roots - np.median(roots, axis=0)).mean(axis=0)
        deviations = 2 * centre * (roots - centre)
        covariance = deviations.T @ deviations / len(starts)
        return cls(share, np.round(centre**2 - 1, 9), covariance, np.full(len(centre), 0.5))

    def transform(self, normal: Floats) -> Floats:
        """x for each row v of `normal`."""
        sd = np.sqrt(np.maximum(np.diag(self.covariance), 0.0))
        scale = np.maximum(self.median + 1, sd / WIDEST_LOG_SD)
        power = np.maximum(self.power, 1e-6)
        growth = np.log1p(np.maximum(power * normal / scale, -1 + 1e-12)) / power
        ceiling = np.log1p(FARTHEST_SDS * (sd + 1 + 0.02 * self.median) / scale)
        return self.median + scale * np.expm1(np.minimum(growth, ceiling))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if not self.covariance.any():
            return np.tile(self.median, (count, 1))
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(np.maximum(variances, 0.0))
        normal = rng.standard_normal((count, len(root))) @ root.T
        return self.transform(normal * (np.diag(self.covariance) > 0))


def stored_start(space: StartSpace, groups: Sequence[Group]) -> dict[str, Any]:
    """It covers the species whose start was inferred. The coordinates are the `free` ones."""
    ids = space.model.species_ids
    inferred = [i for i, species in enumerate(space.model.species) if species.initial is None]
    return {
        "species": [ids[place] for place in inferred],
        "free": [ids[place] for place in space.free],
        "offset": space.offset[inferred],
        "embedding": space.embedding[:, inferred],
        "upper": space.upper,
        "anchor": space.anchor,
        "groups": [vars(group) for group in groups],
    }


def drawn_starts(
    stored: Mapping[str, Any],
    model: Model,
    drawn: Collection[str],
    time: float,
    cells: int,
    rng: np.random.Generator,
) -> Starts:
    """The species that are `drawn` have no initial value in `model`. The others keep theirs."""
    choice = np.equal.outer(stored["species"], model.species_ids)
    choice = choice * np.isin(model.species_ids, [*drawn])
    free = [model.species_ids.index(name) for name in stored["free"] if name in drawn]
    offset, embedding = stored["offset"] @ choice, stored["embedding"] @ choice
    space = StartSpace(model, time, free, offset, embedding, stored["upper"], stored["anchor"])
    groups = [Group(**group) for group in stored["groups"]]
    sizes = np.diff(np.rint(np.cumsum([0, *(g.share for g in groups)]) * cells)).astype(int)

    def starts(own: Mapping[str, Floats]) -> Integers:
        draws = [group.draw(size, rng) for group, size in zip(groups, sizes, strict=True)]
        coordinates = rng.permutation(np.vstack(draws))
        return space.states(coordinates, rng.random(coordinates.shape), own)

    return starts
