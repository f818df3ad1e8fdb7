"""Trajectories from GillesPy2's C++ SSA solver, a program independent of the native simulator.

GillesPy2 lays out the model, and its direct-method loop and random numbers run unchanged. Its
Python wrapper does not run: that builds through SCons without optimisation, detaches the simulator
from its parent, and returns zeros for trajectories that did not finish.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import GenebsdeError, InputError, SimulationError
from genebsde.model.expression import symbols, uses_time
from genebsde.model.limits import MAX_EVENTS
from genebsde.model.network import Model, Reaction
from genebsde.progress import Progress, silent
from genebsde.simulation.gillespy.source import DRIVER, LARGEST_COUNT, propensities
from genebsde.simulation.missing_reactants import warn_of_missing_reactants
from genebsde.simulation.seeds import derive_seed

_LARGEST_SEED = 2**31 - 2
_READ_BYTES = 1 << 20
# Fused multiply-adds would make the trajectories depend on the processor.
_FLAGS = ("-std=c++14", "-O1", "-ffp-contract=off", "-w")
_USE_NATIVE = "Use the native engine (--engine native)"


def simulate_gillespy(
    model: Model,
    times: ArrayLike,
    cells: int,
    seed: int,
    *,
    progress: Progress = silent,
    max_events: int = MAX_EVENTS,
) -> Integers:
    """Counts of shape (cells, times, species), from the model's initial values at time 0.

    The times may be spaced in any way. Each call compiles the model, so use few, large calls.
    """
    _refuse_unsupported(model)
    wanted = np.asarray(times, dtype=np.float64)
    if wanted.ndim != 1 or not np.isfinite(wanted).all() or (np.diff(wanted, prepend=0) < 0).any():
        raise InputError("The times must be finite and increase from 0 on.")
    if not isinstance(cells, Integral) or not 0 < cells <= LARGEST_COUNT:
        raise InputError(f"The number of cells must be from 1 to {LARGEST_COUNT:,}, not {cells}.")
    if not isinstance(max_events, Integral) or not 0 < max_events < 2**63:
        raise InputError(f"--max-events must be a whole number from 1 to 9e18, not {max_events}.")
    own_seed = solver_seed(seed)
    counts = np.empty((cells, len(wanted), len(model.species)), dtype=np.int64)
    # The solver always reports time 0 first.
    timeline = np.unique(np.append(0.0, wanted))
    reactions = [r for r in model.reactions if r.reactants != r.products]
    if not reactions or len(timeline) == 1:
        counts[:] = [species.initial for species in model.species]
        return counts

    request = [os.getpid(), int(max_events), own_seed, int(cells), len(timeline), timeline[-1]]
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+") as messages:
        print(*request, *timeline.tolist(), file=given)
        given.seek(0)
        # The folder goes as soon as the program has started, so a killed job leaves nothing.
        with tempfile.TemporaryDirectory(prefix="genebsde-") as folder:
            solver = _start(_build(model, reactions, Path(folder)), given, messages)
        with solver:
            try:
                assert solver.stdout is not None
                finished = _read_counts(solver.stdout, timeline, wanted, counts, progress)
            except BaseException:
                solver.kill()
                raise
        messages.seek(0)
        _report(messages.read(), model, reactions, max_events)
    if solver.returncode or finished < cells:
        raise GenebsdeError(
            f"GillesPy2's solver was stopped before it finished its {cells:,} trajectories "
            f"(status {solver.returncode}). Run it again."
        )
    return counts


def solver_seed(seed: int) -> int:
    """GillesPy2 refuses the seed 0, and treats all those above 2³¹ − 2 as one."""
    return derive_seed(seed, "gillespy2") % _LARGEST_SEED + 1


def refuse_options(options: Mapping[str, object]) -> None:
    """Raises for those of `simulate`'s options, by their Python names, that are set."""
    if flags := ["--" + name.replace("_", "-") for name, value in options.items() if value]:
        raise InputError(
            f"The GillesPy2 engine does not take {', '.join(flags)}: it counts equal cells that "
            f"start at time 0 from the model's initial values. {_USE_NATIVE}."
        )


def _refuse_unsupported(model: Model) -> None:
    features = [f"events ({event.id})" for event in model.events]
    features += [f"rate rules ({id})" for id in model.rate_rules]
    features += [f"schedules ({id})" for id in model.schedule]
    features += [f"time in a rate law ({r.id})" for r in model.reactions if uses_time(r.rate)]
    if features:
        raise InputError(f"The GillesPy2 engine cannot simulate {features[0]}. {_USE_NATIVE}.")
    for species in model.species:
        if species.initial is None:
            raise InputError(
                f"{species.id} has no initial value. Give one with --set {species.id}=COUNT."
            )
        if not 0 <= species.initial <= LARGEST_COUNT:
            raise InputError(
                f"Species {species.id} starts at {species.initial:,}, but GillesPy2 counts from 0 "
                f"to {LARGEST_COUNT:,}. {_USE_NATIVE}."
            )


