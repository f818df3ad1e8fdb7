"""95% intervals for each mean and sd, about the values that are printed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from genebsde.arrays import Floats, Integers
from genebsde.experiment.quantity import Quantity
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.conditioning.paths import neighbour_weights
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Run
from genebsde.joint.fitting.linearisation import mixture_slopes
from genebsde.joint.fitting.regression import Regression
from genebsde.joint.fitting.threads import do_each, each, row_blocks
from genebsde.joint.trust.propagation import MISS, Error, Propagation, explanatory

MOST_COLUMNS = 100
SQUARED_WITHIN = 0.01
# A miss at a snapshot was larger earlier, by as much as the snapshot has forgotten, up to this.
MOST_AMPLIFICATION = 3.0


@dataclass(frozen=True)
class Intervals:
    """Each has shape (conditions, times, species), with the two ends on a last axis."""

    mean: Floats
    sd: Floats
    memory: Floats
    """Without that axis: the share of each count's variance that the snapshots explain."""
    sampled: Floats
    """For the mean and the variance: the squared error that no fit is to blame for."""

    def joined(self, other: "Intervals") -> "Intervals":
        def hull(ours: Floats, theirs: Floats) -> Floats:
            both = np.concatenate([ours, theirs], axis=-1)
            return np.stack([both.min(axis=-1), both.max(axis=-1)], axis=-1)

        return replace(self, mean=hull(self.mean, other.mean), sd=hull(self.sd, other.sd))


@dataclass(frozen=True)
class _View:
    """What one snapshot measures of the ensemble and of the jittered paths."""

    simulated: Floats
    regression: Regression
    places: Integers
    jittered: list[Floats]
    measured_mean: Floats

    def slopes(self, values: Floats) -> Floats:
        return self.regression.slopes(values)[self.places]


def estimate_intervals(
    fit: Fit,
    propagation: Propagation,
    ensemble: Ensemble,
    miss: float,
    printed: tuple[Floats, Floats] | None = None,
) -> tuple[Intervals, Intervals]:
    """From sampling error alone, and widened for a `miss`, in sds, that the fit leaves.

    They are given at every time of the ensemble, which must be those of the fit's own paths. They
    lie about the `printed` means and sds, or else about those that the fit tends to.
    """
    forward = ensemble.scorer.forward
    shape = (len(forward.conditions), len(ensemble.times), len(forward.problem.model.species))
    bounds, memory = np.zeros((2, 2, *shape, 2)), np.zeros(shape)
    sampled = np.zeros((2, *shape))
    quantile = float(stdtrit(propagation.cells.sum() - 1, 1 - MISS / 2))
    could_be_spread = (
        fit.law.is_point and forward.problem.start == "auto" and bool(forward.space.free)
    )
    kinds = [True, False] if could_be_spread else [fit.law.is_point]
    floor = np.append(ensemble.run.units[1][0], np.zeros(shape[2])).reshape(2, 1, -1)
    fitted = {unknown.name for unknown in forward.problem.unknowns}
    floor[
        0, 0, [Quantity.of("offset", name) in fitted for name in forward.problem.model.species_ids]
    ] = -np.inf
    for condition in forward.conditions:
        for moments, part in _parts(fit, ensemble, condition):
            errors = [propagation.error(part.slopes, part.direct, as_point=kind) for kind in kinds]
            value = np.maximum(
                part.centre + errors[0].shift, np.repeat(floor, len(moments), axis=1).ravel()
            )
            if printed:
                value = np.stack(
                    [printed[0][condition, moments], printed[1][condition, moments] ** 2]
                ).ravel()
            for widened, (doubt, wrong) in enumerate([(1.0, 0.0), (fit.doubt, miss)]):
                ends = _bounds(part, errors, value, doubt, wrong, quantile).reshape(
                    2, len(moments), -1, 2
                )
                value_floor = np.minimum(floor, value.reshape(ends.shape[:-1]))
                bounds[widened][:, condition, moments] = np.maximum(ends, value_floor[..., None])
            direct = propagation.direct_variance(part.direct)
            sampled[:, condition, moments] = direct.reshape(2, len(moments), -1)
            memory[condition, moments] = part.memory.reshape(2, len(moments), -1)[0]
    by_chance, whole = (
        Intervals(mean, np.sqrt(np.maximum(variance, 0)), memory, sampled)
        for mean, variance in bounds
    )
    return by_chance, whole


