"""Rounds of simulation that bring particles from the prior to the posterior.

Each round simulates cells at the particles, fits a surrogate to them, and lowers the tolerance with
which the particles must match the snapshots. The last rounds stay wider than the posterior, so that
the surrogate sees its tails, and go on until their own noise is small.
"""

import os  # DEBUG
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.experiment.settling import Settling
from genebsde.joint.departure.closeness import Closeness, find_closeness
from genebsde.joint.departure.sizes import Sizes, estimate_sizes
from genebsde.joint.sampler.coordinates import build_coordinates
from genebsde.joint.sampler.design import Design, joined, simulate_design
from genebsde.joint.sampler.effort import Effort
from genebsde.joint.sampler.likelihood import Emulator, Likelihood, emulate, log_posteriors
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.sampler.nearest import Nearest
from genebsde.joint.settings import Settings
from genebsde.joint.start.shape import normal_shape
from genebsde.joint.trials.engine import PILOT_CELLS, cheaper_engine
from genebsde.joint.trials.forward import MOST_STEPS
from genebsde.joint.trials.scorer import ORDERS, SPREAD, Scorer
from genebsde.progress import Progress

STAGE = "Sampling"
KEPT_ROUNDS = 3
MOST_COST_GROWTH = 20
"""A particle whose cells need so many times the usual work is given up."""
IS_SHAPE = np.array(ORDERS) > SPREAD
FAR_MOVE = 0.7
"""Of the particles' centre, after which the engine and the time to settle are found again."""


@dataclass(frozen=True)
class Last:
    """What the last rounds leave."""

    design: Design
    likelihood: Likelihood
    cloud: Floats
    """Particles of the posterior."""
    sizes: Sizes
    closeness: Closeness
    noise: float
    converged: bool


