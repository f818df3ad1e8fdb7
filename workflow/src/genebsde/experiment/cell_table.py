"""The table that `simulate` returns: counts, rules, measured values and each cell's parameters."""

import warnings

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.cells import Cells
from genebsde.experiment.design import Experiment
from genebsde.experiment.instrument import measure
from genebsde.model.evaluate import evaluate
from genebsde.model.network import unused_id
from genebsde.simulation.native import Trajectories
from genebsde.simulation.seeds import stream


def measured_species(experiment: Experiment) -> list[str]:
    """Those for which any setting of the instrument is stated."""
    named = {q.subject for q in experiment.effects.values if q.of_instrument}
    named.update(experiment.effects.growth.concentration)
    return [name for name in experiment.model.species_ids if name in named]


def cell_table(drawn: Cells, times: Floats, trajectories: Trajectories, seed: int) -> pd.DataFrame:
    """The table is a view of the counts, so they are held once."""
    model, own = drawn.experiment.model, drawn.parameters()
    growth = drawn.experiment.effects.growth
    varied = [name for name in model.parameters if name in (*drawn.multiples, growth.size)]
    counts = trajectories.counts
    cells, _, species = counts.shape
    taken = {*model.species_ids, *(output.id for output in model.outputs), *varied}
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
    for name in measured_species(drawn.experiment):
        rng, settings = stream(seed, "instrument", name), drawn.instrument(name)
        if drawn.lines and name in growth.concentration:
            settings["size"] = drawn.lines.divisions.sizes_at(times).ravel()
        columns[_free_name(f"{name}_measured", taken)] = measure(columns[name], rng, **settings)
    for name in varied:
        if name not in (*drawn.experiment.driven, growth.size):
            columns.setdefault(name, np.repeat(own[name], len(times)))
        else:
            columns.setdefault(name, np.broadcast_to(values[name], counts.shape[:2]).flatten())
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
