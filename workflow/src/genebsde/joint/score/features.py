"""Functions of a cell whose averages describe a whole distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans
from scipy.special import ndtr, softmax

from genebsde.arrays import Floats, Integers, by_columns
from genebsde.joint.score.threads import do_each, each, row_blocks

# Nothing is resolved more finely than half a molecule.
GRAIN = 0.5
# Values that were not counted are blurred by the instrument, which must not pass for a misfit.
FLUORESCENCE_STEP = 4.0
REGION_AXES = 3


@dataclass(frozen=True)
class Features:
    """In order: counts, their products, smooth steps at quantiles, and regions' mass and mean.

    None grows faster than a count does, so that a few extreme cells cannot rule a fit.
    """

    centre: Floats
    scale: Floats
    sphering: Floats
    """Triangular, so that a species' features do not depend on any later species."""
    pairs: tuple[np.ndarray, np.ndarray]
    knots: Floats
    widths: Floats
    regions: Floats
    region_width: float
    region_axes: Floats

    @property
    def linear(self) -> int:
        """How many of the first features are the counts themselves."""
        return len(self.centre)

    @property
    def quadratic(self) -> int:
        """How many of the first features are the counts and their products."""
        return self.linear + len(self.pairs[0])

    def without_last(self, species: int) -> Integers:
        """The counts, products and steps that see none of the last few species."""
        kept = np.arange(self.linear) < self.linear - species
        return np.flatnonzero(np.r_[kept, kept[self.pairs[1]], np.tile(kept, len(self.knots))])

    @property
    def orders(self) -> Integers:
        """Of each feature: 0 for counts, 1 for products, 2 for steps and 3 for regions."""
        ends = [self.linear, self.quadratic, self.quadratic + self.knots.size]
        return np.digitize(np.arange(len(self)), ends)

    def sphere(self, cells: Floats) -> Floats:
        """Cells in coordinates that are uncorrelated and of unit variance."""
        return (cells - self.centre) / self.scale @ self.sphering

    def __len__(self) -> int:
        by_region = (len(self.regions) - 1) * (1 + self.region_axes.shape[1])
        return self.quadratic + self.knots.size + by_region

    def __call__(self, cells: Floats) -> Floats:
        values = np.empty((len(self), len(cells)))

        def fill(rows: slice) -> None:
            values[:, rows] = self._of(cells[rows])

        do_each(fill, row_blocks(len(cells)))
        return values.T

    def moments(self, cells: Floats) -> tuple[Floats, Floats]:
        """The features' mean and covariance, without holding them all in memory."""

        def of_block(rows: slice) -> tuple[Floats, Floats]:
            values = self._of(cells[rows])
            return values.sum(axis=1), values @ values.T

        total, products = np.zeros(len(self)), np.zeros((len(self), len(self)))
        for block_total, block_products in each(of_block, row_blocks(len(cells))):
            total += block_total
            products += block_products
        mean = total / len(cells)
        return mean, products / len(cells) - np.outer(mean, mean)

    def _of(self, cells: Floats) -> Floats:
        """Shape (features, cells): NumPy is slow along an axis of a few species."""
        standard = (np.ascontiguousarray(cells.T) - self.centre[:, None]) / self.scale[:, None]
        tamed = tame(self.sphering.T @ standard)
        steps = (standard - self.knots[..., None]) / self.widths[..., None]
        steps /= np.sqrt(1 + steps * steps)
        rows = [standard, tamed[self.pairs[0]] * tamed[self.pairs[1]], steps]
        if len(self.regions) > 1:
            nearness = 2 * self.regions @ standard - np.square(self.regions).sum(axis=1)[:, None]
            mass = softmax(nearness / self.region_width, axis=0)[1:]
            rows += [mass, mass[:, None] * tame(self.region_axes.T @ standard)]
        return np.vstack([part.reshape(-1, len(cells)) for part in rows])


def build_features(
    cells: Floats,
    knots: int,
    regions: int,
    rng: np.random.Generator,
    *,
    paired: bool = True,
    finest_step: float = GRAIN,
) -> Features:
    """Features placed where `cells` lie. Unless `paired`, each sees one species alone."""
    size, cells = cells.shape[1], by_columns(cells)
    centre, scale = cells.mean(axis=0), np.maximum(cells.std(axis=0), GRAIN)
    standard = (cells[:: 1 + len(cells) // 50_000] - centre) / scale
    covariance = standard.T @ standard / len(standard) + np.diag((GRAIN / scale) ** 2)
    axes = np.linalg.eigh(covariance)[1]

    reach = 0.6 * np.sqrt(2 * knots)
    levels = ndtr(np.linspace(-reach, reach, 2 * knots + 1))
    quantiles = np.quantile(np.sort(standard, axis=0), levels, axis=0)  # sorting is faster
    widths = np.maximum(np.diff(quantiles[::2], axis=0), np.maximum(finest_step / scale, 0.02))

    centres, distortion = np.zeros((1, size)), 1.0
    if paired and size > 1 and regions > 1:
        some = standard[:: 1 + len(standard) // 2000]
        centres, distortion = kmeans(some, regions, iter=2, thresh=1e-3, rng=rng)
    return Features(
        centre,
        scale,
        sphering=np.linalg.inv(np.linalg.cholesky(covariance)).T if paired else np.eye(size),
        pairs=np.triu_indices(size) if paired else (np.arange(size), np.arange(size)),
        knots=quantiles[1::2],
        widths=widths,
        regions=centres,
        region_width=max(2 * distortion**2 / max(size, 1), 0.05) * 1.5,
        region_axes=axes[:, -REGION_AXES:],
    )


def snapshot_features(
    cells: Floats, rng: np.random.Generator, *, paired: bool, counted: bool, worth: int = 0
) -> Features:
    """As many features as this number of cells can support, or the number that they are `worth`."""
    worth = worth or len(cells)
    knots = int(np.clip(worth ** (1 / 3) / 2, 1, 9))
    regions, finest = min(worth // 200, 6), GRAIN if counted else FLUORESCENCE_STEP
    return build_features(cells, knots, regions, rng, paired=paired, finest_step=finest)


def tame(values: Floats) -> Floats:
    """The identity near 0, and a square root far out."""
    return values / np.sqrt(np.sqrt(1 + values * values / 16))
