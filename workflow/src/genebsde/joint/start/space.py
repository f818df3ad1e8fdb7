"""The coordinates of the start that are free, and how they become states of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.experiment.starts import starting_counts
from genebsde.joint.score.target import Target
from genebsde.model.conservation import find_ties, possible_changes
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Model
from genebsde.problem import Problem

REPAIR_ROUNDS = 16


@dataclass(frozen=True)
class StartSpace:
    """A state is the model's initial values + `offset` + `coordinates @ embedding`.

    The offset holds each conserved total that is the same in every measured cell, since it was
    then the same at the start.
    """

    model: Model
    time: float
    free: list[int]
    offset: Floats
    embedding: Floats
    upper: Floats
    """The most that conserved totals leave for each coordinate."""
    anchor: Floats
    """The coordinates of a measured cell, where the rate laws can be expected to hold."""

    def states(self, coordinates: Floats, dither: Floats, own: Mapping[str, Floats]) -> Integers:
        """Round by the uniform `dither`, keeping the mean; draw impossible states to the anchor.

        `own` holds each cell's parameters, which initial assignments follow.
        """
        coordinates, model = np.clip(coordinates, 0.0, self.upper), self.model
        offsets = self.offset + starting_counts(model, own, len(coordinates), model.species_ids)
        own = {n: value for n, value in model.with_derived(own).items() if n in model.parameters}
        states = self._embed(offsets, coordinates + dither)
        broken = np.arange(len(states) if self.free else 0)
        for attempt in range(1, REPAIR_ROUNDS + 1):
            broken = broken[~self._possible(states[broken], {k: own[k][broken] for k in own})]
            if not len(broken):
                break
            pull = (attempt / REPAIR_ROUNDS) ** 2
            nearer = (1 - pull) * coordinates[broken] + pull * self.anchor
            states[broken] = self._embed(offsets[broken], nearer + dither[broken])
        return np.maximum(states, 0).astype(np.int64)

    def _embed(self, offsets: Floats, coordinates: Floats) -> Floats:
        return np.rint(offsets + np.floor(coordinates) @ self.embedding)

    def _possible(self, states: Floats, own: Mapping[str, Floats]) -> Flags:
        """No count is negative, and no rate is: k (N − x) holds only up to x = N."""
        counts = dict(zip(self.model.species_ids, states.T.copy(), strict=True))
        values = {**self.model.parameters, **own, **counts}
        possible = states.min(axis=1) >= 0
        for reaction in self.model.reactions:
            rate = evaluate(reaction.rate, values, self.time)
            sound = np.isfinite(rate) & (rate >= 0)
            for reactant, needed in reaction.reactants.items():
                sound = sound | (values[reactant] < needed)
            possible &= sound
        return possible


def build_start_space(problem: Problem, targets: Sequence[Target]) -> StartSpace:
    model, target = problem.model, min(targets, key=lambda target: target.time)
    count = len(model.species)
    unknown = [i for i, species in enumerate(model.species) if species.initial is None]
    distance = np.abs(target.amounts - np.median(target.amounts, axis=0)).sum(axis=1)
    typical = np.ones(count)
    typical[target.observed] = np.floor(np.maximum(target.amounts[distance.argmin()], 0))

    cells = np.vstack([target.amounts for target in targets])
    variation = np.zeros((min(cells.shape), count))
    variation[:, target.observed] = np.linalg.qr(cells - cells[0], mode="r")
    variation = np.vstack(
        [variation, np.eye(count)[[i for i in target.observed if i not in target.counted]]]
    )
    changes = possible_changes(model, problem.experiment.partition.halved)
    # Monomers and abundant species come last: they can take up what a total leaves over.
    order = sorted(
        target.observed, key=lambda i: (i in unknown, np.abs(changes[:, i]).max(), typical[i])
    )
    ties = find_ties(np.vstack([changes, variation]), order)

    free = [i for i in unknown if i not in ties.dependent]
    offset = np.array([species.initial or 0 for species in model.species], dtype=float)
    embedding = np.eye(count)[free]
    upper = np.full(len(free), np.inf)
    for species, slopes in zip(ties.dependent, ties.slopes.T, strict=True):
        if species not in unknown:
            continue
        offset[species] = typical[species] + (offset - typical)[ties.independent] @ slopes
        column = embedding[:, species] = embedding[:, ties.independent] @ slopes
        if (column <= 0).all():
            limited = column < 0
            room = np.floor(max(offset[species], 0.0) / -column[limited])
            upper[limited] = np.minimum(upper[limited], room)
    anchor = np.minimum(typical[free], upper)
    offset[np.delete(np.arange(count), unknown)] = 0.0
    return StartSpace(model, problem.start_time, free, offset, embedding, upper, anchor)
