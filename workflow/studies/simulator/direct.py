"""Gillespie's direct method, with a start and parameters for each cell.

GillesPy2 has no start per cell, and the truth must not come from the simulator that the joint
method itself runs on. This one shares no code with that, and is short enough to check by eye.
"""

from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.expression import uses_time
from genebsde.model.network import Model
from studies.simulator.rates import compile_rates

CELLS_BETWEEN_INTERRUPTS = 2000


def simulate_plainly(
    model: Model,
    starts: Integers,
    times: Floats,
    rng: np.random.Generator,
    parameters: Mapping[str, ArrayLike] | None = None,
) -> Integers:
    """Counts of shape (cells, times, species), from time 0.

    `parameters` replace the model's, by one value or by one for each cell.
    """
    refuse_clocks(model)
    own = {**model.parameters, **(parameters or {})}
    columns = [np.broadcast_to(own[name], len(starts)) for name in model.parameters]
    values = np.ascontiguousarray(np.column_stack([starts, *columns]), dtype=float)
    spans = np.diff(np.asarray(times, dtype=float), prepend=0.0)
    rates, changes = compile_rates(model), model.stoichiometry.astype(float)
    counts = np.empty((len(starts), len(times), len(model.species)), dtype=np.int32)
    for first in range(0, len(starts), CELLS_BETWEEN_INTERRUPTS):
        part = slice(first, first + CELLS_BETWEEN_INTERRUPTS)
        if not _run(rates, changes, values[part], spans, rng, counts[part]):
            raise InputError(f"{model.name} has a rate that is negative or not finite. Mend it.")
    return counts


def refuse_clocks(model: Model) -> None:
    if (
        model.events
        or model.driven
        or any(uses_time(reaction.rate) for reaction in model.reactions)
    ):
        raise InputError(
            f"{model.name} has events, rate rules or rates that depend on time, which the "
            "validation's simulator does not run. Use a model without them."
        )


@numba.njit(cache=True, error_model="numpy")
def _run(
    rates: Any,
    changes: Floats,
    values: Floats,
    spans: Floats,
    rng: np.random.Generator,
    counts: Integers,
) -> bool:
    """Waiting times have no memory, so the one that crosses the end of a span is dropped."""
    reactions, species = changes.shape
    sums, state = np.zeros(max(reactions, 1)), np.empty(values.shape[1])
    state_address, sums_address = state.ctypes, sums.ctypes
    for cell in range(len(values)):
        for place in range(len(state)):
            state[place] = values[cell, place]
        for moment in range(len(spans)):
            left = spans[moment]
            while True:
                rates(state_address, sums_address)
                total = sums[-1]
                if not 0 <= total < np.inf:
                    return False
                left -= rng.standard_exponential() / total
                if not left > 0:
                    break
                mark, fired = rng.random() * total, 0
                for reaction in range(reactions - 1):
                    fired += sums[reaction] <= mark
                for place in range(species):
                    state[place] += changes[fired, place]
            for place in range(species):
                counts[cell, moment, place] = state[place]
    return True
