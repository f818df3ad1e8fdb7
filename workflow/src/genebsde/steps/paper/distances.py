"""How far θ moves with a finer grid, a wider domain or the paper's own scheme."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.grid import Solution, largest_difference
from genebsde.steps.paper.formats import Row, exact, small, write_table
from genebsde.steps.stages.parts import load_parts

COLUMNS = (
    exact("network", "Network"),
    exact("variant", "Variant"),
    exact("points", "Points"),
    exact("half_width", "Half width"),
    exact("steps", "Steps"),
    exact("default_steps", "Steps by default"),
    small("theta_change", "Largest change in θ"),
    small("mean_change", "Largest change in μ"),
    small("sd_change", "Largest change in σ"),
)


def write_distances(
    defaults: list[Path], variants: list[Path], files: list[Path], labels: list[list[str]]
) -> None:
    """One row for each pair of solutions, with changes in molecules over all branches."""
    rows: list[Row] = []
    for default, variant, (network, name) in zip(defaults, variants, labels, strict=True):
        pairs = list(zip(_solutions(default), _solutions(variant), strict=True))
        changes = np.max([np.abs(_moments(a) - _moments(b)).max(axis=(1, 2)) for a, b in pairs], 0)
        rows.append(
            {
                "network": network,
                "variant": name,
                "points": pairs[0][1].grid.points,
                "half_width": pairs[0][1].grid.half_width,
                "steps": sum(b.steps for _, b in pairs),
                "default_steps": sum(a.steps for a, _ in pairs),
                "theta_change": max(largest_difference(a, b) for a, b in pairs),
                "mean_change": float(changes[0]),
                "sd_change": float(changes[1]),
            }
        )
    write_table(files, COLUMNS, rows)


def _solutions(file: Path) -> list[Solution]:
    """Without the final time, at which θ is the given h and owes nothing to the solver."""
    solutions = map(Solution.from_arrays, load_parts(file)[0])
    return [replace(s, times=s.times[:-1], theta=s.theta[:-1]) for s in solutions]


def _moments(solution: Solution) -> Floats:
    """The mean and sd of θ(t, W_t) by quadrature, free of sampling error; (2, times, species)."""
    weights = np.array([solution.grid.weights(time) for time in solution.times])[:, None]
    mean = (solution.theta * weights).sum(axis=-1)
    variance = ((solution.theta - mean[..., None]) ** 2 * weights).sum(axis=-1)
    return np.array([mean, np.sqrt(variance)])
