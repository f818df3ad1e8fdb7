"""Writes course.csv and sample.csv beside this file, from the exact law of gene.ant.

Given a cell's own k, and a start that is Poisson, its count at any time is Poisson too.
"""

from pathlib import Path

import numpy as np
import pandas as pd

MEDIAN_K, VARY_K, HALF_DOSE, DECAY = 6.0, 0.25, 2.0, 0.03

rng = np.random.default_rng(1)


def counts(cells: int, minutes: float, dose: float, start: float = 0.0) -> np.ndarray:
    k = MEDIAN_K * rng.lognormal(0, np.sqrt(np.log1p(VARY_K**2)), cells)
    level, kept = k * dose / (HALF_DOSE + dose) / DECAY, np.exp(-DECAY * minutes)
    return rng.poisson(start * kept + level * (1 - kept))


course = pd.concat(
    pd.DataFrame({"minutes": minutes, "uM": dose, "mRNA": counts(300, minutes, dose)})
    for dose in (1, 10)
    for minutes in (10, 20, 40, 80)
)
sample = pd.DataFrame({"mRNA": counts(500, minutes=30, dose=0.5, start=150)})
course.to_csv(Path(__file__).with_name("course.csv"), index=False)
sample.to_csv(Path(__file__).with_name("sample.csv"), index=False)
