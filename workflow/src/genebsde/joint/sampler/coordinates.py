"""What a particle holds, and its prior."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from genebsde.arrays import Floats, Integers
from genebsde.joint.mixture import Mixture, chances_of, fit_mixture
from genebsde.joint.score.noise import most_noise
from genebsde.joint.trials.forward import Forward
from genebsde.joint.trials.unknowns import FARTHEST

UNKNOWN_SD = 2.0
"""Of a guessed value: about a factor of 7 either way. Two wide bounds can make it twice that."""
VARIATION_SD = 1.0
"""Of a guessed variation or noise, whose scale stops at 0. Cells do not differ by a CV of 20."""
MEASURED_SD, HIDDEN_SD, HIDDEN_UNIT, MOST_MEAN = 1.3, 2.2, 3.0, 12.0
"""Of a free start's mean, as asinh(mean / unit). A measured species' unit is its usual amount."""
SPREAD_SDS, MOST_SPREAD = np.array([[0.02], [0.05], [0.13], [0.35]]), 1.5
"""All the spreads share one of these sds: cells that are alike in one species mostly are in all.
Each sd's odds are its size, so that a single spread's prior has no peak at 0."""
LEAST_SD = 0.3
"""In molecules."""
FIRST_WIDTH = 0.5
"""Of the first particles, as a share of the prior's. Far-off rates are costly to try."""
COMPONENTS = (1, 2, 4, 8)


@dataclass(frozen=True)
class Coordinates:
    """The unknowns, each free species' mean m, and unless the start is a point their spreads c.

    A cell with the deviate u starts at m (1 + c u)² / (1 + c²), so its sd is about 2 c m.
    """

    unknowns: int
    units: Floats
    sizes: Floats
    """Of each free species: the amount up to which the features are about linear in it."""
    centre: Floats
    sd: Floats
    """Infinite for a value whose prior is `given`."""
    low: Floats
    high: Floats
    given_places: Integers
    given: Mixture | None
    """The law of the draws of a calibration, of `--rate-draws` and of `--rate-sd`."""

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def located(self) -> int:
        """How many coordinates come before the spreads."""
        return self.unknowns + len(self.units)

    @property
    def has_spread(self) -> bool:
        return len(self) > self.located

    def log_prior(self, points: Floats, power: float = 1.0) -> Floats:
        """The `power` spares the spreads, whose small values would be lost among the large."""
        squares, located = np.square(points - self.centre), self.located
        density = -squares[:, :located] @ self.sd[:located] ** -2 / 2
        if self.given:
            density += self.given.log_density(points[:, self.given_places])
        spreads = squares[:, located:].sum(axis=1) / SPREAD_SDS**2 / 2
        of_spreads = chances_of(-spreads - (len(self) - located - 1) * np.log(SPREAD_SDS))[1]
        density = power * density + of_spreads
        return np.where(
            ((points >= self.low) & (points <= self.high)).all(axis=1), density, -np.inf
        )

    def first(self, count: int, rng: np.random.Generator) -> Floats:
        sd = FIRST_WIDTH * np.where(np.isfinite(self.sd), np.minimum(self.sd, HIDDEN_SD), 1.0)
        low, high = (ndtr((end - self.centre) / sd) for end in (self.low, self.high))
        points = self.centre + sd * ndtri(low + (high - low) * rng.random((count, len(self))))
        if self.given:
            points[:, self.given_places] = self.given.draw(count, rng)
        return np.clip(points, self.low, self.high)

    def start(self, points: Floats, *, whole: bool = True) -> tuple[Floats, Floats]:
        """m and c. A species with next to no spread starts at a `whole` count in every cell."""
        means, spreads = np.split(points[:, self.unknowns :], [len(self.units)], axis=1)
        means, spreads = self.units * np.sinh(means), spreads if self.has_spread else 0 * means
        is_alike = (2 * spreads * np.maximum(means, 1.0) < LEAST_SD) & whole
        return np.where(is_alike, np.rint(means), means), spreads * ~is_alike

    def cells(self, points: Floats, deviates: Floats) -> Floats:
        """What `Forward.run` takes, for a cell at each point."""
        means, spreads = self.start(points)
        starts = means * np.square(np.maximum(1 + spreads * deviates, 0.0)) / (1 + spreads**2)
        return np.hstack([starts, points[:, : self.unknowns]])

    def inputs(self, points: Floats, *, whole: bool = True) -> Floats:
        """Those in which the features are most nearly linear: a spread acts by its variance.

        Rounding each cell to a whole count adds to that.
        """
        means, spreads = self.start(points, whole=whole)
        variances, parts = np.square(2 * spreads * means), means % 1
        rounding = 1 / 6 + (parts * (1 - parts) - 1 / 6) * np.exp(-np.minimum(20 * variances, 50))
        relative = (variances + rounding) / np.square(2 * np.maximum(means, self.sizes) + 2)
        inputs = points[:, : self.unknowns], np.arcsinh(means / self.sizes), relative
        return np.hstack(inputs[: 2 + self.has_spread])

    def as_point(self, points: Floats) -> Floats:
        """Without any spread. `points` need not have those coordinates."""
        return np.pad(points[:, : self.located], ((0, 0), (0, len(self) - self.located)))


