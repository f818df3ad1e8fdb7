"""The counts that the model gives cells to start from."""

from collections.abc import Collection, Mapping

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.network import Model, initial_count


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
    amounts = model.with_derived(cell_parameters or {})
    for place, species in enumerate(model.species):
        if cells and species.id in amounts and species.initial is not None:
            for extreme in (amounts[species.id].min(), amounts[species.id].max()):
                initial_count(species.id, float(extreme))  # refuses what is no count
            starts[:, place] = amounts[species.id] + 0.5
    return starts
