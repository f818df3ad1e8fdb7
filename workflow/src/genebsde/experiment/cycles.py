"""The cell cycle: when the ancestors of sampled cells divided.

Cycle times are independent, with a gamma density f. A population grows at the rate λ for which
2 ∫ f(τ) e^(−λτ) dτ = 1. A sampled cell's age a and cycle time τ then have the density
2λ e^(−λa) f(τ), and its ancestors' cycles 2 e^(−λτ) f(τ), which is gamma again. Along one lineage,
λ is 0 and the factors of 2 fall away.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import SimulationError
from genebsde.simulation.inputs.divisions import Divisions, Partition

TYPICAL_SIZE = 2**0.5
LEAST_CV = 1e-6
MOST_CYCLES, MOST_BIRTHS = 10_000, 1e8
"""In one line, and in all together."""


@dataclass(frozen=True)
class Cycles:
    """The gamma law of each cell's ancestors' cycles."""

    shape: Floats
    scale: Floats
    growth_rate: Floats

    @classmethod
    def of(cls, time: ArrayLike, cv: ArrayLike, cells: int, *, lineages: bool) -> "Cycles":
        variance = np.full(cells, np.maximum(cv, LEAST_CV) ** 2)
        scale, excess = time * variance, np.expm1(np.log(2) * variance) * (not lineages)
        return cls(1 / variance, scale / (1 + excess), excess / scale)

    @property
    def dilution(self) -> Floats:
        """The rate at which the mean of a stable species falls along a line."""
        return -np.expm1(-np.log(2) / self.shape) / self.scale

    def sampled(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Ages and cycle times: drawn as along a lineage, and kept with the chance e^(−λa)."""
        ages, lengths = np.empty((2, len(self.shape)))
        scale, left = self.scale / (1 - self.growth_rate * self.scale), np.arange(len(ages))
        while len(left):
            lengths[left] = rng.standard_gamma(self.shape[left] + 1) * scale[left]
            ages[left] = rng.random(len(left)) * lengths[left]
            left = left[rng.standard_exponential(len(left)) < self.growth_rate[left] * ages[left]]
        return ages, lengths

    def extended(
        self, born: Floats, due: Floats, since: Floats, until: float, rng: np.random.Generator
    ) -> tuple[Floats, Integers]:
        """Each line's births from `since` to `until`, about one cycle, and where it begins."""
        cycles = (until - since) / (self.shape * self.scale)
        if cycles.max() > MOST_CYCLES or cycles.sum() > MOST_BIRTHS:
            raise SimulationError(
                f"Each cell would divide up to {cycles.max():,.0f} times, and the limit is "
                f"{MOST_CYCLES:,}, or {MOST_BIRTHS:.0e} for all cells together. Check that "
                "--division time is in the model's unit of time, or ask for fewer cells."
            )
        before = self._steps(-born, -since, rng)
        after = self._steps(due, np.full(len(due), np.nextafter(until, np.inf)), rng)
        earlier, later = (np.bincount(np.hstack([s[0] for s in side])) for side in (before, after))
        ends = np.cumsum(earlier + later)
        births, middle = np.empty(ends[-1]), ends - later
        for step, (cells, times) in enumerate(before):
            births[middle[cells] - 1 - step] = -times
        for step, (cells, times) in enumerate(after):
            births[middle[cells] + step] = times
        return births, middle - earlier

    def _steps(
        self, times: Floats, ends: Floats, rng: np.random.Generator
    ) -> list[tuple[Integers, Floats]]:
        """Generation by generation: the lines that had not reached their end, and their times."""
        cells: Integers = np.arange(len(times))
        steps = [(cells, times)]
        while (short := times < ends[cells]).any():
            cells = cells[short]
            times = times[short] + rng.standard_gamma(self.shape[cells]) * self.scale[cells]
            steps.append((cells, times))
        return steps


@dataclass(frozen=True)
class Lines:
    """The ancestors of cells that are sampled at one time, and one line of their descendants."""

    cycles: Cycles
    divisions: Divisions
    sampled_at: float

    @classmethod
    def drawn(
        cls,
        cycles: Cycles,
        partition: Partition,
        times: tuple[float, float, float],
        rng: np.random.Generator,
    ) -> "Lines":
        """The `times` are those of the start, the sample and the end."""
        start, sampled_at, end = times
        ages, lengths = cycles.sampled(rng)
        born, since = sampled_at - ages, np.full(len(ages), start)
        births = cycles.extended(born, born + lengths, since, end, rng)
        return cls(cycles, Divisions(partition, *births), sampled_at)

    def while_settling(
        self, start: float, duration: float, paces: Floats, rng: np.random.Generator
    ) -> Divisions:
        """Timed from 0 to the `duration`, on a clock that each cell's pace speeds up."""
        births, firsts = self.divisions.births, self.divisions.firsts
        born, due = (duration + (births[firsts + step] - start) / paces for step in (0, 1))
        paced = replace(self.cycles, scale=self.cycles.scale / paces)
        births, firsts = paced.extended(born, due, np.zeros(len(born)), duration, rng)
        return replace(self.divisions, births=births, firsts=firsts)

    def resampled(self, times: Floats, kinds: Integers, rng: np.random.Generator) -> Integers:
        """Shape (cells, times): lines that make a sample of the population at each later time.

        A line's weight is e^(λr), over the same when it was sampled, where r is the time until it
        next divides. Each stays as far as its weight allows, and else gives way to one of its kind.
        """
        count, order = len(kinds), np.argsort(kinds, kind="stable")
        chosen, sizes = np.tile(np.arange(count), (len(times), 1)), np.bincount(kinds)
        later, ends = np.flatnonzero(times > self.sampled_at), sizes.cumsum()
        moments = np.append(self.sampled_at, times[later])
        left = (self.divisions.cycles_at(moments)[1] - moments).T * self.cycles.growth_rate
        # The same draws serve all times, so that a path changes its line seldom.
        staying, places = rng.random((2, count))
        for moment, weights in zip(later, np.exp(left[1:] - left[0]), strict=True):
            weights *= (sizes / np.bincount(kinds, weights))[kinds]
            surplus = np.append(0.0, np.maximum(weights[order] - 1, 0.0).cumsum())
            gone = np.flatnonzero(weights < staying)
            low, high = surplus[(ends - sizes)[kinds[gone]]], surplus[ends[kinds[gone]]]
            marks = high - places[gone] * (high - low)
            chosen[moment, gone] = order[np.searchsorted(surplus, marks) - 1]
        return chosen.T
