"""The sizes of the model's smooth departure, and of the error that a whole sample shares.

Near the fit, the whitened residuals are r = J δ + √n (d + e) + noise. With δ integrated out, the
marginal likelihood of each order's size, split and kernel is worked out on a grid. Each order is
judged given the earlier ones alone: otherwise shapes that the model cannot match would pull δ away,
and the means would seem to depart though some δ fits them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from genebsde.arrays import Floats, Integers
from genebsde.joint.fitting.departure import ORDERS, Channels, unmix
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.posterior.closeness import KERNELS, Closeness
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
DRAWS = 200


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

    def handed_on(self) -> Doubt:
        """What another sample, rewound with this calibration, may expect."""
        totals = np.hypot(self.smooth, self.shared)[self.smooth.any(axis=1)]
        if not len(totals):
            return WITH_ONE_SNAPSHOT
        return Doubt(self.chance, np.median(totals, axis=0), float(np.log(totals[:, 0]).std()))


_NONE = np.zeros((1, len(ORDERS)))
NO_DEPARTURE = Sizes(_NONE, _NONE, _NONE.astype(np.int64))


def estimate_sizes(
    scorer: Scorer,
    linear: Linearisation,
    precision: Floats,
    channels: Sequence[Channels],
    closeness: Closeness,
    prior: Doubt,
) -> Sizes:
    """`precision` is that of the prior of δ."""
    columns, cells = _informative(linear, precision), linear.yardstick.sampled_cells
    kernels = closeness.to_snapshots(closeness.measured)
    shapes = [
        (1 - part**2) * kernel + part**2 * closeness.shared
        for part, kernel in product(SHARED_PARTS, kernels)
    ]
    orders = [_Order(columns, cells, [c for c in channels if c.order == o]) for o in ORDERS]
    scatter = _of_replicates(scorer, linear, channels)
    known = right = np.diag(np.append(np.ones(columns.shape[1] - 1), 0.0))
    gains, log_prior = np.zeros((len(ORDERS), len(shapes), len(SIZES))), _log_prior(prior)
    for order, own in zip(ORDERS, orders, strict=True):
        gains[order] = own.evidence(known, shapes) - _evidence(known) + scatter[order]
        evidence, joint = _posterior(gains / scorer.redundancy, log_prior)
        known = known + own.products + own.change(shapes, joint[:, order].sum(axis=0))
        right = right + own.products
    odds = logit(prior.chance) + evidence - _evidence(right) / scorer.redundancy
    return _draws(joint, round(DRAWS * float(expit(odds))), scorer.forward.rng)


def _informative(linear: Linearisation, precision: Floats) -> Floats:
    """The slopes by combinations of δ that have unit priors and any effect; then the residual."""
    mixing, movable = linear.yardstick.mixing, linear.movable(as_point=linear.law.is_point)
    precision = precision[np.ix_(movable, movable)]
    slopes, residual = unmix(mixing, linear.slopes[:, movable]), unmix(mixing, linear.residual)
    pull = (linear.prior_slopes.T @ linear.prior_residual)[movable]
    residual = residual - slopes @ np.linalg.solve(precision, pull)
    sphered = slopes @ np.linalg.inv(np.linalg.cholesky(precision)).T
    directions, strengths, _ = np.linalg.svd(sphered, full_matrices=False)
    return np.column_stack([(directions * strengths)[:, strengths > 0.1], residual])


def _evidence(products: Floats) -> Floats:
    """From the products of slopes and residual, the log likelihood with δ integrated out."""
    size = products.shape[-1]
    nudge = 1e-12 * np.einsum("...ii->...i", products)[..., None] * np.eye(size) + 1e-12
    diagonal = np.einsum("...ii->...i", np.linalg.cholesky(products + nudge * np.eye(size)))
    return -np.log(diagonal[..., :-1]).sum(axis=-1) - diagonal[..., -1] ** 2 / 2


class _Order:
    """How a departure of each shape and size changes those products."""

    def __init__(self, columns: Floats, cells: Floats, groups: Sequence[Channels]) -> None:
        self._groups = [
            (g.snapshots, np.sqrt(cells[g.snapshots]), columns[g.places]) for g in groups
        ]
        own = columns[np.concatenate([[], *(g.places.ravel() for g in groups)]).astype(int)]
        self.products, self._size = own.T @ own, columns.shape[1]
        self._known: dict[bytes, tuple[Floats, Floats]] = {}

    def evidence(self, known: Floats, shapes: Sequence[Floats]) -> Floats:
        """Shape (shapes, sizes), together with the earlier orders, whose products are `known`."""
        found: dict[int, Floats] = {}
        effects = [self._effect(shape) for shape in shapes]
        for changes, volumes in effects:
            if id(changes) not in found:
                found[id(changes)] = _evidence(known + self.products + changes) - volumes / 2
        return np.array([found[id(changes)] for changes, _ in effects])

    def change(self, shapes: Sequence[Floats], chances: Floats) -> Floats:
        """On average."""
        pairs = zip(shapes, chances, strict=True)
        return np.sum([np.tensordot(p, self._effect(shape)[0], 1) for shape, p in pairs], axis=0)

    def _effect(self, shape: Floats) -> tuple[Floats, Floats]:
        """For each size: the change, and the logarithm of the covariance's determinant."""
        key = shape.round(9).tobytes()  # with one snapshot, all shapes are the same
        if key not in self._known:
            changes, volumes = np.zeros((len(SIZES), self._size, self._size)), np.zeros(len(SIZES))
            for snapshots, roots, columns in self._groups:
                own = shape[np.ix_(snapshots, snapshots)] * np.outer(roots, roots)
                variances, modes = np.linalg.eigh(own)
                added = np.outer(SIZES**2, np.maximum(variances, 0.0))
                turned = np.tensordot(modes.T, columns, 1)
                changes -= np.tensordot(added / (1 + added), turned.mT @ turned, 1)
                volumes += columns.shape[1] * np.log1p(added).sum(axis=1)
            self._known[key] = changes, volumes
        return self._known[key]


