"""Which one change to the model would take most off its misfit.

This is a score test with secants for slopes. A change is simulated at some size, which gives one
more column beside the slopes of the fitted values, and least squares says what all of them together
leave of the residual. The best changes are simulated again where that leads, and with more cells.
"""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.joint.fitting.engine import with_problem
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.search import Search
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.fitting.step import best_step
from genebsde.joint.trust import STAGE
from genebsde.joint.trust.changes import Cause, Change, Changes, Edit
from genebsde.progress import Progress, silent

WORK = 0.16
"""The cells to simulate with changes, as a share of those that the fit did."""
UNCHANGED_WORK = 0.06
"""The same without any. Every gain rests on this run, so it has five times a last trial's cells."""
ROUNDS = ((0.4, 0, 0), (0.3, 7, 2), (0.3, 4, 1))
"""Each has its share of the work; the later ones say how many changes go on, and of one cause."""
FEWEST_CELLS = 300
RADIUS, DAMPING = 30.0, 1e-3
"""Of the fitted values' step, the second as a share of the miss: a long step bends."""
MOST_EVENTS = 50
"""As a multiple of a fitted cell's work. A change that lets the cells explode is dropped."""
FAR = 1.5
"""In sds. Where the means miss by more, shapes mislead, and the means alone size a change."""
LEAST_GAIN, MOST_NAMED = 0.1, 3
EXPLAINED = 0.95


@dataclass(frozen=True)
class Suggestion:
    cause: Cause
    edit: Edit
    gain: float
    """The share of the squared miss that it removes."""


@dataclass(frozen=True)
class _Trial:
    change: Change
    columns: Floats
    """The whitened features' slopes by the change's sizes."""
    sizes: Floats
    gain: float


def suggest(search: Search, strict: Fit, progress: Progress = silent) -> list[Suggestion]:
    """The best few, each with another cause. `strict` took the model to be right."""
    forward, simulated = search.forward, sum(search.forward.simulated)
    trials = _Trials(search, strict, max(int(UNCHANGED_WORK * simulated), strict.effort.image))
    fitted = {n: float(v) for n, v in forward.unknowns.values(strict.law.unknowns).items()}
    changes = list(Changes(forward, strict.linear.responses[0].run, fitted))
    work, found = WORK * simulated, list[_Trial]()
    for number, (share, most, of_one_cause) in enumerate(ROUNDS):
        chosen: Sequence[Change | _Trial] = _best(found, most, of_one_cause) if number else changes
        runs = len(chosen) if number else sum(change.sizes for change in changes)
        cells, found = max(int(share * work / max(runs, 1)), FEWEST_CELLS), []
        for tried, one in enumerate(chosen):
            progress(STAGE, (number + tried / len(chosen)) / len(ROUNDS))
            with suppress(InputError):
                found.append(
                    trials.first(one, cells)
                    if isinstance(one, Change)
                    else trials.again(one, cells)
                )
    return [
        Suggestion(t.change.cause, t.change.made(t.sizes), min(t.gain, 1.0))
        for t in _best(found, MOST_NAMED, 1)
        if t.gain >= LEAST_GAIN
    ]


def explanations(suggestions: list[Suggestion]) -> list[str]:
    """The effects of real cells, as options, that leave next to nothing of the miss."""
    effects = (s for s in suggestions if s.cause in ("variation", "capture", "noise"))
    return [suggestion.edit.options for suggestion in effects if suggestion.gain >= EXPLAINED]


def _best(trials: list[_Trial], most: int, of_one_cause: int) -> list[_Trial]:
    kept: list[_Trial] = []
    for trial in sorted(trials, key=lambda trial: -trial.gain):
        rivals = sum(other.change.cause == trial.change.cause for other in kept)
        if trial.sizes.any() and rivals < of_one_cause:
            kept.append(trial)
    return kept[:most]


