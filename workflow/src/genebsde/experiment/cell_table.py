"""The table that `simulate` returns: counts, rules, measured values and each cell's parameters."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.effects import Effects
from genebsde.experiment.instrument import measure
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Model, unused_id
from genebsde.simulation.native import Trajectories
from genebsde.simulation.seeds import derive_seed

INSTRUMENT = ("scale", "offset", "capture", "noise_cv", "noise_sd")


def measured_species(model: Model, effects: Effects) -> dict[str, dict[str, float]]:
    """The stated settings of the instrument, for each species that has any."""
    stated = {kind: getattr(effects, kind) for kind in INSTRUMENT}
    return {
        name: settings
        for name in model.species_ids
        if (settings := {kind: values[name] for kind, values in stated.items() if name in values})
    }


def cell_table(
    model: Model,
    times: Floats,
    trajectories: Trajectories,
    effects: Effects,
    own: Mapping[str, Floats],
    seed: int,
) -> pd.DataFrame:
    """The table is a view of the counts, so they are held once."""
    counts = trajectories.counts
    cells, _, species = counts.shape
    taken = {*model.species_ids, *(output.id for output in model.outputs), *own}
    columns: dict[str, np.ndarray] = {
        _free_name("cell", taken): np.repeat(np.arange(cells), len(times)),
        _free_name("time", taken): np.tile(times, cells),
    }
    columns.update(
        zip(model.species_ids, counts.reshape(cells * len(times), species).T, strict=True)
    )
    values = {
        **model.parameters,
        **{name: value[:, None] for name, value in model.with_derived(own).items()},
        **trajectories.parameters,
        **dict(zip(model.species_ids, np.moveaxis(counts, 2, 0), strict=True)),
    }
    for output in model.outputs:
        column = np.broadcast_to(evaluate(output.value, values, times), counts.shape[:2]).flatten()
        if undefined := np.count_nonzero(~np.isfinite(column)):
            warnings.warn(
                f"The assignment rule for {output.id} has no finite value in {undefined:,} of "
                f"{len(column):,} rows, as when it divides by a count of 0.",
                stacklevel=3,
            )
        columns[output.id] = column
    for name, settings in measured_species(model, effects).items():
        rng = np.random.default_rng(derive_seed(seed, "instrument", name))
        columns[_free_name(f"{name}_measured", taken)] = measure(columns[name], rng, **settings)
    for name, value in own.items():
        columns.setdefault(name, np.repeat(value, len(times)))
    return pd.DataFrame(columns, copy=False)


def _free_name(wanted: str, taken: set[str]) -> str:
    """The model's ids keep their columns, so that the table reads back as the same species."""
    name = unused_id(wanted, taken)
    if name != wanted:
        warnings.warn(
            f"The model has its own {wanted!r}, so the table's {wanted} column is named {name!r}.",
            stacklevel=4,
        )
    return name
