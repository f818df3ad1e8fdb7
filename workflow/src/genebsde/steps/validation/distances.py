"""The three distances between an inferred population and the true one."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import wasserstein_distance

from genebsde.arrays import Floats


@dataclass(frozen=True)
class Errors:
    """Each is the worst over all times and species."""

    sd_percent: float
    wasserstein: float
    """In true sds."""
    correlation: float


def worst_errors(inferred: Floats, truth: Floats) -> Errors:
    """Both have shape (cells, times, species). Species that do not truly vary are left out."""
    sd, wasserstein, correlation = [0.0], [0.0], [0.0]
    for moment in range(truth.shape[1]):
        varies = truth[:, moment].std(axis=0) > 0
        ours, true = inferred[:, moment, varies], truth[:, moment, varies]
        sd += list(100 * np.abs(ours.std(axis=0) / true.std(axis=0) - 1))
        wasserstein += [
            wasserstein_distance(a, b) / b.std() for a, b in zip(ours.T, true.T, strict=True)
        ]
        correlation.append(np.abs(_correlations(ours) - _correlations(true)).max(initial=0.0))
    return Errors(float(np.max(sd)), float(np.max(wasserstein)), float(np.max(correlation)))


def _correlations(cells: Floats) -> Floats:
    standard = (cells - cells.mean(axis=0)) / np.maximum(cells.std(axis=0), 1e-12)
    return (standard.T @ standard / len(cells))[np.triu_indices(cells.shape[1], 1)]
