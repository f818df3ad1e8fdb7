"""h → θ(t, x) for each branch."""

from pathlib import Path

import numpy as np

from genebsde.bsde.final_data import FinalData, on_grid
from genebsde.bsde.grid import Grid
from genebsde.bsde.solve import Scheme, solve
from genebsde.model.load import load_model
from genebsde.stages.parts import load_parts, save_parts


def solve_pde(
    sbml: Path,
    h: Path,
    theta: Path,
    points: int,
    half_width: float,
    tolerance: float = 1e-3,
    scheme: Scheme = "adaptive",
    step: float | None = None,
    intervals: int | None = None,
) -> None:
    """Keep θ at the SSA's times or, for drawing paths, at the ends of even `intervals`."""
    model = load_model(sbml)
    parts, shared = load_parts(h)
    functions = [FinalData(**part) for part in parts]
    grid = Grid(0.0, float(shared["times"][-1]), points, half_width)
    times = np.linspace(0, grid.end_time, intervals + 1) if intervals else shared["times"]
    finals = on_grid(functions, grid.x).reshape(-1, len(model.species), points)
    solutions = [
        solve(model, grid, final, times, scheme=scheme, tolerance=tolerance, step=step)
        for final in finals
    ]
    save_parts(theta, [solution.arrays() for solution in solutions], {**shared, "times": times})
