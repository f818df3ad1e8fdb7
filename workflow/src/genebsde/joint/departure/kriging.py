"""How much of each snapshot's miss is expected at other times and conditions."""

from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.departure.channels import Channels
from genebsde.joint.departure.closeness import Closeness
from genebsde.joint.departure.sizes import Sizes
from genebsde.joint.trials.scorer import MEAN, SHAPE, SPREAD, Scorer


def kriging_weights(
    scorer: Scorer, channels: Sequence[Channels], sizes: Sizes, closeness: Closeness, times: Floats
) -> Floats:
    """For misses in sds, in shape (2, conditions, times, snapshots).

    The first are for the mean, and the second for the rest of the distribution. At its own time a
    snapshot has all the weight.
    """
    places, targets = closeness.places, scorer.forward.targets
    # A smooth kernel would carry the last wiggle of the data on as a trend.
    covered = places[:, times <= scorer.forward.problem.end_time]
    places = np.clip(places, covered.min(axis=1)[:, None], covered.max(axis=1)[:, None])
    across = sizes.covariances(closeness, places.reshape(-1, places.shape[2]))
    among, weights = sizes.covariances(closeness), np.zeros((2, len(across[0]), len(targets)))
    # Where all cells are alike, as at a known start, there is no miss in sds to carry.
    live = sorted({snapshot for group in channels for snapshot in group.snapshots.tolist()})
    pairs = np.ix_(live, live)
    for own, orders in zip(weights, ([MEAN], [SPREAD, SHAPE]), strict=True):
        covariance = among[orders].sum(axis=0)[pairs] + scorer.sampling[orders[0]][pairs]
        own[:, live] = np.linalg.solve(covariance, across[orders].sum(axis=0).T[live]).T
    weights = weights.reshape(2, *places.shape[:2], -1)
    for target, own in zip(targets, np.eye(len(targets)), strict=True):
        weights[:, target.condition, np.searchsorted(times, target.time)] = own
    return weights