class _Trials:
    def __init__(self, search: Search, strict: Fit, cells: int) -> None:
        self._search, self._freedom, self._unchanged_cells = search, strict.freedom, cells
        self._linear, settling_times = strict.linear, deepcopy(search.forward.settling_times)
        self._forward = replace(search.forward, settling_times=settling_times, simulated=[])
        # The fit's own miss is noisy, and lower on average than that of a fresh run.
        self._unchanged = self._miss(self._forward, strict.law, cells)
        linear = self._linear = replace(strict.linear, residual=self._unchanged)
        self._movable = linear.movable(as_point=linear.law.is_point)
        self._damping = DAMPING * max(strict.surplus, 1.0)
        curvature = linear.curvature() + linear.false_curvature(position=0.0)
        curvature += self._damping * linear.metric()
        self._inverse = np.linalg.inv(curvature[np.ix_(self._movable, self._movable)])
        scorer = search.fitter.scorer
        starts = zip(scorer.blocks, scorer.features, strict=True)
        self._means = np.concatenate([b.start + np.arange(own.linear) for b, own in starts])
        squares = np.square(linear.residual[self._means]).sum()
        self._is_far = squares > FAR**2 * linear.yardstick.cells
        # What the slopes still promise, the search could not get. No change is credited with it.
        step, self._score = self._left(linear.residual)
        self._linear = replace(
            linear,
            residual=linear.residual - linear.slopes @ step,
            prior_residual=linear.prior_residual - linear.prior_slopes @ step,
        )

    def first(self, change: Change, cells: int) -> _Trial:
        still, probes = np.zeros(self._linear.slopes.shape[1]), change.probe * np.eye(change.sizes)
        moves = np.column_stack([self._moved(change, probe, still, cells) for probe in probes])
        return self._solved(change, moves / change.probe, probes, cells)

    def again(self, trial: _Trial, cells: int) -> _Trial:
        """Broyden's update. A small change is tried enlarged, so that noise does not drown it."""
        change = trial.change
        stretch = np.clip(change.probe / 2 / np.linalg.norm(trial.sizes), 1.0, 3.0)
        sizes = np.clip(stretch * trial.sizes, *change.bounds)
        step, _ = self._left(self._linear.residual - trial.columns @ sizes)
        surprise = self._moved(change, sizes, step, cells) - trial.columns @ sizes
        columns = trial.columns + np.outer(surprise, sizes) / (sizes @ sizes)
        return self._solved(change, columns, sizes[None], cells)

    def _moved(self, change: Change, sizes: Floats, step: Floats, cells: int) -> Floats:
        """How far the features move, beyond what `step` accounts for."""
        linear, forward = self._linear, self._forward
        most_events = min(forward.max_events, int(MOST_EVENTS * (self._search.cost + 200)))
        changed = with_problem(forward, change.made(sizes).applied(forward.problem))
        miss = self._miss(replace(changed, max_events=most_events), linear.moved(step), cells)
        return self._unchanged - linear.slopes @ step - miss

    def _miss(self, forward: Forward, law: StartLaw, cells: int) -> Floats:
        # One stream serves all changes, so that their noise is alike.
        scorer = replace(self._search.fitter.scorer, forward=forward.at_stage("suggestions", cells))
        return scorer.residual(scorer.image(law, cells), self._linear.yardstick)

    def _solved(self, change: Change, columns: Floats, tried: Floats, cells: int) -> _Trial:
        """`tried` has a row of sizes for each simulation that the columns rest on."""
        linear = self._linear
        shared = linear.slopes[:, self._movable].T @ columns
        own = columns.T @ columns - shared.T @ self._inverse @ shared
        pull = columns.T @ linear.residual
        sizes = np.linalg.solve(own + np.eye(change.sizes) / change.probe**2, pull)
        if self._is_far:
            sizes = np.linalg.lstsq(columns[self._means], linear.residual[self._means])[0]
        sizes = np.clip(sizes, *change.bounds)
        left = self._score - sizes @ (2 * pull - own @ sizes)
        reach = tried @ sizes / np.square(tried).sum(axis=1)
        left += 2 * change.sizes - self._chance(np.clip(reach, -1, 1), cells)
        before = self._score - self._chance(0 * reach, cells)
        return _Trial(change, columns, sizes, 1 - left / max(before, 1))

    def _left(self, residual: Floats) -> tuple[Floats, float]:
        """The best step of the fitted values, and the score after it."""
        linear = replace(self._linear, residual=residual)
        step = best_step(linear, RADIUS, as_point=linear.law.is_point, damping=self._damping)
        return step, linear.chi_square(step)

    def _chance(self, reach: Floats, cells: int) -> float:
        """The score of a perfect model, whose features are a blend of several simulations."""
        measured = np.array([1 / len(target.cells) for target in self._forward.targets])
        simulated = (1 - reach.sum()) ** 2 / self._unchanged_cells + reach @ reach / cells
        variances = (measured + simulated) * self._linear.yardstick.sampled_cells
        return self._freedom * float(variances.mean())
