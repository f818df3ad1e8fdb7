"""Which one change to the model would take most off its misfit.

This is a score test with secants for slopes. A change is simulated at some size, which gives one
more column beside the slopes of the fitted values, and least squares says what all of them together
leave of the residual. The best changes are simulated again where that leads, and with more cells.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.joint.advice.changes import Cause, Change, Changes, Edit
from genebsde.joint.advice.goodness import goodness, linearised
from genebsde.joint.intervals import STAGE
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.trials.engine import with_problem
from genebsde.joint.trials.forward import Forward
from genebsde.joint.trials.scorer import MEAN
from genebsde.progress import Progress, silent

WORK, UNCHANGED_WORK = 20_000, 7500
"""The cells to simulate with changes, and without any. Every gain rests on the second run, so it
has five times a last trial's cells."""
ROUNDS = ((0.35, 0, 0), (0.25, 7, 2), (0.2, 4, 1), (0.2, 3, 1))
"""Each has its share of the work; the later ones say how many changes go on, and of one cause."""
FEWEST_CELLS = 300
LONGEST_STEP, DAMPING = 1.2, 0.02
"""Of the fitted values, the second as a share of the miss: a long step bends."""
PROBE = 0.3
"""The step of a fitted value that counts as much as a change of its probe's size."""
SHORTEST_MOVE = 0.3
"""In probes. A shorter one would turn noise into slopes."""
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
    slopes: Floats
    """Of the whitened features: by the change's sizes, and then by the fitted values."""
    sizes: Floats
    gain: float
    seen: float
    """The least score that a simulation with the change has had. A new fit would do no worse."""
    base: Floats
    """The sizes and the step from which the slopes are taken: 0, or the latest simulation's."""
    miss: Floats
    """There."""


