"""The fit again, with weights that allow for the departure that it leaves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.departure import (
    MEAN,
    ORDERS,
    SHAPE,
    SPREAD,
    Channels,
    Departure,
    align,
    mix,
    unmix,
)
from genebsde.joint.fitting.fit import BENT_LENGTH, Fit, standing
from genebsde.joint.fitting.linearisation import Linearisation
from genebsde.joint.fitting.search import Search, adequate
from genebsde.joint.fitting.step import best_step, length
from genebsde.joint.posterior.closeness import Closeness, find_closeness
from genebsde.joint.posterior.sizes import (
    NO_DEPARTURE,
    WITH_COURSE,
    WITH_ONE_SNAPSHOT,
    Sizes,
    estimate_sizes,
)

REFIT_STEPS = 6
"""A longer search only wanders along what the departure leaves open."""


@dataclass(frozen=True)
class Weighed:
    """A fit with the departure that it leaves."""

    search: Search
    fit: Fit
    channels: tuple[Channels, ...]
    closeness: Closeness
    sizes: Sizes

    def covariances(self, places: Floats | None = None) -> Floats:
        """Shape (orders, places, snapshots). By default, of the snapshots themselves."""
        (smooth, shared), closeness = self.sizes.typical(), self.closeness
        if places is not None:
            return np.tensordot(smooth, closeness.to_snapshots(places), 1)
        return self.covariances(closeness.measured) + shared[:, None, None] * closeness.shared

    @cached_property
    def say(self) -> Floats:
        """How much of each snapshot's miss, in sds, is expected at each condition and time.

        Its shape is (2, conditions, times, snapshots): for the mean, and for the rest of the
        distribution. A snapshot has all the say at its own time.
        """
        places, targets = self.closeness.places, self.search.forward.targets
        # A smooth kernel would carry the last wiggle of the data on as a trend.
        covered = places[:, self.search.times <= self.search.forward.problem.end_time]
        places = np.clip(places, covered.min(axis=1)[:, None], covered.max(axis=1)[:, None])
        across, among = self.covariances(places.reshape(-1, places.shape[2])), self.covariances()
        noise = np.diag([1 / len(target.cells) for target in targets])
        say = np.zeros((2, len(across[0]), len(targets)))
        # Where all cells are alike, as at a known start, there is no miss in sds to carry.
        live = sorted({s for group in self.channels for s in group.snapshots.tolist()})
        for kind, orders in enumerate(([MEAN], [SPREAD, SHAPE])):
            covariance = (among[orders].sum(axis=0) + noise)[np.ix_(live, live)]
            say[kind][:, live] = np.linalg.solve(covariance, across[orders].sum(axis=0).T[live]).T
        say = say.reshape(2, *places.shape[:2], -1)
        for target, own in zip(targets, np.eye(len(targets)), strict=True):
            say[:, target.condition, np.searchsorted(self.search.times, target.time)] = own
        return say


def weigh(search: Search, strict: Fit) -> Weighed:
    """`strict` is the finished fit that took the model to be right."""
    weighed = _with_sizes(search, strict)
    # With one snapshot, the weights of a right model are the best guide to its start.
    is_worth = len(search.forward.targets) > 1 or search.forward.guesses
    if not (is_worth and weighed.sizes.typical()[0].any()):
        return weighed
    departure = _for_fitting(weighed)
    linear = _reweighted(strict.linear, departure)
    step = best_step(linear, 10 * BENT_LENGTH, as_point=strict.law.is_point)
    scorer = replace(search.fitter.scorer, departure=departure)
    search = replace(search, fitter=replace(search.fitter, scorer=scorer))
    if length(linear, step) < BENT_LENGTH:
        near = standing(linear.after(step, search.fitter.prior), strict.effort)
        near = replace(near, converged=strict.converged, in_valley=strict.in_valley)
        return replace(weighed, search=search, fit=near)
    far = search.fitter.fit(strict.law, linear.jitters, search.efforts.rough, steps=REFIT_STEPS)
    far = search.finish(far)
    converged = strict.converged or (far.converged and search.confirmed)
    return _with_sizes(search, replace(far, converged=converged, in_valley=strict.in_valley))


def _for_fitting(weighed: Weighed) -> Departure:
    """No miss is discounted by more than those that the fit leaves.

    Under the departure's own covariance a smooth miss would cost next to nothing, and the fit would
    give up the level of the means for their differences. A wrong shape is much the same in every
    snapshot, so for the shapes all snapshots together count as one.
    """
    covariances, shared = weighed.covariances(), weighed.sizes.typical()[1]
    snapshots = covariances.shape[1]
    expected = np.einsum("oss->o", covariances) / snapshots
    seen = np.minimum(_squared_misses(weighed.fit.linear, weighed.channels), expected)
    seen[MEAN] = max(seen[MEAN], shared[MEAN])
    variances, modes = np.linalg.eigh(covariances[MEAN])
    covariances = np.maximum.accumulate(seen)[:, None, None] * np.eye(snapshots)
    covariances[MEAN] = modes * np.clip(variances, 0.0, seen[MEAN]) @ modes.T
    covariances[SHAPE:] *= snapshots
    return Departure(weighed.channels, covariances)


def _squared_misses(linear: Linearisation, channels: tuple[Channels, ...]) -> Floats:
    """For each order, on average and beyond sampling, in the cells' variances."""
    squares = np.square(unmix(linear.yardstick.mixing, linear.residual)) - 1
    totals, counts = np.zeros((2, len(ORDERS)))
    for group in channels:
        cells = linear.yardstick.sampled_cells[group.snapshots, None]
        totals[group.order] += (squares[group.places] / cells).sum()
        counts[group.order] += group.places.size
    return np.maximum(totals, 0.0) / np.maximum(counts, 1)


def _with_sizes(search: Search, fit: Fit) -> Weighed:
    scorer, problem, linear = search.fitter.scorer, search.forward.problem, fit.linear
    channels = align(scorer.features, linear.yardstick.shares)
    closeness = find_closeness(search.forward, linear.responses[0].run, search.times)
    is_alone = len(scorer.features) == 1 and search.forward.targets[0].replicates is None
    prior = problem.calibration and problem.calibration.doubt
    if not prior or (not is_alone and prior.chance < WITH_COURSE.chance):
        if is_alone and adequate(fit):
            return Weighed(search, fit, channels, closeness, NO_DEPARTURE)
        prior = WITH_ONE_SNAPSHOT if is_alone else WITH_COURSE
    precision = linear.prior_precision(problem.cells)
    sizes = estimate_sizes(scorer, linear, precision, channels, closeness, prior)
    return Weighed(search, fit, channels, closeness, sizes)


def _reweighted(linear: Linearisation, departure: Departure) -> Linearisation:
    old, new = linear.yardstick.mixing, departure.mixing(linear.yardstick.sampled_cells)
    return replace(
        linear,
        yardstick=replace(linear.yardstick, mixing=new),
        residual=mix(new, unmix(old, linear.residual)),
        slopes=mix(new, unmix(old, linear.slopes)),
    )
