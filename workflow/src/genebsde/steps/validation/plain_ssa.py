"""Gillespie's direct method in plain NumPy, with a start for each cell.

GillesPy2 has no start per cell, and the truth must not come from the simulator that the joint
method itself runs on. This one shares no code with that, and is short enough to check by eye.
"""

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import uses_time
from genebsde.model.network import Model


def simulate_plainly(
    model: Model, starts: Integers, times: Floats, rng: np.random.Generator
) -> Integers:
    """Counts of shape (cells, times, species), from time 0."""
    if model.events or any(uses_time(reaction.rate) for reaction in model.reactions):
        raise InputError(
            f"{model.name} has events or rates that depend on time, which the validation's "
            "simulator does not run. Use a model without them."
        )
    state = np.array(starts.T, dtype=float, order="C")
    counts = np.empty((len(starts), len(times), len(model.species)), dtype=np.int32)
    for moment, span in enumerate(np.diff(times, prepend=0.0)):
        _advance(model, state, span, rng)
        counts[:, moment] = state.T
    return counts


def _advance(model: Model, state: Floats, span: float, rng: np.random.Generator) -> None:
    """Waiting times have no memory, so the one that crosses the end of the span is dropped."""
    changes = model.stoichiometry.T.astype(float)
    cells, running, left = np.arange(state.shape[1]), state.copy(), np.full(state.shape[1], span)
    while len(cells):
        values = {**model.parameters, **dict(zip(model.species_ids, running, strict=True))}
        cumulative, total = [], np.zeros(len(cells))
        for reaction in model.reactions:
            rate = evaluate(reaction.rate, values)
            for reactant, needed in reaction.reactants.items():
                rate = np.where(values[reactant] >= needed, rate, 0.0)
            total = total + rate
            cumulative.append(total)
        with np.errstate(divide="ignore"):
            left -= rng.standard_exponential(len(cells)) / total
        fired = (np.array(cumulative) < rng.random(len(cells)) * total).sum(axis=0)
        going = left > 0
        if not going.all():
            state[:, cells[~going]] = running[:, ~going]
            cells, left, fired = cells[going], left[going], fired[going]
            running = running.compress(going, axis=1)
        running += changes.take(fired, axis=1)
