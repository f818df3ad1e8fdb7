"""The workflow's steps that rewind a case's snapshot. No method is shown its past."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.api.infer import InferenceWarning, infer
from genebsde.api.result import Result
from genebsde.bsde.grid import BreakdownError
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.validation.baselines import rewind_as_paper, rewind_each_cell
from genebsde.steps.validation.cases import Case
from genebsde.storage import load_arrays, save_arrays

Entry = Mapping[str, Any]


def rewind_jointly(
    sbml: Path, snapshot: Path, answers: Path, case: Entry, seed: int, threads: int
) -> None:
    trial = Case.read(sbml, case)
    result = infer_quietly(trial, load_arrays(snapshot)["cells"], seed=seed, threads=threads)
    save_arrays(answers, joint_answer(trial, result))


def joint_answer(case: Case, result: Result) -> dict[str, np.ndarray]:
    paths = result.samples[list(case.model.species_ids)].to_numpy(float)
    codes = np.array([notice.code for notice in result.warnings], dtype=str)
    return {"joint": paths.reshape(-1, len(case.times), paths.shape[1]), "warnings": codes}


def rewind_by_baselines(sbml: Path, snapshot: Path, answers: Path, case: Entry, seed: int) -> None:
    """A method that does not apply, or that blows up, leaves no answer."""
    trial, cells, found = Case.read(sbml, case), load_arrays(snapshot)["cells"], {}
    if not trial.hidden:
        task = (trial.model, cells, trial.times, trial.end_time)
        found["rate_equation"] = rewind_each_cell(*task)
        for bins in ("paper", "centred"):
            rng = np.random.default_rng(derive_seed(seed, "validation", trial.name, "brownian"))
            with suppress(BreakdownError):
                found[bins] = rewind_as_paper(*task, bins, rng)
    save_arrays(answers, {name: paths for name, paths in found.items() if np.isfinite(paths).all()})


def infer_quietly(case: Case, cells: np.ndarray, **options: Any) -> Result:
    """`infer` as a user would call it; the caller reads the warnings from the result."""
    table = pd.DataFrame(cells, columns=case.observed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        return infer(case.model, table, case.end_time, case.times, **case.options, **options)
