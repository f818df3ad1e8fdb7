"""Whole family trees of dividing cells, from which cells are sampled as an experimenter would.

The library draws a sampled cell's ancestry from a formula. This knows none: every cell of every
tree is born and divides, and a sample is drawn by lot from those alive. Molecules are then followed
down the branches that lead to the sample, and two sisters share their mother's between them.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.network import Model
from studies.simulator.direct import refuse_clocks
from studies.simulator.rates import compile_rates

EARLIER_CYCLES = 9
"""For which the trees have grown by time 0, from founders of all ages."""
SIZE_STEPS = 100
"""In a cycle. Within each, the size is that at its middle."""


@dataclass(frozen=True)
class Forest:
    """Each array has an entry for every cell that ever lived. Sisters are neighbours."""

    mothers: Integers
    """-1 for a founder."""
    born: Floats
    due: Floats

    def ancestors(self, cells: Integers, time: float) -> Integers:
        while (later := (self.born[cells] > time) & (self.mothers[cells] >= 0)).any():
            cells = np.where(later, self.mothers[cells], cells)
        return cells

    def sizes(self, cells: Integers, time: float) -> Floats:
        return 2 ** ((time - self.born[cells]) / (self.due[cells] - self.born[cells]))


@dataclass(frozen=True)
class Culture:
    model: Model
    time: float
    cv: float
    lineages: bool = False
    """One daughter is lost at each division."""
    copied: Collection[str] = ()
    size: str = ""
    before: Mapping[str, float] | None = field(default_factory=dict)
    """The values until time 0. With None, every cell has the model's initial values then."""

    def sample(self, cells: int, times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Cells alive at the last time: their ancestors' counts, in shape (cells, times, species),
        and sizes."""
        refuse_clocks(self.model)
        first = -EARLIER_CYCLES * self.time
        forest = self._grown(cells if self.lineages else cells // 2, first, times[-1], rng)
        chosen = rng.choice(np.flatnonzero(forest.due > times[-1]), cells, replace=False)
        needed, line = np.zeros(len(forest.born), dtype=bool), chosen
        while len(line):
            needed[line] = True
            line = forest.mothers[line][forest.mothers[line] >= 0]
        now = 0.0 if self.before is None else first
        alive = np.unique(forest.ancestors(chosen, now))
        counts = np.tile([float(s.initial or 0) for s in self.model.species], (len(alive), 1))
        found, sizes = [], []
        for stop in (0.0, *times):
            values = {**self.model.parameters, **(self.before or {} if now < 0 else {})}
            alive, counts = self._lived(forest, needed, alive, counts, values, (now, stop), rng)
            ancestors, now = forest.ancestors(chosen, stop), stop
            found.append(counts[np.searchsorted(alive, ancestors)])
            sizes.append(forest.sizes(ancestors, stop))
        return np.stack(found[1:], axis=1), np.stack(sizes[1:], axis=1)

    def _grown(self, founders: int, first: float, last: float, rng: np.random.Generator) -> Forest:
        def cycles(count: int) -> Floats:
            return rng.gamma(self.cv**-2, self.time * self.cv**2, count)

        lengths = cycles(founders)
        born = first - rng.random(founders) * lengths
        generations, count = [(np.full(founders, -1), born, born + lengths)], 0
        while len(dividing := np.flatnonzero((due := generations[-1][2]) <= last)):
            mothers = dividing.repeat(1 if self.lineages else 2)
            generations.append((count + mothers, due[mothers], due[mothers] + cycles(len(mothers))))
            count += len(due)
        return Forest(*map(np.concatenate, zip(*generations, strict=True)))

    def _lived(
        self,
        forest: Forest,
        needed: np.ndarray,
        alive: Integers,
        counts: Floats,
        parameters: Mapping[str, float],
        span: tuple[float, float],
        rng: np.random.Generator,
    ) -> tuple[Integers, Floats]:
        """The needed cells at the end of the span, in order, and their counts."""
        model, done = self.model, []
        is_copied, species = np.isin(model.species_ids, [*self.copied]), len(model.species)
        place = species + [*parameters].index(self.size) if self.size else -1
        rates, changes = compile_rates(model), model.stoichiometry.astype(float)
        while len(alive):
            values = np.hstack([counts, np.tile([*parameters.values()], (len(alive), 1))])
            born, due = forest.born[alive], forest.due[alive]
            _live(rates, changes, values, place, born, due, *span, rng)
            counts, divides = values[:, :species], due <= span[1]
            done.append((alive[~divides], counts[~divides]))
            whole, elder = counts[divides], np.searchsorted(forest.mothers, alive[divides])
            half = rng.binomial(whole.astype(np.int64), 0.5)
            shares = [np.where(is_copied, whole, part) for part in (half, whole - half)]
            daughters = range(1 if self.lineages else 2)
            alive = np.concatenate([elder + daughter for daughter in daughters])
            counts = np.vstack([shares[daughter] for daughter in daughters])[needed[alive]]
            alive = alive[needed[alive]]
        alive, counts = map(np.concatenate, zip(*done, strict=True))
        return np.sort(alive), counts[np.argsort(alive)]


@numba.njit(cache=True, error_model="numpy")
def _live(
    rates: Any,
    changes: Floats,
    values: Floats,
    size_place: int,
    born: Floats,
    due: Floats,
    first: float,
    last: float,
    rng: np.random.Generator,
) -> None:
    """Gillespie's direct method, for the part of each cell's life that lies in the span."""
    sums, state = np.zeros(len(changes)), np.empty(values.shape[1])
    for cell in range(len(values)):
        state[:] = values[cell]
        now, end, length = max(born[cell], first), min(due[cell], last), due[cell] - born[cell]
        while now < end:
            stop = end
            if size_place >= 0:
                stop = min(now + length / SIZE_STEPS, end)
                state[size_place] = 2 ** (((now + stop) / 2 - born[cell]) / length)
            while True:
                rates(state.ctypes, sums.ctypes)
                now += rng.standard_exponential() / sums[-1]
                if not now < stop:
                    break
                fired = np.searchsorted(sums, rng.random() * sums[-1], "right")
                for place in range(changes.shape[1]):
                    state[place] += changes[fired, place]
            now = stop
        values[cell] = state
