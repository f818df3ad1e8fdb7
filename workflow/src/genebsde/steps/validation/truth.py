"""The workflow's steps that simulate a case, and keep its snapshot apart from its past."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.steps.validation.cases import Case, Population
from genebsde.storage import load_arrays, save_arrays


def simulate_case(
    sbml: Path,
    benchmark: list[Path],
    snapshot: Path,
    truth: Path,
    case: Mapping[str, Any],
    cells: int,
    seed: int,
) -> None:
    """The cells are the paper's `benchmark` where there is one. A second run is the noise floor."""
    trial = Case.read(sbml, case)
    if benchmark:
        ssa = load_arrays(benchmark[0])
        past = ssa["counts"][:, np.searchsorted(ssa["times"], trial.times)]
        first = Population(past, ssa["counts"][:, -1], np.zeros((len(past), 0)))
    else:
        first = trial.population(cells, seed, "first")
    save_arrays(snapshot, {"cells": first.snapshot})
    second = trial.population(cells, seed, "second").past
    known = {"past": first.past, "rate": first.rates, "second_run": second, "times": trial.times}
    save_arrays(truth, known)


def simulate_repeats(
    sbml: Path,
    snapshots: Path,
    truth: Path,
    case: Mapping[str, Any],
    repeats: int,
    cells: int,
    truth_cells: int,
    seed: int,
) -> None:
    """Many small snapshots, and the population's true moments from other cells."""
    trial = Case.read(sbml, case)
    ends = trial.population(repeats * cells, seed, "repeats").snapshot
    save_arrays(snapshots, {"cells": ends.reshape(repeats, cells, -1)})
    past = trial.population(truth_cells, seed, "moments").past
    save_arrays(truth, {"mean": past.mean(axis=0), "sd": past.std(axis=0, ddof=1)})
