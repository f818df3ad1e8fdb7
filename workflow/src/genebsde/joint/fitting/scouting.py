"""From a poor guess to the neighbourhood of the data, without slopes.

Slopes hold only as far as the cells are spread, and lead an oscillator into the wrong cycle. So a
population of candidates evolves instead, with a few cells each (the rank-μ rule of CMA-ES). It
meets the early snapshots first.
"""

from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.start_law import correlated_normals
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.progress import Progress

CANDIDATES, CELLS_EACH, PARENTS = 160, 8, 32
FIRST_SD, MEASURED_START_SD = 0.6, 0.05
"""Of the logarithm of an unknown or a start."""
NEAR, NEAR_AT_LAST = 0.15, 0.06
"""The misses of laws that are a half and a third of an sd off. From there on, slopes do better."""
EARLY_GENERATIONS, LAST_GENERATIONS = 8, 30
PATIENCE, LEAST_PROGRESS = 4, 0.1
LEARNING_RATE = 0.5
PULL_TO_GUESS = 0.02
MOST_FAILURES = 6
REACHES = (0.0, 1.0, 2.0, 2.0, 2.0, 2.0)
"""How far from the guesses each attempt may begin, in their logarithms."""
ALIKE = 1.3
"""Two attempts agree if their misses are within this factor."""
LOST, SAME_PLACE = 0.5, STEPS
"""A law with the right centre, however narrow, misses by less than the first."""
QUANTILES = 200


@dataclass(frozen=True)
class Scouted:
    unknowns: Floats
    covariance: Floats
    """Of the unknowns, among the last candidates."""
    starts: Floats
    miss: float


class Ruler:
    """The energy distance from each species' measured law, in sds, on the scale of square roots.

    It has no bias however few cells are simulated, and goes on rising far from the data.
    """

    def __init__(self, forward: Forward) -> None:
        levels = (np.arange(QUANTILES) + 0.5) / QUANTILES
        laws = np.array([_root(np.quantile(t.cells, levels, axis=0)) for t in forward.targets])
        # A snapshot of cells that are all alike must not outweigh the others.
        self._units = np.sqrt(laws.var(axis=1) + 0.01 * laws.var(axis=(0, 1)) + 0.25**2)
        self._laws = laws / self._units[:, None]
        self._gaps = np.abs(self._laws[:, :, None] - self._laws[:, None]).mean(axis=2)

    def misses(self, targets: list[int], ends: tuple[Floats, ...]) -> Floats:
        """One for each `CELLS_EACH` cells in turn. `ends` holds the cells of each of `targets`."""
        ranks = 2 * np.arange(CELLS_EACH) - CELLS_EACH + 1
        misses = []
        for target, cells in zip(targets, ends, strict=True):
            values = (_root(cells) / self._units[target]).T.reshape(cells.shape[1], -1, CELLS_EACH)
            for own, law, gaps in zip(
                values, self._laws[target].T, self._gaps[target].T, strict=True
            ):
                across = np.interp(own, law, gaps) + np.abs(own - np.clip(own, law[0], law[-1]))
                within = np.sort(own) @ ranks * 2 / (CELLS_EACH * (CELLS_EACH - 1))
                misses.append(2 * across.mean(axis=1) - within - gaps.mean())
        return np.asarray(np.mean(misses, axis=0))


def best_scouted(
    forward: Forward, starts: Floats, progress: Progress, near: float = NEAR
) -> tuple[Scouted, bool]:
    """Also whether it is confirmed: it is `near` the data, or another attempt ended as far off.

    `starts` is a cloud of plausible ones, which is moved and narrowed along with the unknowns.
    """
    space, ruler, attempts = forward.unknowns, Ruler(forward), list[Scouted]()
    for number, reach in enumerate(REACHES):
        # How long the slowest candidate takes to settle is not to be remembered.
        own = replace(forward.at_stage("scouting", number), settling_times={})
        moves = own.rng.uniform(-reach, reach, len(space)) * STEPS * forward.guessed if reach else 0
        unknowns = np.clip(space.guess + moves, 0, space.upper)
        try:
            attempts.append(_scout(own, ruler, starts, unknowns, progress))
        except SimulationError:
            if not attempts:
                raise
        best, *others = sorted(attempts, key=lambda attempt: attempt.miss)
        if best.miss < near:
            return best, True
    gaps = [np.abs(o.unknowns - best.unknowns).max() for o in others if o.miss < ALIKE * best.miss]
    # Attempts that are equally lost at quite different values lie on a plateau, not in a valley.
    return best, bool(gaps) and bool(best.miss < LOST or max(gaps) < SAME_PLACE)