class Sampler:
    def __init__(self, scorer: Scorer, times: Floats, settings: Settings, progress: Progress) -> None:
        """The rows are kept at `times`."""
        self.scorer, self.times, self.settings, self._progress = scorer, times, settings, progress
        self.rng = scorer.at_stage("sampler").forward.rng
        self.space = build_coordinates(scorer.at_stage("prior").forward)
        self.shape = normal_shape(len(self.space.units))
        self.effort = Effort(scorer, settings, 1.0, np.zeros(len(ORDERS)))
        self.history: list[dict[str, Any]] = []
        self._cloud = self.space.first(settings.particles, self.rng)
        self._tolerance, self._drift, self._reshapings = np.inf if len(self.space) else 0.0, 0.0, 0
        self._departure, self._designs = np.zeros_like(scorer.sampling), list[Design]()
        self._tuned_at: Floats | None = None

    def run(self) -> Last:
        arrived = self._approach() if len(self.space) else True
        self._designs, cells = [], self.effort.last_cells / (2 if len(self.space) else 1)
        while True:
            design, emulator = self._emulated(cells, self.times)
            nearest, earlier = Nearest.of(emulator, self._cloud), self.effort.worths[: SPREAD + 1]
            moments = np.median(design.rows, axis=0).swapaxes(0, 1)
            closeness = find_closeness(self.scorer.forward, moments, self.times)
            fit = emulator.white, emulator.channels, nearest.columns, emulator.errors
            sizes = estimate_sizes(self.scorer, *fit, closeness, self.rng)
            before = self._wider(emulator)
            self._allow_for(sizes.expected(closeness))
            self._tolerance = self.effort.least_tolerance
            wider = self._moved(before, self._wider(emulator))
            cells, spent = self.effort.last_cells / 2, design.cells.sum() / self.effort.last_cells
            self._note(nearest, 0 * self._departure, may_reshape=len(self.history) < self.settings.most_rounds + self.settings.most_reshapings)
            is_out = len(self._designs) >= self.settings.most_last_rounds
            is_steady = np.abs(np.log(self.effort.worths[: SPREAD + 1] / earlier)).max() < 1
            is_ready = spent > 0.9 and self._drift < 1 and (is_steady or not len(self.space))
            if self._designs and (is_ready or is_out):
                last = self._posterior(design, wider, sizes, closeness, arrived)
                if os.environ.get("JD"): print("   noise", round(last.noise, 2), last.cloud.mean(0).round(2), last.cloud.std(0).round(3), (self._cloud.std(0) / last.cloud.std(0)).round(1), sizes.chance)  # DEBUG
                is_spent = design.cells.sum() >= 1.9 * self.effort.most_cells
                if last.noise < self.settings.wanted_noise or is_out or is_spent:
                    return last
                cells = min(design.cells.sum() / 2, self.effort.most_cells / 2)

    def _approach(self) -> bool:
        """Lower the tolerance until it is at its least, and the particles have stopped getting
        nearer. The model is taken to be right: one that may depart has no reason to get near."""
        floor, misses, identity = 0.0, [np.inf, np.inf], np.eye(len(self.scorer.cells))
        was_low = False
        for _ in range(self.settings.most_rounds):
            self._designs = self._designs[1 - KEPT_ROUNDS :]
            emulator = self._emulated(self.effort.cells_at(max(self._tolerance, 2 * floor)), None)[1]
            before = None if np.isinf(self._tolerance) else self._wider(emulator)
            spread = np.sqrt(emulator.misses(self._cloud).var(axis=0).sum() / len(self.space))
            self._tolerance = max(self.settings.cooling * self._tolerance if before else spread, floor, self.effort.least_tolerance)
            self._moved(before, self._wider(emulator))
            nearest, added = Nearest.of(emulator, self._cloud), (self._tolerance / 3) ** 2 * identity
            missed = _missed(emulator, nearest.solved(added)[0])
            self._note(nearest, added, may_reshape=self._tolerance < 0.6)
            present = _missed(emulator, nearest.centre)
            misses.append(present.max() ** 0.5)
            # Coarse features come first: shapes would hold a narrow start to one group of cells.
            coarser = np.maximum.accumulate(np.append(0.0, present[:-1]))
            unsure = np.maximum(coarser, missed * IS_SHAPE * len(identity) ** 0.5)
            self._departure = unsure[:, None, None] * identity / self.settings.widening**2
            floor = min(0.3 * missed.max() ** 0.5, 0.3)
            is_low = self._tolerance <= 1.7 * max(floor, self.effort.least_tolerance)
            is_still = misses[-1] < self._tolerance or (was_low and min(misses[-2:]) > 0.85 * misses[-3])
            was_low = is_low
            if is_low and is_still and self._drift < 1 and self._designs:
                self._allow_for(missed[:, None, None] * identity)
                return True
        return False

    def _emulated(self, cells: float, times: Floats | None) -> tuple[Design, Emulator]:
        """Simulate about so many more cells, and fit the surrogate to all that are kept."""
        number, cloud = len(self.history), self.rng.permutation(self._cloud)
        self._progress(STAGE, number / (number + 10))
        self._tune(times is not None)
        points = cloud[: 150 + 50 * len(self.space)]
        cells = min(cells, self.effort.most_cells / (2 if len(self.space) else 1))
        each = max(int(np.ceil(cells / len(points))), 2 if times is None else 4)
        forward = self.scorer.forward.at_stage("round", number)
        usual = MOST_STEPS if self._tuned_at is None else self.effort.cost
        limit = int(np.clip(MOST_COST_GROWTH * usual, MOST_STEPS / 5, 5 * MOST_STEPS))
        scorer = replace(self.scorer, forward=replace(forward, max_events=limit))
        self._designs.append(simulate_design(scorer, self.space, self.shape, points, each, times))
        if len(self._designs[-1].points) < len(points):  # the others get no weight
            self._cloud = np.resize(self._designs[-1].points, cloud.shape)
        design, reach = joined(self._designs), np.hypot(self._tolerance, self.effort.missed[0] ** 0.5)
        fitted = design, self._cloud, min(reach, 10.0), self.effort.importance
        return design, emulate(self.scorer, self.space, *fitted, self.rng)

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
        deviates = self.shape.draw(PILOT_CELLS, forward.rng)
        cells = self.space.cells(np.tile(central, (PILOT_CELLS, 1)), deviates)
        # The first particles' centre is the user's own model, unless the start is free.
        with suppress(*[SimulationError] * (known is not None or len(self.space.units) > 0)):
            forward, cost = cheaper_engine(forward, cells)
            self.scorer, self._tuned_at = replace(self.scorer, forward=forward), centre
            self.effort = replace(self.effort, cost=cost)

    def _allow_for(self, departure: Floats) -> None:
        """Finer features are trusted no more than coarser ones. A wrong shape is much the same in
        every snapshot, so for the shapes they all count as one."""
        count, smooth = len(self.scorer.cells), 1 - self.settings.rough_share
        own = np.einsum("oss->o", departure) / count
        kept = np.minimum(count * self.settings.most_departure**2 / (own + 1e-300), 1.0)
        own, departure = kept * own, kept[:, None, None] * departure
        wanted = np.maximum.accumulate(own) * np.where(IS_SHAPE, count ** float(os.environ.get("JC", 0.5)), 1)
        self._departure = smooth * departure + (wanted - smooth * own)[:, None, None] * np.eye(count)
        self.effort = replace(self.effort, missed=wanted)

    def _wider(self, emulator: Emulator) -> Likelihood:
        """What the particles follow, which is wider than the posterior in every way."""
        added = self._tolerance**2 * np.eye(len(self.scorer.cells))
        widening = self.settings.widening
        return Likelihood(emulator, added + widening**2 * self._departure, 1 / widening)

    def _moved(self, before: Likelihood | None, after: Likelihood) -> Likelihood:
        densities = partial(log_posteriors, (before, after))
        self._cloud, emulator = bridge(self._cloud, densities, self.settings, self.rng), after.emulator
        shift = emulator.terms(self._cloud)[:, 1 : emulator.surrogate.basis.linear].mean(axis=0)
        self._drift = float(np.sqrt(shift @ shift / max(len(shift), 1) ** 0.5))
        return after

    def _note(self, nearest: Nearest, added: Floats, *, may_reshape: bool) -> None:
        """Record the round, and tilt the start's shape if the cells ask for it."""
        emulator, (left, tilt, is_needed) = nearest.emulator, nearest.solved(added)
        self.history.append(
            {
                "tolerance": round(float(self._tolerance), 4),
                "simulated_cells": int(self._designs[-1].cells.sum()),
                "chi_square": round(float(left**2 @ (1 / _noise_of(emulator))), 2),
                "expected": round(float(emulator.white.variances.sum()), 2),
            }
        )
        if os.environ.get("JD"): print(len(self.history), *self.history[-1].values(), "miss", (_missed(emulator, left) ** 0.5).round(2), (self.effort.missed ** 0.5).round(2), f"lack {emulator.lack.mean()**.5:.3f} err {emulator.errors.mean()**.5:.3f} drift {self._drift:.1f}", self.scorer.forward.engine, int(self.effort.cost), self._cloud.mean(0).round(2), self._cloud.std(0).round(3), "TILT" * is_needed)  # DEBUG
        if is_needed and may_reshape and self._reshapings < self.settings.most_reshapings:
            self.shape, self._designs = self.shape.tilted(tilt, self.rng), []
            self._reshapings += 1

    def _posterior(
        self, design: Design, wider: Likelihood, sizes: Sizes, closeness: Closeness, arrived: bool
    ) -> Last:
        emulator = wider.emulator
        likelihood = Likelihood(emulator, self._departure)
        densities = partial(log_posteriors, (wider, likelihood))
        cloud = bridge(self._cloud, densities, self.settings, self.rng)
        # Half of how far apart two halves of the design would put the posterior, in its own sds.
        terms, fit = emulator.terms(cloud), emulator.fit
        fitted, halves = (likelihood.residuals(terms @ own) for own in (fit.coefficients, fit.noise))
        noise = float(np.einsum("nr,nr->n", fitted, halves).std() / np.sqrt(max(cloud.shape[1], 1)))
        converged = arrived and noise < self.settings.worst_noise and self._drift < 2
        return Last(design, likelihood, cloud, sizes, closeness, noise, converged)


def _noise_of(emulator: Emulator) -> Floats:
    return 1 / emulator.scorer.cells[emulator.scorer.snapshots] + emulator.errors


def _missed(emulator: Emulator, misses: Floats) -> Floats:
    """For each order, the mean square that noise does not explain."""
    orders, squares = emulator.scorer.orders, misses**2 - 2 * _noise_of(emulator)
    totals, counts = (np.bincount(orders, own, len(ORDERS)) for own in (squares, None))
    return np.maximum(totals, 0.0) / np.maximum(counts, 1)
