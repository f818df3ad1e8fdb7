"""`simulate`: exact trajectories of a model, as a table."""

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.limits import MAX_EVENTS
from genebsde.model.load import ModelSource, load_model
from genebsde.model.network import Model, unused_id
from genebsde.model.settings import is_finite_number
from genebsde.progress import Progress, silent
from genebsde.simulation.native import Trajectories, simulate_trajectories, thread_count
from genebsde.simulation.starts import initial_counts, read_starts, repeat_starts
from genebsde.simulation.times import asked_times

Engine = Literal["native", "gillespy2"]


class ModelNote(UserWarning):
    """Something that was changed or assumed as the model's file was read."""


def simulate(
    model: ModelSource,
    at: ArrayLike,
    cells: int | None = None,
    *,
    seed: int = 0,
    engine: Engine = "native",
    start_from: Any = None,
    start_time: float = 0.0,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
    threads: int | None = None,
    max_events: int = MAX_EVENTS,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Simulate independent cells exactly, and report their counts at the given times.

    Args:
        model: The path of an SBML or short YAML file, the short form as a mapping, or a model.
            The notes on a file that is read here are given as warnings.
        at: The times to report, in any order and spacing.
        cells: How many cells. With `start_from`, the default is one for each row.
        seed: The same seed gives the same table, at any number of threads.
        engine: "native", or "gillespy2", which needs g++ and takes no events or `start_from`.
        start_from: A start for each cell, in molecules: anything that `read_snapshot` reads as
            cells. A species without a column starts at the model's value.
        start_time: The model's time at the start.
        set: New values for parameters and initial values, as for `load_model`.
        system_size: Molecules per unit of amount, as for `load_model`.
        split_net_rates: As for `load_model`.
        threads: The default is every core that the process may use.
        max_events: The limit on events in one trajectory.
        progress: Called with a stage's name and its finished share.

    Returns:
        A row for each cell and time. The columns are `cell` (from 0), `time`, each species in
        molecules, and each quantity that an assignment rule defines.

    Raises:
        InputError: An argument cannot be used, a rate is negative or not finite, or the
            population explodes.
    """
    network = load_model(model, set=set, system_size=system_size, split_net_rates=split_net_rates)
    if not isinstance(model, Model):  # or the caller has had them from load_model
        for note in network.notes:
            warnings.warn(note, ModelNote, stacklevel=2)
    if not is_finite_number(start_time):
        raise InputError(f"--start-time must be a finite number, not {start_time!r}.")
    advice = "A simulation runs forward only; `infer` looks back."
    times = asked_times(at, start_time, too_early=advice)
    threads = thread_count(threads)
    if engine not in ("native", "gillespy2"):
        raise InputError(f"The engine must be native or gillespy2, not {engine!r}.")
    if engine == "gillespy2" and (start_from is not None or start_time != 0):
        raise InputError(
            "The GillesPy2 engine starts every cell at time 0 from the model's initial values. "
            "For --start-from and --start-time, use the native engine (--engine native)."
        )
    if start_from is None and cells is None:
        raise InputError("Give the number of cells (--cells), or their starts (--start-from).")
    rows = initial_counts(network) if start_from is None else read_starts(start_from, network)
    cells = len(rows) if cells is None else cells
    _check_size(cells, len(times), network)

    if engine == "gillespy2":
        from genebsde.simulation.gillespy import simulate_gillespy

        counts = simulate_gillespy(
            network, times, cells, seed, progress=progress, max_events=max_events
        )
        return _table(network, times, Trajectories(counts, {}))
    trajectories = simulate_trajectories(
        network,
        repeat_starts(rows, cells, seed),
        times,
        seed=seed,
        start_time=start_time,
        threads=threads,
        progress=progress,
        max_events=max_events,
    )
    return _table(network, times, trajectories)


def _check_size(cells: int, times: int, model: Model) -> None:
    if isinstance(cells, bool) or not isinstance(cells, Integral) or cells < 1:
        raise InputError(f"--cells must be a whole number of 1 or more, not {cells!r}.")
    columns = 2 + len(model.species) + len(model.outputs)
    needed = 8 * math.prod((int(cells), times, columns))
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise InputError(
            f"{cells:,} cells at {times:,} times make a table of {needed // 10**9:,} GB, and this "
            f"machine has {memory // 10**9:,} GB of memory. Ask for fewer cells or times."
        )


def _table(model: Model, times: Floats, trajectories: Trajectories) -> pd.DataFrame:
    """The table is a view of the counts, so they are held once."""
    counts = trajectories.counts
    cells, _, species = counts.shape
    taken = {*model.species_ids, *(output.id for output in model.outputs)}
    columns: dict[str, np.ndarray] = {
        _index_name("cell", taken): np.repeat(np.arange(cells), len(times)),
        _index_name("time", taken): np.tile(times, cells),
    }
    columns.update(
        zip(model.species_ids, counts.reshape(cells * len(times), species).T, strict=True)
    )
    values = {
        **model.parameters,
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
    return pd.DataFrame(columns, copy=False)


def _index_name(wanted: str, taken: set[str]) -> str:
    """The model's ids keep their columns, so that the table reads back as the same species."""
    name = unused_id(wanted, taken)
    if name != wanted:
        warnings.warn(
            f"The model has its own {wanted!r}, so the table's {wanted} column is named {name!r}.",
            stacklevel=4,
        )
    return name