def _of_replicates(scorer: Scorer, linear: Linearisation, channels: Sequence[Channels]) -> Floats:
    """Shape (orders, shapes, sizes): what the scatter of replicates adds to the log likelihood."""
    yardstick, targets = linear.yardstick, scorer.forward.targets
    squares, (freedom, sizes) = np.zeros(len(yardstick.shares)), np.zeros((2, len(targets)))
    for index, (target, block) in enumerate(zip(targets, scorer.blocks, strict=True)):
        if target.replicates is not None:
            labels, counts = np.unique(target.replicates, return_counts=True)
            values = scorer.features[index](target.cells) - scorer.means[index]
            means = np.array([values[target.replicates == label].mean(axis=0) for label in labels])
            whitened = means @ yardstick.weights[index] / np.sqrt(yardstick.sampled_cells[index])
            squares[block], freedom[index] = counts @ whitened**2, len(labels) - 1
            sizes[index] = counts.mean()
    variances = np.outer(SHARED_PARTS.repeat(KERNELS), SIZES) ** 2
    gains = np.zeros((len(ORDERS), *variances.shape))
    for group in channels if freedom.any() else ():
        added = variances[..., None] * sizes[group.snapshots]
        gains[group.order] += added / (1 + added) @ squares[group.places].sum(axis=1) / 2
        gains[group.order] -= np.log1p(added) @ freedom[group.snapshots] * len(group.places.T) / 2
    return gains


def _log_prior(prior: Doubt) -> Floats:
    """Shape (levels of the common factor, orders, shapes, sizes)."""
    centres = np.log(prior.sizes) + prior.spread * LEVELS[:, None]
    sizes = _student((np.log(SIZES) - centres[..., None]) / ORDER_SD)
    sizes -= logsumexp(sizes, axis=-1, keepdims=True)
    shared = np.outer(SHARED_PARTS.repeat(KERNELS), SIZES)
    parts = _student(np.maximum(np.log(shared / USUAL_SHARED), 0.0))
    return sizes[:, :, None] + parts - logsumexp(parts, axis=0)


def _student(scores: Floats) -> Floats:
    """A log density whose heavy tails give way to clear evidence, as that of replicates is."""
    return -2.5 * np.log1p(scores * scores / 4)


def _posterior(gains: Floats, log_prior: Floats) -> tuple[float, Floats]:
    """The log evidence, and the chance of each entry of the prior."""
    terms = log_prior + gains
    each = logsumexp(terms, axis=(2, 3), keepdims=True)
    levels = each.sum(axis=(1, 2, 3)) + np.log(softmax(-(LEVELS**2) / 2))
    return float(logsumexp(levels)), softmax(levels)[:, None, None, None] * np.exp(terms - each)


def _draws(joint: Floats, count: int, rng: np.random.Generator) -> Sizes:
    if not count:
        return NO_DEPARTURE
    # By size, so that even steps through the chances give each size its due.
    totals = joint.sum(axis=0).mT.reshape(len(ORDERS), -1).cumsum(axis=1)
    steps = (np.arange(count) + 0.5) / count
    chosen = rng.permuted([np.searchsorted(total / total[-1], steps) for total in totals], axis=1)
    size, part, kernel = np.unravel_index(chosen.T, (len(SIZES), len(SHARED_PARTS), KERNELS))
    padding = ((0, DRAWS - count), (0, 0))
    total, part = np.pad(SIZES[size], padding), np.pad(SHARED_PARTS[part], padding)
    return Sizes(total * np.sqrt(1 - part**2), total * part, np.pad(kernel, padding))