def build_coordinates(forward: Forward) -> Coordinates:
    unknowns, space, target = forward.unknowns, forward.space, forward.earliest
    capture, names = forward.problem.effects.capture, forward.problem.model.species_ids
    usual = np.abs(target.amounts.mean(axis=0)) + target.amounts.std(axis=0) / 2 + LEAST_SD
    usual /= [capture.get(names[species], 1.0) for species in target.observed]
    amounts = dict(zip(target.observed, usual, strict=True))
    is_measured = np.isin(space.free, target.observed)
    units = np.array([amounts.get(species, HIDDEN_UNIT) for species in space.free])
    high = np.minimum(np.arcsinh(space.upper / units), MOST_MEAN)
    centre = np.where(is_measured, np.arcsinh(1.0), np.arcsinh(np.sqrt(usual.max())))
    spreads = np.ones(0 if forward.problem.start == "point" else len(units))
    farther = np.maximum(unknowns.high - unknowns.guess, unknowns.guess - unknowns.low)
    reach = (unknowns.high - unknowns.low) / 2 * ~np.isclose(farther, FARTHEST)
    least = np.array([VARIATION_SD if u.name.is_spread else UNKNOWN_SD for u in unknowns.unknowns])
    sds = (
        np.where(forward.guessed, np.clip(reach, least, 2 * least), np.inf),
        np.where(is_measured, MEASURED_SD, HIDDEN_SD),
    )
    return Coordinates(
        len(unknowns),
        units,
        np.where(is_measured, units, usual.max()),
        np.r_[unknowns.guess, np.minimum(centre, high / 2), 0 * spreads],
        np.r_[*sds, SPREAD_SDS.max() * spreads],
        np.r_[unknowns.low, 0 * units, 0 * spreads],
        np.r_[_highest(forward), np.maximum(high, 1e-6), MOST_SPREAD * spreads],
        *_given(forward),
    )


def _highest(forward: Forward) -> Floats:
    """The unknowns' upper bounds, with that which the cells set on a guessed noise."""
    problem, space = forward.problem, forward.unknowns
    high, names = space.high.copy(), [problem.model.species_ids[i] for i in problem.observed]
    for place, unknown in enumerate(space.unknowns):
        if unknown.name.kind == "noise_sd" and forward.guessed[place]:
            name = unknown.name.subject
            most = most_noise(forward.targets, names.index(name)) * problem.effects.scale[name]
            if most > unknown.low:
                high[place] = min(high[place], unknown.coordinate(most))
    return high


def _given(forward: Forward) -> tuple[Integers, Mixture | None]:
    """The mixture that Schwarz's criterion prefers, which for normal draws is one normal law."""
    space, calibration = forward.unknowns, forward.problem.calibration
    if not calibration:
        return np.zeros(0, dtype=np.int64), None
    names = [unknown.name for unknown in space.unknowns]
    places = np.array([names.index(unknown.name) for unknown in calibration.unknowns])
    pairs = zip(places, calibration.draws.T, strict=True)
    draws = np.column_stack([space.unknowns[place].coordinate(own) for place, own in pairs])
    draws = np.clip(draws, space.low[places], space.high[places])
    cost = np.log(len(draws)) * (len(places) + 1) * (len(places) + 2) / 4
    laws = (fit_mixture(draws, count, forward.rng, rounds=15) for count in COMPONENTS)
    return places, max(laws, key=lambda law: law.log_density(draws).sum() - cost * len(law.shares))
