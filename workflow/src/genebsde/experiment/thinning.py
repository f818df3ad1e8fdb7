"""Simulates only the molecules that the instrument will capture, where that changes nothing.

If a species acts on nothing, and its molecules come and go one by one, each on its own, then those
that will be captured are a species of the same kind that is made so much less often. That is exact,
and at a capture of 5% it saves most of the reactions.
"""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.run import Outcome, Simulator, Starts, run_cells
from genebsde.model.expression import Apply, Expression, Symbol, product, symbols
from genebsde.model.network import Model, Reaction, unused_id
from genebsde.simulation.seeds import stream

KNOWN_FIELDS = frozenset(
    ("name", "species", "parameters", "reactions", "outputs", "events", "time_unit", "notes")
) | {"checksum", "derived", "inputs", "aliases", "schedule", "rate_rules"}
"""A model that uses any other is not thinned."""


def thinnable(cells: Cells, observed: Collection[int]) -> tuple[int, ...]:
    """Those of the observed species of which only the captured molecules need be simulated."""
    model, steady = cells.experiment.model, cells.experiment.steady
    return tuple(
        place
        for place, species in enumerate(model.species)
        if place in observed
        and np.less(cells.instrument(species.id)["capture"], 1).any()
        # Settling begins at the model's own values, which would not be thinned.
        and not (steady and (species.initial or species.id in model.derived))
        and _acts_on_nothing(model, place)
    )


def run_captured(
    cells: Cells,
    thinned: tuple[int, ...],
    times: Mapping[int, Floats],
    simulator: Simulator,
    seed: int,
    starts: Starts,
    settling_times: dict[Any, float],
) -> Outcome:
    """As `run_cells`, but the trajectories hold only what is captured of the `thinned` species."""
    if not thinned:
        return run_cells(cells, times, simulator, seed, starts, settling_times)
    model, names = _thinned(cells.experiment.model, thinned)
    shares = [cells.instrument(model.species_ids[place])["capture"] for place in thinned]
    values = {Quantity.of("set", name): share for name, share in zip(names, shares, strict=True)}
    fewer = replace(
        cells, experiment=replace(cells.experiment, model=model), values={**cells.values, **values}
    )
    whole: list[Integers] = []

    def captured_starts(own: Mapping[str, Floats]) -> Integers:
        whole.append(starts(own))
        counts, rng = whole[-1].copy(), stream(seed, "captured starts")
        for place, share in zip(thinned, shares, strict=True):
            counts[:, place] = rng.binomial(counts[:, place], share)
        return counts

    outcome = run_cells(fewer, times, simulator, seed, captured_starts, settling_times)
    return replace(outcome, starts=dict(zip(times, whole, strict=True))) if whole else outcome


@lru_cache(maxsize=8)
def _thinned(model: Model, places: tuple[int, ...]) -> tuple[Model, list[str]]:
    """The model with a new parameter for each species, by which it is made more slowly."""
    taken, reactions = {*model.parameters, *model.species_ids}, list(model.reactions)
    names = [unused_id(f"captured_{model.species_ids[place]}", taken) for place in places]
    for place, name in zip(places, names, strict=True):
        for row in np.flatnonzero(model.stoichiometry[:, place] > 0):
            slower = product(Symbol(name), reactions[row].rate)
            reactions[row] = replace(reactions[row], rate=slower)
    parameters = {**model.parameters, **dict.fromkeys(names, 1.0)}
    return replace(model, parameters=parameters, reactions=tuple(reactions)), names


@lru_cache(maxsize=32)
def _acts_on_nothing(model: Model, place: int) -> bool:
    name = model.species_ids[place]
    if any(getattr(model, f.name) for f in fields(model) if f.name not in KNOWN_FIELDS):
        return False
    for event in model.events:
        formulas = filter(None, (event.trigger, event.priority, *event.assignments.values()))
        if name in event.assignments or any(name in symbols(formula) for formula in formulas):
            return False

    def is_harmless(reaction: Reaction, changes: Integers) -> bool:
        is_alone, needed = np.abs(changes).sum() == 1, reaction.reactants.get(name, 0)
        if changes[place] == -1:
            return is_alone and needed == 1 and _is_proportional(reaction.rate, name)
        is_read = needed > 0 or name in symbols(reaction.rate)
        return not is_read and (is_alone or not changes[place])

    return all(map(is_harmless, model.reactions, model.stoichiometry))


def _is_proportional(law: Expression, name: str) -> bool:
    if not isinstance(law, Apply):
        return law == Symbol(name)
    reading = [place for place, part in enumerate(law.arguments) if name in symbols(part)]
    is_factor = law.operator == "multiply" or (law.operator == "divide" and reading == [0])
    return is_factor and len(reading) == 1 and _is_proportional(law.arguments[reading[0]], name)
