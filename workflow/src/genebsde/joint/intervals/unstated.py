"""How far the rows would move if what nobody stated were otherwise.

The moments are taken as linear in the start, in each rate, in the variance of each rate between
cells, and in the instrument's noise. Each draw of those from their prior is moved as little as will
match the snapshot, with no mean or variance below 0. That is randomised maximum likelihood (Oliver,
He and Reynolds, 1996). The same draw with the start alone free is taken off, since the sampler's
draws have that part already.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from genebsde.arrays import Floats, Integers
from genebsde.joint.paths.samples import Samples
from genebsde.joint.sampler.effort import most_events
from genebsde.joint.sampler.gating import tries_for_each
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score.per_cell import column_names
from genebsde.joint.trials.sensitivity import Slopes, single_cell_slopes
from genebsde.problem import Unstated

RATE_SD = 0.2
"""Of the logarithm of each reaction's rate."""
VARIATION, NOISE = 0.2, 0.07
"""The sds of the half-normal priors of a rate's sd/mean between cells, and of the noise's."""
MOST_CELLS, MOST_TRIES, DRAWS = 10_000, 10, 1000
MOST_INHERITED = 1.3
"""Above 1, so that a start in full proportion to a rate lies well within the interval."""
LINEAR_ERROR = 0.01
"""In sds."""


@dataclass(frozen=True)
class Terms:
    """Values that move the moments."""

    slopes: Floats
    """Shape (values, moments, outputs), as in `Slopes`."""
    draws: Floats
    """Shape (values, draws), from the prior."""
    least: Floats


@dataclass(frozen=True)
class Shifts:
    rows: Floats
    """Shape (draws, conditions, 2, times, species): to add to the means and the variances."""
    importance: dict[str, float]
    """How much of the means' doubt comes from each reaction's rate."""
    of_ends: Floats
    """For groups, shape (draws, observed, observed): to add to the measured values' covariances."""
    of_rows: Floats
    """Shape (draws, observed, conditions, times × species): to add to those with the rows."""


def unstated_shifts(posterior: Posterior, samples: Samples) -> Shifts | None:
    forward, ensemble = posterior.scorer.at_stage("unstated").forward, samples.ensemble
    problem, (target, *_), rng = forward.problem, forward.targets, forward.rng
    doubts, may_inherit = problem.unstated, bool(problem.varied and forward.space.free)
    if not (doubts and (doubts.rates or doubts.variation or doubts.noise or may_inherit)):
        return None
    count = min(len(ensemble), MOST_CELLS)
    cells = posterior.space.cells(
        np.resize(posterior.pooled, (count, len(posterior.space))), posterior.shape.draw(count, rng)
    )
    tries = min(round(tries_for_each(forward, cells)), MOST_TRIES)
    limited = replace(forward, max_events=most_events(posterior.cost))
    slopes = single_cell_slopes(limited, np.tile(cells, (tries, 1)), ensemble.times, RATE_SD)
    seen, own = target.cells.shape[1], np.stack([samples.mean, samples.sd**2], axis=1)
    places = np.arange(samples.mean.size).reshape(samples.mean.shape)[target.condition] + seen
    starts = cells[:, : len(slopes.start)]
    parts = [
        _start(slopes, starts, target.cells, rng),
        _rates(slopes, [r.id in doubts.rates for r in problem.model.reactions], rng),
        _variation(
            slopes, doubts, starts, places[ensemble.moment(target.time), forward.space.free], rng
        ),
        _noise(
            slopes,
            [name in doubts.noise for name in column_names(problem)],
            target.cells,
            rng,
        ),
    ]
    terms = Terms(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(parts[0])))

    simulated, squares = ensemble.run.ends[0], np.square(target.cells - target.cells.mean(axis=0))
    miss = np.append(target.cells.mean(0) - simulated.mean(0), squares.mean(0) - simulated.var(0))
    errors = np.append(target.cells.std(axis=0), squares.std(axis=0)) + 0.1
    errors *= np.hypot(len(squares) ** -0.5, LINEAR_ERROR)
    misses = miss[:, None] / errors[:, None] + rng.standard_normal((len(miss), DRAWS))
    values = _matched(terms, errors, misses)
    values[: len(parts[0].least)] -= _matched(parts[0], errors, misses)

    moved, crossed = np.split(np.tensordot(values.T, terms.slopes, 1), [2], axis=1)
    rows = moved[..., seen:].reshape(DRAWS, 2, *samples.mean.shape).swapaxes(1, 2)
    guide = samples.corrections.guides[0]
    rows[:, target.condition] -= np.tensordot(moved[..., :seen], guide.slopes, 2)
    # A rewind multiplies, so a row can rise further than it can fall.
    level = np.abs(np.maximum(own, own[:, :, [ensemble.moment(target.time)]])) + 1
    rows += np.square(np.maximum(rows - np.median(rows, axis=0), 0.0)) / (2 * level)

    asked = np.searchsorted(ensemble.times, problem.times)
    means = (rows[:, :, 0] / (samples.sd + 0.1 * np.abs(samples.mean) + 1))[:, :, asked]
    rates = values[len(parts[0].least) :][: len(doubts.rates)]
    rates = (rates - rates.mean(axis=1, keepdims=True)) / (rates.std(axis=1, keepdims=True) + 1e-12)
    shares = np.square(rates @ means.reshape(DRAWS, -1) / DRAWS).sum(axis=1)
    importance = dict(zip(doubts.rates, shares.tolist(), strict=True))
    of_rows = crossed[..., seen:].reshape(*crossed.shape[:2], len(own), samples.mean[0].size)
    return Shifts(rows, importance, crossed[..., :seen], of_rows)


