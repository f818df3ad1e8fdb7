"""The distribution of each measured cell's own past, and of its own rates."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from genebsde.arrays import Floats
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.score.threads import BLOCK_ROWS, do_each, row_blocks
from genebsde.progress import Progress

# With 99 draws, the 5th, 50th and 95th smallest leave 5%, 50% and 95% below them on average.
NEIGHBOURS, QUANTILE_RANKS = 99, [4, 49, 94]
SEARCH_AXES = 5
NEGLIGIBLE_ERROR, LEAST_SHARE = 0.05, 0.1
STANDARD_ERRORS = 2.0


@dataclass(frozen=True)
class Errors:
    """Standard errors of the population's mean and sd, which are those of every cell too."""

    mean: Floats
    sd: Floats


def trace_cells(
    ensemble: Ensemble, of_pasts: Errors, of_rates: Errors, progress: Progress
) -> tuple[Floats, Floats]:
    """Mean, sd, q05, q50 and q95, in shapes (cells, times, species, 5) and (cells, varied, 5).

    `of_pasts` has shape (conditions, times asked for, species). `of_rates` is of logarithms.
    """
    forward, cells = ensemble.scorer.forward, ensemble.run.cells
    problem, (slope, intercept) = forward.problem, (unit[0] for unit in ensemble.run.units)
    pasts = np.full((problem.cells, len(problem.times), len(slope), 5), np.nan)
    rates = np.empty((problem.cells, len(cells.factors), 5))
    for index, target in enumerate(forward.targets):
        progress("Tracing each cell", index / len(forward.targets))
        count = int((problem.times <= target.time).sum())
        moments = np.searchsorted(ensemble.times, problem.times[:count])
        ancestors = ensemble.ancestors(index)
        lines, states = ancestors.run.ancestry(
            target.condition, ensemble.moment(target.time), moments
        )
        states = states.reshape(len(ancestors), -1)
        own = replace(ancestors.run.cells, members={}).stated(target.condition)
        signs = np.array([np.sign(own[name][0]) for name in cells.factors])
        logarithms = [np.log(np.abs(own[name][lines]) + 1e-300) for name in cells.factors]
        mean, sd = (
            np.append((past[target.condition, :count] / slope).ravel(), rate)
            for past, rate in ((of_pasts.mean, of_rates.mean), (of_pasts.sd, of_rates.sd))
        )
        figures = _traced(
            ancestors, index, np.column_stack([states, *logarithms]), Errors(mean, sd), signs
        )
        past = figures[:, : states.shape[1]].reshape(len(figures), count, len(slope), 5)
        past = past * slope[:, None] + np.outer(intercept, [1, 0, 1, 1, 1])
        if count and problem.times[count - 1] == target.time:
            own_time = np.s_[:, -1, np.array(target.observed)[target.exact]]
            figured = past[own_time].transpose(2, 0, 1)
            mean, _, *ends = target.counts(np.s_[:], figured) + 0 * figured
            past[own_time] = np.stack([mean, figured[1] * (ends[2] > ends[0]), *ends], axis=-1)
        pasts[target.rows, :count], rates[target.rows] = past, figures[:, states.shape[1] :]
    return pasts, rates


def _traced(
    ensemble: Ensemble, index: int, values: Floats, errors: Errors, signs: Floats
) -> Floats:
    """A cell's `values` are those of the paths that end nearest to it, each shifted for its miss.

    The last columns are the logarithms of rates that have these `signs`, and the others are counts.
    """
    forward, features = ensemble.scorer.forward, ensemble.scorer.features[index]
    seen, rng = ensemble.measurement(index), forward.at_stage("tracing", index).rng
    cells, original = np.unique(forward.targets[index].cells, axis=0, return_inverse=True)
    standard = (seen.ends - features.centre) / features.scale
    axes = np.linalg.eigh(standard.T @ standard)[1][:, -SEARCH_AXES:]
    tree = KDTree(standard @ axes + rng.normal(0, 1e-6, (len(standard), axes.shape[1])))

    figures, counts = np.empty((len(cells), values.shape[1], 5)), values.shape[1] - len(signs)
    if not values.size:
        return figures[original.ravel()]
    bridge = seen.bridge(values)
    unexplained = np.ascontiguousarray((values - seen.features @ bridge).T)
    centre, width = seen.features.mean(axis=0) @ bridge, np.maximum(values.std(axis=0), 1e-9)
    intercept = unexplained.mean(axis=1)
    unexplained -= intercept[:, None]
    level = np.abs(values.mean(axis=0)) + 1
    uncertain = np.hypot(errors.mean, errors.sd) > NEGLIGIBLE_ERROR * unexplained.std(axis=1)
    normal = rng.standard_normal((BLOCK_ROWS, NEIGHBOURS))
    normal -= normal.mean(axis=1, keepdims=True)

    def trace(rows: slice) -> None:
        some = cells[rows]
        places = (some - features.centre) / features.scale @ axes
        nearest = tree.query(places, NEIGHBOURS, eps=1)[1]
        for column, expected in enumerate((features(some) @ bridge).T):
            draws = unexplained[column].take(nearest)
            chance = _by_chance(draws)
            draws += (expected + intercept[column])[:, None]
            if uncertain[column]:
                away = np.hypot((expected - centre[column]) / width[column], width[column] < 1e-6)
                error = np.hypot(errors.mean[column], errors.sd[column] * away)
                if column < counts:  # a cell that holds little cannot be off by much
                    error *= np.clip(
                        1 + (expected - centre[column]) / level[column], LEAST_SHARE, 1
                    )
                draws += error[:, None] * normal[: len(some)]
            if column < counts:
                np.maximum(draws, 0.0, out=draws)
                mean = np.maximum(draws.mean(axis=1) - chance, 0.0)
            else:
                draws = signs[column - counts] * np.exp(np.minimum(draws, 300.0))
                mean = draws.mean(axis=1) * np.exp(-chance)
            draws.sort(axis=1)
            figures[rows, column] = np.column_stack(
                [mean, draws.std(axis=1, ddof=1), draws[:, QUANTILE_RANKS]]
            )

    do_each(trace, row_blocks(len(cells)))
    figures[:, :counts, :2] = figures[:, :counts, :2].round(3)
    figures[:, :counts, 2:] = np.rint(figures[:, :counts, 2:])
    return figures[original.ravel()]


def _by_chance(residuals: Floats) -> Floats:
    """The part of each row's mean that so few neighbours could show where the regression is right.

    Left in, it would put a tenth of an sd of noise into every cell's mean.
    """
    mean = residuals.mean(axis=1)
    variance = np.einsum("ij,ij->i", residuals, residuals) / NEIGHBOURS - mean * mean
    noise = STANDARD_ERRORS**2 * np.maximum(variance, 0.0) / NEIGHBOURS
    return mean * noise / np.maximum(np.maximum(mean * mean, noise), 1e-300)
