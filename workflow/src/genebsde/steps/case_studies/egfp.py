"""eGFP after mRNA transfection: the snapshots, and what each method infers from one alone.

The cells are those of Fröhlich et al., npj Syst Biol Appl 4:42 (2018). The rates in the model
files and the constants below are from the fit of Arruda et al., ICML 2024.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde import infer, load_model
from genebsde.arrays import Floats
from genebsde.steps.case_studies.held_out.splits import read_tracks
from genebsde.storage import save_arrays
from genebsde.tabular import write_csv

ONSET_HOURS = 0.734
SCALE, OFFSET = 4.83, 7.61
"""Fluorescence = SCALE × protein + OFFSET."""
HOURS = (2.0, 3.0, 5.0)
"""The times that are inferred."""


def split_tracks(workbook: Path, snapshots: list[Path], truth: Path, ends: list[int]) -> None:
    """Write a table of cells for each hour in `ends`, and apart from them the real past."""
    tracks = read_tracks(workbook)
    for file, end in zip(snapshots, ends, strict=True):
        write_csv(file, pd.DataFrame({"eGFP": tracks.loc[3600 * end]}))
    past = tracks.loc[[round(3600 * hour) for hour in HOURS]]
    save_arrays(truth, {"hours": HOURS, "fluorescence": past.to_numpy(float)})


def protein_per_mrna(rates: Mapping[str, float], hour: float) -> float:
    """The mean protein at `hour` for each mRNA at onset: k (e^(−γt) − e^(−δt)) / (δ − γ)."""
    delta, gamma, t = rates["mRNA_decay_rate"], rates["protein_decay_rate"], hour - ONSET_HOURS
    return rates["translation_rate"] * (np.exp(-gamma * t) - np.exp(-delta * t)) / (delta - gamma)


def scaled_back(rates: Mapping[str, float], measured: Floats, end: float, hour: float) -> Floats:
    """Each cell's fluorescence moved along the model's mean curve from `end` to `hour`."""
    ratio = protein_per_mrna(rates, hour) / protein_per_mrna(rates, end)
    return OFFSET + ratio * (measured - OFFSET)


def infer_past(
    model: Path,
    snapshot: Path,
    folder: Path,
    method: str,
    end: int,
    samples: int,
    seed: int,
    threads: int,
) -> None:
    """The paper's method allows no hidden species: in its model, all cells have the mean mRNA."""
    options: dict[str, Any] = {"method": method, "known": "protein", "unknown": "mRNA"}
    if method == "paper":
        protein = (pd.read_csv(snapshot)["eGFP"].mean() - OFFSET) / SCALE
        at_onset = float(protein / protein_per_mrna(load_model(model).parameters, end))
        options = {"method": method, "set": {"mRNA_at_onset": at_onset}}
    infer(
        model,
        snapshot,
        time=end,
        at=HOURS,
        start_time=ONSET_HOURS,
        scale={"protein": SCALE},
        offset={"protein": OFFSET},
        samples=samples,
        seed=seed,
        threads=threads,
        **options,
    ).save(folder)