def suggest(
    posterior: Posterior, ensemble: Ensemble, progress: Progress = silent
) -> list[Suggestion]:
    """The best few, each with another cause."""
    forward, trials = posterior.scorer.forward, _Trials(posterior)
    values = forward.unknowns.values(posterior.estimate[: len(forward.unknowns)])
    changes = list(Changes(forward, ensemble.run, {n: float(v) for n, v in values.items()}))
    found = list[_Trial]()
    for number, (share, most, of_one_cause) in enumerate(ROUNDS):
        chosen: Sequence[Change | _Trial] = _best(found, most, of_one_cause) if number else changes
        runs = len(chosen) if number else sum(change.sizes for change in changes)
        cells, found = max(int(share * WORK / max(runs, 1)), FEWEST_CELLS), []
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
    """Misses are in units of their sampling error. Steps move all but the start's spreads."""

    def __init__(self, posterior: Posterior) -> None:
        scorer, space, fit = posterior.scorer, posterior.space, goodness(posterior)
        self._posterior, self._forward, self._freedom = posterior, scorer.forward, fit.freedom
        self._roots = (1 / scorer.cells + 1 / UNCHANGED_WORK)[scorer.snapshots] ** -0.5
        linear, located = linearised(posterior), space.located
        self._slopes = linear.slopes[:, :located] * self._roots[:, None]
        self._unchanged = self._miss(self._forward, np.zeros(located), UNCHANGED_WORK)
        damping = DAMPING * max(float(self._unchanged @ self._unchanged) - fit.freedom, 1.0)
        self._restraint = linear.precision[:located] + damping
        is_mean = scorer.orders == MEAN
        squares = np.square(self._unchanged / self._roots)[is_mean].sum()
        self._sizing = is_mean | (squares <= FAR**2 * len(scorer.cells))
        # What the slopes still promise, the fit did not want. No change is credited with it.
        self._score = self._left(self._slopes, np.zeros(located), self._unchanged, np.zeros(0))[1]

    def first(self, change: Change, cells: int) -> _Trial:
        still, probes = np.zeros(self._slopes.shape[1]), change.probe * np.eye(change.sizes)
        moves = np.column_stack([self._moved(change, probe, still, cells) for probe in probes])
        seen = np.square(self._unchanged[:, None] - moves).sum(axis=0).min()
        slopes = np.hstack([moves / change.probe, self._slopes])
        trial = _Trial(change, slopes, probes[0], 0.0, seen, 0 * slopes[0], self._unchanged)
        return self._solved(trial, probes, cells)

    def again(self, trial: _Trial, cells: int) -> _Trial:
        """Broyden's update. A small change is tried enlarged, so that noise does not drown it."""
        change = trial.change
        stretch = np.clip(change.probe / 2 / np.linalg.norm(trial.sizes), 1.0, 3.0)
        sizes = np.clip(stretch * trial.sizes, *change.bounds)
        step = self._left(trial.slopes, trial.base, trial.miss, sizes)[0]
        miss, base = (
            self._unchanged - self._moved(change, sizes, step, cells),
            np.append(sizes, step),
        )
        move = base - trial.base
        shares = move / np.append(np.full(len(sizes), change.probe), np.full(len(step), PROBE)) ** 2
        surprise = trial.miss - miss - trial.slopes @ move
        slopes = trial.slopes + np.outer(surprise, shares) / max(shares @ move, SHORTEST_MOVE**2)
        seen = min(trial.seen, float(miss @ miss))
        trial = replace(trial, slopes=slopes, seen=seen, base=base, miss=miss)
        return self._solved(trial, sizes[None], cells)

    def _moved(self, change: Change, sizes: Floats, step: Floats, cells: int) -> Floats:
        """How far the features move."""
        forward = self._forward
        most_events = min(forward.max_events, int(MOST_EVENTS * (self._posterior.cost + 200)))
        changed = with_problem(forward, change.made(sizes).applied(forward.problem))
        return self._unchanged - self._miss(replace(changed, max_events=most_events), step, cells)

    def _miss(self, forward: Forward, step: Floats, cells: int) -> Floats:
        # One stream serves all changes, so that their noise is alike.
        posterior, forward = self._posterior, forward.at_stage("suggestions", cells)
        point = posterior.estimate + np.pad(step, (0, len(posterior.space) - len(step)))
        run = posterior.run(forward, point[None], cells)
        return self._roots * posterior.emulator.white(posterior.scorer.miss(run.ends, run.tracks))

    def _solved(self, trial: _Trial, tried: Floats, cells: int) -> _Trial:
        """`tried` has a row of sizes for each simulation that the slopes rest on."""
        change, slopes = trial.change, trial.slopes
        restraint = np.append(np.full(change.sizes, change.probe**-2), self._restraint)
        best = trial.base + _ridge(slopes[self._sizing], trial.miss[self._sizing], restraint)
        sizes = np.clip(best[: change.sizes], *change.bounds)
        reach = tried @ sizes / np.square(tried).sum(axis=1)
        left = self._left(slopes, trial.base, trial.miss, sizes)[1] + 2 * change.sizes
        left -= self._chance(np.clip(reach, -1, 1), cells)
        before = self._score - self._chance(0 * reach, cells)
        return replace(trial, sizes=sizes, gain=1 - min(left, trial.seen) / max(before, 1))

    def _left(
        self, slopes: Floats, base: Floats, miss: Floats, sizes: Floats
    ) -> tuple[Floats, float]:
        """After a change of these sizes: the best step of the fitted values, and the score."""
        (columns, slopes), (tried, taken) = (np.hsplit(a, [len(sizes)]) for a in (slopes, base))
        residual, posterior = miss - columns @ (sizes - tried), self._posterior
        step = taken + _ridge(slopes, residual, self._restraint)
        step /= max(np.abs(step).max(initial=0) / LONGEST_STEP, 1.0)
        ends = (end - posterior.estimate for end in (posterior.space.low, posterior.space.high))
        step = np.clip(step, *(end[: len(step)] for end in ends))
        return step, float(np.square(residual - slopes @ (step - taken)).sum())

    def _chance(self, reach: Floats, cells: int) -> float:
        """The score of a perfect model, whose features are a blend of several simulations."""
        measured = 1 / self._posterior.scorer.cells
        simulated = (1 - reach.sum()) ** 2 / UNCHANGED_WORK + reach @ reach / cells
        variances = (measured + simulated) / (measured + 1 / UNCHANGED_WORK)
        return self._freedom * float(variances.mean())


def _ridge(slopes: Floats, residual: Floats, restraint: Floats) -> Floats:
    return np.asarray(np.linalg.solve(slopes.T @ slopes + np.diag(restraint), slopes.T @ residual))
