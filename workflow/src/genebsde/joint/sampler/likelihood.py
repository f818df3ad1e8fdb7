"""The likelihood of the snapshots' features, on a surrogate of the simulator.

The whitened misses are w = J δ + d + noise. δ tilts the shape of the start, and is integrated out.
So is the size of the departure d, for each order of features.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.departure.channels import Channels, align, diagonalised
from genebsde.joint.departure.sizes import SIZES, evidence, prior_doubt, size_chances
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.sampler.design import Design
from genebsde.joint.sampler.surrogate import Basis, Fit, Surrogate
from genebsde.joint.start.shape import Shape
from genebsde.joint.trials.scorer import ORDERS, Scorer, Whitening

STANDARD_ERRORS = 3.5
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

    def terms(self, points: Floats) -> Floats:
        return self.surrogate.basis(self.space.inputs(points))

    def misses(self, points: Floats) -> Floats:
        return self.terms(points) @ self.fit.coefficients


def emulate(
    scorer: Scorer,
    space: Coordinates,
    shape: Shape,
    design: Design,
    cloud: Floats,
    tolerance: float,
    rng: np.random.Generator,
) -> Emulator:
    """From a design about the `cloud`, whose particles miss by about the tolerance."""
    covariances = design.covariances(scorer)
    white = scorer.whitening(covariances, tolerance)
    basis = Basis(space.inputs(cloud), tolerance, rng)
    surrogate = Surrogate(basis, space.inputs(design.points), design.cells)
    fit = surrogate.fit(tamed(white(scorer.mean - design.features)), shrunk=True)
    pairs = zip(covariances, white.matrices, strict=True)
    by_cell = np.concatenate([(own @ matrix * matrix).sum(axis=0) for own, matrix in pairs])
    lack = np.maximum(fit.residuals - BY_CHANCE * by_cell, 0.0) / design.cells.mean()
    # The halves are one draw of the noise, so a single feature's is pooled with the others'.
    halves = np.square(basis(space.inputs(cloud)) @ fit.noise).mean(axis=0)
    noise = fit.residuals * halves.sum() / max(fit.residuals.sum(), 1e-300)
    tilts = white(design.tilts[:, : len(scorer.mean)]) / design.freedom
    if len(tilts):
        tilts = beyond_noise(tilts, np.outer(shape.term_sds**2, by_cell) / design.freedom)
    channels = align(scorer, white.variances)
    return Emulator(scorer, space, white, channels, surrogate, fit, tilts, lack + noise, lack)


def beyond_noise(slopes: Floats, variances: Floats) -> Floats:
    return slopes * (slopes**2 > STANDARD_ERRORS**2 * variances)


class Likelihood:
    def __init__(self, emulator: Emulator, added: Floats, departure: Floats) -> None:
        """Both covariances have the shape (orders, snapshots, snapshots).

        The first is `added` to the noise. The second is the typical `departure`, whose correlations
        are kept at every size.
        """
        scorer, self.emulator = emulator.scorer, emulator
        noise = scorer.sampling + added
        own = noise[scorer.orders, scorer.snapshots, scorer.snapshots] + emulator.errors
        self._units, self._turns = np.sqrt(own), list[tuple[Channels, Floats]]()
        typical = np.einsum("oss->o", departure) / len(scorer.cells)
        shapes = departure / typical[:, None, None]
        variances = np.zeros(len(own))
        for group in emulator.channels:
            errors = emulator.errors[group.places][..., None] * np.eye(len(group.snapshots))
            turn, variances[group.places] = diagonalised(
                group.of(noise[group.order]) + errors, group.of(shapes[group.order])
            )
            self._turns.append((group, turn))

        self._usual = 1 + typical[scorer.orders] * variances
        self._tilts = self.turned(emulator.tilts)
        weighted = self._tilts / self._usual
        self.tilt_covariance = np.linalg.inv(weighted @ self._tilts.T + np.eye(len(weighted)))
        self._to_tilt = weighted.T @ self.tilt_covariance

        added_by = SIZES[:, None] ** 2 * variances * np.equal.outer(ORDERS, scorer.orders)[:, None]
        self._discounts = (added_by / (1 + added_by)).reshape(-1, len(own)) / 2
        self._volumes = np.log1p(added_by).sum(axis=2, keepdims=True) / 2
        prior = prior_doubt(scorer)
        self._chances = size_chances(prior)
        self._odds = np.log(np.maximum([1 - prior.chance, prior.chance], 1e-6))

    def turned(self, misses: Floats) -> Floats:
        """Features are on the last axis, and their noise becomes independent, of variance 1."""
        turned = misses / self._units
        for group, turn in self._turns:
            turned[:, group.places] = (turn @ misses.T[group.places]).transpose(2, 0, 1)
        return turned

    def tilt(self, misses: Floats) -> Floats:
        """The likeliest δ for each row."""
        return self.turned(misses) @ self._to_tilt

    def residuals(self, misses: Floats) -> Floats:
        """Turned, and less what the likeliest δ explains; then that δ, which is its prior's."""
        turned = self.turned(misses)
        tilt = turned @ self._to_tilt
        return np.hstack([turned - tilt @ self._tilts, tilt])

    def standardised(self, misses: Floats) -> Floats:
        """The residuals, in units of the noise and the typical departure together."""
        residuals = self.residuals(misses)
        residuals[:, : len(self._usual)] /= np.sqrt(self._usual)
        return residuals

    def gain_by_tilt(self, misses: Floats) -> tuple[float, float]:
        """What the likeliest δ takes off the χ² of one row, and what chance would."""
        before = np.square(self.turned(misses)) / self._usual
        freedom = len(self.tilt_covariance) - np.trace(self.tilt_covariance)
        return float(before.sum() - np.square(self.standardised(misses)).sum()), float(freedom)

    def __call__(self, terms: Floats) -> Floats:
        """The log likelihood of particles that have these terms."""
        return self.of(terms @ self._coefficients)

    def of(self, residuals: Floats) -> Floats:
        squares = np.square(residuals)
        gains = self._discounts @ squares[:, : len(self._usual)].T
        gains = gains.reshape(len(ORDERS), len(SIZES), -1) - self._volumes
        factor = evidence(gains, self._chances)[1]
        return np.logaddexp(self._odds[0], self._odds[1] + factor) - squares.sum(axis=1) / 2

    @cached_property
    def _coefficients(self) -> Floats:
        return self.residuals(self.emulator.fit.coefficients)


def log_posteriors(likelihoods: Sequence[Likelihood | None], points: Floats) -> Floats:
    """A row for each likelihood, which all share an emulator. None stands for no data."""
    emulator = next(filter(None, likelihoods)).emulator
    space = emulator.space
    terms = emulator.terms(np.clip(points, space.low, space.high))
    base = np.maximum(space.log_prior(points), -1e12) - emulator.surrogate.basis.outside(terms)
    found = {id(own): base + own(terms) if own else base for own in {*likelihoods}}
    return np.array([found[id(own)] for own in likelihoods])
