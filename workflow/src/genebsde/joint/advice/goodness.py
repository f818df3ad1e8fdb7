"""How well the fit matches the snapshots, and its slopes there."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.sampler.likelihood import LINEAR_WITHIN, Likelihood
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score import chance

LEAST_SD = 1e-4


@dataclass(frozen=True)
class Goodness:
    """A χ² test that takes the model to be right, whatever the shape of its start."""

    chi_square: float
    freedom: float
    cells: float

    @property
    def p_value(self) -> float:
        return chance.p_value(self.chi_square, self.freedom)

    @property
    def excess(self) -> float:
        """The squared distance from a snapshot, in sds, beyond what sampling noise explains."""
        return (self.chi_square - self.freedom) / self.cells


def goodness(posterior: Posterior, shift: Floats | None = None) -> Goodness:
    """If the whitened misses had this `shift`, the fitted values would follow it."""
    emulator, scorer = posterior.emulator, posterior.scorer
    strict = Likelihood(emulator, 0 * scorer.sampling)
    misses = posterior.freest.terms[:500] @ emulator.fit.coefficients
    fitted = posterior.likelihood.residuals(misses).var(axis=0).sum()
    residual = strict.residuals(
        misses.mean(axis=0, keepdims=True) + (0 if shift is None else shift)
    )[0]
    if shift is not None:
        slopes = strict.residuals(linearised(posterior).slopes.T).T
        residual -= slopes @ np.linalg.lstsq(slopes, residual)[0]
    freedom = max(emulator.white.variances.sum() - min(fitted, len(posterior.space)), 1.0)
    errors = np.bincount(scorer.snapshots, emulator.errors) / np.bincount(scorer.snapshots)
    return Goodness(
        float(residual @ residual), freedom, float((1 / (1 / scorer.cells + errors)).sum())
    )


@dataclass(frozen=True)
class Linearised:
    """Near the estimate, a step in the surrogate's inputs leaves `misses − slopes @ step`."""

    misses: Floats
    slopes: Floats
    precision: Floats
    """Of each input a priori."""
    pull: Floats
    """Of that prior."""


def linearised(posterior: Posterior) -> Linearised:
    emulator, space, estimate = posterior.emulator, posterior.space, posterior.estimate
    inputs, located = space.inputs(estimate[None])[0], space.located
    slopes = -emulator.surrogate.basis.slopes(inputs) @ emulator.fit.coefficients
    drawn = np.maximum(posterior.freest.points.std(axis=0), LEAST_SD)
    sds = np.where(np.isfinite(space.sd), space.sd, drawn)[:located]
    # A spread's input is about its square.
    precision = np.append(sds**-2, np.full(len(space) - located, 100.0))
    pull = precision * np.pad((space.centre - estimate)[:located], (0, len(space) - located))
    scaled = emulator.misses(estimate[None])[0] / LINEAR_WITHIN
    return Linearised(
        LINEAR_WITHIN * np.sinh(scaled), (slopes * np.cosh(scaled)).T, precision, pull
    )
