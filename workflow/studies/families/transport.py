"""The score of Berlinghieri et al. (arXiv 2505.16082), which takes all species together."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from genebsde.arrays import Floats
from studies.case import Cells, Place

DRAWS = 50


def matched(cells: Floats, others: Floats) -> Floats:
    """As many `others`, in the order that brings them nearest to `cells`."""
    return others[linear_sum_assignment(cdist(cells, others, "sqeuclidean"))[1]]


def wasserstein_2(cells: Floats, others: Floats) -> float:
    """√ min over pairings of the mean |x − y|², for two arrays of shape (cells, species)."""
    return float(np.sqrt(((cells - matched(cells, others)) ** 2).sum(axis=1).mean()))


def transport_scores(
    answered: Cells, seen: Cells, truth: Cells, rng: np.random.Generator
) -> dict[Place, dict[str, Any]]:
    """With the authors' two baselines that fit nothing. A time is halfway to any later snapshot.

    More cells would lower the distance, so only as many are drawn as were held out.
    """
    found: dict[Place, dict[str, Any]] = {}
    for (_, time), table in truth.items():
        real, ours = table.to_numpy(float), answered[None, time][table.columns].to_numpy(float)
        draws = [rng.choice(ours, len(real), replace=False) for _ in range(DRAWS)]
        before = seen[None, max(t for _, t in seen if t < time)].to_numpy(float)
        later = [t for _, t in seen if t > time]
        scores = {
            "question": "between" if later else "forecast",
            "transport": np.mean([wasserstein_2(real, cells) for cells in draws]),
            "transport_unchanged": wasserstein_2(real, before),
            "transport_midpoint": np.nan,
        }
        if later:
            midpoint = (before + matched(before, seen[None, min(later)].to_numpy(float))) / 2
            scores["transport_midpoint"] = wasserstein_2(real, midpoint)
        found |= {(None, time, species): scores for species in table}
    return found
