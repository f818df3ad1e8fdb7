"""What the past would be at the far ends of an unknown that the data leave open.

Slopes hold only nearby. An onset that is fitted as early has almost no effect on the past, until
it is tried late. So each such unknown is moved to both ends of its range, the others and the start
make up for it, and the intervals are made to reach whatever past still explains the snapshots.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import SimulationError
from genebsde.joint.conditioning.samples import Samples
from genebsde.joint.fitting.engine import pilot_run
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Forward, Run
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.search import Search
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.trust.intervals import Intervals
from genebsde.joint.trust.parameters import DETERMINED_WITHIN, Z
from genebsde.problem import Calibration

FARTHEST, RETREATS, CORRECTIONS = 3.5, (1.0, 0.5, 0.25), 2
FEWEST_CELLS, MOST_CELLS = 2000, 20_000
MOST_COST_GROWTH, MOST_IN_ONE_CELL = 4.0, 60.0
"""Of the usual work for a cell. Rates far too high are not worth what they cost to try."""
STANDARD_ERRORS = 3.0


def reaching(
    intervals: Intervals, laws: Sequence[StartLaw], search: Search, samples: Samples
) -> Intervals:
    """The intervals, reaching the past of each of these laws."""
    forward, times = _limited(search).forward, samples.ensemble.times
    mean, sd = _moments(samples.ensemble.run)
    inferred = _inferred(samples)
    for law in laws:
        try:
            run = forward.trial(law.draw(_cells(forward), forward.rng), times)
        except SimulationError:
            continue
        far_mean, far_sd = _moments(run)
        noise = STANDARD_ERRORS * np.maximum(sd, far_sd) / np.sqrt(len(run.coordinates))
        ends = []
        for printed, change in ((samples.mean, far_mean - mean), (samples.sd, far_sd - sd)):
            beyond_noise = np.sign(change) * np.maximum(np.abs(change) - noise, 0.0) * inferred
            end = np.maximum(printed + beyond_noise, np.minimum(printed, 0.0))
            ends.append(np.stack([end, end], axis=-1))
        intervals = intervals.joined(replace(intervals, mean=ends[0], sd=ends[1]))
    return intervals


def far_laws(search: Search, fit: Fit, calibration: Calibration) -> Iterator[StartLaw]:
    """For each loose unknown, the farthest law on either side that the snapshots allow."""
    search = _limited(search)
    forward, linear = search.forward, fit.linear
    reaches = np.minimum(Z * np.sqrt(np.diag(calibration.uncertainty)), FARTHEST)
    cells, given = _cells(forward), forward.problem.calibration
    calibrated = {unknown.name for unknown in given.unknowns} if given else set()
    # Fewer simulated cells raise the score, and make it noisy.
    added = linear.yardstick.each_cells.mean() / cells
    noise = np.sqrt(2 * len(linear.residual) * added**2 + 4 * fit.chi_square * added)
    allowed = fit.chi_square + linear.yardstick.freedom * added + 4 * fit.doubt + 3 * noise
    for place, (unknown, reach) in enumerate(zip(calibration.unknowns, reaches, strict=True)):
        moves = [share * reach for share in RETREATS if reach > DETERMINED_WITHIN]
        # Noise in the slopes can make a value that the data do not see at all look bounded.
        if unknown.name not in calibrated and DETERMINED_WITHIN / 2 < reach < FARTHEST:
            moves.insert(0, FARTHEST)
        for sign in (-1, 1):
            laws = (
                _compensated(search, linear, place, sign * move, cells, allowed) for move in moves
            )
            yield from islice(filter(None, laws), 1)


def _limited(search: Search) -> Search:
    forward = search.forward
    usual = search.cost / max(len(forward.problem.model.reactions), 1) / len(forward.conditions)
    forward = replace(forward, max_events=int(MOST_IN_ONE_CELL * usual) + 10_000)
    scorer = replace(search.fitter.scorer, forward=forward)
    return replace(search, fitter=replace(search.fitter, scorer=scorer))


def _cells(forward: Forward) -> int:
    return int(np.clip(max(len(t.cells) for t in forward.targets), FEWEST_CELLS, MOST_CELLS))


def _compensated(
    search: Search, linear: Linearisation, place: int, move: float, cells: int, allowed: float
) -> StartLaw | None:
    """The best law with one unknown moved and held, if its score is `allowed`."""
    scorer, prior, forward = search.fitter.scorer, search.fitter.prior, search.forward
    held, free = linear.unknowns.start + place, linear.movable(as_point=linear.law.is_point)
    free[held] = False
    curvature = linear.curvature() + linear.false_curvature(position=0.0)
    inverse = np.linalg.inv(curvature[np.ix_(free, free)])
    step = np.zeros(len(free))
    step[held] = move
    step[held] = linear.projection()(step)[held]
    step[free] = -inverse @ curvature[free, held] * step[held]
    if abs(step[held]) < DETERMINED_WITHIN / 2:  # it stands at a bound
        return None
    try:
        usual = pilot_run(forward, linear.law.draw(100, forward.rng))[0].steps
        for _ in range(1 + CORRECTIONS):
            linear = linear.after(linear.projection()(step), prior)
            pilot = pilot_run(forward, linear.law.draw(100, forward.rng))[0]
            if pilot.steps > MOST_COST_GROWTH * usual + 1e4:
                return None
            residual = scorer.residual(scorer.image(linear.law, cells), linear.yardstick)
            if residual @ residual < allowed:
                return linear.law
            linear = replace(linear, residual=residual)
            step = np.zeros(len(free))
            step[free] = inverse @ linear.pull()[free]
            if (
                linear.chi_square(step) > 3 * allowed
                or np.abs(step[linear.unknowns]).max() > FARTHEST
            ):
                return None
    except SimulationError:
        pass
    return None


def _moments(run: Run) -> tuple[Floats, Floats]:
    slope, intercept = (unit[0] for unit in run.units)
    paths = run.paths.values()
    mean, sd = np.array([p.mean(axis=0) for p in paths]), np.array([p.std(axis=0) for p in paths])
    return mean * slope + intercept, sd * slope


def _inferred(samples: Samples) -> Flags:
    """From its first snapshot on, a measured species follows the data and not the model."""
    forward, times = samples.ensemble.scorer.forward, samples.ensemble.times
    inferred = np.ones(samples.mean.shape, dtype=bool)
    for target in forward.targets:
        inferred[target.condition][np.searchsorted(times, target.time) :, target.observed] = False
    return inferred
