"""The sizes of the model's smooth departure, and of the error that a whole sample shares.

Each draw of the fitted values leaves its own misses. Given those, each order's size, split and
kernel are drawn from their posterior on a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, logit, softmax

from genebsde.arrays import Floats, Integers
from genebsde.joint.departure.channels import Channels, diagonalised
from genebsde.joint.departure.closeness import KERNELS, Closeness
from genebsde.joint.mixture import chances_of
from genebsde.joint.trials.scorer import ORDERS, Scorer, Whitening
from genebsde.problem import Doubt

SIZES = 0.004 * 1.5 ** np.arange(19)
"""In the cells' sds."""
SHARED_PARTS = np.array([0.03, 0.12, 0.35, 0.7, 0.97])
"""The sd of a sample's own error, as a share of the size."""
USUAL_SHARED = 0.04
"""A sample's own error is seldom several times this, however wrong the model is."""
USUAL_SIZES = np.array([0.08, 0.06, 0.025, 0.025])
ORDER_SD = 0.8
"""Of the logarithm of each order's size. A common factor ties them, so that a miss in the shapes
casts doubt on means that the fit could match whatever the truth."""
WITH_COURSE = Doubt(0.5, USUAL_SIZES, 1.2)
WITH_ONE_SNAPSHOT = Doubt(0.002, USUAL_SIZES, 1.2)
LEVELS = np.linspace(-3, 3, 13)
LEVEL_CHANCES = softmax(-(LEVELS**2) / 2)


@dataclass(frozen=True)
class Sizes:
    """Draws, of shape (draws, orders). In those where the model is right, both sizes are 0."""

    smooth: Floats
    shared: Floats
    kernels: Integers

    @property
    def chance(self) -> float:
        """That there is any departure."""
        return float(self.smooth.any(axis=1).mean())

    def typical(self) -> tuple[Floats, Floats]:
        """Variances: for each order and kernel, and of each order's shared error.

        Their sum is the median, which is 0 if the model is more likely right than not.
        """
        totals = self.smooth**2 + self.shared**2
        weights = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
        weights *= np.median(totals, axis=0) / max(self.smooth.any(axis=1).sum(), 1)
        chosen = self.kernels[..., None] == np.arange(KERNELS)
        smooth = np.einsum("do,dok->ok", weights * self.smooth**2, chosen)
        return smooth, (weights * self.shared**2).sum(axis=0)

    def covariances(self, closeness: Closeness, places: Floats | None = None) -> Floats:
        """The typical ones, of shape (orders, places, snapshots); by default among the snapshots."""
        smooth, shared = self.typical()
        if places is not None:
            return np.tensordot(smooth, closeness.to_snapshots(places), 1)
        among = self.covariances(closeness, closeness.measured)
        return among + shared[:, None, None] * closeness.shared

    def handed_on(self) -> Doubt:
        """What another sample, rewound with this calibration, may expect."""
        totals = np.hypot(self.smooth, self.shared)[self.smooth.any(axis=1)]
        if not len(totals):
            return WITH_ONE_SNAPSHOT
        return Doubt(self.chance, np.median(totals, axis=0), float(np.log(totals[:, 0]).std()))


def prior_doubt(scorer: Scorer) -> Doubt:
    """One snapshot takes it from its calibration. Several can show the departure themselves."""
    targets, calibration = scorer.forward.targets, scorer.forward.problem.calibration
    own = WITH_ONE_SNAPSHOT if len(targets) == 1 and targets[0].replicates is None else WITH_COURSE
    given = calibration and calibration.doubt
    return given if given and given.chance >= own.chance else own


def size_chances(prior: Doubt) -> Floats:
    """Shape (orders, sizes, levels of the common factor)."""
    centres = np.log(prior.sizes)[:, None] + prior.spread * LEVELS
    return softmax(_student((np.log(SIZES)[:, None] - centres[:, None]) / ORDER_SD), axis=1)


