"""Intervals stay within what the network allows: nothing below 0, or above a conserved total."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from genebsde.arrays import Floats
from genebsde.joint.intervals.rows import Intervals
from genebsde.joint.paths.samples import Samples
from genebsde.model.conservation import possible_changes


def possible_range(samples: Samples) -> Floats:
    """Shape (species, 2), in the problem's units."""
    forward, run = samples.ensemble.scorer.forward, samples.ensemble.run
    changes = possible_changes(forward.problem.model, forward.problem.experiment.untied)
    changes = np.vstack([changes, forward.space.embedding])
    starts = np.vstack([paths[:, 0] for paths in run.paths.values()])
    most = np.full(changes.shape[1], np.inf)
    for place in range(len(most)) if np.linalg.matrix_rank(changes) < len(most) else ():
        # The least total that counts this species once, and none negatively.
        bounds = [(1, 1) if i == place else (0, None) for i in range(len(most))]
        total = linprog(
            starts.mean(axis=0), A_eq=changes, b_eq=np.zeros(len(changes)), bounds=bounds
        )
        if total.success and not np.ptp(starts @ total.x) > 1e-6:
            most[place] = total.fun
    slope, intercept = (unit[0] for unit in run.units)
    ends = np.column_stack([intercept, most * slope + intercept])
    for name in (unknown.name for unknown in forward.problem.unknowns):
        if name.kind in ("scale", "offset"):
            place = forward.problem.model.species_ids.index(name.subject)
            ends[place] = ends[place, 0] if name.kind == "scale" else -np.inf, np.inf
    return ends


def within(intervals: Intervals, limits: Floats, samples: Samples) -> Intervals:
    """Measured values can lie outside, as after subtracting a background, and are held too."""
    mean, sd = samples.mean[..., None], samples.sd[..., None]
    least, most = np.minimum(limits[:, :1], mean), np.maximum(limits[:, 1:], mean)
    widest = np.maximum(np.diff(limits) / 2, sd)
    return replace(
        intervals, mean=np.clip(intervals.mean, least, most), sd=np.minimum(intervals.sd, widest)
    )
