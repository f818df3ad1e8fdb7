"""Settling the cells of an experiment, whose trial values may differ by orders of magnitude."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells, draw_cells
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.starts import starting_counts
from genebsde.model.expression import Symbol, product
from genebsde.model.network import Model, Reaction, with_factors
from genebsde.progress import Progress
from genebsde.simulation.seeds import stream
from genebsde.simulation.steady.relaxation import Kinetics
from genebsde.simulation.steady.settling import settle, settling_time
from genebsde.simulation.steady.stopped_clock import stopped_at

MOST_PACE = 1e4
DILUTION = "rate of dilution"


@dataclass(frozen=True)
class Settling:
    """Remembers how long cells take to settle, which the first run finds out.

    A factor on all of a cell's rates leaves its steady state as it is. So cells with other values
    than the `usual` are sped up or slowed down to the same relaxation time, and none waits for
    the slowest.
    """

    usual: Mapping[Quantity, float] = field(default_factory=dict)
    durations: dict[Any, float] = field(default_factory=dict)

    def settled(
        self, cells: Cells, condition: int, progress: Progress, how: Mapping[str, Any]
    ) -> Integers:
        """`how` has the simulator's keywords."""
        model, under = cells.experiment.model, cells.settled_under(condition)
        own = cells.parameters(condition, settling=True)
        counts = starting_counts(model, own, cells.count, model.species_ids)
        paces = np.ones(cells.count)
        if self.usual:
            model, pace = _paced(model)
            own[pace] = paces = self._paces(cells, condition)
        if under not in self.durations:
            diluted, rate = _with_dilution(model, cells, paces)
            self.durations[under] = settling_time(
                diluted, counts, cell_parameters=own | rate, **how
            )
        duration, rng = self.durations[under], stream(how["seed"], "earlier cycles")
        start, lines = cells.experiment.start_time, cells.lines
        divisions = lines.while_settling(start, duration, paces, rng) if lines else None
        return settle(
            model,
            counts,
            duration,
            cell_parameters=own,
            progress=progress,
            divisions=divisions,
            **how,
        )

    def _paces(self, cells: Cells, condition: int) -> Floats:
        experiment, model = cells.experiment, cells.experiment.model
        columns = np.array([np.append(cells.values[q], usual) for q, usual in self.usual.items()])
        keys = np.sqrt(np.arange(2.0, len(columns) + 2)) @ np.arcsinh(1e9 * columns)
        _, rows, places = np.unique(keys, return_index=True, return_inverse=True)
        kinds = draw_cells(
            experiment, len(rows), 0, dict(zip(self.usual, columns[:, rows], strict=True))
        )
        medians = replace(kinds, factors={}, members={}).parameters(condition, settling=True)
        states = starting_counts(model, medians, len(rows), model.species_ids)[:, None]
        own = {n: v for n, v in model.with_derived(medians).items() if n in model.parameters}
        model, rate = _with_dilution(model, kinds, np.ones(len(rows)))
        times = (
            Kinetics(stopped_at(model, experiment.start_time), own | rate).relaxation(states).times
        )
        times, usual = times[places[:-1]], times[places[-1]]
        paces = np.divide(times, usual, out=np.ones(cells.count), where=times * usual > 0)
        return np.clip(paces, 1 / MOST_PACE, MOST_PACE)


def _with_dilution(model: Model, cells: Cells, paces: Floats) -> tuple[Model, dict[str, Floats]]:
    """With a decay in place of any division, which forgets the start as fast. Also its rate."""
    if not (halved := cells.experiment.partition.halved):
        return model, {}
    return _diluted(model, halved), {DILUTION: cells.cycles.dilution * paces}


@lru_cache(maxsize=8)
def _diluted(model: Model, halved: tuple[str, ...]) -> Model:
    decays = (
        Reaction(f"dilution of {name}", {name: 1}, {}, product(Symbol(DILUTION), Symbol(name)))
        for name in halved
    )
    parameters = {**model.parameters, DILUTION: 1.0}
    return replace(model, reactions=(*model.reactions, *decays), parameters=parameters)


@lru_cache(maxsize=8)
def _paced(model: Model) -> tuple[Model, str]:
    """With a new parameter as a factor of every rate law, and that parameter's name."""
    model, (pace,) = with_factors(model, ["pace"])
    return model, pace
