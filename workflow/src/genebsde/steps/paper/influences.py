"""Which species raise or lower which, read from a model's rate laws."""

from collections import defaultdict

import numpy as np

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import symbols
from genebsde.model.network import Model

STATES = 2000
ROUNDING = 1e-9


def influences(model: Model) -> dict[tuple[int, int], set[int]]:
    """For each (source, target), the signs with which one more source changes the target's drift.

    A law may be saturated at the model's start, so it is tried at states of every scale. That a
    species is used up faster when there is more of it is left out.
    """
    ids = model.species_ids
    rng = np.random.default_rng(0)
    largest = 10 * max(100, *(species.initial or 0 for species in model.species))
    states = np.floor(rng.random((len(ids), STATES)) * np.geomspace(2, largest, STATES))
    times = np.geomspace(1e-3, 1e6, STATES)[rng.permutation(STATES)]
    values = {**model.parameters, **dict(zip(ids, states, strict=True))}
    signs = defaultdict(set)
    for reaction, changes in zip(model.reactions, model.stoichiometry, strict=True):
        for name in sorted(symbols(reaction.rate).intersection(ids)):
            source = ids.index(name)
            with np.errstate(all="ignore"):
                rate = evaluate(reaction.rate, values, times)
                step = evaluate(reaction.rate, {**values, name: states[source] + 1}, times) - rate
                found = np.unique(np.sign(step[np.abs(step) > ROUNDING * np.abs(rate)]))
            for target in np.flatnonzero(changes):
                for sign in found:
                    if not (target == source and changes[target] < 0 < sign):
                        signs[source, int(target)].add(int(sign * np.sign(changes[target])))
    return dict(signs)


def decaying(model: Model) -> list[int]:
    """The species that some reaction removes without making anything."""
    losses = model.stoichiometry[(model.stoichiometry <= 0).all(axis=1)]
    return np.flatnonzero(losses.any(axis=0)).tolist()
