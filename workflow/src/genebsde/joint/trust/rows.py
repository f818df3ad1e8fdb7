"""Each mean and variance, split into what the snapshots say directly and a rest from the fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.conditioning.paths import width
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Run
from genebsde.joint.fitting.linearisation import mixture_slopes
from genebsde.joint.fitting.regression import Regression
from genebsde.joint.fitting.threads import do_each, each, row_blocks
from genebsde.joint.trust.propagation import Propagation, explanatory

MOST_COLUMNS = 100
LEAST_SEEN = 0.2
"""The least share of a measured species' sd that its instrument is taken to show."""


@dataclass(frozen=True)
class Rows:
    """The means, and then the variances, of every species at some moments of one condition."""

    condition: int
    moments: Integers
    level: Floats
    """The model's own means, about which the squares are taken."""
    centre: Floats
    noise: Floats
    """The variance of one simulated cell's rest."""
    direct: dict[int, Floats]
    """The slopes by each snapshot's explanatory values."""
    slopes: Floats
    """Of the rest, by δ."""
    memory: Floats
    scale: Floats
    """How far each moves if the model departs by one sd there."""
    departs: Floats
    """Shape (features, rows): that move, as slopes by the nearest snapshot's whitened features."""
    unseen: Floats
    """The share of that move's variance which the snapshot would not show."""
    is_measured: Flags

    @property
    def moment_of(self) -> Integers:
        """For each row, its place in `moments`."""
        return np.tile(np.arange(len(self.moments)).repeat(len(self.level) // len(self.moments)), 2)


@dataclass(frozen=True)
class _View:
    """What one snapshot measures of the ensemble, and of each group's jittered paths."""

    values: list[Floats]
    regression: Regression
    places: Integers
    measured_mean: Floats

    def slopes(self, statistics: Floats) -> Floats:
        return self.regression.slopes(statistics)[self.places]


@dataclass(frozen=True)
class _Guide:
    """What a snapshot says of the means and variances at its own time."""

    slopes: Floats
    unit: Floats
    """The sds of the counts, and their squares."""
    misses: list[Floats]
    """For each path of the same runs, in that unit, and measured from the snapshot's."""
    departs: Floats
    """Slopes by its whitened features, for each unit of a row's scale."""
    unseen: Floats


def split_rows(
    fit: Fit, ensemble: Ensemble, propagation: Propagation, say: Floats, places: Floats
) -> Iterator[Rows]:
    """A snapshot guides some moments by regression. At the others, all have their `say`."""
    forward, species = ensemble.scorer.forward, ensemble.run.paths[0].shape[2]
    runs = [ensemble.run, *(response.run for response in fit.linear.responses)]
    most, guides = max(MOST_COLUMNS // (2 * species), 1), list[_Guide]()
    at = [(target.condition, ensemble.moment(target.time)) for target in forward.targets]
    open_moments = np.ones(say.shape[1:3], dtype=bool)

    def chunks(moments: Integers) -> Iterator[Integers]:
        for stretch in np.split(moments, np.flatnonzero(np.diff(moments) > 1) + 1):
            yield from np.array_split(stretch, -(-len(stretch) // most)) if len(stretch) else ()

    def completed(
        condition: int,
        moments: Integers,
        rests: list[Floats],
        level: Floats,
        direct: dict[int, Floats],
        whole: Floats,
        nearest: Integers,
    ) -> Rows:
        centre, unexplained = _moments(rests[0])
        centre[: level.size] += level.ravel()
        # The squares were taken about the ensemble's mean, not about the corrected one.
        centre[level.size :] -= np.square(centre[: level.size] - level.ravel())
        groups = zip(fit.linear.responses, rests[1:], strict=True)
        by_group = [response.of(rest, level.size) for response, rest in groups]
        means = np.array([rest.mean(axis=0) for rest in rests[1:]])
        scale = np.sqrt(whole).reshape(2, len(moments), species)
        departs = np.zeros((len(fit.linear.residual), *scale.shape))
        for place, index in enumerate(nearest):
            own = guides[index].departs.reshape(-1, 2, species)
            departs[ensemble.scorer.blocks[index], :, place] = own * scale[:, place]
        is_measured = np.array([(condition, moment) in at for moment in moments])
        return Rows(
            condition,
            moments,
            level.ravel(),
            centre,
            unexplained,
            direct,
            mixture_slopes(fit.law, by_group, means),
            np.clip(1 - unexplained / np.maximum(whole, 1e-12), 0.0, 1.0),
            scale.ravel(),
            departs.reshape(len(departs), -1),
            np.hstack([guides[index].unseen.reshape(2, species) for index in nearest]).ravel(),
            np.tile(is_measured.repeat(species), 2),
        )

    for index, (condition, _) in enumerate(at):
        view = _view(runs, ensemble, index)
        guides.append(_guide(view, ensemble, propagation, index))
        open_moments[condition, ensemble.guided_by(index)] = False
        for moments in chunks(np.array(ensemble.guided_by(index))):
            level, statistics = _of_runs(runs, condition, moments)
            whole, slopes = _moments(statistics[0])[1], view.slopes(statistics[0])
            for own, values in zip(statistics, view.values, strict=True):
                _less_direct(own, values, slopes, view.measured_mean)
            nearest = np.full(len(moments), index)
            yield completed(condition, moments, statistics, level, {index: slopes}, whole, nearest)

    misses = [
        np.stack(own, axis=2) for own in zip(*(guide.misses for guide in guides), strict=True)
    ]
    blind = np.array([not guide.departs.any() for guide in guides])
    for condition in forward.conditions:
        for moments in chunks(np.flatnonzero(open_moments[condition])):
            level, statistics = _of_runs(runs, condition, moments)
            whole = _moments(statistics[0])[1]
            sd = width(ensemble.run.paths[condition][:, moments])
            # Shape (2, species, snapshots, moments).
            factors = (
                say[:, condition, moments].mT[:, None] * np.stack([sd, sd * sd]).mT[:, :, None]
            )
            for own, miss in zip(statistics, misses, strict=True) if factors.any() else ():
                carried = miss.transpose(1, 0, 2) @ factors.reshape(2 * species, len(guides), -1)
                own -= (
                    carried.reshape(2, species, len(own), -1)
                    .transpose(2, 0, 3, 1)
                    .reshape(own.shape)
                )
            direct = {
                index: (
                    (guide.slopes / guide.unit).reshape(-1, 2, 1, species) * factors[:, :, index].mT
                ).reshape(len(guide.slopes), -1)
                for index, guide in enumerate(guides)
            }
            apart = places[condition, moments][:, None] - [places[place] for place in at]
            nearest = (np.linalg.norm(apart, axis=2) + 1e6 * blind).argmin(axis=1)
            yield completed(condition, moments, statistics, level, direct, whole, nearest)


def _view(runs: list[Run], ensemble: Ensemble, index: int) -> _View:
    scorer = ensemble.scorer
    features, cells = scorer.features[index], scorer.forward.targets[index].cells
    values = [explanatory(features, run.ends[index]) for run in runs]
    squares = np.square((cells - features.centre) / features.scale).mean(axis=0)
    # With the squares beside the counts, a measured mean and variance are reproduced exactly.
    size, count = features.linear, values[0].shape[1]
    order = np.r_[:size, count - size : count, size : count - size]
    regression = Regression(values[0][:, order], 2 * features.linear)
    return _View(values, regression, np.argsort(order), np.append(scorer.means[index], squares))


def _guide(view: _View, ensemble: Ensemble, propagation: Propagation, index: int) -> _Guide:
    target, run = ensemble.scorer.forward.targets[index], ensemble.run
    moment = ensemble.moment(target.time)
    statistics = _statistics(run, target.condition, np.array([moment]))[1]
    slopes, sd = view.slopes(statistics), width(run.paths[target.condition][:, moment])
    unit = np.append(sd, sd * sd)
    misses = [(values - view.measured_mean) @ slopes / unit for values in view.values]
    scale = np.maximum(statistics.std(axis=0), 1e-9)
    # A miss of one sd in what an instrument shows is a larger one in the counts behind it.
    seen = np.square((view.values[0] @ slopes).std(axis=0) / scale)
    is_observed = np.tile(np.isin(np.arange(len(sd)), target.observed), 2)
    shown = np.where(is_observed, np.clip(seen, LEAST_SEEN**2, 1.0), 1.0)
    departs = propagation.whitened(index, slopes) / (scale * shown)
    return _Guide(slopes, unit, misses, departs, np.maximum(1 - seen / shown**2, 0.0))


def _of_runs(runs: list[Run], condition: int, moments: Integers) -> tuple[Floats, list[Floats]]:
    level, first = _statistics(runs[0], condition, moments)
    return level, [first, *(_statistics(run, condition, moments, level)[1] for run in runs[1:])]


def _less_direct(statistics: Floats, values: Floats, slopes: Floats, measured: Floats) -> None:
    """In place, take off what the paths' `values` would have added to the `measured` ones."""

    def subtract(rows: slice) -> None:
        statistics[rows] -= values[rows] @ slopes - measured @ slopes

    do_each(subtract, row_blocks(len(statistics)))


def _moments(values: Floats) -> tuple[Floats, Floats]:
    mean = values.mean(axis=0)
    squares = each(lambda rows: np.square(values[rows] - mean).sum(axis=0), row_blocks(len(values)))
    return mean, np.asarray(sum(squares)) / len(values)


def _statistics(
    run: Run, condition: int, moments: Integers, level: Floats | None = None
) -> tuple[Floats, Floats]:
    """A level, and a row for each path with its deviations from it, and then their squares.

    The `moments` follow one another.
    """
    count, _, species = run.paths[condition].shape
    values = np.empty((count, 2 * len(moments) * species), order="F")
    deviations, squares = np.hsplit(values, 2)

    def convert(rows: slice) -> None:
        amounts = run.amounts(condition, rows, slice(moments[0], moments[-1] + 1))
        deviations[rows] = amounts.reshape(len(amounts), -1)

    def square(rows: slice) -> None:
        deviations[rows] -= centre
        squares[rows] = np.square(deviations[rows])

    do_each(convert, row_blocks(count))
    centre = deviations.mean(axis=0) if level is None else level.ravel()
    do_each(square, row_blocks(count))
    return centre.reshape(len(moments), -1), values
