"""The sampled population, under every condition, in the problem's units."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble, simulate_ensemble
from genebsde.joint.conditioning.paths import condition, share_out
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.progress import Progress

BATCH, POOL_PER_SAMPLE, LEAST_POOL = 20_000, 2, 10_000
EXAMPLES = 30
STAGE = "Conditioning on the cells"


@dataclass(frozen=True)
class Samples:
    ensemble: Ensemble
    """That of the first batch, at all its times."""
    paths: Floats
    """Shape (samples, conditions, times asked for, species)."""
    examples: Floats
    """Shape (a few, conditions, all times, species)."""
    mean: Floats
    """Shape (conditions, all times, species)."""
    sd: Floats
    sources: Integers
    """Shape (conditions, samples): the row of the last snapshot's cell."""


def draw_samples(scorer: Scorer, law: StartLaw, times: Floats, progress: Progress) -> Samples:
    """Batches after the first are kept only at the times asked for."""
    forward, problem = scorer.forward, scorer.forward.problem
    progress(STAGE, 0.0)
    sources = [share_out(len(t.cells), problem.samples, forward.rng) for t in forward.targets]
    pool = max(POOL_PER_SAMPLE * min(problem.samples, BATCH), LEAST_POOL)
    ensemble = simulate_ensemble(scorer, law, pool, times)
    first, rows = _batch(ensemble, [cells[:BATCH] for cells in sources])
    asked = np.searchsorted(times, problem.times)
    batches, all_rows = [first[:, :, asked]], [rows]
    fewer_times = np.union1d(problem.times, [target.time for target in forward.targets])
    for done in range(BATCH, problem.samples, BATCH):
        progress(STAGE, done / problem.samples)
        more = simulate_ensemble(scorer, law, pool, fewer_times)
        batch, rows = _batch(more, [cells[done : done + BATCH] for cells in sources])
        batches.append(batch[:, :, np.searchsorted(fewer_times, problem.times)])
        all_rows.append(rows)
    paths = np.concatenate(batches)
    mean, sd = first.mean(axis=0), first.std(axis=0, ddof=1)
    mean[:, asked], sd[:, asked] = paths.mean(axis=0), paths.std(axis=0, ddof=1)
    return Samples(ensemble, paths, first[:EXAMPLES].copy(), mean, sd, np.hstack(all_rows))


def _batch(ensemble: Ensemble, sources: list[Integers]) -> tuple[Floats, Integers]:
    forward = ensemble.scorer.forward
    values, (slope, intercept) = forward.problem.values, ensemble.run.units
    each, rows = [], []
    for number in forward.conditions:
        indices = forward.targets_of(number)
        counts, partners = condition(ensemble, indices, [sources[index] for index in indices])
        paths = counts * slope[0] + intercept[0]
        for index, cells in zip(indices, partners, strict=True):
            target = forward.targets[index]
            if values is not None:  # a path shows its cell's values, which need not be whole
                measured = values[target.rows[cells]][:, target.exact]
                paths[:, ensemble.moment(target.time), np.array(target.observed)[target.exact]] = (
                    measured
                )
        each.append(paths)
        rows.append(target.rows[cells])
    return np.stack(each, axis=1), np.array(rows)
