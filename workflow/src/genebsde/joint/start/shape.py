"""The shape of a spread start: the law of its cells, once each species' mean and sd are taken out.

Tilting that law by 1 + δ·ψ(u) moves the average of anything later by δ·Cov(it, ψ(u)). So a
regression on single cells gives the slopes by the shape, from the very cells that were simulated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.mixture import Mixture, fit_mixture
from genebsde.joint.score.features import Features, build_features
from genebsde.joint.score.regression import covariance_of, whitening
from genebsde.simulation.seeds import stream

COMPONENTS = 4
CELLS, FITTING_ROUNDS = 20_000, 25
TILT_SD = 0.4
"""Of δ a priori, for terms of unit variance."""
LEAST_WEIGHT, MOST_WEIGHT = 0.02, 5.0
FINE = 100.0
"""Features resolve half a molecule, so deviates are given to them enlarged."""


@dataclass(frozen=True)
class Shape:
    """A law of deviates u with means of 0 and sds of 1, one for each free species."""

    law: Mixture

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.law.draw(count, rng)

    def terms(self, deviates: Floats) -> Floats:
        """ψ(u), scaled so that δ has a standard normal prior. No term moves a mean or an sd."""
        features, centre, matrix = self._basis
        return (_raw_terms(features, deviates) - centre) @ matrix

    def tilted(self, tilt: Floats, rng: np.random.Generator) -> "Shape":
        """The mixture that is nearest to the tilted law."""
        cells = self.draw(CELLS, rng)
        changes = self.terms(cells) @ tilt
        weights = np.clip(1 + changes / max(changes.std(), 1.0), LEAST_WEIGHT, MOST_WEIGHT)
        if len(self.law.shares) == 1:
            law = fit_mixture(cells, COMPONENTS, rng, weights=weights, rounds=FITTING_ROUNDS)
        else:
            law = self.law.refitted(cells, weights, FITTING_ROUNDS, 1.0)
        means = law.means - law.shares @ law.means
        sds = np.sqrt(law.shares @ (means**2 + np.square(law.roots).sum(axis=2)))
        return Shape(Mixture(law.shares, means / sds, law.roots / sds[:, None]))

    @cached_property
    def _cells(self) -> Floats:
        return self.draw(CELLS, stream(0, "shape"))

    @cached_property
    def _basis(self) -> tuple[Features, Floats, Floats]:
        size = self._cells.shape[1]
        features = build_features(FINE * self._cells, 9 if size < 4 else 5, 6, stream(0, "shape"))
        values = _raw_terms(features, self._cells)
        covariance = covariance_of(values)
        white = whitening(covariance, 2 * size)
        # A term that repeats earlier ones is left with less than its unit variance.
        is_new = (covariance @ white * white).sum(axis=0) > 0.5
        is_new[: 2 * size] = False
        return features, values.mean(axis=0), TILT_SD * white[:, is_new]


def normal_shape(size: int) -> Shape:
    return Shape(Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None]))


def _raw_terms(features: Features, deviates: Floats) -> Floats:
    return np.hstack([deviates, deviates**2, features(FINE * deviates)[:, features.linear :]])