def _of_variances(slopes: Slopes, moves: Floats) -> Floats:
    """By the variance between cells of values that have these slopes of the means."""
    seen = moves.T[: slopes.rates.shape[1] - 2, :, None]
    return np.stack([0 * moves, *(moves * other for other in (moves, *seen))], axis=1)


def _start(slopes: Slopes, starts: Floats, measured: Floats, rng: np.random.Generator) -> Terms:
    """Its means and variances may be anything of the size of the amounts."""
    mean, variance = starts.mean(axis=0), starts.var(axis=0)
    size = mean + np.sqrt(variance) + np.abs(measured.mean(axis=0)).min() + 1
    sds = np.append(2 * size, size**2)
    return Terms(
        np.vstack([slopes.start, _of_variances(slopes, slopes.start[:, 0])]),
        sds[:, None] * rng.standard_normal((len(sds), DRAWS)),
        -np.append(mean, variance),
    )


def _rates(slopes: Slopes, doubted: list[bool], rng: np.random.Generator) -> Terms:
    count = sum(doubted)
    draws = RATE_SD * rng.standard_normal((count, DRAWS))
    return Terms(slopes.rates[doubted], draws, np.full(count, -10 * RATE_SD))


def _variation(
    slopes: Slopes, doubts: Unstated, starts: Floats, ends: Integers, rng: np.random.Generator
) -> Terms:
    """A cell may have had its own rate before the start too, and so have begun higher or lower.

    `ends` are the outputs that hold the free species at the snapshot.
    """
    rates = slopes.rates[:, 0]
    up, down = ((sign * rates[:, ends]).max(axis=0, initial=1e-300) for sign in (1, -1))

    def inherited(own: Floats) -> Floats:
        """The rates that raise and lower a species most move its start in proportion."""
        effects = own[:, ends].clip(-down, up)
        begun = effects / np.where(effects > 0, up, down) * starts.mean(axis=0)
        return _of_variances(slopes, own + begun @ slopes.start[:, 0])

    def shares(count: int) -> Floats:
        return rng.beta(0.5, 0.5, (count, DRAWS))

    columns = [inherited(slopes.varied) - _of_variances(slopes, slopes.varied)]
    draws = [slopes.log_sds[:, None] ** 2 * MOST_INHERITED * shares(len(slopes.varied))]
    if doubts.variation:
        variances, earlier = np.square(rng.normal(0, VARIATION, (len(rates), DRAWS))), shares(1)
        columns += [_of_variances(slopes, rates), inherited(rates)]
        draws += [variances * (1 - earlier), variances * earlier]
    every = np.vstack(draws)
    return Terms(np.vstack(columns), every, np.zeros(len(every)))


def _noise(slopes: Slopes, noisy: list[bool], measured: Floats, rng: np.random.Generator) -> Terms:
    squares = np.square(measured).mean(axis=0)[noisy, None]
    columns = np.eye(len(noisy), slopes.rates.shape[2])[noisy]
    draws = squares * np.square(rng.normal(0, NOISE, (len(squares), DRAWS)))
    return Terms(_of_variances(slopes, columns), draws, np.zeros(len(draws)))


def _matched(terms: Terms, errors: Floats, misses: Floats) -> Floats:
    """Each draw, moved to explain its column of `misses`, which are in units of the `errors`."""
    if not len(terms.least):
        return terms.draws
    sds, seen = terms.draws.std(axis=1), len(errors) // 2
    effects = terms.slopes[:, :2, :seen].reshape(len(sds), -1).T * sds / errors[:, None]
    matrix = np.vstack([effects, np.eye(len(sds))])
    wanted = (
        np.vstack([misses, terms.draws / sds[:, None]]) - (matrix @ (terms.least / sds))[:, None]
    )
    above = np.array([nnls(matrix, own, maxiter=50 * len(sds))[0] for own in wanted.T])
    return (above * sds + terms.least).T
