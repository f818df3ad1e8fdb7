"""Times that only look certain, because the network is assumed to have run undisturbed."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.intervals.rows import Intervals
from genebsde.joint.paths.samples import Samples
from genebsde.problem import undetermined

OPEN_WIDTHS = 3.0


def measured_sd(samples: Samples) -> Floats:
    """Shape (conditions, times, species): the cells' sd at the next snapshot, or else the last."""
    ensemble, forward = samples.ensemble, samples.ensemble.scorer.forward
    sds = np.empty_like(samples.sd)
    for condition in forward.conditions:
        times = np.array([forward.targets[index].time for index in forward.targets_of(condition)])
        times = times if len(times) else np.array([forward.problem.end_time])
        following = times[np.minimum(np.searchsorted(times, ensemble.times), len(times) - 1)]
        sds[condition] = samples.sd[condition, np.searchsorted(ensemble.times, following)]
    return sds


def opened_where_forgotten(intervals: Intervals, samples: Samples) -> Intervals:
    """If the start is wholly lost, any state that the first snapshot does not remember is too."""
    ensemble, forward = samples.ensemble, samples.ensemble.scorer.forward
    free, later_sd = forward.space.free, measured_sd(samples)
    certain_sd = np.stack([samples.sd] * 2, axis=-1)
    lost = undetermined(
        samples.mean, samples.sd, later_sd, intervals.mean, certain_sd, forward.problem.cells
    )
    if not free or not lost[0, 0, free].all():
        return intervals
    first = forward.earliest
    floor = max(4 / len(first.cells), 20 / len(ensemble))
    earlier = (ensemble.times < min(target.time for target in forward.targets))[:, None]
    # A point has no variance to explain, so it is remembered as well as what follows it.
    memory = np.where(samples.sd > 0, intervals.memory, np.roll(intervals.memory, -1, axis=1))
    faded = earlier & (memory < floor)
    # What was not inferred is lost only with all that was.
    forgotten = faded & (faded[..., free].all(axis=-1, keepdims=True) & (samples.sd > 0))
    forgotten[..., free] = faded[..., free]
    reach = OPEN_WIDTHS * np.maximum(np.maximum(samples.sd, later_sd), 1.0) + np.abs(samples.mean)
    zero = np.minimum(ensemble.run.units[1][0], samples.mean)
    mean = np.stack([zero, samples.mean + reach], axis=-1)
    sd = np.stack([0 * reach, samples.sd + reach], axis=-1)
    where = forgotten[..., None]
    mean[..., 0] = np.minimum(mean[..., 0], intervals.mean[..., 0])
    mean[..., 1] = np.maximum(mean[..., 1], intervals.mean[..., 1])
    sd[..., 1] = np.maximum(sd[..., 1], intervals.sd[..., 1])
    return replace(
        intervals, mean=np.where(where, mean, intervals.mean), sd=np.where(where, sd, intervals.sd)
    )