def evidence(gains: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """For each draw, the chance of each level, and the log Bayes factor of a departure.

    `gains` has each order's log likelihood ratios, in shape (orders, cases, draws), and `chances`
    the cases' prior, in shape (orders, cases, levels).
    """
    top = gains.max(axis=1, keepdims=True)
    each = np.log(chances.mT @ np.exp(gains - top))
    return chances_of((each + top).sum(axis=0) + np.log(LEVEL_CHANCES)[:, None])


def draw_sizes(
    scorer: Scorer,
    white: Whitening,
    channels: Sequence[Channels],
    misses: Floats,
    errors: Floats,
    closeness: Closeness,
    rng: np.random.Generator,
) -> Sizes:
    """One draw for each row of whitened `misses`, to which simulation adds the variance `errors`."""
    kernels, prior = closeness.to_snapshots(closeness.measured), prior_doubt(scorer)
    splits = product(SHARED_PARTS, kernels)
    shapes = np.array([(1 - part**2) * k + part**2 * closeness.shared for part, k in splits])
    gains = _of_replicates(scorer, white, channels)[..., None].repeat(len(misses), axis=-1)
    for group in channels:
        noise = group.of(scorer.sampling[group.order]) + np.diag(errors[group.places].mean(axis=0))
        own = misses[:, group.places].reshape(-1, len(group.snapshots))
        for gain, turn, variances in zip(
            gains[group.order], *diagonalised(noise, group.of(shapes)), strict=True
        ):
            squares = np.square(own @ turn.T).reshape(len(misses), -1, len(turn)).sum(axis=1)
            added = np.outer(SIZES**2, variances)
            gain += added / (1 + added) @ squares.T / 2
            gain -= len(group.places) * np.log1p(added).sum(axis=1, keepdims=True) / 2
    shared = np.outer(SHARED_PARTS.repeat(KERNELS), SIZES)
    of_shapes = softmax(_student(np.maximum(np.log(shared / USUAL_SHARED), 0.0)), axis=0)
    chances = (size_chances(prior)[:, None] * of_shapes[..., None]).reshape(
        len(ORDERS), -1, len(LEVELS)
    )
    gains = gains.reshape(len(ORDERS), -1, len(misses))
    levels, factor = evidence(gains, chances)
    levels = _chosen(levels, rng)
    cases = [
        _chosen(softmax(own + np.log(chance[:, levels]), axis=0), rng)
        for own, chance in zip(gains, chances, strict=True)
    ]
    part, kernel, size = np.unravel_index(
        np.transpose(cases), (len(SHARED_PARTS), KERNELS, len(SIZES))
    )
    departs = _even_steps(len(misses), rng) < expit(logit(prior.chance) + factor)
    total, part = SIZES[size] * departs[:, None], SHARED_PARTS[part]
    return Sizes(total * np.sqrt(1 - part**2), total * part, kernel)


def _chosen(chances: Floats, rng: np.random.Generator) -> Integers:
    """A row for each column."""
    return (chances.cumsum(axis=0)[:-1] < _even_steps(chances.shape[1], rng)).sum(axis=0)


def _even_steps(count: int, rng: np.random.Generator) -> Floats:
    return (rng.permutation(count) + 0.5) / count


def _of_replicates(scorer: Scorer, white: Whitening, channels: Sequence[Channels]) -> Floats:
    """Shape (orders, shapes, sizes): what the scatter of replicates adds to the log likelihood."""
    targets = scorer.forward.targets
    squares, (freedom, sizes) = np.zeros(len(scorer.mean)), np.zeros((2, len(targets)))
    for index, (target, block) in enumerate(zip(targets, scorer.blocks, strict=True)):
        if target.replicates is not None:
            labels, counts = np.unique(target.replicates, return_counts=True)
            values = scorer.features[index](target.cells) - scorer.means[index]
            means = np.array([values[target.replicates == label].mean(axis=0) for label in labels])
            whitened = means @ white.matrices[index]
            squares[block], freedom[index] = counts @ whitened**2, len(labels) - 1
            sizes[index] = counts.mean()
    variances = np.outer(SHARED_PARTS.repeat(KERNELS), SIZES) ** 2
    gains = np.zeros((len(ORDERS), *variances.shape))
    for group in channels if freedom.any() else ():
        added = variances[..., None] * sizes[group.snapshots]
        gains[group.order] += added / (1 + added) @ squares[group.places].sum(axis=0) / 2
        gains[group.order] -= np.log1p(added) @ freedom[group.snapshots] * len(group.places) / 2
    return gains


def _student(scores: Floats) -> Floats:
    """A log density whose heavy tails give way to clear evidence, as that of replicates is."""
    return -2.5 * np.log1p(scores * scores / 4)
