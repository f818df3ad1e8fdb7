"""The distribution of each measured cell's own past, and of its own rates."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from genebsde.arrays import Flags, Floats
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.paths.predictors import Predictors, of_frames, of_snapshot
from genebsde.joint.score.threads import BLOCK_ROWS, do_each, row_blocks
from genebsde.joint.score.variogram import Tracks
from genebsde.progress import Progress

# With 99 draws, the 5th, 50th and 95th smallest leave 5%, 50% and 95% below them on average.
NEIGHBOURS, QUANTILE_RANKS = 99, [4, 49, 94]
SEARCH_AXES = 5
AS_COUNTED = np.array([1, 0, 1, 1, 1])
"""The five figures of a value that is known to be 1."""
STAGE = "Tracing each cell"
NEGLIGIBLE_ERROR, LEAST_SHARE = 0.05, 0.1
STANDARD_ERRORS = 2.0
PATHS_IN_ALL, FEWEST_PATHS = 2_000_000, 2000
"""For the regressions of a condition, which has one for each pattern of frames."""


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
    forward, tracer = ensemble.scorer.forward, _Tracer(ensemble, of_pasts, of_rates)
    by_frames = {
        t.condition for t in forward.targets if t.tracks is not None or t.times is not None
    }
    for index, target in enumerate(forward.targets):
        if target.condition not in by_frames:
            progress(STAGE, index / len(forward.targets))
            tracer.snapshot(index)
    filmed = ensemble.filmed() if by_frames else ensemble
    for done, condition in enumerate(sorted(by_frames)):
        for share in tracer.tracks(filmed, condition):
            progress(STAGE, (done + share) / len(by_frames))
    return tracer.pasts, tracer.rates


class _Tracer:
    """Fills in `pasts` and `rates`."""

    def __init__(self, ensemble: Ensemble, of_pasts: Errors, of_rates: Errors) -> None:
        self._ensemble, self._forward = ensemble, ensemble.scorer.forward
        self._of_pasts, self._of_rates, problem = of_pasts, of_rates, self._forward.problem
        self.pasts = np.full((problem.cells, len(problem.times), of_pasts.sd.shape[2], 5), np.nan)
        self.rates = np.empty((problem.cells, len(ensemble.run.cells.factors), 5))

    def snapshot(self, index: int) -> None:
        target, times = self._forward.targets[index], self._forward.problem.times
        if not self._is_asked_of(target.time):
            return
        ancestors, rng = self._ensemble.ancestors(index), self._rng("tracing", index)
        cells, original = np.unique(target.cells, axis=0, return_inverse=True)
        predictors = partial(of_snapshot, ancestors, index, cells, SEARCH_AXES)
        found = self._figures(ancestors, target.condition, (target.time,) * 2, predictors, rng)
        past, self.rates[target.rows] = (figures[original.ravel()] for figures in found)
        if target.time in times:
            own_time = np.s_[:, -1, target.counted]
            figured = past[own_time].transpose(2, 0, 1)
            mean, _, *ends = target.counts(np.s_[:], figured) + 0 * figured
            past[own_time] = np.stack([mean, figured[1] * (ends[2] > ends[0]), *ends], axis=-1)
        self.pasts[target.rows, : past.shape[1]] = past

    def tracks(self, filmed: Ensemble, condition: int) -> Iterator[float]:
        """Every row of a track gets its past, up to that row's time. Yields the share done."""
        forward, problem, rng = self._forward, self._forward.problem, self._rng("tracks", condition)
        targets = [forward.targets[index] for index in forward.targets_of(condition)]
        tracks, times = Tracks.of(targets), forward.frames_of(condition)
        patterns = tracks.patterns()
        film = filmed.run.films[condition][:, : max(PATHS_IN_ALL // len(patterns), FEWEST_PATHS)]
        counted, asked = targets[0].counted, problem.times
        for done, alike in enumerate(patterns):
            yield done / len(patterns)
            own = tracks.only(alike)
            frames, span = own.frames[:, 0], (own.times.min(), own.times.max())
            if not self._is_asked_of(span[1]):
                continue
            near = times[frames].searchsorted(asked[asked <= span[1]])
            predictors = partial(of_frames, film[frames], own.values, near)
            past, self.rates[own.rows] = self._figures(
                filmed, condition, (*span, times[frames[-1]]), predictors, rng, film.shape[1]
            )
            shown = np.isin(own.times, asked)[..., None] & own.counted
            frame, cell, column = np.nonzero(shown[..., targets[0].exact])
            at = cell, asked.searchsorted(own.times[frame, cell]), counted[column]
            past[at] = np.outer(own.values[..., targets[0].exact][frame, cell, column], AS_COUNTED)
            for moment, time in enumerate(asked[: past.shape[1]]):
                frame, cell = np.nonzero(own.times >= time)
                self.pasts[own.rows[frame, cell], moment] = past[cell, moment]

    def _is_asked_of(self, last_seen: float) -> bool:
        """Whether such a cell has any rate or past to be given."""
        return bool(self.rates.size or self._forward.problem.times[0] <= last_seen)

    def _rng(self, stage: str, number: int) -> np.random.Generator:
        return self._forward.at_stage(stage, number).rng

    def _figures(
        self,
        paths: Ensemble,
        condition: int,
        span: tuple[float, ...],
        predictors: Callable[[Floats], Predictors],
        rng: np.random.Generator,
        most: int | None = None,
    ) -> tuple[Floats, Floats]:
        """The pasts and the rates of cells that were seen from `span[0]` to `span[1]`, like the
        first so many of the `paths` at `span[-1]`."""
        problem, (slope, intercept) = self._forward.problem, (unit[0] for unit in paths.run.units)
        times, names = problem.times[problem.times <= span[1]], paths.run.cells.factors
        moments = paths.times.searchsorted(times)
        lines, states = paths.run.ancestry(condition, paths.moment(span[-1]), moments)
        states = states.reshape(len(paths), -1)
        own = replace(paths.run.cells, members={}).stated(condition)
        signs = np.array([np.sign(own[name][0]) for name in names])
        logarithms = [np.log(np.abs(own[name][lines]) + 1e-300) for name in names]
        mean, sd = (
            np.append((past[condition, : len(times)] / slope).ravel(), rate)
            for past, rate in zip(astuple(self._of_pasts), astuple(self._of_rates), strict=True)
        )
        is_observed = np.isin(np.arange(len(slope)), problem.observed) & (span[1] > span[0])
        watched = np.append(np.outer(times >= span[0], is_observed), np.zeros(len(names), bool))
        values = np.column_stack([states, *logarithms])[:most]
        figures = _traced(predictors(values), values, Errors(mean, sd), watched, signs, rng)
        past = figures[:, : states.shape[1]].reshape(len(figures), len(times), len(slope), 5)
        return past * slope[:, None] + np.outer(intercept, AS_COUNTED), figures[
            :, states.shape[1] :
        ]


def _traced(
    seen: Predictors,
    values: Floats,
    errors: Errors,
    watched: Flags,
    signs: Floats,
    rng: np.random.Generator,
) -> Floats:
    """A cell's `values` are those of the paths that end nearest to it, each shifted for its miss.

    The last columns are the logarithms of rates that have these `signs`, and the others are counts.
    Those that a track has `watched` depend on the fit only as far as its frames leave them open.
    """
    figures, counts = np.empty((seen.cells, values.shape[1], 5)), values.shape[1] - len(signs)
    tree, bridge = KDTree(seen.places + rng.normal(0, 1e-6, seen.places.shape)), seen.slopes
    unexplained = np.ascontiguousarray((values - seen.simulated @ bridge).T)
    centre, width = seen.simulated.mean(axis=0) @ bridge, np.maximum(values.std(axis=0), 1e-9)
    intercept = unexplained.mean(axis=1)
    unexplained -= intercept[:, None]
    unexplained *= seen.optimism
    open_share = np.where(watched, unexplained.std(axis=1) / width, 1.0)
    errors = Errors(errors.mean * open_share, errors.sd * open_share)
    level = np.abs(values.mean(axis=0)) + 1
    uncertain = np.hypot(errors.mean, errors.sd) > NEGLIGIBLE_ERROR * unexplained.std(axis=1)
    normal = rng.standard_normal((min(seen.cells, BLOCK_ROWS), NEIGHBOURS))
    normal -= normal.mean(axis=1, keepdims=True)

    def trace(rows: slice) -> None:
        some, places = seen.measured(rows)
        nearest = tree.query(places, NEIGHBOURS, eps=1)[1]
        for column, expected in enumerate((some @ bridge).T):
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

    do_each(trace, row_blocks(seen.cells))
    figures[:, :counts, :2] = figures[:, :counts, :2].round(3)
    figures[:, :counts, 2:] = np.rint(figures[:, :counts, 2:])
    return figures


def _by_chance(residuals: Floats) -> Floats:
    """The part of each row's mean that so few neighbours could show where the regression is right.

    Left in, it would put a tenth of an sd of noise into every cell's mean.
    """
    mean = residuals.mean(axis=1)
    variance = np.einsum("ij,ij->i", residuals, residuals) / NEIGHBOURS - mean * mean
    noise = STANDARD_ERRORS**2 * np.maximum(variance, 0.0) / NEIGHBOURS
    return mean * noise / np.maximum(np.maximum(mean * mean, noise), 1e-300)
