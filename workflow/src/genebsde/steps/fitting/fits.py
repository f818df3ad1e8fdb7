"""The workflow's step that fits one time course by `infer`, which is shown no true value."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.api.infer import InferenceWarning, infer
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.simulation.kernel.cache import load_kernel
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.fitting.studies import LEVELS, STUDIES
from genebsde.steps.pipeline.job import usage
from genebsde.steps.validation.config import EFFECTS
from genebsde.steps.validation.frames import records
from genebsde.storage import load_arrays, save_arrays


def read_course(
    model_file: Path, course: Path, name: str
) -> tuple[Model, pd.DataFrame, dict[str, float]]:
    """What a user would have: the model with guesses for its true rates, cells, and each guess."""
    made, model = load_arrays(course), load_model(model_file)
    guess = dict(zip(STUDIES[name].fit, made["guess"].tolist(), strict=True))
    rates = {key: value for key, value in guess.items() if key in model.parameters}
    return model.with_parameters(rates), pd.DataFrame(made["cells"]), guess


def fit_course(
    model_file: Path, course: Path, answer: Path, name: str, repeat: int, seed: int, threads: int
) -> None:
    study = STUDIES[name]
    model, cells, guess = read_course(model_file, course, name)
    effects = Effects().with_values({Quantity.parse(n): v for n, v in guess.items()})
    options: dict[str, Any] = {kind: dict(getattr(effects, kind)) for kind in EFFECTS} | {
        "set_from": {"dose": "dose"} if study.doses else None,
        "known": None if study.start else [s for s in model.species_ids if s not in study.hidden],
    }
    load_kernel()  # Compiling it happens once on a machine, and is no part of a fit.
    began = time.monotonic()
    before = usage(began)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        result = infer(
            model,
            cells,
            at=study.asked,
            time_column="time",
            fit=list(study.fit),
            seed=derive_seed(seed, "fitting", name, repeat, "infer"),
            threads=threads,
            **{key: value for key, value in options.items() if value},
        )
    after = usage(began)
    cost = {
        "wall": after["wall_s"],
        "cpu": after["cpu_s"] - before["cpu_s"],
        "peak": after["peak_mb"],
        "added": after["peak_mb"] - before["peak_mb"],
        "threads": threads,
    }
    summary, samples = (
        t if study.doses else t.assign(dose=0.0) for t in (result.summary, result.samples)
    )
    species = list(model.species_ids)
    quantiles = [
        np.quantile(
            part[species].to_numpy(float).reshape(-1, len(study.asked), len(species)),
            LEVELS,
            axis=0,
        )
        for _, part in samples.groupby("dose")
    ]
    found = {
        "parameters": records(result.parameters),
        "summary": records(summary),
        "quantiles": np.array(quantiles),
        "warnings": np.array([notice.code for notice in result.warnings], dtype=str),
    }
    save_arrays(answer, found | cost)
