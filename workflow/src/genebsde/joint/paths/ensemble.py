"""Paths from the fitted start, and what their ends say of their pasts."""

from dataclasses import dataclass, field, replace

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score.regression import Regression
from genebsde.joint.score.target import Target
from genebsde.joint.trials.forward import Run
from genebsde.joint.trials.scorer import Scorer

MOST_ANCESTORS = 10_000


@dataclass(frozen=True)
class Measurement:
    """The ensemble as one snapshot would have seen it."""

    ends: Floats
    features: Floats
    regression: Regression

    def bridge(self, states: Floats | Integers) -> Floats:
        """The slopes of E[states | features]; the first axis turns from paths into features."""
        slopes = self.regression.slopes(states.reshape(len(states), -1))
        return slopes.reshape(-1, *states.shape[1:])


@dataclass(frozen=True)
class Ensemble:
    scorer: Scorer
    times: Floats
    run: Run
    posterior: Posterior
    _latest: dict[int, Measurement] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.run.coordinates)

    def moment(self, time: float) -> int:
        return int(np.searchsorted(self.times, time))

    def guided_by(self, index: int) -> range:
        """The moments at which paths follow a snapshot's cells one by one.

        Those are its own and, for the first of a condition, all before. A lone snapshot also
        guides all after it.
        """
        forward = self.scorer.forward
        target, own = forward.targets[index], self.moment(forward.targets[index].time)
        is_first = index == forward.targets_of(target.condition)[0]
        return range(
            0 if is_first else own, len(self.times) if len(forward.targets) == 1 else own + 1
        )

    def ancestors(self, index: int) -> "Ensemble":
        """Paths that all end in this snapshot. Under gates, ours change cells between snapshots."""
        forward = self.scorer.forward
        if not forward.problem.cuts or len(forward.targets) == 1:
            return self
        scorer, count = self.scorer.at_stage("ancestors", index), min(len(self), MOST_ANCESTORS)
        own = simulate_ensemble(scorer, self.posterior, count, self.times, index)
        return replace(own, run=_in_units(own.run, *self.run.units))

    def filmed(self) -> "Ensemble":
        """Paths with their `films`. A gate says no more of a cell whose frames are known."""
        forward = self.scorer.forward.at_stage("films")
        forward = replace(forward, problem=replace(forward.problem, cuts=()), variograms=())
        scorer = replace(self.scorer, forward=replace(forward, keeps_films=True))
        times = np.unique(
            [*forward.problem.times, *(t for own in forward.targets for t in own.frames)]
        )
        count = min(
            MOST_ANCESTORS, len(self), forward.room_for(len(times) * len(forward.conditions))
        )
        own = simulate_ensemble(scorer, self.posterior, count, times)
        return replace(own, run=_in_units(own.run, *self.run.units))

    def snapshot(self, index: int) -> Target:
        """A window's cells are brought to its own time: each quantile moves as the model's does."""
        target = self.scorer.forward.targets[index]
        if target.times is None:
            return target
        places = (target.cells.argsort(axis=0).argsort(axis=0) + 0.5) / len(target.cells)
        moves = np.sort(self.run.middles[index], axis=0) - np.sort(self.run.ends[index], axis=0)
        moved = target.cells + np.take_along_axis(moves, (places * len(self)).astype(int), axis=0)
        return replace(target, cells=np.where(target.exact, np.maximum(moved, 0.0), moved))

    def measurement(self, target: int) -> Measurement:
        """Only the latest is kept, since a long time course has many."""
        if target not in self._latest:
            ends, features = self.run.at_time_of(target), self.scorer.features[target]
            values = features(ends)
            self._latest.clear()
            self._latest[target] = Measurement(ends, values, Regression(values, features.linear))
        return self._latest[target]


def simulate_ensemble(
    scorer: Scorer, posterior: Posterior, count: int, times: Floats, only: int | None = None
) -> Ensemble:
    """From the pooled draws. If they differ in a scale or an offset, their counts get one unit.

    With `only`, no other snapshot is gated.
    """
    run = posterior.run(
        scorer.forward, posterior.pooled, count, times=times, quiet=False, only=only
    )
    if len(run.units[0]) > 1 or len(run.units[1]) > 1:
        slope, intercept = (np.median(unit, axis=0, keepdims=True) for unit in run.units)
        run = _in_units(run, slope, intercept)
    return Ensemble(scorer, times, run, posterior)


def _in_units(run: Run, slope: Floats, intercept: Floats) -> Run:
    paths: dict[int, Integers] = {
        number: np.rint(np.maximum(run.amounts(number) - intercept, 0) / slope).astype(np.int64)
        for number in run.paths
    }
    return replace(run, paths=paths, units=(slope, intercept))