@dataclass(frozen=True)
class _Part:
    """The means and then the variances at some times, each split into a direct part and a rest."""

    centre: Floats
    noise: Floats
    direct: dict[int, Floats]
    slopes: Floats
    memory: Floats
    exposure: Floats
    """How far each moves if the model is off by one sd where it was measured."""


def _parts(fit: Fit, ensemble: Ensemble, condition: int) -> Iterator[tuple[Integers, _Part]]:
    """Before the first snapshot, that one is the guide; afterwards, the two nearest are."""
    forward, times = ensemble.scorer.forward, ensemble.times
    indices = forward.targets_of(condition)
    measured = np.array([forward.targets[index].time for index in indices])
    weights, stretch = neighbour_weights(times, measured), np.searchsorted(measured, times)
    most = max(MOST_COLUMNS // (2 * len(forward.problem.model.species)), 1)
    views: dict[int, _View] = {}
    for number in np.unique(stretch):
        near = [place for place in (number - 1, number) if 0 <= place < len(indices)]
        views = {
            indices[p]: views.get(indices[p]) or _view(fit, ensemble, indices[p]) for p in near
        }
        within = np.flatnonzero(stretch == number)
        for moments in np.array_split(within, -(-len(within) // most)):
            say = None if number == 0 else weights[np.ix_(moments, near)]
            yield moments, _split(fit, ensemble, condition, moments, views, say)


def _view(fit: Fit, ensemble: Ensemble, index: int) -> _View:
    scorer = ensemble.scorer
    features, cells = scorer.features[index], scorer.forward.targets[index].cells
    simulated = explanatory(features, ensemble.run.ends[index])
    squares = np.square((cells - features.centre) / features.scale).mean(axis=0)
    # With the squares beside the counts, a measured mean and variance are reproduced exactly.
    size, count = features.linear, simulated.shape[1]
    order = np.r_[:size, count - size : count, size : count - size]
    return _View(
        simulated,
        Regression(simulated[:, order], 2 * features.linear),
        np.argsort(order),
        [explanatory(features, response.run.ends[index]) for response in fit.linear.responses],
        np.concatenate([scorer.means[index], squares]),
    )


def _split(
    fit: Fit,
    ensemble: Ensemble,
    condition: int,
    moments: Integers,
    views: dict[int, _View],
    say: Floats | None,
) -> _Part:
    """`say` holds the weight of each view at each moment, or is None before the first snapshot."""
    level, values = _statistics(ensemble.run, condition, moments)
    direct = {}
    for place, (index, view) in enumerate(views.items()):
        if say is None:
            direct[index] = view.slopes(values)
            continue
        # Quantiles move alike on the scale of square roots.
        then = np.array([ensemble.moment(ensemble.scorer.forward.targets[index].time)])
        counts = ensemble.run.paths[condition]
        growth = np.sqrt(
            (counts[:, moments].mean(axis=0) + 0.5) / (counts[:, then].mean(axis=0) + 0.5)
        )
        widening = (counts[:, moments].std(axis=0) + 0.5) / (counts[:, then].std(axis=0) + 0.5)
        factors = say[:, [place]] * np.stack([growth, growth * widening])
        slopes = view.slopes(_statistics(ensemble.run, condition, then)[1])
        direct[index] = (slopes.reshape(len(slopes), 2, 1, -1) * factors).reshape(len(slopes), -1)

    means, whole = _moments(values)
    rest = _less_direct(values, [(view.simulated, direct[i]) for i, view in views.items()])
    centre, unexplained = _moments(rest)
    group_slopes, group_means = [], []
    for group, response in enumerate(fit.linear.responses):
        own = _statistics(response.run, condition, moments, level)[1]
        own = _less_direct(own, [(view.jittered[group], direct[i]) for i, view in views.items()])
        group_slopes.append(response.of(own, level.size))
        group_means.append(own.mean(axis=0))
    centre += sum(view.measured_mean @ direct[i] for i, view in views.items())
    centre[: level.size] += level.ravel()
    # The squares were taken about the ensemble's mean, not about the corrected one.
    centre[level.size :] -= np.square(centre[: level.size] - level.ravel())
    memory = np.clip(1 - unexplained / np.maximum(whole, 1e-12), 0.0, 1.0)
    amplification = np.maximum(memory, MOST_AMPLIFICATION**-2) ** -0.5 if say is None else 1.0
    slopes = mixture_slopes(fit.law, group_slopes, np.array(group_means))
    exposure = np.sqrt(np.minimum(unexplained, whole)) * amplification
    if say is None:
        variance = means[level.size :].reshape(level.shape)
        exposure = np.hypot(exposure, _by_wrong_rates(ensemble, next(iter(views)), level, variance))
    return _Part(centre, unexplained / len(rest), direct, slopes, memory, exposure)


def _less_direct(values: Floats, terms: list[tuple[Floats, Floats]]) -> Floats:
    """Take each view's features times its slopes off `values`, in place."""

    def subtract(rows: slice) -> None:
        for features, slopes in terms:
            values[rows] -= features[rows] @ slopes

    do_each(subtract, row_blocks(len(values)))
    return values


def _moments(values: Floats) -> tuple[Floats, Floats]:
    mean = values.mean(axis=0)
    squares = each(lambda rows: np.square(values[rows] - mean).sum(axis=0), row_blocks(len(values)))
    return mean, np.asarray(sum(squares)) / len(values)


def _by_wrong_rates(ensemble: Ensemble, index: int, mean: Floats, variance: Floats) -> Floats:
    """A free start hides most of an error in the rates, and what shows of it is a lower bound.

    Rates that are off by some share put the logarithm of each change off by that share.
    """
    target = ensemble.scorer.forward.targets[index]
    slope, intercept = (unit[0] for unit in ensemble.run.units)
    end = ensemble.run.paths[target.condition][:, ensemble.moment(target.time)]
    then = np.maximum(mean - intercept, 0.0) / slope
    share = np.minimum(2 * end.std(axis=0) / (end.mean(axis=0) + 1), 1.0)
    relative = share * np.abs(np.log((then + 1) / (end.mean(axis=0) + 1)))
    return np.append(relative * then * slope, 2 * relative * variance)


def _statistics(
    run: Run, condition: int, moments: Integers, level: Floats | None = None
) -> tuple[Floats, Floats]:
    """A level, and a row for each path with its deviations from it, and then their squares.

    The `moments` follow one another.
    """
    paths = run.paths[condition]
    counts = paths[:, moments[0] : moments[-1] + 1].reshape(len(paths), -1)
    slope, intercept = (
        np.broadcast_to(np.tile(unit, len(moments)), counts.shape) for unit in run.units
    )
    values = np.empty((len(paths), 2 * counts.shape[1]))
    deviations, squares = np.hsplit(values, 2)

    def convert(rows: slice) -> None:
        deviations[rows] = counts[rows] * slope[rows] + intercept[rows]

    def square(rows: slice) -> None:
        deviations[rows] -= centre
        squares[rows] = np.square(deviations[rows])

    do_each(convert, row_blocks(len(paths)))
    centre = deviations.mean(axis=0) if level is None else level.ravel()
    do_each(square, row_blocks(len(paths)))
    return centre.reshape(len(moments), -1), values


def _bounds(
    part: _Part, errors: list[Error], value: Floats, doubt: float, miss: float, quantile: float
) -> Floats:
    """The first of the `errors` is the fit's own; a second allows for a spread too small to see."""
    ends = []
    for error in errors:
        # Whole counts, a floor at zero and the drawing of samples all keep the value from where
        # the fit would put it. That distance is an error like any other.
        held = part.centre + error.shift - value
        by_model = (doubt - 1) * error.by_fit + np.square(miss * part.exposure / 2)
        variance = error.variance + part.noise + held * held + by_model
        # An error in a mean moves a variance by its square, which for a switch is all there is.
        of_means, of_variances = np.split(variance, 2)
        squared = 2 * np.minimum(of_means, SQUARED_WITHIN * value[len(of_means) :])
        variance = np.append(of_means, of_variances + squared * squared)
        skew = np.clip(error.third / np.maximum(variance, 1e-12) ** 1.5, -3.0, 3.0)
        ends.append([value + np.sqrt(variance) * _skewed(q, skew) for q in (-quantile, quantile)])
    low, high = np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]
    # Such a spread could only raise the variances.
    low[len(low) // 2 :] = ends[0][0][len(low) // 2 :]
    return np.column_stack([low, high])


def _skewed(quantile: float, skew: Floats) -> Floats:
    """Hall's cubic transformation allows for heavy tails in few cells."""
    shifted = quantile + skew / 6
    # The floor keeps clear of the cube root's steep part, where the bound would leap.
    root = np.cbrt(np.maximum(1 - skew * shifted, 0.25))
    # This is 3 (1 − root) / skew, in a form that holds without skew too.
    return 3 * shifted / (1 + root + root * root)
