"""The likelihood of the snapshots' features, on a surrogate of the simulator.

The whitened misses are w = J δ + d + noise, where d is the model's departure and δ tilts the shape
of the start. Both are normal, and are integrated out.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.departure.channels import Channels, align
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.sampler.design import Design
from genebsde.joint.sampler.surrogate import SPLITS, Basis, Fit, Surrogate
from genebsde.joint.start.shape import TILT_SD
from genebsde.joint.trials.scorer import Scorer, Whitening

STANDARD_ERRORS = 2.2
"""A slope by the shape that lies within so many of 0 is taken as 0."""
BY_CHANCE = 1.3
"""The scatter about the surrogate is lack of fit beyond this multiple of the simulation's own."""
LINEAR_WITHIN = 2.0


def tamed(misses: Floats) -> Floats:
    """Far from the data a miss counts by its logarithm, which is also smoother."""
    return LINEAR_WITHIN * np.arcsinh(misses / LINEAR_WITHIN)


@dataclass(frozen=True)
class Emulator:
    """The whitened misses as a function of a particle."""

    scorer: Scorer
    space: Coordinates
    white: Whitening
    channels: tuple[Channels, ...]
    surrogate: Surrogate
    fit: Fit
    tilts: Floats
    """Shape (shape's terms, features): the features' slopes by δ."""
    errors: Floats
    """The variance of the surrogate's own error in each feature."""
    lack: Floats
    """The part of that which is no noise of the simulations, but lack of fit."""
    refitted: Callable[[], tuple[Surrogate, Fit]]
    """To the same simulations, with other random terms."""

    def terms(self, points: Floats) -> Floats:
        return self.surrogate.basis(self.space.inputs(points))

    def misses(self, points: Floats) -> Floats:
        return self.terms(points) @ self.fit.coefficients

    def replicates(self) -> Iterator["Emulator"]:
        """As other simulations and other terms might have made it. They share its error out."""
        for _ in range(2 * SPLITS):
            surrogate, fit = self.refitted()
            fit = replace(fit, coefficients=fit.coefficients + fit.noises[0])
            yield replace(self, surrogate=surrogate, fit=fit, errors=self.lack)


def emulate(
    scorer: Scorer,
    space: Coordinates,
    design: Design,
    cloud: Floats,
    tolerance: float,
    importance: Floats,
    rng: np.random.Generator,
) -> Emulator:
    """From a design about the `cloud`, whose particles miss by about the tolerance."""
    covariances = design.covariances(scorer)
    white = scorer.whitening(covariances, tolerance)
    about = np.vstack([space.inputs(cloud), space.inputs(cloud, whole=False)])
    inputs, misses = space.inputs(design.points), tamed(white(scorer.mean - design.features))

    def fitted(splits: int = 1) -> tuple[Surrogate, Fit]:
        surrogate = Surrogate(Basis(about, tolerance, rng), inputs, design.cells, rng)
        return surrogate, surrogate.fit(misses, importance, splits)

    surrogate, fit = fitted(SPLITS)
    pairs = zip(covariances, white.matrices, strict=True)
    by_cell = np.concatenate([(own @ matrix * matrix).sum(axis=0) for own, matrix in pairs])
    lack = np.maximum(fit.residuals - BY_CHANCE * by_cell, 0.0) / design.cells.mean()
    # The halves are few draws of the noise, so a single feature's is pooled with the others'.
    halves = np.square(surrogate.basis(space.inputs(cloud)) @ fit.noises).mean(axis=(0, 1))
    noise = fit.residuals * halves.sum() / max(fit.residuals.sum(), 1e-300)
    tilts = beyond_noise(white(design.tilts[:, : len(scorer.mean)]), by_cell, design.freedom)
    channels = align(scorer, white.variances)
    return Emulator(
        scorer, space, white, channels, surrogate, fit, tilts, lack + noise, lack, fitted
    )


def beyond_noise(products: Floats, variances: Floats, cells: float) -> Floats:
    """Slopes by δ, from the summed products of the shape's terms and values of these variances."""
    slopes = products / cells
    return slopes * (slopes**2 > (STANDARD_ERRORS * TILT_SD) ** 2 * variances / cells)


class Likelihood:
    def __init__(self, emulator: Emulator, added: Floats, prior_power: float = 1.0) -> None:
        """`added` is a covariance of shape (orders, snapshots, snapshots), beside the noise."""
        scorer, self.emulator, self.prior_power = emulator.scorer, emulator, prior_power
        self.added, total = added, scorer.sampling + added
        own = total[scorer.orders, scorer.snapshots, scorer.snapshots] + emulator.errors
        self._units, self._whitenings = np.sqrt(own), list[tuple[Channels, Floats]]()
        for group in emulator.channels:
            errors = emulator.errors[group.places][..., None] * np.eye(len(group.snapshots))
            root = np.linalg.cholesky(group.of(total[group.order]) + errors)
            self._whitenings.append((group, np.linalg.inv(root)))
        self._tilts = self.whitened(emulator.tilts)
        self.tilt_covariance = np.linalg.inv(self._tilts @ self._tilts.T + np.eye(len(self._tilts)))
        self._to_tilt = self._tilts.T @ self.tilt_covariance

    def whitened(self, misses: Floats) -> Floats:
        """Features are on the last axis. Their errors become independent, of variance 1."""
        whitened = misses / self._units
        for group, white in self._whitenings:
            whitened[:, group.places] = (white @ misses.T[group.places]).transpose(2, 0, 1)
        return whitened

    def tilt(self, misses: Floats) -> Floats:
        """The likeliest δ for each row."""
        return self.whitened(misses) @ self._to_tilt

    def residuals(self, misses: Floats) -> Floats:
        """Whitened, and less what the likeliest δ explains; then that δ, which is its prior's."""
        whitened = self.whitened(misses)
        tilt = whitened @ self._to_tilt
        return np.hstack([whitened - tilt @ self._tilts, tilt])

    def __call__(self, terms: Floats) -> Floats:
        """The log likelihood of particles that have these terms."""
        residuals = terms @ self._root
        return -np.einsum("nr,nr->n", residuals, residuals) / 2

    @cached_property
    def _root(self) -> Floats:
        """With no more columns than the surrogate has terms, however many features there are."""
        root = self.residuals(self.emulator.fit.coefficients)
        return np.transpose(np.linalg.qr(root.T, "r")) if root.shape[1] > 2 * len(root) else root


def draw_tilts(likelihood: Likelihood, misses: Floats, rng: np.random.Generator) -> Floats:
    """A draw of δ for each row."""
    tilts, covariance = likelihood.tilt(misses), likelihood.tilt_covariance
    root: Floats = np.asarray(np.linalg.cholesky(covariance), dtype=float)
    return tilts + rng.standard_normal(tilts.shape) @ root.T


def log_posteriors(likelihoods: Sequence[Likelihood | None], points: Floats) -> Floats:
    """A row for each likelihood, whose emulators all share their terms. None stands for no data."""
    emulator = next(filter(None, likelihoods)).emulator
    space = emulator.space
    terms = emulator.terms(np.clip(points, space.low, space.high))
    powers = {own: own.prior_power if own else 1.0 for own in likelihoods}
    priors = {
        power: np.maximum(space.log_prior(points, power), -1e12) for power in {*powers.values()}
    }
    found = {own: priors[power] + (own(terms) if own else 0.0) for own, power in powers.items()}
    return np.array([found[own] for own in likelihoods]) - emulator.surrogate.basis.outside(terms)
