"""The score of Berlinghieri et al. (arXiv 2505.16082), which takes all species together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from genebsde.arrays import Floats
from genebsde.steps.case_studies.answers import JOINT, MIDPOINT, NO_CHANGE
from genebsde.steps.case_studies.held_out.fold import Fold

DRAWS = 50


def matched(cells: Floats, others: Floats) -> Floats:
    """As many `others`, in the order that brings them nearest to `cells`."""
    return others[linear_sum_assignment(cdist(cells, others, "sqeuclidean"))[1]]


def wasserstein_2(cells: Floats, others: Floats) -> float:
    """√ min over pairings of the mean |x − y|², for two arrays of shape (cells, species)."""
    return float(np.sqrt(((cells - matched(cells, others)) ** 2).sum(axis=1).mean()))


def simple_answers(seen: dict[float, Floats], time: float) -> dict[str, Floats]:
    """The authors' two baselines that fit nothing. `time` is halfway to any later snapshot."""
    before = seen[max(t for t in seen if t < time)]
    if later := [t for t in seen if t > time]:
        return {NO_CHANGE: before, MIDPOINT: (before + matched(before, seen[min(later)])) / 2}
    return {NO_CHANGE: before}


def by_time(cells: pd.DataFrame, species: list[str]) -> dict[float, Floats]:
    times = cells["time"].to_numpy(float)
    return {time: cells[species].to_numpy(float)[times == time] for time in sorted(set(times))}


def transport_scores(fold: Fold) -> Iterator[dict[str, Any]]:
    """More cells would lower the distance, so only as many are drawn as were held out."""
    files = (fold.training, fold.truth, fold.calibration[0] / "samples.csv")
    seen, truth, answered = (
        by_time(pd.read_csv(file), fold.protocol["select"]["species"]) for file in files
    )
    rng = np.random.default_rng(fold.protocol["seed"])
    for time, real in truth.items():
        draws = [rng.choice(answered[time], len(real), replace=False) for _ in range(DRAWS)]
        simple = {method: [cells] for method, cells in simple_answers(seen, time).items()}
        for method, answers in {JOINT: draws, **simple}.items():
            yield {
                "time": time,
                "question": "forecast" if time > max(seen) else "between",
                "method": method,
                "wasserstein_2": np.mean([wasserstein_2(real, cells) for cells in answers]),
            }