def _build(model: Model, reactions: Sequence[Reaction], folder: Path) -> Path:
    compiler = shutil.which("g++")
    if compiler is None:
        raise GenebsdeError(
            "The GillesPy2 engine needs the C++ compiler g++, which is not on PATH. Install it "
            "(apt install g++, or xcode-select --install), or choose the native engine, which "
            "needs none: --engine native, or `engine: native` in the workflow's config."
        )
    sources = _write_model(model, reactions, folder)
    (folder / "main.cpp").write_text(DRIVER)
    program = folder / "genebsde-ssa"
    build = subprocess.run(
        [compiler, *_FLAGS, *(f"-I{path}" for path in sources), "main.cpp", "-o", program],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if build.returncode:
        raise GenebsdeError(
            f"g++ could not build GillesPy2's solver: {build.stderr.strip()[:600]}\n"
            f"{_USE_NATIVE}, which needs no compiler."
        )
    return program


def _write_model(model: Model, reactions: Sequence[Reaction], folder: Path) -> list[Path]:
    """Have GillesPy2 write the model's header. Returns the folders that hold the sources."""
    import gillespy2  # takes a second
    from gillespy2.solvers.cpp.build.build_engine import BuildEngine
    from gillespy2.solvers.cpp.build.template_gen import SanitizedModel

    names = {species: f"x{i}" for i, species in enumerate(model.species_ids)}
    network = gillespy2.Model(name="network")
    for species in model.species:
        network.add_species(gillespy2.Species(names[species.id], int(species.initial or 0)))
    for index, reaction in enumerate(reactions):
        # GillesPy2 reads from this sum after which changes to work out the rate again.
        watched = symbols(reaction.rate) | {*reaction.reactants, *reaction.products}
        network.add_reaction(
            gillespy2.Reaction(
                name=f"r{index}",
                reactants={names[s]: int(n) for s, n in reaction.reactants.items()},
                products={names[s]: int(n) for s, n in reaction.products.items()},
                propensity_function=_sum([names[s] for s in names if s in watched]),
            )
        )
    sanitized = SanitizedModel(network)
    for index, source in enumerate(propensities(model, reactions)):
        sanitized.propensities[f"r{index}"] = source
        sanitized.ode_propensities[f"r{index}"] = "0.0"
    engine = BuildEngine(output_dir=str(folder))
    engine.prepare(sanitized)
    return [engine.template_dir, engine.cpp_dir, engine.cpp_dir / "ssa_cpp_solver"]


def _sum(terms: list[str]) -> str:
    """In nested halves, since GillesPy2 recurses once for each term of a flat sum."""
    half = len(terms) // 2
    return f"({_sum(terms[:half])}+{_sum(terms[half:])})" if half else terms[0]


def _start(program: Path, given: IO[str], messages: IO[str]) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen([program], stdin=given, stdout=subprocess.PIPE, stderr=messages)
    except OSError as error:
        raise GenebsdeError(
            f"Cannot run GillesPy2's solver in {program.parent.parent}: {error.strerror}. "
            "Set TMPDIR to a folder that allows programs to run."
        ) from error


def _read_counts(
    stream: IO[bytes], timeline: Floats, wanted: Floats, counts: Integers, progress: Progress
) -> int:
    """Fill `counts` from the solver's stream of `time,count,...,`. Returns the cells finished."""
    cells, _, species = counts.shape
    # By position, since the times come back with six digits.
    rows = np.searchsorted(timeline, wanted)
    per_cell = len(timeline) * (1 + species)
    finished, text, numbers = 0, b"", np.empty(0)
    while block := os.read(stream.fileno(), _READ_BYTES):
        whole, _, text = (text + block).rpartition(b",")
        if whole:
            numbers = np.append(numbers, np.fromstring(whole, sep=","))
        ready = len(numbers) // per_cell
        if ready:
            table = numbers[: ready * per_cell].reshape(ready, len(timeline), 1 + species)
            counts[finished : finished + ready] = table[:, rows, 1:]
            finished, numbers = finished + ready, numbers[ready * per_cell :]
            progress("Simulating", finished / cells)
    return finished


def _report(messages: str, model: Model, reactions: Sequence[Reaction], max_events: int) -> None:
    """Turn what the driver wrote to standard error into warnings and errors."""
    for line in messages.splitlines():
        kind, *fields = line.split(" ")
        if kind == "starved":
            warn_of_missing_reactants(reactions[int(fields[0])].id)
        elif kind in ("rate", "events", "count"):
            reaction = reactions[int(fields[0])]
            counts = dict(zip(model.species_ids, map(int, fields[2:]), strict=True))
            if kind == "rate":
                involved = [s for s in counts if s in symbols(reaction.rate)] or list(counts)[:8]
                state = ", ".join(f"{s} = {counts[s]}" for s in involved)
                raise SimulationError(
                    f"Reaction '{reaction.id}' has the rate {float(fields[1]):g} at {state}. "
                    "A rate must be finite and not negative: correct its law or its parameters."
                )
            largest = max(counts, key=counts.__getitem__)
            limit = f"{max_events:,} events" if kind == "events" else f"{LARGEST_COUNT:,} molecules"
            raise SimulationError(
                f"A trajectory passed the GillesPy2 engine's limit of {limit}, with {largest} = "
                f"{counts[largest]:,}. If the population explodes, check the rates and "
                f"--system-size. If not: {_USE_NATIVE.lower()}."
            )
