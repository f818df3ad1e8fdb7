"""What is left of the misses if the particles move as far as they are spread, and the start tilts.

The departure is judged by this. The particles' own misses would not do: a fit that allows for a
departure misses by as much, and would confirm it.
"""

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.sampler.likelihood import Emulator, Likelihood
from genebsde.joint.trials.scorer import ORDERS

LEAST_TILT = 0.05
"""In the sds of a snapshot's cells."""
LEAST_EFFECT, MOST_EFFECTS = 0.3, 40
"""In standard errors: a combination that moves the features by less is left out."""


class Nearest:
    """The whitened misses are the particles' mean, less sums of moves and tilts of unit sizes."""

    def __init__(
        self, emulator: Emulator, cloud: Floats, tolerance: float, reach: float = 1.0
    ) -> None:
        """The straight moves are `reach` times as far as the `cloud` is spread."""
        self.emulator, scorer, terms = emulator, emulator.scorer, emulator.terms(cloud)
        spread = terms - terms.mean(axis=0)
        straight = spread[:, 1 : emulator.surrogate.basis.linear]
        spread += (reach - 1) * straight @ np.linalg.lstsq(straight, spread)[0]
        root = np.linalg.qr(spread, mode="r") / np.sqrt(len(cloud))
        moves = _principal(root @ emulator.fit.coefficients, 0.0, 2 * cloud.shape[1])
        self._slopes, own = np.vstack([moves, emulator.tilts]), len(moves)
        self._centre = terms.mean(axis=0) @ emulator.fit.coefficients
        self._noise = 1 / scorer.cells[scorer.snapshots] + emulator.errors

        likelihood = Likelihood(emulator, tolerance**2 * np.eye(len(scorer.cells)))
        slopes, centre = (
            likelihood.whitened(self._slopes),
            likelihood.whitened(self._centre[None])[0],
        )
        precision, pull = slopes @ slopes.T + np.eye(len(slopes)), slopes @ centre
        covariance = np.linalg.inv(precision)
        step = covariance @ pull
        left = self._centre - step @ self._slopes
        self.present, self.left = self._by_order(self._centre), self._by_order(left)
        """The squared misses beyond noise, for each order: before that step, and after it."""
        self.chi_square, self.tilt = float(left**2 @ (1 / self._noise)), step[own:]
        gain = step @ pull - pull[:own] @ np.linalg.solve(precision[:own, :own], pull[:own])
        by_chance = len(self.tilt) - np.trace(covariance[own:, own:])
        is_real = gain > 2 * by_chance + 10 + (centre @ centre - step @ pull) / 10
        effects = np.bincount(scorer.snapshots, np.square(self.tilt @ emulator.tilts))
        self.wants_tilt = bool(is_real and effects.max() > LEAST_TILT**2)
        """Whether the tilt shows, and gains more than chance would and a fair share of the rest."""

    @property
    def columns(self) -> Floats:
        """The combinations of moves and tilts that have any effect, and then the misses."""
        errors = np.sqrt(self._noise)
        slopes = _principal(self._slopes / errors, LEAST_EFFECT, MOST_EFFECTS) * errors
        return np.vstack([slopes, self._centre]).T

    def _by_order(self, misses: Floats) -> Floats:
        orders, squares = self.emulator.scorer.orders, misses**2 - 2 * self._noise
        totals, counts = (np.bincount(orders, own, len(ORDERS)) for own in (squares, None))
        return np.maximum(totals, 0.0) / np.maximum(counts, 1)


def _principal(rows: Floats, least: float, most: int) -> Floats:
    """Fewer rows with nearly the same products."""
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    return (sizes[:, None] * axes)[sizes > least][:most]