def _scout(
    forward: Forward, ruler: Ruler, starts: Floats, unknowns: Floats, progress: Progress
) -> Scouted:
    family, rng = _family(forward, starts, unknowns), forward.rng
    mean, covariance = np.zeros(len(family.sd)), np.diag(family.sd**2)
    weights = np.log(PARENTS + 0.5) - np.log(np.arange(1, PARENTS + 1))
    weights /= weights.sum()
    stages, failures = _stages(forward), 0
    for stage, targets in enumerate(stages):
        early = replace(forward, targets=tuple(forward.targets[index] for index in targets))
        most, near = (
            (LAST_GENERATIONS, NEAR_AT_LAST) if targets is stages[-1] else (EARLY_GENERATIONS, NEAR)
        )
        typical: list[float] = []
        while len(typical) < most and failures < MOST_FAILURES and not _is_done(typical, near):
            progress("Looking for the rates", (stage + len(typical) / most) / len(stages))
            moves = correlated_normals(covariance, CANDIDATES // 2, rng)
            candidates = family.within_limits(mean + np.vstack([moves, -moves]))
            try:
                run = early.trial(family.coordinates(candidates.repeat(CELLS_EACH, axis=0), rng))
            except SimulationError:
                covariance, failures = covariance / 3, failures + 1
                continue
            misses = ruler.misses(targets, run.ends)
            typical.append(float(np.median(misses)))
            # Chance takes many misses below 0. If those tied, the pull alone would choose.
            costs = np.log(np.maximum(misses + NEAR, NEAR / 4))
            costs += PULL_TO_GUESS * (candidates**2).sum(axis=1)
            moves = candidates[costs.argsort(kind="stable")[:PARENTS]] - mean
            mean = mean + weights @ moves
            covariance = covariance + LEARNING_RATE * (moves.T * weights @ moves - covariance)
    found = family.coordinates(np.tile(mean, (CANDIDATES * CELLS_EACH, 1)), rng)
    miss = float(ruler.misses(stages[-1], forward.trial(found).ends).mean())
    own, size = np.s_[: len(unknowns)], starts.shape[1]
    return Scouted(np.rint(found[0, size:]), covariance[own, own] * STEPS**2, found[:, :size], miss)


@dataclass(frozen=True)
class _Family:
    """A candidate holds changes of logarithms: of the unknowns, the start, and its spread."""

    unknowns: Floats
    upper: Floats
    centre: Floats
    deviations: Floats
    unseen: Floats
    """1 for each coordinate of the start that no snapshot shows."""
    sd: Floats

    def within_limits(self, candidates: Floats) -> Floats:
        own = candidates[:, : len(self.unknowns)]
        np.clip(own, -self.unknowns / STEPS, (self.upper - self.unknowns) / STEPS, out=own)
        return candidates

    def coordinates(self, candidates: Floats, rng: np.random.Generator) -> Floats:
        own, shifts, spread = np.split(candidates, [len(self.unknowns), -1], axis=1)
        deviations = self.deviations[rng.integers(len(self.deviations), size=len(candidates))]
        logs = self.centre + shifts + deviations * np.exp(self.unseen * np.minimum(spread - 1, 0))
        return np.hstack([np.maximum(np.expm1(logs), 0.0), self.unknowns + STEPS * own])


def _family(forward: Forward, starts: Floats, unknowns: Floats) -> _Family:
    first, starts = min(forward.targets, key=lambda target: target.time), starts.copy()
    unseen = np.ones(starts.shape[1])
    if first.time == forward.problem.start_time:
        cells = first.some(len(starts), forward.rng)
        for place, species in enumerate(forward.space.free):
            if species in first.observed and first.exact[column := first.observed.index(species)]:
                starts[:, place], unseen[place] = cells[:, column], 0.0
    logs = np.log1p(np.maximum(starts, 0.0))
    centre = np.median(logs, axis=0)
    sd = np.r_[
        FIRST_SD * forward.guessed,
        np.where(unseen, np.clip(logs.std(axis=0), FIRST_SD, 2 * FIRST_SD), MEASURED_START_SD),
        FIRST_SD * unseen.any(),
    ]
    return _Family(unknowns, forward.unknowns.upper, centre, logs - centre, unseen, sd)


def _stages(forward: Forward) -> list[list[int]]:
    """The targets up to a third of the later times, up to two thirds, and all."""
    times = np.array([target.time for target in forward.targets])
    later = np.unique(times[times > forward.problem.start_time])
    horizons = [later[len(later) * third // 3 - 1] for third in (1, 2) if len(later) > 3]
    return [np.flatnonzero(times <= horizon).tolist() for horizon in (*horizons, np.inf)]


def _is_done(typical: list[float], near: float) -> bool:
    earlier = typical[:-PATIENCE]
    stalled = bool(earlier) and min(typical[-PATIENCE:]) > (1 - LEAST_PROGRESS) * min(earlier)
    return stalled or (bool(typical) and typical[-1] < near)


def _root(amounts: Floats) -> Floats:
    return np.sign(amounts) * np.sqrt(np.abs(amounts))
