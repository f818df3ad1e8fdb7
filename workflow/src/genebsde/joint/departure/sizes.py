"""The sizes of the model's smooth departure, and of the error that a whole sample shares.

Near the fit, the whitened misses are w = J z + d + e + noise, for standard normal z. With z
integrated out, the marginal likelihood of each order's size, split and kernel is worked out on a
grid. Each order is judged given the earlier ones alone: otherwise shapes that the model cannot
match would pull z away, and the means would seem to depart though some z fits them. Tracks have one
more size, which is judged given the means and the spreads.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit, logsumexp, softmax

from genebsde.arrays import Floats, Integers
from genebsde.joint.departure.channels import Channels, diagonalised, of_tracks
from genebsde.joint.departure.closeness import KERNELS, Closeness
from genebsde.joint.trials.scorer import ORDERS, SPREAD, Scorer, Whitening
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
    tracks: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    """Shape (draws, variograms), in the sds of one track."""

    @property
    def chance(self) -> float:
        """That there is any departure."""
        return float(self.smooth.any(axis=1).mean())

    def with_chance(self, most: float) -> "Sizes":
        """No likelier to depart than that. The draws that do come first, in random order."""
        kept = np.arange(len(self.smooth))[:, None] < most * len(self.smooth)
        return Sizes(self.smooth * kept, self.shared * kept, self.kernels, self.tracks * kept)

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

    def expected(self, closeness: Closeness) -> Floats:
        """The mean covariance among the snapshots, for each order. The few largest are cut back."""
        totals = self.smooth**2 + self.shared**2
        weights = np.minimum(np.quantile(totals, 0.9, axis=0) / (totals + 1e-300), 1.0) / len(
            totals
        )
        chosen = self.kernels[..., None] == np.arange(KERNELS)
        smooth = np.einsum("do,dok->ok", weights * self.smooth**2, chosen)
        shared = (weights * self.shared**2).sum(axis=0)[:, None, None] * closeness.shared
        among = np.tensordot(smooth, closeness.to_snapshots(closeness.measured), 1) + shared
        of_tracks = np.minimum(self.tracks, np.quantile(self.tracks, 0.9, axis=0)) ** 2
        own = np.outer(np.equal(ORDERS, SPREAD), of_tracks.mean(axis=0))
        return np.array([block_diag(a, np.diag(b)) for a, b in zip(among, own, strict=True)])

    def covariances(self, closeness: Closeness, places: Floats | None = None) -> Floats:
        """The typical ones, of shape (orders, places, snapshots); by default among the latter."""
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


def estimate_sizes(
    scorer: Scorer,
    white: Whitening,
    channels: Sequence[Channels],
    columns: Floats,
    errors: Floats,
    closeness: Closeness,
    rng: np.random.Generator,
) -> Sizes:
    """`columns` holds J and then w, to which simulation adds the variances `errors`."""
    kernels, prior = closeness.to_snapshots(closeness.measured), prior_doubt(scorer)
    splits = product(SHARED_PARTS, kernels)
    shapes = np.array([(1 - part**2) * k + part**2 * closeness.shared for part, k in splits])
    scatter, tracks = _of_replicates(scorer, white, channels), of_tracks(scorer)
    log_prior = _log_prior(prior)[:, [*ORDERS, *[SPREAD] * bool(tracks)]]
    gains = np.zeros(log_prior.shape[1:])
    known = right = np.diag(np.append(np.ones(columns.shape[1] - 1), 0.0))
    for order in ORDERS:
        groups = [group for group in channels if group.order == order]
        own = Products(groups, columns, scorer.sampling[order], errors, shapes)
        gains[order] = own.evidence(known) - _evidence(known) + scatter[order]
        evidence, joint = _posterior(gains, log_prior)
        known = known + own.averaged(joint[:, order].sum(axis=0))
        right = right + own.plain
        if order == SPREAD and tracks:
            alone = np.broadcast_to(np.eye(len(scorer.cells)), (1, *scorer.sampling.shape[1:]))
            own = Products(tracks, columns, scorer.sampling[order], errors, alone)
            gains[-1] = own.evidence(known) - _evidence(known)
            chances = _posterior(gains, log_prior)[1][:, -1].sum(axis=(0, 1))
            known, right = known + own.averaged(chances[None]), right + own.plain
    odds = logit(prior.chance) + evidence - _evidence(right)
    return _draws(joint, round(DRAWS * float(expit(odds))), len(tracks), rng)


class Products:
    """Of the columns with each other, weighed by the errors of one order's features."""

    def __init__(
        self,
        groups: Sequence[Channels],
        columns: Floats,
        sampling: Floats,
        errors: Floats,
        shapes: Floats,
    ) -> None:
        # With one snapshot, most shapes are the same.
        shapes, self._places = np.unique(shapes.round(9), axis=0, return_inverse=True)
        size = columns.shape[1]
        self.plain, self._volumes = np.zeros((size, size)), np.zeros((len(shapes), len(SIZES)))
        self._discounted = np.zeros((len(shapes), len(SIZES), size, size))
        for group in groups:
            noise = group.of(sampling) + np.diag(errors[group.places].mean(axis=0))
            own = columns[group.places.T]
            for place, (turn, variances) in enumerate(
                zip(*diagonalised(noise, group.of(shapes)), strict=True)
            ):
                turned, added = np.tensordot(turn, own, 1), np.outer(SIZES**2, variances)
                products = turned.mT @ turned
                self._discounted[place] += np.tensordot(1 / (1 + added), products, 1)
                self._volumes[place] += len(group.places) * np.log1p(added).sum(axis=1)
            self.plain += products.sum(axis=0)

    def evidence(self, known: Floats) -> Floats:
        """Shape (shapes, sizes), together with the earlier orders, whose products are `known`."""
        return (_evidence(known + self._discounted) - self._volumes / 2)[self._places.ravel()]

    def averaged(self, chances: Floats) -> Floats:
        merged = np.zeros_like(self._volumes)
        np.add.at(merged, self._places.ravel(), chances)
        return np.tensordot(merged, self._discounted, 2)


