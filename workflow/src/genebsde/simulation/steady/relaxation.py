"""How fast a network forgets its start, from its rate laws at the states that cells have reached.

The Jacobian of the drift is J = Σᵣ sᵣ ∇aᵣ, for net changes sᵣ and rate laws aᵣ. If every law is
linear, its eigenvalues are the exact rates of relaxation. Otherwise they can come near 0 by
accident, as feedback cancels decay, so they count only as far as the *turnover* confirms them: the
same sum over just those derivatives by which a reaction undoes its own effect. Either way a slow
switch shows before any cell has flipped.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.model.conservation import conserved
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import degree, symbols
from genebsde.model.network import Model, Reaction

ROUNDING = 1e-11
"""An eigenvalue below this share of the largest entry is 0, as that of a conserved total is."""
MOST_ENTRIES = 250_000
"""Beyond this many entries in all the cells' Jacobians, neighbours in the pilot share one."""


@dataclass(frozen=True)
class Relaxation:
    times: Floats
    """Each cell's slowest relaxation time, or 0 where the laws show none."""
    growth: float
    """The fastest rate at which a deviation grows, or 0."""
    is_exact: bool
    """Whether the laws are linear and stable, so that nothing slower can exist."""


class Kinetics:
    """A model without a clock, under each cell's parameters. States are (cells, times, species)."""

    def __init__(self, model: Model, own: Mapping[str, Floats]) -> None:
        self.model = model
        self._changes = model.stoichiometry
        self._values: dict[str, Floats | float] = {**model.parameters}
        self._values.update({name: values[:, None] for name, values in own.items()})
        self._cells_differ = any(np.ptp(values) > 0 for values in own.values())
        self._reads = [symbols(reaction.rate) for reaction in model.reactions]
        self._is_linear = all(map(self._is_linear_law, model.reactions))

    def rates(self, states: Integers | Floats) -> Floats:
        """Shape (cells, times, reactions)."""
        values = self._at(states)
        rates = np.empty((*states.shape[:2], len(self._reads)))
        for index in range(len(self._reads)):
            rates[..., index] = self._rate(index, values)
        return np.maximum(rates, 0.0)

    def drift(self, states: Integers | Floats) -> Floats:
        """Each species' mean change per unit of time."""
        return self.rates(states).mean(axis=(0, 1)) @ self._changes

    def relaxation(self, states: Integers) -> Relaxation:
        cells, _, species = states.shape
        live = self._live_reactions(states)
        moving = self._changes[live].any(axis=0)
        if not moving.any():
            return Relaxation(np.zeros(cells), 0.0, not self.model.events)
        groups = min(max(MOST_ENTRIES // species**2, 1), cells) if self._cells_differ else 1
        group = np.arange(cells) * groups // cells
        whole, turnover = (
            part[:, moving][:, :, moving] for part in self._jacobians(states, live, group)
        )
        decay = _decay_rates(whole)
        stable = (decay > 0).sum(axis=1) == np.linalg.matrix_rank(self._changes[live])
        times = _slowest(decay)
        is_exact = self._is_linear and not self.model.events and bool(stable.all())
        if not is_exact:
            lifetimes = _slowest(_decay_rates(turnover))
            times = np.where(stable, np.minimum(times, lifetimes), lifetimes)
        return Relaxation(times[group], max(-float(decay.min()), 0.0), is_exact)

    def free_species(self, states: Integers, factor: float) -> Flags:
        """Those that no conserved total binds, and that every law allows to be so much higher.

        Reactions that cannot fire, such as those that wait for a stimulus, free no species.
        """
        free = ~conserved(self._changes[self._live_reactions(states)])
        values = self._at(states)
        for place, name in enumerate(self.model.species_ids):
            raised = {**values, name: (values[name] + 1) * factor}
            for reaction, read in zip(self.model.reactions, self._reads, strict=True):
                if free[place] and name in read:
                    free[place] = (evaluate(reaction.rate, raised) >= 0).all()
        return free

    def _is_linear_law(self, reaction: Reaction) -> bool:
        """A constant decay is not: it stops at 0, for want of a reactant."""
        ones = {**self._values, **dict.fromkeys(self.model.species_ids, 1.0)}
        return degree(reaction.rate, frozenset(self.model.species_ids)) <= 1 and not any(
            needed > 1 or evaluate(reaction.rate, {**ones, name: 0.0}).any()
            for name, needed in reaction.reactants.items()
        )

    def _at(self, states: Integers | Floats) -> dict[str, Floats | float]:
        counts = np.moveaxis(states, 2, 0).astype(float)
        return {**self._values, **dict(zip(self.model.species_ids, counts, strict=True))}

    def _rate(self, index: int, values: Mapping[str, Floats | float]) -> Floats:
        reaction = self.model.reactions[index]
        rate = evaluate(reaction.rate, values)
        possible = np.isfinite(rate)
        for name, needed in reaction.reactants.items():
            possible = possible & (values[name] >= needed)
        return np.where(possible, rate, 0.0)

    def _live_reactions(self, states: Integers) -> Flags:
        """Those that can fire now or later. A stable protein that nothing makes delays nothing."""
        live = np.asarray(self.rates(states).any(axis=(0, 1)))
        while not live.all():
            made = np.maximum(self._changes[live], 0).max(axis=0, initial=0)
            lost = (self._changes[live] < 0).any(axis=0)
            nearby = [states + made, states + 10 * made, np.maximum(states - lost, 0) + made]
            found = self.rates(np.concatenate(nearby, axis=1)).any(axis=(0, 1))
            if not (found & ~live).any():
                break
            live |= found
        return live

    def _jacobians(self, states: Integers, live: Flags, group: Integers) -> tuple[Floats, Floats]:
        """The whole and the turnover, by steps of one molecule, averaged over each group."""
        values, sizes = self._at(states), np.bincount(group)
        whole, turnover = np.zeros((2, len(sizes), states.shape[2], states.shape[2]))
        for index in map(int, np.flatnonzero(live)):
            changes, rate = self._changes[index], self._rate(index, values)
            read = self._reads[index] | self.model.reactions[index].reactants.keys()
            for place, name in enumerate(self.model.species_ids):
                if name in read:
                    step = self._rate(index, {**values, name: values[name] + 1}) - rate
                    slope = np.bincount(group, step.mean(axis=1)) / sizes
                    whole[:, :, place] += np.outer(slope, changes)
                    turnover[:, :, place] += np.outer(slope * (slope * changes[place] < 0), changes)
        return whole, turnover


def conserved_species(model: Model) -> Flags:
    """Those that are part of a total which no reaction changes."""
    return conserved(model.stoichiometry)


def _decay_rates(matrices: Floats) -> Floats:
    rates = -np.linalg.eigvals(matrices).real
    least = ROUNDING * np.abs(matrices).max(axis=(1, 2))
    return np.where(np.abs(rates) > least[:, None], rates, 0.0)


def _slowest(rates: Floats) -> Floats:
    return 1 / np.where(rates > 0, rates, np.inf).min(axis=1)
