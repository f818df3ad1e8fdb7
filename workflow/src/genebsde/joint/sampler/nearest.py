"""What is left of the misses if the particles move as far as they are spread, and the start tilts.

The departure is judged by this. The particles' own misses would not do: a fit that allows for a
departure misses by as much, and would confirm it.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.sampler.likelihood import Emulator, Likelihood

LEAST_EFFECT, MOST_EFFECTS = 0.3, 40
"""In standard errors: a combination that moves the features by less is left out."""


@dataclass(frozen=True)
class Nearest:
    """The whitened misses are `centre` less any sum of `moves` and tilts with unit normal sizes."""

    emulator: Emulator
    centre: Floats
    moves: Floats

    @classmethod
    def of(cls, emulator: Emulator, cloud: Floats) -> "Nearest":
        terms = emulator.terms(cloud)
        root = np.linalg.qr(terms - terms.mean(axis=0), mode="r") / np.sqrt(len(cloud))
        _, sizes, axes = np.linalg.svd(root @ emulator.fit.coefficients, full_matrices=False)
        moves = (sizes[:, None] * axes)[: 2 * cloud.shape[1]]
        return cls(emulator, terms.mean(axis=0) @ emulator.fit.coefficients, moves)

    @property
    def columns(self) -> Floats:
        """The combinations of moves and tilts that have any effect, and then the misses."""
        scorer = self.emulator.scorer
        errors = np.sqrt(1 / scorer.cells[scorer.snapshots] + self.emulator.errors)
        slopes = np.vstack([self.moves, self.emulator.tilts]) / errors
        _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
        slopes = (sizes[:, None] * axes)[sizes > LEAST_EFFECT][:MOST_EFFECTS] * errors
        return np.vstack([slopes, self.centre]).T

    def solved(self, added: Floats) -> tuple[Floats, Floats, bool]:
        """The misses that are left, the tilt, and whether that gains more than chance would."""
        slopes, own = np.vstack([self.moves, self.emulator.tilts]), len(self.moves)
        whitened = Likelihood(self.emulator, added).whitened(np.vstack([slopes, self.centre]))
        precision, pull = whitened[:-1] @ whitened[:-1].T + np.eye(len(slopes)), whitened[:-1] @ whitened[-1]
        covariance = np.linalg.inv(precision)
        step = covariance @ pull
        gain = step @ pull - pull[:own] @ np.linalg.solve(precision[:own, :own], pull[:own])
        freedom = len(slopes) - own - np.trace(covariance[own:, own:])
        left = whitened[-1] @ whitened[-1] - step @ pull
        return self.centre - step @ slopes, step[own:], bool(gain > 2 * freedom + 10 + left / 10)