def _evidence(products: Floats) -> Floats:
    """From the products of slopes and misses, the log likelihood with z integrated out."""
    size = products.shape[-1]
    nudge = 1e-12 * np.einsum("...ii->...i", products)[..., None] * np.eye(size) + 1e-12
    diagonal = np.einsum("...ii->...i", np.linalg.cholesky(products + nudge * np.eye(size)))
    return -np.log(diagonal[..., :-1]).sum(axis=-1) - diagonal[..., -1] ** 2 / 2


def _of_replicates(scorer: Scorer, white: Whitening, channels: Sequence[Channels]) -> Floats:
    """Shape (orders, shapes, sizes): what the scatter of replicates adds to the log likelihood."""
    targets = scorer.forward.targets
    squares, (freedom, sizes) = np.zeros(len(scorer.mean)), np.zeros((2, len(targets)))
    for index, (target, block) in enumerate(zip(targets, scorer.blocks, strict=False)):
        if target.replicates is not None:
            labels, counts = np.unique(target.replicates, return_counts=True)
            values = scorer.features[index](target.cells) - scorer.means[index]
            means = np.array([values[target.replicates == label].mean(axis=0) for label in labels])
            counts = counts * (scorer.cells[index] / len(target.cells))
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


def _draws(joint: Floats, count: int, variograms: int, rng: np.random.Generator) -> Sizes:
    if not count:
        none = np.zeros((1, len(ORDERS)))
        return Sizes(none, none, none.astype(np.int64), np.zeros((1, variograms)))
    # By size, so that even steps through the chances give each size its due.
    totals = joint.sum(axis=0).mT.reshape(joint.shape[1], -1).cumsum(axis=1)
    steps = (np.arange(count) + 0.5) / count
    chosen = rng.permuted([np.searchsorted(total / total[-1], steps) for total in totals], axis=1)
    size, part, kernel = np.unravel_index(chosen.T, (len(SIZES), len(SHARED_PARTS), KERNELS))
    padding = ((0, DRAWS - count), (0, 0))
    total, part = np.pad(SIZES[size], padding), np.pad(SHARED_PARTS[part], padding)
    total, tracks = np.hsplit(total, [len(ORDERS)])
    part, kernel = part[:, : len(ORDERS)], np.pad(kernel, padding)[:, : len(ORDERS)]
    return Sizes(total * np.sqrt(1 - part**2), total * part, kernel, tracks.repeat(variograms, 1))
