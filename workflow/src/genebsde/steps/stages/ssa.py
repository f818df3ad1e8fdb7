"""SBML → SSA trajectories, in chunks that depend on the seed and their own name alone."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import GenebsdeError
from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed
from genebsde.storage import load_arrays, save_arrays

Engine = Callable[[Model, Floats, int, int], Integers]


def simulate_with(
    engine: Engine,
    sbml: Path,
    trajectories: Path,
    times: list[float],
    cells: int,
    seed: int,
    stream: list[str | int],
) -> None:
    model = load_model(sbml)
    grid = np.array(times, dtype=float)
    counts = engine(model, grid, cells, derive_seed(seed, "ssa", *stream))
    save_arrays(trajectories, {"counts": counts, "times": grid, "species": model.species_ids})


def gather_chunks(chunks: list[Path], trajectories: Path, cells: int) -> None:
    """Join the chunks in order, holding only one of them in memory beside the result."""
    joined = load_arrays(chunks[0])
    counts = np.empty_like(joined["counts"], shape=(cells, *joined["counts"].shape[1:]))
    filled = 0
    for chunk in chunks:
        part = load_arrays(chunk)["counts"]
        if part.shape[1:] != counts.shape[1:] or filled + len(part) > cells:
            raise GenebsdeError(f"{chunk} is from another config. Delete it and run again.")
        counts[filled : filled + len(part)] = part
        filled += len(part)
    if filled < cells:
        raise GenebsdeError(
            f"The chunks in {chunks[0].parent} hold {filled:,} of {cells:,} trajectories. "
            "Delete them and run again."
        )
    save_arrays(trajectories, {**joined, "counts": counts})
