"""One snapshot of real cells, rewound by both methods with published rates.

The eGFP tracks are those of Fröhlich et al., npj Syst Biol Appl 4:42 (2018), and their rates and
constants from the fit of Arruda et al., ICML 2024. The mRNA counts after a block of transcription,
and their decay rate, are those of Vo et al. 2023, doi:10.1101/2021.05.11.443611.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wasserstein_distance

from genebsde import load_model, read_snapshot
from genebsde.arrays import Floats
from studies.baselines import each_cell
from studies.case import Answer, Case, Cells, Truth, places
from studies.families.splits import read_tracks

ONSET_HOURS = 0.734
SCALE, OFFSET = 4.83, 7.61
"""Fluorescence = SCALE × protein + OFFSET."""
HOURS = (2.0, 3.0, 5.0)
"""The times that are inferred."""
BLOCKED_FROM, MINUTE, END = 5, 18, 300
COLUMNS = {"mRNA": "number_spots_type_1"}
RESAMPLES = 1000


def egfp_case(
    end: int, seed: int, model: Path, mean_model: Path, measurements: Path, samples: int
) -> Case:
    """The paper's method allows no hidden species: in its model, all cells have the mean mRNA."""
    tracks, rates = read_tracks(measurements), load_model(model).parameters
    snapshot = pd.DataFrame({"protein": tracks.loc[3600 * end].to_numpy(float)})
    past: Cells = {(None, h): tracks.loc[round(3600 * h)].to_frame("protein") for h in HOURS}
    shared = {"snapshot": snapshot, "time": end, "at": HOURS, "start_time": ONSET_HOURS}
    shared |= {"scale": {"protein": SCALE}, "offset": {"protein": OFFSET}}
    shared |= {"samples": samples, "seed": seed}
    made = protein_per_mrna(rates, end)
    at_onset = {"mRNA_at_onset": float((snapshot["protein"].mean() - OFFSET) / SCALE / made)}

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        ratios = {when: protein_per_mrna(rates, when[1]) / made for when in past}
        return {
            "measured": _measured(past),
            "scaling": each_cell({w: OFFSET + r * (snapshot - OFFSET) for w, r in ratios.items()}),
            "no_change": each_cell(dict.fromkeys(past, snapshot)),
        }

    return Case(
        shared | {"model": model, "known": "protein", "unknown": "mRNA"},
        lambda: Truth(past, tracked=True, real=True),
        {"end": end, "held_out": False},
        rivals={"paper": shared | {"model": mean_model, "method": "paper", "set": at_onset}},
        beside=beside,
        shown=True,
    )


def protein_per_mrna(rates: Mapping[str, float], hour: float) -> float:
    """The mean protein at `hour` for each mRNA at onset: k (e^(−γt) − e^(−δt)) / (δ − γ)."""
    delta, gamma, t = rates["mRNA_decay_rate"], rates["protein_decay_rate"], hour - ONSET_HOURS
    return rates["translation_rate"] * (np.exp(-gamma * t) - np.exp(-delta * t)) / (delta - gamma)


def decay_case(number: int, seed: int, model: Path, measurements: Path, samples: int) -> Case:
    """Minute 18, from the cells at minute 300."""
    real, counts = (
        np.asarray(read_snapshot(measurements, columns=COLUMNS, where={"time": t}).values)[:, 0]
        for t in (MINUTE, END)
    )
    survival = np.exp(-load_model(model).parameters["decay_rate"] * (END - MINUTE))
    arguments = {"model": model, "snapshot": measurements, "columns": COLUMNS, "at": [MINUTE]}
    arguments |= {"where": {"time": END}, "time": END, "start_time": BLOCKED_FROM}
    arguments |= {"samples": samples, "seed": seed}

    def then(cells: Floats) -> Cells:
        return {(None, MINUTE): pd.DataFrame({"mRNA": cells})}

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        (place,), (mean, sd) = places(then(real)), inverted_moments(counts, survival)
        noise = sampling_noise(real, len(counts), seed)
        return {
            "measured": _measured(then(real)),
            "moments": Answer(columns={place: {"mean": mean, "sd": sd}}),
            "scaling": Answer(then(counts / survival)),
            "no_change": Answer(then(counts)),
            "sampling_noise": Answer(columns={place: {"distance": noise}}),
        }

    return Case(
        arguments,
        lambda: Truth(then(real), real=True),
        {"end": END, "held_out": False},
        rivals={"paper": arguments | {"method": "paper"}},
        beside=beside,
        shown=True,
    )


def inverted_moments(counts: Floats, survival: float) -> tuple[float, float]:
    """The mean and sd before each molecule was kept with probability `survival`."""
    mean = counts.mean() / survival
    variance = (counts.var() - survival * (1 - survival) * mean) / survival**2
    return float(mean), float(np.sqrt(max(variance, 0)))


def sampling_noise(truth: Floats, cells: int, seed: int) -> float:
    """The median distance between a sample of `cells` and one as large as `truth`, from `truth`."""
    rng = np.random.default_rng(seed)
    distances = [
        wasserstein_distance(rng.choice(truth, cells), rng.choice(truth, len(truth)))
        for _ in range(RESAMPLES)
    ]
    return float(np.median(distances) / truth.std(ddof=1))


def _measured(cells: Cells) -> Answer:
    """The truth, as a line of the table."""
    return Answer(cells, {place: {"distance": np.nan} for place in places(cells)})
