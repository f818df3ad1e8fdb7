"""The fit again, with weights that allow for the departure that it leaves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting.departure import (
    MEAN,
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

REFITS = ((0.1, 12), (1.0, 3))
"""The share of the means' departure that each allows for, and its most steps. A fit that chased the
shapes overstates that departure. Under the whole of it, a long search would only wander."""
# The second keeps the restraint well beyond the sampling error, however few the cells are.
COVARIANCE_REACH, FEW_CELLS_REACH = 2.0, 2000.0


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
        distribution. A snapshot has all the say at its own time, and after the last the miss stays.
        """
        places, targets = self.closeness.places, self.search.forward.targets
        across, among = self.covariances(places.reshape(-1, places.shape[2])), self.covariances()
        noise = np.diag([1 / len(target.cells) for target in targets])
        say = np.zeros((2, len(across[0]), len(targets)))
        # Where all cells are alike, as at a known start, there is no miss in sds to carry.
        live = sorted({s for group in self.channels for s in group.snapshots.tolist()})
        for kind, orders in enumerate(([MEAN], [SPREAD, SHAPE])):
            covariance = (among[orders].sum(axis=0) + noise)[np.ix_(live, live)]
            say[kind][:, live] = np.linalg.solve(covariance, across[orders].sum(axis=0).T[live]).T
        say = say.reshape(2, *places.shape[:2], -1)
        # A smooth kernel would carry the last wiggle of the data on as a trend.
        end = np.searchsorted(self.search.times, self.search.forward.problem.end_time)
        say[:, :, end:] = say[:, :, [end]]
        for target, own in zip(targets, np.eye(len(targets)), strict=True):
            say[:, target.condition, np.searchsorted(self.search.times, target.time)] = own
        return say


def weigh(search: Search, strict: Fit) -> Weighed:
    """`strict` is the finished fit that took the model to be right."""
    weighed = _with_sizes(search, strict)
    # With one snapshot, the weights of a right model are the best guide to its start.
    is_worth = len(search.forward.targets) > 1 or len(search.unknowns) > 0
    for share, steps in REFITS if is_worth and weighed.sizes.typical()[0].any() else ():
        fit, departure = weighed.fit, _for_fitting(weighed, share)
        scorer = replace(search.fitter.scorer, departure=departure)
        search = replace(search, fitter=replace(search.fitter, scorer=scorer))
        linear = _reweighted(fit.linear, departure)
        step = np.zeros(linear.slopes.shape[1])
        if linear.movable(as_point=fit.law.is_point).any():
            step = best_step(linear, 10 * BENT_LENGTH, as_point=fit.law.is_point)
        if length(linear, step) < BENT_LENGTH:
            near = standing(linear.after(step, search.fitter.prior), fit.effort)
            near = replace(near, converged=fit.converged, in_valley=strict.in_valley)
            return replace(weighed, search=search, fit=near)
        effort = replace(search.efforts.rough, steps=steps)
        far = replace(
            search.fitter.fit(fit.law, linear.jitters, effort), effort=search.efforts.rough
        )
        far = search.finish(far)
        far = replace(far, converged=far.converged and (search.confirmed or strict.converged))
        weighed = _with_sizes(search, replace(far, in_valley=strict.in_valley))
    return weighed


def _for_fitting(weighed: Weighed, mean_share: float) -> Departure:
    """The fitted values are those that leave the least departure, above all in the means.

    With the full covariance, a smooth miss would cost next to nothing, and the fit would give up
    the means for their differences. A wrong shape is much the same in every snapshot, so all
    snapshots together count as one.
    """
    variances = np.maximum.accumulate(np.einsum("oss->os", weighed.covariances()))
    snapshots = variances.shape[1]
    variances[MEAN] *= mean_share
    variances[SPREAD:] *= snapshots
    return Departure(weighed.channels, variances[..., None] * np.eye(snapshots))


def restraint(linear: Linearisation, cells: int) -> Floats:
    """A covariance cannot exceed the variances beside it, which a linear model does not know.

    So each is held to a few times the variance of the cloud that its slopes were learnt on.
    """
    precision = np.zeros(linear.slopes.shape[1])
    # Unknown values can make up for a spread as wide as the cells themselves.
    reach = COVARIANCE_REACH * (2 if len(linear.law.unknowns) else 1)
    for _, covariance, _, _ in linear.blocks():
        precision[covariance] = 1 / (reach**2 + FEW_CELLS_REACH / cells)
    return np.diag(precision)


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
    precision = linear.prior_slopes.T @ linear.prior_slopes + restraint(linear, problem.cells)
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
