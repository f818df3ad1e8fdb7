"""Runs the network forward from trial starts."""

import warnings
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.fitting.start_space import StartSpace
from genebsde.joint.fitting.target import Target
from genebsde.problem import Problem
from genebsde.simulation.native import simulate_native


@dataclass(frozen=True)
class Forward:
    problem: Problem
    space: StartSpace
    target: Target
    rng: np.random.Generator

    def paths(self, coordinates: Floats, times: Floats) -> Integers:
        """One exact path from each row of `coordinates`, shape (cells, times, species)."""
        return simulate_native(
            self.problem.model,
            self.space.states(coordinates, self.rng),
            times,
            seed=int(self.rng.integers(2**31)),
            start_time=self.problem.start_time,
            threads=self.problem.threads,
        )

    def trial_paths(self, coordinates: Floats, times: Floats) -> Integers:
        """As `paths`, but quiet: what happens from a start that is only tried is no finding."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return self.paths(coordinates, times)

    def trial(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The whole-number starts that were run, and their ends as they would be measured."""
        paths = self.trial_paths(coordinates, self.both_ends)
        return paths[:, 0, self.space.free].astype(float), self.target.view(paths[:, -1])

    @property
    def both_ends(self) -> Floats:
        return np.array([self.problem.start_time, self.problem.end_time])
