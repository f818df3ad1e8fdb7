"""The sampled population, under every condition, in the problem's units."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.paths.conditioning import condition, share_out
from genebsde.joint.paths.corrections import Corrections
from genebsde.joint.paths.ensemble import Ensemble, simulate_ensemble
from genebsde.joint.sampler.posterior import Posterior
from genebsde.progress import Progress

BATCH, POOL_PER_SAMPLE = 20_000, 2
LEAST_POOLS, LAWS_FOR_POOL = (2000, 10_000), 1e9
"""The fewest paths to choose from, for costly cells and for cheap ones."""
EXAMPLES, BAND_PATHS = 30, 4000
STAGE = "Conditioning on the cells"


@dataclass(frozen=True)
class Samples:
    ensemble: Ensemble
    """That of the first batch, at all its times."""
    corrections: Corrections
    paths: Floats
    """Shape (samples, conditions, times asked for, species)."""
    examples: Floats
    """Shape (a few, conditions, all times, species)."""
    mean: Floats
    """Shape (conditions, all times, species)."""
    sd: Floats
    square_sd: Floats
    """Of the squared deviations, which heavy tails make large."""
    sources: Integers
    """Shape (conditions, samples): the row of the last snapshot's cell, or -1 if it has none."""
    quantiles: Floats
    """Shape (conditions, all times, species, 3): at 5, 50 and 95%."""


def draw_samples(
    posterior: Posterior, times: Floats, weights: Floats, progress: Progress
) -> Samples:
    """The `weights` are at all `times`. Batches after the first are kept only at those asked."""
    scorer = posterior.scorer.at_stage("samples")
    forward, problem = scorer.forward, scorer.forward.problem
    progress(STAGE, 0.0)
    sources = [share_out(t.cells, problem.samples, forward.rng) for t in forward.targets]
    least = int(np.clip(LAWS_FOR_POOL / posterior.cost, *LEAST_POOLS))
    pool = max(POOL_PER_SAMPLE * min(problem.samples, BATCH), least)
    room = forward.room_for(forward.pooled_frames)
    pool, size = min(pool, room), min(BATCH, room // POOL_PER_SAMPLE)
    ensemble = simulate_ensemble(scorer, posterior, pool, times)
    corrections = Corrections(posterior, ensemble, weights)
    means = corrections.means
    first, rows = _batch(ensemble, [cells[:size] for cells in sources], weights[1], means)
    asked = np.searchsorted(times, problem.times)
    batches, all_rows = [first[:, :, asked]], [rows]
    fewer_times = np.union1d(problem.times, [target.time for target in forward.targets])
    for done in range(size, problem.samples, size):
        progress(STAGE, done / problem.samples)
        more = simulate_ensemble(scorer, posterior, pool, fewer_times)
        kept, cells = np.searchsorted(times, fewer_times), [c[done : done + size] for c in sources]
        batch, rows = _batch(more, cells, weights[1][:, kept], means[:, kept])
        batches.append(batch[:, :, np.searchsorted(fewer_times, problem.times)])
        all_rows.append(rows)
    paths = np.concatenate(batches)
    mean, sd = first.mean(axis=0), first.std(axis=0, ddof=1)
    mean[:, asked], sd[:, asked] = paths.mean(axis=0), paths.std(axis=0, ddof=1)
    bands = np.moveaxis(np.quantile(first[:BAND_PATHS], [0.05, 0.5, 0.95], axis=0), 0, -1)
    square_sd, examples = np.square(first[:BAND_PATHS] - mean).std(axis=0), first[:EXAMPLES].copy()
    return Samples(
        ensemble, corrections, paths, examples, mean, sd, square_sd, np.hstack(all_rows), bands
    )


def _batch(
    ensemble: Ensemble, sources: list[Integers], weights: Floats, means: Floats
) -> tuple[Floats, Integers]:
    forward = ensemble.scorer.forward
    values, (slope, intercept) = forward.problem.values, ensemble.run.units
    counts, partners = condition(ensemble, sources, weights, (means - intercept) / slope)
    paths = np.stack(counts, axis=1) * slope[0] + intercept[0]
    rows = np.full((len(counts), len(paths)), -1)
    for target, cells in zip(forward.targets, partners, strict=True):
        rows[target.condition] = target.rows[cells]
        # A path shows its cell's values, which need not be whole.
        if values is not None and target.times is None:
            own = paths[:, target.condition, ensemble.moment(target.time)]
            counted = target.counted
            is_shown = own[:, counted] == target.cells[cells][:, target.exact]
            shown = values[target.rows[cells]][:, np.flatnonzero(target.exact)]
            own[:, counted] = np.where(is_shown | (target.beyond is None), shown, own[:, counted])
    return paths, rows
