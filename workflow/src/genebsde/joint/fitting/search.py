"""What the searches for a point and for a spread share: rising effort, and the tests of a fit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Floats
from genebsde.joint.fitting import chance
from genebsde.joint.fitting.effort import Efforts
from genebsde.joint.fitting.fit import Fit, Fitter
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import StartLaw

# Levels of the tests: to polish a rough fit, and to look no further.
PLAUSIBLE, ADEQUATE = 1e-5, 0.01
NEGLIGIBLE_EXCESS = 0.025**2
GROSS_EXCESS = 0.1
"""Rough slopes can be blind to a valley that leads out of a smaller miss, so that is polished."""


@dataclass(frozen=True)
class Search:
    fitter: Fitter
    guess: Floats
    """A cloud of plausible starts."""
    unknowns: Floats
    """Where the unknowns begin."""
    unknown_jitter: Floats
    efforts: Efforts
    cost: float
    """The number of rate laws that one cell evaluates."""
    times: Floats
    near: Fit | None = None
    """Where the opening brought guessed unknowns, with one group."""
    confirmed: bool = True
    """False if the opening stayed far from the data, and its attempts did not agree."""

    @property
    def forward(self) -> Forward:
        return self.fitter.scorer.forward

    def at_stage(self, *labels: str | int) -> "Search":
        scorer = self.fitter.scorer.at_stage(*labels)
        return replace(self, fitter=replace(self.fitter, scorer=scorer))

    def jitter(self, of_start: Floats) -> Floats:
        """A first jitter in all the coordinates."""
        return block_diag(of_start, self.unknown_jitter)

    def following(self, fit: Fit) -> "Search":
        """The same search, with the unknowns beginning where `fit` left them."""
        own = np.s_[len(fit.law.groups[0].median) :]
        # Their variance with the start held, since a new start has a jitter of its own.
        jitter = np.linalg.inv(np.linalg.inv(fit.linear.jitters[0])[own, own])
        return replace(self, unknowns=fit.law.unknowns, unknown_jitter=jitter)

    def fit(self, law: StartLaw, jitters: tuple[Floats, ...]) -> Fit:
        fit = self.fitter.fit(law, jitters, self.efforts.rough)
        return self.polish(fit) if plausible(fit) else fit

    def sparing(self) -> "Search":
        """For a model whose miss dwarfs the noise of a small simulation."""
        efforts = self.efforts
        if efforts.misfit is efforts.final:
            return self
        unpolished = replace(efforts.misfit, steps=0)
        # The intervals of the fitted values still rest on the last slopes.
        final = replace(efforts.misfit, slopes=min(2 * efforts.rough.slopes, efforts.fine.slopes))
        return replace(self, efforts=replace(efforts, fine=unpolished, final=final))

    def finish(self, fit: Fit) -> Fit:
        """At the last effort, with the slopes' paths kept at `times`."""
        if self.is_finished(fit):
            return fit
        if not (self.forward.guesses and gross(fit) and fit.converged):
            fit = self.polish(fit)
        effort = self.efforts.misfit if dwarfs_noise(fit) else self.efforts.final
        final = self.fitter.conclude(fit, effort, self.times)
        if effort is not self.efforts.final and not dwarfs_noise(final):
            final = self.fitter.conclude(self.polish(fit), self.efforts.final, self.times)
        return replace(final, converged=fit.converged or adequate(final))

    def is_finished(self, fit: Fit) -> bool:
        return fit.effort is self.efforts.final or fit.effort is self.efforts.misfit

    def polish(self, fit: Fit) -> Fit:
        if fit.effort is not self.efforts.rough or not self.efforts.fine.steps:
            return fit
        return self.fitter.fit(fit.law, fit.linear.jitters, self.efforts.fine)


def gross(fit: Fit) -> bool:
    return not plausible(fit) and fit.excess > GROSS_EXCESS


def dwarfs_noise(fit: Fit) -> bool:
    """Whether the miss is so large that more simulated cells would say nothing new."""
    return gross(fit) or (not plausible(fit) and fit.chi_square > 2 * fit.freedom)


def plausible(fit: Fit) -> bool:
    return fit.p_value > PLAUSIBLE or fit.excess < NEGLIGIBLE_EXCESS


def adequate(fit: Fit) -> bool:
    return fit.p_value > ADEQUATE or fit.excess < NEGLIGIBLE_EXCESS


def better(richer: Fit, simpler: Fit) -> bool:
    cells = min(richer.linear.yardstick.cells, simpler.linear.yardstick.cells)
    added = max(richer.parameters - simpler.parameters, 1.0)
    needed = (chance.critical(ADEQUATE, added) - added) / cells
    return simpler.excess - richer.excess > max(needed, 0.2 * simpler.excess)
