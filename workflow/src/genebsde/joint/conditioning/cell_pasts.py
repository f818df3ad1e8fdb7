"""The distribution of each measured cell's own past."""

import numpy as np
from scipy.spatial import KDTree

from genebsde.arrays import Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.score import Scorer
from genebsde.progress import Progress

# With 99 draws, the 5th, 50th and 95th smallest leave 5%, 50% and 95% below them on average.
NEIGHBOURS, QUANTILE_RANKS = 99, [4, 49, 94]
SEARCH_AXES = 5
CHUNK = 2048


def cell_pasts(scorer: Scorer, ensemble: Ensemble, moments: Integers, progress: Progress) -> Floats:
    """Shape (cells, moments, species, 5): mean, sd, q05, q50 and q95.

    A cell's past is that of the paths which end nearest to it, each shifted for its miss.
    """
    target, features, rng = scorer.forward.target, scorer.features, scorer.forward.rng
    cells, original = np.unique(target.cells, axis=0, return_inverse=True)
    standard = (ensemble.ends - features.centre) / features.scale
    axes = np.linalg.eigh(standard.T @ standard)[1][:, -SEARCH_AXES:]
    tree = KDTree(standard @ axes + rng.normal(0, 1e-6, (len(standard), axes.shape[1])))

    bridge = np.hstack(list(ensemble.bridge[moments]))
    states = ensemble.paths[:, moments].reshape(len(standard), -1)
    unexplained = np.ascontiguousarray((states - ensemble.features @ bridge).T)
    pasts = np.empty((len(cells), len(unexplained), 5))
    for first in range(0, len(cells), CHUNK):
        progress("Tracing each cell", first / len(cells))
        some = cells[first : first + CHUNK]
        nearest = tree.query((some - features.centre) / features.scale @ axes, NEIGHBOURS, eps=1)[1]
        for column, expected in enumerate((features(some) @ bridge).T):
            draws = np.maximum(expected[:, None] + unexplained[column][nearest], 0.0)
            draws.sort(axis=1)
            pasts[first : first + CHUNK, column] = np.column_stack(
                [draws.mean(axis=1), draws.std(axis=1, ddof=1), np.rint(draws[:, QUANTILE_RANKS])]
            )
    return pasts.round(3).reshape(len(cells), len(moments), -1, 5)[original.ravel()]
