"""The native simulator: exact trajectories of a model, from a start for each cell, on all cores."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from numbers import Integral
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.model.limits import MAX_EVENTS
from genebsde.model.network import Model
from genebsde.model.settings import is_finite_number
from genebsde.progress import Progress, silent
from genebsde.simulation.compiling.clock import held_until
from genebsde.simulation.compiling.program import NativeEngine, Program, translate
from genebsde.simulation.inputs.divisions import Divisions, Partition
from genebsde.simulation.inputs.pieces import Pieces, default_factors, read_by_rules
from genebsde.simulation.kernel.cache import load_kernel
from genebsde.simulation.kernel.layout import LANES, LARGEST_COUNT, NO_TABLE
from genebsde.simulation.missing_reactants import warn_of_missing_reactants
from genebsde.simulation.running.cores import usable_cores
from genebsde.simulation.running.worker import Worker
from genebsde.simulation.seeds import derive_seed

MOST_THREADS = 256
STAGE = "Simulating"
REPORT_SECONDS = 0.05
RULED_BLOCK = 4096
"""How many cells' own solutions of rate rules are held at once."""

_recent: deque[tuple[Model, tuple, Program]] = deque(maxlen=32)


@dataclass(frozen=True)
class Trajectories:
    counts: Integers
    """Shape (cells, times, species)."""
    parameters: Mapping[str, Floats]
    """Each parameter that events, a rule or a schedule change, shape (cells, times)."""
    steps: float = 0.0
    """The work done on all cells, in exact steps. It depends on the seed, never on the machine."""


def simulate_native(
    model: Model,
    starts: ArrayLike,
    times: ArrayLike,
    *,
    seed: int,
    start_time: float = 0.0,
    cell_parameters: Mapping[str, Floats] | None = None,
    engine: NativeEngine = "native",
    threads: int | None = None,
    progress: Progress = silent,
    max_events: int = MAX_EVENTS,
) -> Integers:
    """Counts of shape (cells, times, species), from `starts` of shape (cells, species).

    Cell i's random stream depends on the seed and i alone. With `start_time` > 0, `starts` is the
    state then: events up to that time leave the species alone, but still set parameters.
    `cell_parameters` gives any parameters a value for each cell, shape (cells,). Parameters that
    are derived from them follow. Under `schedule_factor(name)` it may multiply a schedule.
    Rate rules run from time 0, or from `start_time` if that is earlier.
    """
    return simulate_trajectories(
        model,
        starts,
        times,
        seed=seed,
        start_time=start_time,
        cell_parameters=cell_parameters,
        engine=engine,
        threads=threads,
        progress=progress,
        max_events=max_events,
    ).counts


