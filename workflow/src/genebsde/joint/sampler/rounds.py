"""Rounds of simulation that bring particles from the prior to the posterior.

Each round simulates cells at the particles, fits a surrogate to them, and lowers the tolerance with
which the particles must match the snapshots. The last rounds stay wider than the posterior, so that
the surrogate sees its tails, and go on until their own noise is small.
"""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.experiment.settling import Settling
from genebsde.joint.departure.closeness import Closeness, find_closeness, shared_errors
from genebsde.joint.departure.sizes import Sizes, draw_sizes
from genebsde.joint.sampler.coordinates import Coordinates, build_coordinates
from genebsde.joint.sampler.design import Design, joined, simulate_design
from genebsde.joint.sampler.likelihood import Emulator, Likelihood, emulate, log_posteriors
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.settings import Settings
from genebsde.joint.start.shape import Shape, normal_shape
from genebsde.joint.trials.engine import PILOT_CELLS, cheaper_engine
from genebsde.joint.trials.scorer import ORDERS, SPREAD, Scorer
from genebsde.progress import Progress

DEBUG = os.environ.get("JD")
STAGE = "Sampling"
KEPT_ROUNDS = 3
SIZE_DRAWS = 200
FAR_MOVE = 0.7
"""Of the particles' centre, after which the engine and the time to settle are found again."""
ROUGH_SHARE = 0.25
"""Of the departure that the likelihood takes as each snapshot's own. If all were smooth, the fit
would give up the level of the means for their differences."""
SLIGHT_TILT = 0.03


@dataclass(frozen=True)
class Round:
    """What one of the last rounds leaves."""

    design: Design
    """Its own simulations, with those of the last rounds before it."""
    likelihood: Likelihood
    cloud: Floats
    """Particles of the posterior."""
    sizes: Sizes
    closeness: Closeness
    noise: float


