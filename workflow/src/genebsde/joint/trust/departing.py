"""The error that the model's departure leaves in a statistic, for each draw of its sizes."""

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.departure import MEAN, ORDERS, SPREAD
from genebsde.joint.posterior.closeness import KERNELS
from genebsde.joint.posterior.weighing import Weighed
from genebsde.joint.trust.rows import Rows

COUNTED = 0.999
"""A row that its own snapshot explains so well is that measurement, whatever the model does."""


def row_variances(weighed: Weighed, weights: Floats, rows: Rows) -> Floats:
    """Shape (draws, rows). The answer responds to the snapshots' features by `weights`, and the
    truth departs as well: the error is the difference."""
    closeness, sizes = weighed.closeness, weighed.sizes
    if not sizes.chance:
        return np.zeros((1, weights.shape[1]))
    places = closeness.places[rows.condition, rows.moments]
    across = closeness.to_snapshots(places)[:, rows.moment_of]
    own = closeness.variances(places)[:, rows.moment_of]
    among = np.vstack([closeness.to_snapshots(closeness.measured), [closeness.shared]])
    roots = np.sqrt(weighed.fit.linear.yardstick.sampled_cells)
    parts = np.zeros((len(ORDERS), KERNELS + 1, weights.shape[1]))
    truth = np.zeros((len(ORDERS), weights.shape[1]))
    for group in weighed.channels:
        ours = weights[group.places] * roots[group.snapshots, None, None]
        kernels = among[:, group.snapshots][:, :, group.snapshots]
        parts[group.order] += (np.tensordot(kernels, ours, 1) * ours).sum(axis=(1, 2))
        theirs = (rows.departs[group.places] * roots[group.snapshots, None, None]).sum(axis=0)
        together = (ours * theirs).sum(axis=1) * across[..., group.snapshots].mT
        parts[group.order, :KERNELS] -= 2 * together.sum(axis=1)
        truth[group.order] += np.square(theirs).sum(axis=0)
    # What no snapshot shows, as of a hidden species, is taken to depart as far as what they do.
    of_means, of_variances = np.split(rows.unseen * rows.scale**2, 2)
    truth[MEAN] += np.append(of_means, 0 * of_means)
    truth[SPREAD] += np.append(0 * of_variances, of_variances)
    parts[:, :KERNELS] += truth[:, None] * own
    # A row that was not measured stands for a sample that could have been, with its own error.
    parts[:, KERNELS] += truth * ~rows.is_measured * np.diag(closeness.shared).mean()
    smooth = parts[ORDERS, sizes.kernels] * sizes.smooth[..., None] ** 2
    smooth *= ~(rows.is_measured & (rows.memory > COUNTED))
    return np.maximum(smooth.sum(axis=1) + sizes.shared**2 @ parts[:, KERNELS], 0.0)


def covariances(weighed: Weighed, weights: Floats) -> Floats:
    """Shape (draws, statistics, statistics), for those whose truth does not depart."""
    closeness, sizes = weighed.closeness, weighed.sizes
    among = np.vstack([closeness.to_snapshots(closeness.measured), [closeness.shared]])
    roots = np.sqrt(weighed.fit.linear.yardstick.sampled_cells)
    parts = np.zeros((len(ORDERS), KERNELS + 1, *[weights.shape[1]] * 2))
    for group in weighed.channels:
        ours = weights[group.places] * roots[group.snapshots, None, None]
        kernels = among[:, group.snapshots][:, :, group.snapshots]
        parts[group.order] += np.einsum("sci,kscj->kij", ours, np.tensordot(kernels, ours, 1))
    smooth = parts[ORDERS, sizes.kernels] * sizes.smooth[..., None, None] ** 2
    return smooth.sum(axis=1) + np.tensordot(sizes.shared**2, parts[:, KERNELS], 1)
