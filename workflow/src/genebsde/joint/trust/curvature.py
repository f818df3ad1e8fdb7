"""An allowance for the bend of a valley of starts, which slopes and a few rivals do not show."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import Z
from genebsde.joint.conditioning.samples import Samples
from genebsde.joint.trust.intervals import Intervals
from genebsde.problem import width_for_mean

CURVATURE = 4.0
"""Chosen on random networks other than those that are reported."""
MOST_WIDTHS = 2.0


def allowing_for_bend(intervals: Intervals, samples: Samples, measured_sd: Floats) -> Intervals:
    """What a linear error leaves out grows as its square, so a small one is hardly changed."""
    reach = intervals.mean - samples.mean[..., None]
    by_sampling = np.minimum(Z**2 * intervals.sampled[0][..., None], reach * reach)
    by_fit = np.sqrt(reach * reach - by_sampling)
    cells = samples.ensemble.scorer.forward.problem.cells
    share = by_fit.max(axis=-1) / width_for_mean(samples.mean, samples.sd, measured_sd, cells)
    # A row that is lost already gains nothing from a wider interval.
    most = np.maximum(MOST_WIDTHS / np.maximum(share, 1e-9), 1.0)
    factor = np.minimum(1 + CURVATURE * share, most)[..., None]
    ends = samples.mean[..., None] + np.sign(reach) * np.hypot(
        factor * by_fit, np.sqrt(by_sampling)
    )
    return replace(intervals, mean=ends)
