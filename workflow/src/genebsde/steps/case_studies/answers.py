"""What a method says about one earlier time, and its scores against the cells measured then."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import wasserstein_distance

from genebsde.arrays import Floats
from genebsde.steps.paper.formats import Cell, Column

MEASURED, JOINT, PAPER = "Measured", "Joint", "Paper's"
SCALING, NO_CHANGE, MOMENTS = "Scaling", "No change", "Inverted moments"
MODEL_ALONE, PUBLISHED, INTERPOLATION = "Model alone", "Published rates", "Interpolation"
FLOOR, MIDPOINT = "Sampling floor", "Transport midpoint"

RESAMPLES, RESAMPLED_CELLS = 1000, 2_000_000

Interval = tuple[float, float]

POPULATION_COLUMNS = (
    Column("method", "Method"),
    Column("wasserstein_sd", "Wasserstein-1 / sd", ".3f"),
    *(
        column
        for name in ("mean", "sd")
        for column in (
            Column(name, name.capitalize(), ".0f"),
            Column(f"{name}_low", "95% low", ".0f"),
            Column(f"{name}_high", "95% high", ".0f"),
            Column(f"{name}_held", "Holds the measured"),
        )
    ),
)
CELL_COLUMNS = (
    Column("rms_error_sd", "RMS error / sd"),
    Column("median_error_percent", "Median error (%)", ".0f"),
    Column("held_percent", "90% interval holds (%)", ".0f"),
)


@dataclass(frozen=True)
class Answer:
    """A method leaves out what it cannot give."""

    method: str
    mean: float
    sd: float
    population: Floats | None = None
    mean_interval: Interval | None = None
    sd_interval: Interval | None = None
    each_cell: Floats | None = None
    """The past of each measured cell, in the snapshot's order."""
    cell_intervals: Floats | None = None
    """Shape (2, cells): the 5% and 95% quantiles of that past."""
    determined: bool | None = None


@dataclass(frozen=True)
class Comparison:
    """What each method says about `time`, given the snapshot at `end`."""

    end: float
    time: float
    truth: Floats
    answers: list[Answer]
    dose: float | None = None


def from_cells(method: str, values: Floats) -> Answer:
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    return Answer(method, mean, sd, population=values, each_cell=values)


def from_result(
    method: str,
    folder: Path,
    species: str,
    time: float,
    dose: float | None = None,
    each_cell: bool = True,
) -> Answer:
    """From the files that `infer` saves. Give the `dose` if they have several."""

    def rows(name: str) -> pd.DataFrame:
        table = pd.read_csv(folder / name)
        if dose is not None:
            table = table[table["dose"] == dose]
        return table[(table["time"] == time) & (table.get("species", species) == species)]

    summary = rows("summary.csv").iloc[0]
    pasts = rows("cell_pasts.csv").sort_values("row") if method == JOINT and each_cell else None
    return Answer(
        method,
        summary["mean"],
        summary["sd"],
        population=rows("samples.csv")[species].to_numpy(float),
        mean_interval=(summary["mean_low"], summary["mean_high"]),
        sd_interval=(summary["sd_low"], summary["sd_high"]),
        each_cell=None if pasts is None else pasts["mean"].to_numpy(float),
        cell_intervals=None if pasts is None else pasts[["q05", "q95"]].to_numpy(float).T,
        determined=bool(summary["determined"]),
    )


def population_scores(answer: Answer, truth: Floats) -> dict[str, Cell]:
    mean, sd = truth.mean(), truth.std(ddof=1)
    row: dict[str, Cell] = dict.fromkeys(column.key for column in POPULATION_COLUMNS)
    row |= {"method": answer.method, "mean": float(answer.mean), "sd": float(answer.sd)}
    if answer.population is not None and answer.method != MEASURED:
        row["wasserstein_sd"] = float(wasserstein_distance(answer.population, truth) / sd)
    for name, interval, true in (
        ("mean", answer.mean_interval, mean),
        ("sd", answer.sd_interval, sd),
    ):
        if interval:
            low, high = map(float, interval)
            held = "yes" if low <= true <= high else "no"
            row |= {f"{name}_low": low, f"{name}_high": high, f"{name}_held": held}
    return row


def sampling_noise(truth: Floats, cells: int, seed: int) -> dict[str, Cell]:
    """The median distance between a sample of `cells` and one as large as `truth`, from `truth`."""
    rng = np.random.default_rng(seed)
    distances = [
        wasserstein_distance(rng.choice(truth, cells), rng.choice(truth, len(truth)))
        for _ in range(RESAMPLES)
    ]
    return dict.fromkeys(column.key for column in POPULATION_COLUMNS) | {
        "method": "Sampling noise",
        "wasserstein_sd": float(np.median(distances) / truth.std(ddof=1)),
    }


def sampling_floor(truth: Floats, seed: int) -> float:
    """The mean distance of a perfect answer from a sample as large as `truth`, by the bootstrap."""
    resamples = min(RESAMPLES, RESAMPLED_CELLS // len(truth))
    samples = np.random.default_rng(seed).choice(truth, (resamples, len(truth)))
    return float(np.abs(np.sort(samples) - np.sort(truth)).mean() / truth.std(ddof=1))


def cell_scores(answer: Answer, truth: Floats) -> dict[str, Cell]:
    """`truth` is the real past of the same cells, in the same order."""
    row: dict[str, Cell] = dict.fromkeys(column.key for column in CELL_COLUMNS)
    if answer.each_cell is not None:
        errors = answer.each_cell - truth
        row["rms_error_sd"] = float(np.sqrt(np.mean(errors**2)) / truth.std(ddof=1))
        row["median_error_percent"] = float(100 * np.median(np.abs(errors / truth)))
    if answer.cell_intervals is not None:
        low, high = answer.cell_intervals
        row["held_percent"] = float(100 * np.mean((low <= truth) & (truth <= high)))
    return row