class Sampler:
    def __init__(self, scorer: Scorer, times: Floats, settings: Settings) -> None:
        """The rows are kept at `times`."""
        self.scorer, self.times, self.settings = scorer, times, settings
        self.rng = scorer.at_stage("sampler").forward.rng
        self.space: Coordinates = build_coordinates(scorer.at_stage("prior").forward)
        self.shape: Shape = normal_shape(len(self.space.units))
        self.history: list[dict[str, Any]] = []
        self.cost, self.converged = 1.0, False
        """The rate laws that one cell evaluates."""
        self._cloud = self.space.first(settings.particles, self.rng)
        self._tuned_at: Floats | None = None
        self._own_errors = np.tile(shared_errors(scorer.forward), (len(ORDERS), 1, 1))
        self._departure, self._replicates = 1e-12 * self._own_errors, 0 * self._own_errors
        self._miss, self._reshapings = 0.0, 0

    def run(self, progress: Progress) -> Round:
        settings, designs, last = self.settings, list[Design](), None
        tolerance = np.inf if len(self.space) else 0.0
        was_last, last_rounds = False, 0
        for number in range(settings.most_rounds):
            progress(STAGE, number / settings.most_rounds)
            is_last = tolerance <= 1.3 * self._least_tolerance() or (was_last and tolerance <= 2 * self._least_tolerance())
            is_last |= number >= settings.most_rounds - 2
            design = self._simulated(number, tolerance, is_last)
            earlier = designs if is_last else designs[1 - KEPT_ROUNDS :]
            designs = [*earlier, design] if is_last == was_last else [design]
            was_last, design = is_last, joined(designs)
            reach = min(tolerance, 10.0) if len(self.space) else 0.0
            emulator = emulate(
                self.scorer, self.space, self.shape, design, self._cloud, reach, self.rng
            )
            before = self._cloud
            tolerance, likelihood = self._cooled(emulator, tolerance)
            cloud = self._cloud
            if is_last:
                last, last_rounds = self._posterior(design, likelihood), last_rounds + 1
                cloud, likelihood = last.cloud, last.likelihood
            misses = emulator.misses(cloud).mean(axis=0, keepdims=True)
            self._note(design, likelihood, misses, tolerance, is_last)
            if DEBUG:
                print(number, f"tol {tolerance:.3f} least {self._least_tolerance():.3f} miss {self._miss:.3f} cells {designs[-1].cells.sum():.0f} pts {len(designs[-1].cells)} lack {emulator.lack.mean()**.5:.3f} err {emulator.errors.mean()**.5:.3f} drift {self._drift:.1f}", self.history[-1]["chi_square"], last and round(last.noise, 2), self.scorer.forward.engine, int(self.cost), cloud.mean(0).round(2), cloud.std(0).round(3))
            if number < settings.most_rounds - 1 and self._reshaped(likelihood, misses):
                designs, last_rounds = [], 0
            elif last and is_last:
                is_quiet = last.noise < settings.wanted_noise and self._drift < 1
                is_enough = design.cells.sum() >= 0.9 * self._last_cells()
                is_spent = design.cells.sum() >= 2 * self._most_cells() and self._drift < 1
                if (is_quiet and is_enough) or is_spent or last_rounds >= settings.most_last_rounds:
                    break
        assert last
        self.converged = last.noise < settings.worst_noise and self._drift < 2
        return last

    def _worth(self) -> float:
        """The cells that a snapshot is worth, which are fewer if the model misses it."""
        cells = self.scorer.cells
        return float(1 / (cells.sum() / (cells @ cells) + self._miss**2))

    def _most_cells(self) -> float:
        settings = self.settings
        return float(np.clip(settings.most_laws / self.cost, 2000, settings.most_cells))

    def _last_cells(self) -> float:
        """For all the last rounds together."""
        # All snapshots see the same simulated cells, whose noise then does not average out.
        wanted = self.settings.oversampling * self._worth() * np.sqrt(len(self.scorer.cells))
        least = min(self.settings.least_cells, self._most_cells() / 10)
        return float(min(max(wanted, least, 2000), self._most_cells()))

    def _least_tolerance(self) -> float:
        """The design must be wider than the posterior, and its slopes stand out from the noise."""
        wider = (self.settings.widening**2 - 1) / self._worth()
        return float(np.sqrt(wider + 6 * len(self.scorer.mean) / self._last_cells()))

    def _simulated(self, number: int, tolerance: float, is_last: bool) -> Design:
        self._tune(is_last)
        size, cloud = len(self.space), self.rng.permutation(self._cloud)
        points = cloud[: 150 + 50 * size]
        cells = self._last_cells() / (2 if size else 1)
        if not is_last:
            cells = min((3 * len(self.scorer.mean) + 100) / tolerance**2, cells / 2)
        each = max(int(np.ceil(cells / len(points))), 4 if is_last else 2)
        scorer, times = self.scorer.at_stage("round", number), self.times if is_last else None
        design = simulate_design(scorer, self.space, self.shape, points, each, times)
        if len(design.points) < len(points):  # the others get no weight
            self._cloud = np.resize(design.points, cloud.shape)
        return design

    def _tune(self, is_last: bool) -> None:
        """The engine and the time to settle, for the particles' centre."""
        centre, forward = np.median(self._cloud, axis=0), self.scorer.forward
        known = self._tuned_at
        if known is not None and np.abs(centre - known).max(initial=0) < FAR_MOVE / (1 + is_last):
            return
        spread = np.maximum(self._cloud.std(axis=0), 1e-12)
        central = self._cloud[np.square((self._cloud - centre) / spread).sum(axis=1).argmin()]
        values = forward.unknowns.values(central[: self.space.unknowns])
        settling = Settling({name: float(value) for name, value in values.items()})
        forward = replace(forward, settling=settling).at_stage("pilot", len(self.history))
        count = 16 * PILOT_CELLS
        cells = self.space.cells(np.tile(central, (count, 1)), self.shape.draw(count, forward.rng))
        # The first particles' centre is the user's own model, unless the start is free.
        with suppress(*[SimulationError] * (known is not None or len(self.space.units) > 0)):
            forward, self.cost = cheaper_engine(forward, cells)
            self.scorer, self._tuned_at = replace(self.scorer, forward=forward), centre

    def _likelihood(self, emulator: Emulator, tolerance: float) -> Likelihood:
        added = tolerance**2 * np.eye(len(self.scorer.cells)) + self._replicates
        return Likelihood(emulator, added + (tolerance > 0) * 2 * self._departure, self._departure)

    def _cooled(self, emulator: Emulator, tolerance: float) -> tuple[float, Likelihood]:
        """Move the particles to a lower tolerance."""
        cloud, wider = self._cloud, None
        if np.isinf(tolerance):
            lower = np.sqrt(emulator.misses(cloud).var(axis=0).sum() / len(self.space))
        else:
            wider, lower = self._likelihood(emulator, tolerance), self.settings.cooling * tolerance
        lower = max(lower, self._least_tolerance())
        likelihood = self._likelihood(emulator, lower)
        densities = partial(log_posteriors, (wider, likelihood))
        self._cloud = bridge(cloud, densities, self.settings, self.rng)
        shift = emulator.terms(self._cloud)[:, 1 : emulator.surrogate.basis.linear].mean(axis=0)
        self._drift = float(np.sqrt(shift @ shift / max(len(shift), 1) ** 0.5))
        return float(lower), likelihood

    def _posterior(self, design: Design, wider: Likelihood) -> Round:
        emulator, rng, forward = wider.emulator, self.rng, self.scorer.forward
        likelihood = self._likelihood(emulator, 0.0)
        densities = partial(log_posteriors, (wider, likelihood))
        cloud = bridge(self._cloud, densities, self.settings, rng)
        moments = np.median(design.rows, axis=0).swapaxes(0, 1)
        closeness = find_closeness(forward, moments, self.times)
        misses = emulator.misses(rng.permutation(cloud)[:SIZE_DRAWS])
        misses -= draw_tilts(likelihood, misses, rng) @ emulator.tilts
        sizes = draw_sizes(
            self.scorer, emulator.white, emulator.channels, misses, emulator.errors, closeness, rng
        )
        typical = sizes.covariances(closeness)
        rough = np.einsum("oss->os", typical)[..., None] * np.eye(len(typical[0]))
        self._departure = typical + ROUGH_SHARE * (rough - typical) + 1e-12 * self._own_errors
        if forward.targets[0].replicates is not None:
            self._replicates = sizes.typical()[1][:, None, None] * self._own_errors
        return Round(design, likelihood, cloud, sizes, closeness, _noise(likelihood, cloud))

    def _note(
        self, design: Design, likelihood: Likelihood, misses: Floats, tolerance: float, is_last: bool
    ) -> None:
        emulator, scorer = likelihood.emulator, self.scorer
        misses = (misses - likelihood.tilt(misses) @ emulator.tilts)[0]
        noise = 1 / scorer.cells[scorer.snapshots] + emulator.errors
        low = scorer.orders <= SPREAD
        self._miss = float(np.sqrt(max(np.mean((misses**2 - noise)[low]), 0.0)))
        self.history.append(
            {
                "tolerance": round(tolerance, 4),
                "simulated_cells": int(design.cells.sum()),
                "chi_square": round(float(misses**2 @ (1 / noise)), 2),
                "expected": round(float(emulator.white.variances.sum()), 2),
            }
        )

    def _reshaped(self, likelihood: Likelihood, misses: Floats) -> bool:
        """Tilt the start's shape if the cells ask for it. True if that outdates the simulations."""
        gain, freedom = likelihood.gain_by_tilt(misses)
        if gain < 2 * freedom + 8 or self._reshapings >= self.settings.most_reshapings:
            return False
        tilt = likelihood.tilt(misses)[0]
        self.shape, self._reshapings = self.shape.tilted(tilt, self.rng), self._reshapings + 1
        if DEBUG: print("   tilt", round(gain), round(freedom, 1), np.linalg.norm(tilt @ likelihood.emulator.tilts), self.shape.law.shares.round(2))
        return True


def draw_tilts(likelihood: Likelihood, misses: Floats, rng: np.random.Generator) -> Floats:
    """A draw of δ for each row."""
    tilts, root = likelihood.tilt(misses), np.linalg.cholesky(likelihood.tilt_covariance)
    return tilts + rng.standard_normal(tilts.shape) @ root.T


def _noise(likelihood: Likelihood, cloud: Floats) -> float:
    """In the posterior's sds, about half of how far apart two halves of the design would put it."""
    emulator = likelihood.emulator
    terms = emulator.terms(cloud)
    fitted, noise = (
        likelihood.residuals(terms @ own) for own in (emulator.fit.coefficients, emulator.fit.noise)
    )
    apart = likelihood.of(fitted + noise) - likelihood.of(fitted - noise)
    return float(apart.std() / 2 / np.sqrt(max(cloud.shape[1], 1)))