def simulate_trajectories(
    model: Model,
    starts: ArrayLike,
    times: ArrayLike,
    *,
    seed: int,
    start_time: float = 0.0,
    cell_parameters: Mapping[str, Floats] | None = None,
    engine: NativeEngine = "native",
    threads: int | None = None,
    progress: Progress = silent,
    max_events: int = MAX_EVENTS,
    divisions: Divisions | None = None,
) -> Trajectories:
    """As `simulate_native`, with the parameters that change beside the counts."""
    starts = _checked_starts(starts, model)
    times = _checked_times(times, start_time)
    if not (is_finite_number(max_events) and max_events >= 1):
        raise InputError(f"--max-events must be 1 or more, not {max_events!r}.")
    if engine not in get_args(NativeEngine):
        raise InputError(f"The engine must be native, poisson or hybrid, not {engine!r}.")
    own = _checked_parameters(cell_parameters or {}, model, len(starts))
    held = float(start_time) if model.events and start_time > 0 else 0.0
    program = _program(
        model, held, frozenset(own), engine, divisions.partition if divisions else None
    )
    shape = (len(starts), len(times))
    counts = np.empty((*shape, len(model.species)), dtype=np.int64)
    changed_values = np.empty((*shape, len(program.changing)))
    starved = np.zeros(len(program.fields["code"]), dtype=np.int64)
    driven = {name: np.empty(shape) for name in sorted(model.driven)}

    work, most_threads = 0, min(thread_count(threads), MOST_THREADS)
    size = RULED_BLOCK if read_by_rules(model, own) else max(len(starts), 1)
    for first in range(0, len(starts) if len(times) else 0, size):
        block = slice(first, first + size)
        cells, theirs = len(starts[block]), {name: value[block] for name, value in own.items()}
        pieces = Pieces.of(model, theirs, cells, np.array([start_time, times[-1]]))
        request = {
            "key": derive_seed(seed, "native"),
            "first_cell": first,
            "cells": cells,
            "starts": starts[block],
            "own_values": program.own_values(theirs, cells),
            "pieces": pieces.table,
            "first_pieces": pieces.firsts,
            "births": divisions.births if divisions else NO_TABLE,
            "first_births": divisions.firsts[block] if divisions else NO_TABLE,
            "start_time": float(start_time) - held,
            "time_count": len(times),
            "times": times,
            "counts": counts[block],
            "changed_values": changed_values[block],
            "unclaimed": np.zeros(1, dtype=np.int64),
            "starved": starved,
        }
        kernel = load_kernel(progress, "hybrid" if engine == "hybrid" else "native")
        count = min(most_threads, -(-cells // LANES))
        workers = [Worker(kernel, program, request, int(max_events)) for _ in range(count)]
        _run(workers, first, len(starts), progress)
        work += sum(worker.steps for worker in workers)
        for name, values in pieces.values(model, theirs, times).items():
            driven[name][block] = values
    progress(STAGE, 1.0)
    for reaction in dict.fromkeys(program.guarded[int(i)] for i in np.flatnonzero(starved)):
        warn_of_missing_reactants(reaction)
    parameters = {name: changed_values[..., i] for i, name in enumerate(program.changing)}
    if divisions and divisions.partition.size:
        parameters[divisions.partition.size] = divisions.sizes_at(times)
    steps = program.exact_steps(work, len(starts) * len(times))
    return Trajectories(counts, parameters | driven, steps)


def thread_count(threads: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if threads is None:
        return usable_cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"--threads must be a whole number of 1 or more, not {threads!r}.")
    return int(threads)


def _program(
    model: Model,
    held: float,
    own: frozenset[str],
    engine: NativeEngine,
    partition: Partition | None,
) -> Program:
    """The model's program; a fit that simulates one model many times translates it once."""
    settings = (held, own, engine, partition)
    for known, known_settings, program in tuple(_recent):
        if known is model and known_settings == settings:
            return program
    program = translate(held_until(model, held) if held else model, own, engine, partition)
    _recent.append((model, settings, program))
    return program


def _run(workers: Sequence[Worker], earlier: int, cells: int, progress: Progress) -> None:
    """The first worker runs in this thread, which is the one that Ctrl-C reaches."""
    halt = threading.Event()

    def work(worker: Worker) -> None:
        try:
            while not halt.is_set() and worker.advance():
                pass
        except BaseException:
            halt.set()
            raise

    def report() -> None:
        done = earlier + sum(worker.cells_done() for worker in workers)
        progress(STAGE, min(done / cells, 1.0))

    with ThreadPoolExecutor(len(workers)) as pool:
        try:
            others = [pool.submit(work, worker) for worker in workers[1:]]
            while not halt.is_set() and workers[0].advance():
                report()
            while wait(others, timeout=REPORT_SECONDS).not_done:
                report()
        finally:
            halt.set()
    for other in others:
        other.result()


def _checked_starts(starts: ArrayLike, model: Model) -> Integers:
    values = np.asarray(starts)
    if values.ndim != 2 or values.shape[1] != len(model.species):
        raise InputError(
            f"The starts must have shape (cells, {len(model.species)}), not {values.shape}."
        )
    whole = values.dtype.kind in "iu" or (
        values.dtype.kind == "f" and (values == np.rint(values)).all()
    )
    if values.size and not (whole and values.min() >= 0 and values.max() <= LARGEST_COUNT):
        raise InputError(
            f"The starts must be whole numbers of molecules from 0 to {LARGEST_COUNT:g}. "
            "Check the initial values, their units and --system-size."
        )
    return np.ascontiguousarray(values, dtype=np.int64)


def _checked_parameters(given: Mapping[str, Floats], model: Model, cells: int) -> dict[str, Floats]:
    """The cells' own parameters, with those that are derived from them."""
    own = {name: np.asarray(values, dtype=np.float64) for name, values in given.items()}
    known = {*model.parameters, *default_factors(model)}
    for name, values in own.items():
        if name not in known:
            raise InputError(f"The model has no parameter {name!r} to give each cell a value of.")
        if values.shape != (cells,) or not np.isfinite(values).all():
            raise InputError(f"{name} must have one finite value for each of the {cells:,} cells.")
    return {name: v for name, v in model.with_derived(own).items() if name in known}


def _checked_times(times: ArrayLike, start_time: float) -> Floats:
    values = np.ascontiguousarray(times, dtype=np.float64)
    finite = np.isfinite(start_time) and np.isfinite(values).all()
    if values.ndim != 1 or not finite or (np.diff(values, prepend=start_time) < 0).any():
        raise InputError(f"The times must be finite and increase from {start_time:g} on.")
    return values
