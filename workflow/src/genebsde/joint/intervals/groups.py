"""The past of each group of cells, and its difference from the other cells of its snapshot.

A group's mean is the population's plus a contrast. Each draw gives both, so that doubt in a rate
moves them together, and so does each draw of what nobody stated. The sampling of the group's cells,
and what the population's interval allows for the model's departure, are added in quadrature.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from genebsde.arrays import Floats, Integers
from genebsde.draws import ENDS, Z
from genebsde.joint.intervals.forgetting import measured_sd
from genebsde.joint.intervals.rows import Intervals
from genebsde.joint.intervals.unstated import Shifts
from genebsde.joint.paths.ancestry import About, Ancestors, Ancestry, simulate_about
from genebsde.joint.paths.samples import Samples
from genebsde.joint.sampler.posterior import Posterior
from genebsde.problem import FEWEST_IN_GROUP, GROUP_FIGURES, undetermined

DRAWS = 800
"""Of each kind of start."""
ANCESTORS, FEWEST_ANCESTORS, MOST_ANCESTORS = 20_000, 1000, 6000
"""To sample for all of a snapshot's groups, and for each."""
BINS, BIN_SDS, LEAST_IN_BIN = 12, 0.5, 0.01
SIGNS = np.array([[-1.0], [1.0]])


@dataclass(frozen=True)
class _Population:
    """One condition. The last axis holds every species at every time; a first of 2, the ends."""

    means: Floats
    """The draws."""
    median: Floats
    reach: Floats
    """How far the mean's interval reaches beyond the draws and the sampling, in quadrature."""
    stretch: Floats
    """The same for the sd, as a share of it."""


@dataclass(frozen=True)
class _Part:
    """A group, or all the cells that are in none."""

    cells: int
    mean: Floats
    variance: Floats
    unseen: Floats
    noise: Floats
    quantiles: Floats
    values: Floats
    """The mean of what was measured, whitened."""
    bins: Floats
    """Shape (2, rows, bins): its cells in each, and the sum of their amounts."""


def trace_groups(
    posterior: Posterior,
    samples: Samples,
    intervals: Intervals,
    possible: Floats,
    shifts: Shifts | None,
) -> tuple[Floats, Floats]:
    """`Estimate.group_pasts` and `Estimate.group_chances`."""
    problem, times = posterior.scorer.forward.problem, samples.ensemble.times
    shape = len(problem.groups), *samples.mean.shape[1:]
    pasts = np.full((*shape, len(GROUP_FIGURES)), np.nan)
    chances = np.full((*shape, BINS, 2), np.nan)
    by_snapshot: dict[int, list[int]] = {}
    for place, group in enumerate(problem.groups):
        if len(group.cells) >= FEWEST_IN_GROUP:
            by_snapshot.setdefault(group.snapshot, []).append(place)
    about = lru_cache(1)(partial(simulate_about, posterior, times))
    for index, places in by_snapshot.items():
        members = [problem.groups[place].cells for place in places]
        cells = about(index if problem.cuts else None) if len(posterior.space) else None
        snapshot = _Snapshot(posterior, samples, intervals, possible, shifts, index, cells)
        for place, (past, chance) in zip(places, snapshot.trace(members), strict=True):
            pasts[place], chances[place] = (
                past.reshape(*shape[1:], -1),
                chance.reshape(chances.shape[1:]),
            )
    return pasts, chances


def describe_groups(samples: Samples, pasts: Floats) -> list[dict[str, Any]]:
    """`differs_since` is the time from which, up to the snapshot, the interval leaves out 0."""
    ensemble, forward = samples.ensemble, samples.ensemble.scorer.forward
    described = []
    for group, past in zip(forward.problem.groups, pasts, strict=True):
        target = forward.targets[group.snapshot]
        low, high = np.moveaxis(past[: ensemble.moment(target.time) + 1, :, -2:], -1, 0)
        since = len(low) - np.cumprod((low * high > 0)[::-1], axis=0).sum(axis=0)
        pairs = zip(forward.problem.model.species_ids, since, strict=False)
        described.append(
            {
                "group": group.name,
                "condition": target.condition,
                "time": target.time,
                "cells": len(group.cells),
                "others": len(target.cells) - len(group.cells),
                "differs_since": {n: float(ensemble.times[m]) for n, m in pairs if m < len(low)},
            }
        )
    return described


