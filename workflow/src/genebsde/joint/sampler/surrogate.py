"""A regression that stands in for the simulator, near the particles."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats

MOST_BENT_AXES, BENDS_FOR_EACH, MOST_BENDS = 9, 10, 60
SPLITS = 4
PENALTIES = 10.0 ** np.arange(-8, 0.5, 0.5)
LEAST_EVIDENCE = 3.0
"""The log Bayes factor without which an output is taken to be linear."""


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    """Shape (terms, outputs)."""
    noises: Floats
    """For each of a few random splits of the design, half of how far apart the coefficients from
    its two halves would lie."""
    residuals: Floats
    """For each output, the variance of a design point of weight 1 about the fit."""


class Basis:
    """Linear, quadratic and random sigmoid terms, in the principal axes of a cloud of inputs."""

    def __init__(self, cloud: Floats, reach: float, rng: np.random.Generator) -> None:
        """The cloud's outputs vary by about `reach` sds.

        The map bends along axes on which the inputs or the outputs move far, and so the terms that
        are not linear favour those.
        """
        self._centre, size = cloud.mean(axis=0), cloud.shape[1]
        _, widths, axes = np.linalg.svd(cloud - self._centre, full_matrices=False)
        widths = np.maximum(widths / np.sqrt(len(cloud)), 1e-13)
        self._axes, bends = axes.T / widths, np.hypot(widths, min(reach, 1.0))
        self._bends = bends / np.linalg.norm(bends)
        first, second = np.triu_indices(size)
        kept = (second < MOST_BENT_AXES) | (first == second)
        self._pairs, count = (first[kept], second[kept]), min(BENDS_FOR_EACH * size, MOST_BENDS)
        self._directions = rng.normal(size=(size, count)) * rng.uniform(0.5, 1.8, count)
        self._shifts = rng.normal(size=count)
        # The further the outputs move, the less the fit holds beyond the cloud and its tails.
        margin = (6 * np.sqrt(2 * size) + 10) / (1 + min(2 * reach, 1.1) ** 2)
        squares = np.square((cloud - self._centre) @ self._axes).sum(axis=1)
        self._trusted = max(size + margin, 1.2 * np.quantile(squares, 0.998))
        self.linear, self.size = 1 + size, 1 + size + int(kept.sum()) + count

    def __call__(self, inputs: Floats) -> Floats:
        sphered = (inputs - self._centre) @ self._axes
        bent = sphered * self._bends
        terms = np.empty((len(inputs), self.size))
        squares = self.linear + len(self._pairs[0])
        terms[:, 0], terms[:, 1 : self.linear] = 1.0, sphered
        terms[:, self.linear : squares] = bent[:, self._pairs[0]] * bent[:, self._pairs[1]]
        steps = bent @ self._directions + self._shifts
        terms[:, squares:] = steps / np.sqrt(1 + steps * steps)
        return terms

    def slopes(self, inputs: Floats) -> Floats:
        """Shape (inputs, terms), at one point."""
        steps = 0.1 * np.linalg.inv(self._axes)
        return self._axes @ (self(inputs + steps) - self(inputs - steps)) / 0.2

    def outside(self, terms: Floats) -> Floats:
        """How far beyond the cloud these lie, as a penalty on a log density."""
        sphered = terms[:, 1 : self.linear]
        squares = np.einsum("ni,ni->n", sphered, sphered)
        return np.maximum(squares - self._trusted, 0.0)


class Surrogate:
    """Ridge regression on a design, with each output's penalty from its marginal likelihood."""

    def __init__(
        self, basis: Basis, inputs: Floats, weights: Floats, rng: np.random.Generator
    ) -> None:
        self._signs = rng.choice([-1.0, 1.0], (SPLITS, len(inputs)))
        self.basis, terms = basis, basis(inputs)
        self.weights = weights * np.exp(-np.minimum(basis.outside(terms) / 4, 30))
        self.terms, self._roots = terms, np.sqrt(self.weights)[:, None]
        weighted, linear = terms * self._roots, basis.linear
        gram = weighted.T @ weighted
        ridge = 1e-8 * gram[0, 0] * (np.arange(linear) > 0)
        white = np.linalg.inv(np.linalg.cholesky(gram[:linear, :linear] + np.diag(ridge))).T
        shared = white.T @ gram[:linear, linear:]
        variances, modes = np.linalg.eigh(gram[linear:, linear:] - shared.T @ shared)
        kept = variances > max(PENALTIES[0] * variances.max(initial=0), 1e-10 * gram[0, 0])
        self._strengths = variances[kept] / variances.max(initial=1e-300)
        modes = modes[:, kept] / np.sqrt(variances[kept])
        self._to_terms = np.block(
            [[white, -white @ shared @ modes], [np.zeros((len(modes), linear)), modes]]
        )
        self._orthonormal = weighted @ self._to_terms
        self._freedom = max((self.weights > 1e-2 * weights).sum() - self._to_terms.shape[1], 5)

    def fit(self, outputs: Floats, importance: Floats | None = None, splits: int = 0) -> Fit:
        """Given each output's `importance`, slopes lose what their noise adds to them.

        Outputs are turned to the directions in which the inputs move them, since a ridge's bend
        shows there and not in any single output.
        """
        linear, weighted = self.basis.linear, outputs * self._roots
        plain = self._orthonormal.T @ weighted
        residuals = weighted - self._orthonormal @ plain
        variances = np.square(residuals).sum(axis=0) / self._freedom
        units = np.sqrt(variances + 1e-4 * variances.mean() + 1e-24)
        units /= 1.0 if importance is None else np.sqrt(importance)
        plain, residuals = plain / units, residuals / units
        turn = np.linalg.svd(plain[1:linear], full_matrices=False)[2]

        def turned(values: Floats) -> Floats:
            along = values @ turn.T
            return np.hstack([along, values - along @ turn])

        plain, residuals = turned(plain), turned(residuals)
        noise = np.square(residuals).sum(axis=0) / self._freedom + 1e-12
        factors = np.ones_like(plain)
        factors[linear:] = self._ridge_factors(np.square(plain[linear:]) / noise)
        if importance is not None:
            factors[1:linear] = _spike_factors(plain[1:linear], noise)
        signs = self._signs[:splits, :, None] * np.sqrt(len(residuals) / self._freedom)
        halves = (signs * self._orthonormal).mT @ residuals

        def back(values: Floats) -> Floats:
            along, rest = np.split(values * factors, [len(turn)], axis=-1)
            return self._to_terms @ ((along @ turn + rest) * units)

        return Fit(back(plain), back(halves), variances)

    def smoothed(self, outputs: Floats, terms: Floats) -> Floats:
        """At points with these `terms`. Outputs may span orders of magnitude, and stay unbiased."""
        shape, outputs = outputs.shape[1:], outputs.reshape(len(outputs), -1)
        units = 2 * np.median(np.abs(outputs), axis=0) + 0.1 * np.abs(outputs).mean(axis=0) + 1e-12
        scaled = outputs / units
        coefficients = self.fit(np.arcsinh(scaled)).coefficients
        fitted = np.clip(self.terms @ coefficients, -30, 30)
        shift = np.average((scaled - np.sinh(fitted)) / np.cosh(fitted), 0, self.weights)
        return (units * np.sinh(np.clip(terms @ coefficients + shift, -30, 30))).reshape(-1, *shape)

    def _ridge_factors(self, squares: Floats) -> Floats:
        signals = self._strengths / PENALTIES[:, None]
        factors = signals / (1 + signals)
        gains = (factors @ squares - np.log1p(signals).sum(axis=1, keepdims=True)) / 2
        return factors[gains.argmax(axis=0)].T * (gains.max(axis=0) > LEAST_EVIDENCE)


def _spike_factors(slopes: Floats, noise: Floats) -> Floats:
    """Optimal shrinkage of singular values (Gavish and Donoho, IEEE Trans. Inf. Theory, 2017)."""
    squares, rows, columns = np.square(slopes).sum(axis=0), len(slopes) * noise, noise.sum()
    excess = np.maximum(squares - rows - columns, 0.0)
    return np.sqrt(np.maximum(excess**2 - 4 * rows * columns, 0.0)) / (squares + 1e-300)
