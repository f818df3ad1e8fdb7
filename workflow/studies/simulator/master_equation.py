"""The two-state gene's exact law, and the least error with which its rates can be estimated."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import expm

from genebsde.arrays import Floats

MOST_MRNA = 120
"""At full synthesis the mean is 50, so the mass beyond this is below 10⁻¹⁵."""
LOG_STEP = 1e-4


def law(rates: Mapping[str, float], times: Sequence[float]) -> Floats:
    """P(time, promoter off or on, mRNA), from an inactive gene with no mRNA."""
    counts = np.arange(MOST_MRNA + 1.0)
    losses = np.diag(rates["decay"] * counts[1:], -1)
    births = np.diag(np.full(MOST_MRNA, rates["make"]), 1)
    same = np.eye(MOST_MRNA + 1)
    flows = np.block([[losses, rates["k_on"] * same], [rates["k_off"] * same, losses + births]])
    generator = flows - np.diag(flows.sum(axis=1))
    rows = np.array([expm(generator * time)[0] for time in times])
    return np.maximum(rows, 0.0).reshape(len(times), 2, -1)


def log_bounds(
    rates: Mapping[str, float], names: Sequence[str], times: Sequence[float], cells: int
) -> Floats:
    """The Cramér–Rao bound on the sd of each log rate, from the mRNA of `cells` at each time."""

    def shifted(name: str, step: float) -> Floats:
        return law({**rates, name: rates[name] * np.exp(step)}, times).sum(axis=1).ravel()

    chances = law(rates, times).sum(axis=1).ravel()
    slopes = np.array([shifted(n, LOG_STEP) - shifted(n, -LOG_STEP) for n in names]) / (
        2 * LOG_STEP
    )
    seen = chances > 1e-12
    information = cells * (slopes[:, seen] / chances[seen]) @ slopes[:, seen].T
    return np.sqrt(np.diag(np.linalg.inv(information)))


def moments(rates: Mapping[str, float], times: Sequence[float]) -> dict[str, tuple[Floats, Floats]]:
    """Each species' mean and sd at each time."""
    joint, counts = law(rates, times), np.arange(MOST_MRNA + 1.0)
    on, mrna = joint[:, 1].sum(axis=1), joint.sum(axis=1)
    mean, switching = mrna @ counts, np.sqrt(on * (1 - on))
    spread = np.sqrt(mrna @ counts**2 - mean**2)
    return {"off": (1 - on, switching), "on": (on, switching), "mRNA": (mean, spread)}