class _Snapshot:
    """Where it does not guide the paths, the model says only how its cells rank, in sds. The mean
    and the sd there are the answer's, which all the snapshots have corrected."""

    def __init__(
        self,
        posterior: Posterior,
        samples: Samples,
        intervals: Intervals,
        possible: Floats,
        shifts: Shifts | None,
        index: int,
        about: About | None,
    ) -> None:
        ensemble, forward = samples.ensemble, posterior.scorer.forward
        self._cells = ensemble.snapshot(index).cells
        number, moments = forward.targets[index].condition, np.arange(len(ensemble.times))
        rng = forward.at_stage("groups", index).rng
        paths = ensemble.ancestors(index)
        self._ancestry = ancestry = Ancestry(paths, index, rng)
        self._population = _population(posterior, samples, intervals, shifts, number)
        self._changes = np.zeros((self._cells.shape[1], 1, len(ancestry.mean)))
        if about:
            self._changes = ancestry.follow_draws(posterior, about, DRAWS)
        if shifts:
            changes = ancestry.follow_covariances(shifts.of_ends, shifts.of_rows[:, :, number])
            draws = np.arange(len(self._population.means)) % len(shifts.rows)
            self._changes = self._changes + changes[:, draws]
        self._sd, self._later_sd = samples.sd[number].ravel(), measured_sd(samples)[number].ravel()
        self._limits = np.tile(possible.T, len(moments))
        self._units = [np.tile(unit[0], len(moments)) for unit in ensemble.run.units]
        self._asked = np.isin(ensemble.times, forward.problem.times).repeat(len(possible))
        guided = np.isin(moments, ensemble.guided_by(index))
        if (lines := ensemble.run.chosen.get(number)) is not None:
            # Elsewhere the answer is of the population, and not of this snapshot's lines.
            guided &= (lines == lines[:, [ensemble.moment(forward.targets[index].time)]]).all(0)
        self._guided = guided.repeat(len(possible))
        if about and paths is not ensemble:  # the answer's other rows are of other gates' cells
            means = self._population.median + ancestry.levels(posterior, about, DRAWS)
            means = np.where(self._guided, self._population.means, means)
            self._population = replace(self._population, means=means)
        self._matched, self._centre = self._cells, ancestry.expected(self._cells)
        if not self._guided.all():
            ours, theirs = ancestry.ends, self._cells
            ratios = ours.std(axis=0) / np.maximum(theirs.std(axis=0), 1e-9)
            self._matched = ours.mean(axis=0) + (theirs - theirs.mean(axis=0)) * ratios
            model = ensemble.run.amounts(number).reshape(len(ensemble), -1)
            self._factors = self._sd / np.maximum(model.std(axis=0), 1e-9)
            corrected = ancestry.mean + self._population.median - model.mean(axis=0)
            self._shifts = corrected - self._factors * ancestry.expected(self._matched)
            self._centre = np.where(self._guided, self._centre, corrected)

    def trace(self, members: list[Integers]) -> Iterator[tuple[Floats, Floats]]:
        """For each group, its `GROUP_FIGURES` and its chances."""
        rest = np.delete(np.arange(len(self._cells)), np.concatenate(members))
        count = int(np.clip(ANCESTORS / len(members), FEWEST_ANCESTORS, MOST_ANCESTORS))
        parts = [self._part(cells, count) for cells in (*members, rest) if len(cells)]
        whole = _joined(parts)
        cells, sums = whole.bins / np.where(whole.bins[0] < LEAST_IN_BIN * whole.cells, np.nan, 1)
        for part in parts[: len(members)]:
            chances = np.stack([sums / cells, part.bins[0] / cells], axis=-1)
            yield self._figures(part, whole), chances

    def _ancestors(self, cells: Integers, count: int) -> Ancestors:
        own = self._ancestry.of(self._cells[cells], count)
        if self._guided.all():
            return own
        ranked, factors = self._ancestry.of(self._matched[cells], count), self._factors
        return Ancestors(
            np.where(self._guided, own.amounts, ranked.amounts * factors + self._shifts),
            np.where(self._guided, own.mean, ranked.mean * factors + self._shifts),
            np.where(self._guided, own.noise, ranked.noise * factors**2),
            np.where(self._guided, own.unseen, ranked.unseen * factors**2),
        )

    def _part(self, cells: Integers, count: int) -> _Part:
        ancestors, (slope, intercept) = self._ancestors(cells, count), self._units
        amounts, rows = np.clip(ancestors.amounts, *self._limits), len(self._sd)
        variance, quantiles = amounts.var(axis=0), np.full((3, rows), np.nan)
        amounts = np.rint((amounts - intercept) / slope) * slope + intercept
        ranks = (np.array([0.05, 0.5, 0.95]) * len(amounts)).astype(int)
        quantiles[:, self._asked] = np.sort(amounts[:, self._asked].T)[:, ranks].T
        bins = (amounts - self._centre) / (BIN_SDS * self._sd + 1e-9) + BINS / 2
        bins = (np.clip(bins, 0, BINS - 1).astype(int) + BINS * np.arange(rows)).ravel()
        sums = [np.bincount(bins, weights, BINS * rows) for weights in (None, amounts.ravel())]
        return _Part(
            len(cells),
            np.clip(ancestors.mean, *self._limits),
            variance,
            np.minimum(ancestors.unseen, variance),
            ancestors.noise,
            quantiles,
            self._ancestry.whitened(self._matched[cells].mean(axis=0)),
            np.reshape(sums, (2, rows, BINS)) * len(cells) / len(amounts),
        )

    def _figures(self, part: _Part, whole: _Part) -> Floats:
        population, apart = self._population, part.values - whole.values
        contrast, moves = part.mean - whole.mean, np.tensordot(apart, self._changes, 1)
        doubt = np.square(population.stretch * contrast)
        doubt += Z**2 * (part.noise + self._ancestry.error * (apart @ apart))
        sampled = _sampled(part.variance, part.unseen, part.cells)
        centre = np.where(self._guided, contrast, part.mean - population.median)
        ends = _ends(population.means + moves, doubt + sampled + population.reach**2) + centre
        ends = np.clip(_holding(ends, part.mean), *self._limits)
        sd = np.sqrt(part.variance).round(9)
        certain = np.column_stack([sd, sd])
        lost = undetermined(part.mean, sd, self._later_sd, ends.T, certain, part.cells)
        differences = np.full((3, len(sd)), np.nan)
        if (others := whole.cells - part.cells) >= FEWEST_IN_GROUP:
            factor = whole.cells / others
            variance = factor * whole.variance - (factor - 1) * (
                part.variance + factor * contrast**2
            )
            unseen = factor * whole.unseen - (factor - 1) * part.unseen
            sampled += _sampled(variance, np.maximum(unseen, 0.0), others)
            around = factor * (contrast + _ends(moves, doubt + sampled / factor**2))
            differences = np.vstack([factor * contrast, _holding(around, factor * contrast)])
        figures = [part.mean, sd, *part.quantiles, *ends, ~lost, *differences.round(9)]
        return np.column_stack(figures)


