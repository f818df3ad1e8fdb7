"""Gauss–Newton on simulated features: the best start law of one kind."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting import chance
from genebsde.joint.fitting.effort import Effort
from genebsde.joint.fitting.linearisation import Linearisation, linearise
from genebsde.joint.fitting.prior import Prior
from genebsde.joint.fitting.score import Image, Scorer
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.fitting.step import best_step, length
from genebsde.progress import Progress

FIRST_RADIUS, LEAST_RADIUS = 3.0, 0.1
# A step this short is within the linear range, and is taken without a simulation to check it.
SAFE_LENGTH = 0.5
BENT_LENGTH = 1.0
PATIENCE, LEAST_PROGRESS = 3, 0.1
# A search that scouting has brought near gives up sooner, and takes no step for less than this.
SCOUTED_PATIENCE, LEAST_GAIN = 2, 1.5
# A search that ends while its slopes promise this share of the score has not converged.
UNFULFILLED = 0.3
# A direction is a wall if one cell has this much information about it, within the jitter.
STEEP = 0.005


@dataclass(frozen=True)
class Fit:
    law: StartLaw
    linear: Linearisation
    chi_square: float
    parameters: float
    """How many the snapshot determines."""
    converged: bool
    effort: Effort
    in_valley: bool = False
    """Whether the start is loose in a network that is not linear."""

    @property
    def freedom(self) -> float:
        return max(self.linear.yardstick.freedom - self.parameters, 1.0)

    @property
    def p_value(self) -> float:
        repeats = self.linear.yardstick.redundancy
        return chance.p_value(self.chi_square / repeats, self.freedom / repeats)

    @property
    def surplus(self) -> float:
        """The part of the score that chance would hardly ever give."""
        return max(self.chi_square - chance.critical(0.01, self.freedom), 0.0)

    @property
    def excess(self) -> float:
        """The squared distance from the snapshot, in sds, beyond what sampling noise explains."""
        yardstick = self.linear.yardstick
        return (self.chi_square - yardstick.freedom + self.parameters) / yardstick.cells


@dataclass(frozen=True)
class Fitter:
    scorer: Scorer
    prior: Prior
    progress: Progress
    history: list[dict[str, object]] = field(default_factory=list)

    def fit(
        self,
        law: StartLaw,
        jitters: tuple[Floats, ...],
        effort: Effort,
        pointless: Callable[[Fit], bool] = lambda fit: False,
        *,
        steps: int | None = None,
    ) -> Fit:
        """The search is given up where it stands as soon as that is `pointless`."""
        image = self.scorer.image(law, effort.image)
        radius, idle_steps, scores = FIRST_RADIUS, 0, []
        scouted = self.scorer.forward.guesses
        patience = SCOUTED_PATIENCE if scouted else PATIENCE
        for number in range(steps or effort.steps):
            self.progress(f"Fitting {describe(law)}", number / (number + 2))
            linear = self._linearise(law, image, jitters, effort, None)
            jitters, here = linear.jitters, standing(linear, effort)
            scores.append(here.chi_square)
            if pointless(here):
                return here
            step = best_step(linear, max(radius, FIRST_RADIUS), as_point=law.is_point)
            gain = linear.gain(step)
            if _stalled(here, scores, patience):
                return replace(here, converged=gain < UNFULFILLED * here.chi_square)
            # Far from the snapshot, even a good step gains only a small share of the score.
            held_back = law.is_point and length(linear, step) > 0.7 * max(radius, FIRST_RADIUS)
            # Beside a departure, the simulation's noise promises less.
            by_noise = (3 * here.parameters + 2) * linear.yardstick.sampling_share
            idle = gain < by_noise + 1 + (0 if held_back else 0.03 * here.chi_square)
            idle_steps = idle_steps + 1 if idle else 0
            if idle and length(linear, step) < SAFE_LENGTH:
                left = linear.chi_square(step)
                return Fit(linear.moved(step), linear, left, here.parameters, True, effort)
            if idle_steps == patience or (
                scouted and idle and (gain < LEAST_GAIN or _is_far(here))
            ):
                return here
            taken = self._search(linear, image, radius)
            if taken is None:
                settled = idle or gain < UNFULFILLED * here.chi_square
                return Fit(law, linear, here.chi_square, here.parameters, settled, effort)
            law, image, radius = taken
        left = np.square(self.scorer.residual(image, linear.yardstick)).sum()
        return Fit(law, linear, float(left), here.parameters, idle, effort)

    def assess(
        self, law: StartLaw, jitters: tuple[Floats, ...], effort: Effort, times: Floats
    ) -> Fit:
        """How well `law` does as it stands, with the slopes' paths kept at `times`."""
        self.progress(f"Checking {describe(law)}", 0.0)
        image = self.scorer.image(law, effort.image)
        return standing(self._linearise(law, image, jitters, effort, times), effort)

    def conclude(self, fit: Fit, effort: Effort, times: Floats) -> Fit:
        """Take the last, short steps from a polished fit, and judge where they end."""
        for _ in range(effort.steps):
            linear = self.assess(fit.law, fit.linear.jitters, effort, times).linear
            step = best_step(linear, SAFE_LENGTH, as_point=fit.law.is_point)
            fit = standing(linear.after(step, self.prior), effort)
            if length(linear, step) < SAFE_LENGTH / 2 or linear.gain(step) < fit.parameters + 5:
                break
        return fit

    def _linearise(
        self,
        law: StartLaw,
        image: Image,
        jitters: tuple[Floats, ...],
        effort: Effort,
        times: Floats | None,
    ) -> Linearisation:
        linear = linearise(self.scorer, self.prior, law, image, jitters, effort.slopes, times)
        self.history.append(
            {
                "start": describe(law),
                "simulated_cells": effort.image,
                "chi_square": round(float(linear.residual @ linear.residual), 2),
                "expected": round(linear.yardstick.freedom, 2),
            }
        )
        return linear

    def _search(
        self, linear: Linearisation, image: Image, radius: float
    ) -> tuple[StartLaw, Image, float] | None:
        """Shorten the step until simulation bears it out; return it with the next radius."""
        chi_square = linear.residual @ linear.residual
        before = chi_square + linear.prior_residual @ linear.prior_residual
        noise = np.sqrt(8 * chi_square * linear.yardstick.each_cells.mean() / image.cells)
        while radius >= LEAST_RADIUS:
            step = best_step(linear, radius, as_point=linear.law.is_point)
            if not step.any():
                break
            reach, promised = min(length(linear, step), radius), linear.gain(step)
            try:
                law, trial, after = self._tried(
                    linear, step, image.cells, before - promised / 2 + noise
                )
            except SimulationError:
                radius = reach / 3
                continue
            if (gained := before - after) > -noise:
                borne_out = gained + noise > 0.5 * promised
                return law, trial, max(radius, 2.5 * reach) if borne_out else max(reach / 2, 0.3)
            radius = reach / 3
        return None

    def _tried(
        self, linear: Linearisation, step: Floats, cells: int, enough: float
    ) -> tuple[StartLaw, Image, float]:
        """Where a step leads, with the score there. A straight step climbs the wall of a curved
        valley, so unless the score is `enough`, a second step goes back down to its floor."""

        def visit(law: StartLaw) -> tuple[StartLaw, Image, float]:
            image = self.scorer.image(law, cells)
            residuals = self.scorer.residual(image, linear.yardstick), self.prior.residual(law)
            return law, image, sum(float(residual @ residual) for residual in residuals)

        straight = visit(linear.moved(step))
        if straight[2] <= enough or length(linear, step) < BENT_LENGTH:
            return straight
        expected = linear.after(step, self.prior)
        wall = replace(
            expected,
            residual=self.scorer.residual(straight[1], linear.yardstick) - expected.residual,
            prior_residual=0 * expected.prior_residual,
        )
        damping = STEEP * linear.yardstick.each_cells.mean()
        down = best_step(
            wall, 2 * length(linear, step), as_point=wall.law.is_point, damping=damping
        )
        if not down.any():
            return straight
        return min(straight, visit(wall.moved(down)), key=lambda visited: visited[2])


def _is_far(here: Fit) -> bool:
    return here.chi_square > 3 * here.freedom + 30


def _stalled(here: Fit, scores: list[float], patience: int) -> bool:
    """Whether a fit that is far from the data has stopped getting nearer."""
    earlier, latest = scores[:-patience], min(scores[-patience:])
    return _is_far(here) and bool(earlier) and latest > (1 - LEAST_PROGRESS) * min(earlier)


def describe(law: StartLaw) -> str:
    if not len(law.groups[0].median):
        return "the rates" if len(law.unknowns) else "the given start"
    if law.is_point:
        return "a point"
    return "a spread" if len(law.groups) == 1 else f"{len(law.groups)} groups"


def standing(linear: Linearisation, effort: Effort) -> Fit:
    movable = linear.movable(as_point=linear.law.is_point)
    slopes = linear.slopes[:, movable]
    curvature = linear.curvature() + linear.false_curvature(position=0.0)
    leverage = np.linalg.solve(curvature[np.ix_(movable, movable)], slopes.T @ slopes)
    chi_square = float(linear.residual @ linear.residual)
    return Fit(linear.law, linear, chi_square, float(np.trace(leverage)), True, effort)
