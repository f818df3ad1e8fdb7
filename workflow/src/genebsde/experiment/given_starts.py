"""A start for each cell, from the rows of a table."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.contents import open_text
from genebsde.errors import InputError
from genebsde.experiment.cells import Cells, log_sd
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.run import Starts
from genebsde.experiment.starts import initial_counts, starting_counts
from genebsde.model.expression import Symbol
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import Model, Output, Species
from genebsde.model.values import id_of, per_unit, with_levels
from genebsde.simulation.seeds import stream
from genebsde.snapshot.data import Snapshot

WHOLE_WITHIN = 1e-6
HEADER_BYTES = 1 << 16
DOUBT = 5
"""The standard errors by which a column may differ from what --vary would have drawn."""
SEEDS_USED = "genebsde_seeds"
"""The key in a DataFrame's `attrs` of the seeds of the runs that it continues."""


@dataclass(frozen=True)
class GivenStarts:
    species: tuple[str, ...]
    """Those that have a column."""
    counts: Integers
    """Shape (rows, those species)."""
    parameters: Mapping[str, Floats]
    """The varied parameters that have a column."""
    is_simulated_file: bool
    """Whether the table is a file that begins with the columns that `simulate` writes."""
    seeds_used: str

    def applied_to(self, cells: Cells, seed: int) -> tuple[Cells, Starts]:
        """Each cell takes a row: its counts, and the values that it has for varied parameters."""
        model, rows = cells.experiment.model, self._rows_for(cells.count, seed)
        own = {
            Quantity.of("set", name): values[rows] / per_unit(model, name)
            for name, values in self.parameters.items()
        }
        factors = {n: np.ones(cells.count) if n in own else f for n, f in cells.factors.items()}
        members = {n: flags | (n in own) for n, flags in cells.members.items()}

        def starts(parameters: Mapping[str, Floats]) -> Integers:
            counts = starting_counts(model, parameters, cells.count, self.species)
            counts[:, [model.species_ids.index(name) for name in self.species]] = self.counts[rows]
            return counts

        return replace(
            cells, values={**cells.values, **own}, factors=factors, members=members
        ), starts

    def _rows_for(self, cells: int, seed: int) -> Integers:
        """The rows in order as often as they fit, and the rest drawn without replacement.

        Taking the first rows for the rest would be biased in a sorted table.
        """
        rows = len(self.counts)
        rounds, rest = divmod(cells, rows)
        drawn = stream(seed, "starts").choice(rows, rest, False)
        return np.append(np.tile(np.arange(rows), rounds), np.sort(drawn))


def with_parameter_columns(model: Model, varied: Collection[str]) -> Model:
    """The model for `read_snapshot`, which then looks for the varied parameters' columns too.

    The other parameters stand as outputs, whose columns it never takes for anything else.
    """
    if not varied:
        return model
    model, varied = with_levels(model, varied), [id_of(model, name) for name in varied]
    columns = [Species(name, name, None) for name in model.parameters if name in varied]
    others = [Output(name, name, Symbol(name)) for name in model.parameters]
    outputs = tuple(output for output in (*model.outputs, *others) if output.id not in varied)
    return replace(model, species=(*model.species, *columns), outputs=outputs)


