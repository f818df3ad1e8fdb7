"""The times at which rate laws change quickly, so that no step passes over a short pulse."""

from collections.abc import Iterator

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.grid import Grid
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Apply, Expression, symbols, uses_time
from genebsde.model.network import Model

PROBES = 2**16 + 1
LEVELS = 3


def forcing_times(model: Model, grid: Grid) -> Floats:
    """The probes on both sides of each place where a function of time alone changes level."""
    probes = np.linspace(grid.start_time, grid.end_time, PROBES)
    species = frozenset(model.species_ids)
    changes = np.zeros(PROBES - 1, dtype=bool)
    for reaction in model.reactions:
        for signal in _signals(reaction.rate, species):
            values = np.broadcast_to(evaluate(signal, model.parameters, probes), probes.shape)
            finite = values[np.isfinite(values)]
            if finite.size and np.ptp(finite) > 0:
                borders = np.linspace(finite.min(), finite.max(), LEVELS + 1)[1:-1]
                changes |= np.diff(np.digitize(values, borders)) != 0
    return np.union1d(probes[:-1][changes], probes[1:][changes])


def _signals(expression: Expression, species: frozenset[str]) -> Iterator[Expression]:
    """Every part of the expression that depends on time and on no species."""
    if isinstance(expression, Apply) and uses_time(expression):
        if not symbols(expression) & species:
            yield expression
        for argument in expression.arguments:
            yield from _signals(argument, species)