def _population(
    posterior: Posterior, samples: Samples, intervals: Intervals, shifts: Shifts | None, number: int
) -> _Population:
    corrections, kinds = samples.corrections, []
    for kind in range(len(posterior.kinds)):
        rows = corrections.rows(kind, number)
        for guide in (corrections.guides[i] for i in posterior.scorer.forward.targets_of(number)):
            rows[:, :, guide.moments] = guide.corrected[kind]
        kinds.append(rows[:DRAWS].reshape(*rows[:DRAWS].shape[:2], -1))
    draws = np.vstack(kinds)
    if shifts:
        draws += np.resize(shifts.rows[:, number], draws.shape)
    means, variances = draws[:, 0], np.maximum(draws[:, 1], 0.0)
    sd, sampled = samples.sd[number].ravel() + 1e-9, intervals.sampled[:, number].reshape(2, -1)

    def beyond(ends: Floats, draws: Floats, sampling: Floats) -> Floats:
        low, middle, high = np.quantile(draws, [ENDS[0], 0.5, ENDS[1]], axis=0)
        squares = np.square(ends.reshape(-1, 2).T - middle) - np.square([low, high] - middle)
        return np.sqrt(np.maximum(squares - Z**2 * sampling, 0.0))

    of_sd = beyond(intervals.sd[number], np.sqrt(variances), sampled[1] / (4 * sd * sd))
    unseen = np.sqrt(1 - intervals.memory[number].ravel())
    return _Population(
        means,
        np.median(kinds[0][:, 0], axis=0),
        beyond(intervals.mean[number], means, sampled[0]),
        np.minimum(of_sd.mean(axis=0) / sd, 1.0) * unseen,
    )


def _joined(parts: list[_Part]) -> _Part:
    """It has no quantiles or noise of its own."""
    cells = np.array([part.cells for part in parts])

    def average(values: list[Floats]) -> Floats:
        return np.average(values, axis=0, weights=cells)

    mean = average([part.mean for part in parts])
    variance = average([part.variance + np.square(part.mean - mean) for part in parts])
    values, bins = average([p.values for p in parts]), np.sum([p.bins for p in parts], axis=0)
    unseen = average([part.unseen for part in parts])
    return _Part(int(cells.sum()), mean, variance, unseen, 0 * mean, np.zeros(0), values, bins)


def _sampled(variance: Floats, unseen: Floats, cells: int) -> Floats:
    """The square of half a t interval.

    These very cells' ancestors differ from the estimate by what is `unseen`, and those of all such
    cells by the sampling of the rest. The larger part holds either.
    """
    larger = np.maximum(unseen, variance - unseen)
    return larger / (cells - 1) * float(stdtrit(cells - 1, ENDS[1])) ** 2


def _ends(draws: Floats, squares: Floats) -> Floats:
    """The middle 95% of the draws, with these `squares` added to that of each half."""
    ordered = np.sort(draws.T)
    low, middle, high = ordered[:, (np.array([ENDS[0], 0.5, ENDS[1]]) * len(draws)).astype(int)].T
    return middle + SIGNS * np.sqrt(np.square([low, high] - middle) + squares)


def _holding(ends: Floats, value: Floats) -> Floats:
    return np.array([np.minimum(ends[0], value), np.maximum(ends[1], value)])