def read_starts(source: Any, model: Model, effects: Effects) -> GivenStarts:
    from genebsde.snapshot.read import read_start_table  # only a run with a table needs it

    vary = dict.fromkeys(effects.share, 0.0) | dict(effects.vary)
    has_fields = getattr(getattr(source, "dtype", None), "names", None)
    is_bare = isinstance(source, np.ndarray | list | tuple) and not has_fields
    snapshot = read_start_table(source, model if is_bare else with_parameter_columns(model, vary))
    if snapshot.values is None:
        raise InputError(
            f"{snapshot.source} holds histograms, which do not say which counts belong to one "
            "cell. --start-from needs a row for each cell."
        )
    values, whole = snapshot.values, np.rint(snapshot.values)
    is_count = np.isin(snapshot.species, model.species_ids)
    _refuse_values(
        snapshot,
        is_count
        & ((abs(values - whole) > WHOLE_WITHIN) | (whole < 0) | (whole > MAX_INITIAL_COUNT)),
        f"A start is a whole number of molecules from 0 to {MAX_INITIAL_COUNT:,}: convert the "
        "values to molecules and round them.",
    )
    _refuse_values(snapshot, ~is_count & (values < 0), "A varied parameter cannot be negative.")
    initial_counts(model, snapshot.species)  # refuses a species that has no value at all
    header = _header(source)
    given = GivenStarts(
        species=tuple(name for name in snapshot.species if name not in vary),
        counts=whole[:, is_count].astype(np.int64),
        parameters={n: values[:, i] for i, n in enumerate(snapshot.species) if n in vary},
        is_simulated_file=header[:2] == ["cell", "time"] and not hasattr(source, "attrs"),
        seeds_used=str(getattr(source, "attrs", {}).get(SEEDS_USED, "")),
    )
    remarks = [n.message for n in snapshot.warnings]
    if absent := [f"{s.id} = {s.initial}" for s in model.species if s.id not in given.species]:
        remarks.append(
            f"Species with no column in {snapshot.source} start at the model's values: "
            f"{', '.join(absent)}."
        )
    if effects.division:
        remarks.append(f"Each cell of {snapshot.source} gets a new age, unrelated to its start.")
    for remark in remarks + _on_parameters(given, snapshot.source, header, model, effects):
        warnings.warn(remark, stacklevel=3)
    return given


def _refuse_values(snapshot: Snapshot, bad: Flags, rule: str) -> None:
    if snapshot.values is not None and bad.any():
        cell, column = np.argwhere(bad)[0]
        row = cell if snapshot.rows is None else snapshot.rows[cell]
        raise InputError(
            f"Row {row} of {snapshot.source} starts {snapshot.species[column]} at "
            f"{snapshot.values[cell, column]:.12g}. {rule}"
        )


def _header(source: Any) -> list[str]:
    """The names of the columns of a table in memory or in a text file; else none."""
    from genebsde.snapshot.formats.files import read_content

    path = source.source if isinstance(source, Snapshot) else source
    if not isinstance(path, str | os.PathLike):
        names = source if isinstance(source, Mapping) else getattr(source, "columns", ())
        return [str(name) for name in names]
    path = Path(path).expanduser()
    try:
        if not path.is_file():  # a pipe cannot be read twice
            return []
        heading = open_text(read_content(path)[0] or b"", str(path)).readline(HEADER_BYTES)
    except (OSError, InputError):
        return []
    return [name.strip('" \n') for name in re.split("[,;\t]", heading)]


def _on_parameters(
    given: GivenStarts, table: str, header: list[str], model: Model, effects: Effects
) -> list[str]:
    """Says where cells do not keep their own values, or keep values other than those asked for."""
    remarks, vary = [], effects.vary
    outputs = {output.id for output in model.outputs}
    for name, median in model.parameters.items():
        if name in given.parameters:
            if name not in effects.share and not _could_be_drawn(
                given.parameters[name], median, vary[name]
            ):
                remarks.append(
                    f"Each cell keeps its {name} from {table}, whose values do not look drawn "
                    f"around {median:g} with a CV of {vary[name]:g}. To change {name}, change "
                    f"that column; to draw it afresh, give --column {name}=none."
                )
        elif name in (*vary, *effects.share):
            remarks.append(
                f"No column for {name} was read from {table}, so each cell gets a new value, "
                "unrelated to its start."
            )
        elif name in header and name not in (*outputs, effects.growth.size):
            remarks.append(
                f"The column {name} of {table} is not used: every cell has {name} = {median:g}. "
                f"For each to keep its own value, add --vary {name}=CV."
            )
    return remarks


def _could_be_drawn(values: Floats, median: float, relative_sd: float) -> bool:
    if not values.all():
        return False
    logs, sd = np.log(values / median), float(log_sd(relative_sd))
    allowed = DOUBT * sd / np.sqrt(len(values)) + 1e-9
    return bool(abs(logs.mean()) <= allowed and abs(logs.std() - sd) <= allowed)
