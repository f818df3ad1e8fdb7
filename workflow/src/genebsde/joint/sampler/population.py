"""The particles, with the simulations about them and the steps that a round is made of."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.experiment.settling import Settling
from genebsde.joint.sampler.coordinates import build_coordinates
from genebsde.joint.sampler.design import Design, joined, simulate_design
from genebsde.joint.sampler.effort import Effort, most_events
from genebsde.joint.sampler.gating import tries_for_each
from genebsde.joint.sampler.likelihood import Emulator, Likelihood, emulate, log_posteriors
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.sampler.nearest import Nearest
from genebsde.joint.settings import Settings
from genebsde.joint.start.shape import normal_shape
from genebsde.joint.trials.engine import PILOT_CELLS, cheaper_engine
from genebsde.joint.trials.scorer import ORDERS, SPREAD, Scorer
from genebsde.progress import Progress

STAGE = "Fitting"
FAR_MOVE = 0.5
"""Of the particles' centre, after which the engine and the time to settle are found again."""
GROWTH = np.log(1.4)
"""Of the particles' width, that counts as a drift of one sd."""
NEARING = 0.7
IS_SHAPE = np.array(ORDERS) > SPREAD


class Population:
    """It follows a density that is wider than the posterior in every way: the prior is flattened,
    the `departure` is enlarged, and every feature may miss by the `tolerance` besides."""

    def __init__(self, scorer: Scorer, settings: Settings, progress: Progress) -> None:
        self.scorer, self.settings, self._progress = scorer, settings, progress
        self.rng = scorer.at_stage("sampler").forward.rng
        self.space = build_coordinates(scorer.at_stage("prior").forward)
        self.shape = normal_shape(len(self.space.units))
        self.cloud = self.space.first(settings.particles, self.rng)
        self.tolerance = np.inf if len(self.space) else 0.0
        self.departure = np.zeros_like(scorer.sampling)
        self.prior_power = settings.widening**-2
        """It rises whenever the particles have gone where they cannot be simulated."""
        self.drift = 0.0
        """How far the last move took the particles' centre, in their own sds, or spread them."""
        self.effort = Effort(scorer, settings, 1.0, np.zeros(len(ORDERS)))
        self.designs: list[Design] = []
        self.history: list[dict[str, Any]] = []
        self._reshapings = 0
        self._tuned_at: Floats | None = None

    def has_neared(self, rounds: int) -> bool:
        """Whether the last score is below that of so many earlier rounds, by more than chance."""
        last, earlier = self.history[-1], self.history[-1 - rounds : -1] or self.history
        before = min(own["chi_square"] for own in earlier)
        return bool(last["chi_square"] + last["expected"] < NEARING * before)

    def emulated(
        self, cells: float, times: Floats | None, focus: Floats | None = None
    ) -> tuple[Design, Emulator]:
        """Simulate about so many more cells, and fit the surrogate to all the `designs`.

        Half of them go to any `focus`, where the surrogate's errors would matter most.
        """
        number, cloud = len(self.history), self.rng.permutation(self.cloud)
        self._progress(STAGE, number / (number + 10))
        self._tune()
        points = cloud[: 150 + 50 * len(self.space)]
        if focus is not None:
            points = np.vstack([points[::2], self.rng.permutation(focus)[: len(points) // 2]])
        each = max(int(np.ceil(cells / len(points))), 2 if times is None else 4)
        limit = most_events(
            np.inf if self._tuned_at is None else self.effort.cost, self.prior_power
        )
        forward = replace(self.scorer.forward, max_events=limit).at_stage("round", number)
        scorer = replace(self.scorer, forward=forward)
        self.designs.append(simulate_design(scorer, self.space, self.shape, points, each, times))
        if len(self.designs[-1].points) < len(points):  # the others get no weight
            self.cloud = np.resize(self.designs[-1].points, cloud.shape)
            self.prior_power = min(2 * self.prior_power, 1.0)
        design, reach = joined(self.designs), np.hypot(self.tolerance, self.effort.missed[0] ** 0.5)
        about = self.cloud, min(reach, 10.0), self.effort.importance
        return design, emulate(self.scorer, self.space, design, *about, self.rng)

    def likelihood(self, emulator: Emulator) -> Likelihood:
        added, widening = self.tolerance**2 * np.eye(len(self.scorer.cells)), self.settings.widening
        return Likelihood(emulator, added + widening**2 * self.departure, self.prior_power)

    def move(self, before: Likelihood | None, after: Likelihood, *, mixed: bool = False) -> None:
        densities, emulator = partial(log_posteriors, (before, after)), after.emulator
        self.cloud = bridge(self.cloud, densities, self.settings, self.rng, mixed=mixed)
        sphered = emulator.terms(self.cloud)[:, 1 : emulator.surrogate.basis.linear]
        shift, growth = sphered.mean(axis=0), sphered.std(axis=0).max(initial=1.0)
        self.drift = max(
            np.sqrt(shift @ shift / max(len(shift), 1) ** 0.5), np.log(growth) / GROWTH
        )

    def allow_for(self, departure: Floats, left: Floats, step: float = 1.0) -> None:
        """`left` is the squared miss that no move removes. The fit has absorbed a part of it, so
        the departure may be twice that. One far beyond would leave the fit to the prior.

        A `step` below 1 averages it with the earlier one.

        Finer features are trusted no more than coarser ones. A wrong shape is much the same in
        every snapshot, so for the shapes S snapshots count as √S.
        """
        count, smooth = len(self.scorer.cells), 1 - self.settings.rough_share
        own = np.einsum("oss->o", departure) / count
        most = self.settings.most_departure**2 + 2 * left * (1 - 1 / count)
        kept = np.minimum(most / (own + 1e-300), 1.0)
        wanted = np.maximum.accumulate(kept * own) * np.where(IS_SHAPE, np.sqrt(count), 1.0)
        rough = (wanted - smooth * kept * own)[:, None, None] * np.eye(count)
        departure = smooth * kept[:, None, None] * departure + rough
        self.departure = step * departure + (1 - step) * self.departure
        self.effort = replace(self.effort, missed=step * wanted + (1 - step) * self.effort.missed)

    def end_round(self, nearest: Nearest) -> None:
        """Record it, and tilt the start's shape if the cells ask for that."""
        self.history.append(
            {
                "tolerance": round(float(self.tolerance), 4),
                "simulated_cells": int(self.designs[-1].cells.sum()),
                "chi_square": round(nearest.chi_square, 2),
                "expected": round(float(nearest.emulator.white.variances.sum()), 2),
            }
        )
        is_near = self.tolerance < self.settings.shaping_tolerance
        if nearest.wants_tilt and is_near and self._reshapings < self.settings.most_reshapings:
            # Later steps are shorter, so that their noise averages out.
            self._reshapings += 1
            tilt = nearest.tilt * min(2 / self._reshapings, 1.0)
            self.shape, self.designs = self.shape.tilted(tilt, self.rng), []

    def _tune(self) -> None:
        """The engine and the time to settle, for the particle nearest to the centre."""
        centre, forward, known = np.median(self.cloud, axis=0), self.scorer.forward, self._tuned_at
        spread = np.maximum(self.cloud.std(axis=0), 1e-12)
        if known is not None and (np.abs(centre - known) < FAR_MOVE * np.hypot(1, spread)).all():
            return
        central = self.cloud[np.square((self.cloud - centre) / spread).sum(axis=1).argmin()]
        values = forward.unknowns.values(central[: self.space.unknowns])
        settling = Settling({name: float(value) for name, value in values.items()})
        forward = replace(forward, settling=settling).at_stage("pilot", len(self.history))
        deviates = self.shape.draw(PILOT_CELLS, forward.rng)
        cells = self.space.cells(np.tile(central, (PILOT_CELLS, 1)), deviates)
        # The first particles' centre is the user's own model, unless the start is free.
        with suppress(*[SimulationError] * (known is not None or len(self.space.units) > 0)):
            forward, cost = cheaper_engine(forward, cells)
            self.scorer, self._tuned_at = replace(self.scorer, forward=forward), centre
            self.effort = replace(self.effort, cost=cost * tries_for_each(forward, cells))
