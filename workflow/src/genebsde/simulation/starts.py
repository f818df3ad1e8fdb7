"""The counts that simulated cells start from: the model's own, or the rows of a table."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import Model, initial_count
from genebsde.simulation.seeds import derive_seed
from genebsde.simulation.variation import with_derived

WHOLE_WITHIN = 1e-6


def initial_counts(model: Model, given: Collection[str] = ()) -> Integers:
    """The model's initial values as one row. Those of the `given` species need not exist."""
    for species in model.species:
        if species.initial is None and species.id not in given:
            raise InputError(
                f"Species {species.id} has no initial value. Give one with "
                f"--set {species.id}=COUNT, or a column for it in --start-from."
            )
    return np.array([[species.initial or 0 for species in model.species]], dtype=np.int64)


def starting_counts(
    model: Model,
    cell_parameters: Mapping[str, Floats] | None,
    cells: int,
    given: Collection[str] = (),
) -> Integers:
    """The model's initial values for each cell, whose own parameters initial assignments follow.

    A `given` species may lack a value, and is then 0. For cells that settle, give all species.
    """
    starts = np.repeat(initial_counts(model, given), cells, axis=0)
    amounts = with_derived(model, cell_parameters or {})
    for place, species in enumerate(model.species):
        if cells and species.id in amounts and species.initial is not None:
            for extreme in (amounts[species.id].min(), amounts[species.id].max()):
                initial_count(species.id, float(extreme))  # refuses what is no count
            starts[:, place] = amounts[species.id] + 0.5
    return starts


def read_starts(source: Any, model: Model) -> Integers:
    """A row for each cell of the source, shape (rows, species)."""
    from genebsde.snapshot.read import read_snapshot  # only a run with a table needs the readers

    snapshot = read_snapshot(source, model)
    values = snapshot.values
    if values is None:
        raise InputError(
            f"{snapshot.source} holds histograms, which do not say which counts belong to one "
            "cell. --start-from needs a row for each cell."
        )
    whole = np.rint(values)
    bad = (np.abs(values - whole) > WHOLE_WITHIN) | (whole < 0) | (whole > MAX_INITIAL_COUNT)
    if bad.any():
        cell, column = np.argwhere(bad)[0]
        row = cell if snapshot.rows is None else snapshot.rows[cell]
        raise InputError(
            f"Row {row} of {snapshot.source} starts {snapshot.species[column]} at "
            f"{values[cell, column]:.12g}. A start is a whole number of molecules from 0 to "
            f"{MAX_INITIAL_COUNT:,}: convert the values to molecules and round them."
        )
    starts = np.repeat(initial_counts(model, snapshot.species), len(values), axis=0)
    starts[:, [model.species_ids.index(name) for name in snapshot.species]] = whole
    for notice in snapshot.warnings:
        warnings.warn(notice.message, stacklevel=3)
    if absent := [f"{s.id} = {s.initial}" for s in model.species if s.id not in snapshot.species]:
        warnings.warn(
            f"Species with no column in {snapshot.source} start at the model's values: "
            f"{', '.join(absent)}.",
            stacklevel=3,
        )
    return starts


def repeat_starts(rows: Integers, cells: int, seed: int) -> Integers:
    """Go through the rows in order as often as they fit, and draw the rest without replacement.

    Taking the first rows for the rest would be biased in a sorted table.
    """
    rounds, rest = divmod(cells, len(rows))
    drawn = np.random.default_rng(derive_seed(seed, "starts")).choice(len(rows), rest, False)
    return rows[np.append(np.tile(np.arange(len(rows)), rounds), np.sort(drawn))]
