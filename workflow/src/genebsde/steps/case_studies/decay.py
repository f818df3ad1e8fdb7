"""mRNA decay after a transcription block: minute 18, inferred from the cells at minute 300.

The counts and the decay rate are those of Vo et al. 2023, doi:10.1101/2021.05.11.443611.
"""

from pathlib import Path
from typing import Any

import numpy as np

from genebsde import infer, read_snapshot
from genebsde.arrays import Floats

BLOCKED_FROM, MINUTE, END = 5, 18, 300
COLUMNS = {"mRNA": "number_spots_type_1"}


def counts_at(table: Path, minute: int) -> Floats:
    return np.asarray(read_snapshot(table, columns=COLUMNS, where={"time": minute}).values)[:, 0]


def inverted_moments(counts: Floats, survival: float) -> tuple[float, float]:
    """The mean and sd before each molecule was kept with probability `survival`."""
    mean = counts.mean() / survival
    variance = (counts.var() - survival * (1 - survival) * mean) / survival**2
    return float(mean), float(np.sqrt(max(variance, 0)))


def infer_past(
    model: Path, table: Path, folder: Path, method: Any, samples: int, seed: int, threads: int
) -> None:
    infer(
        model,
        table,
        time=END,
        at=[MINUTE],
        method=method,
        start_time=BLOCKED_FROM,
        columns=COLUMNS,
        where={"time": END},
        samples=samples,
        seed=seed,
        threads=threads,
    ).save(folder)
