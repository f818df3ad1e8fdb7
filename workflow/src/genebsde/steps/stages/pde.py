"""h → θ(t, x) for each branch."""

from pathlib import Path

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.final_data import FinalData, on_grid
from genebsde.bsde.grid import BreakdownError, Grid, Solution
from genebsde.bsde.solve import Scheme, solve
from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.steps.stages.parts import load_parts, save_parts

TIGHTENING = 10
"""The error of a step is of third order, so this much less tolerance about halves the steps."""
SMALLEST_TOLERANCE = 1e-8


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
    coarser: Path | None = None,
) -> None:
    """Keep θ at the SSA's times or, for drawing paths, at the ends of even `intervals`.

    Given a `coarser` solution, take at least twice as many time steps as it did.
    """
    model = load_model(sbml)
    parts, shared = load_parts(h)
    functions = [FinalData(**part) for part in parts]
    grid = Grid(0.0, float(shared["times"][-1]), points, half_width)
    times = np.linspace(0, grid.end_time, intervals + 1) if intervals else shared["times"]
    finals = on_grid(functions, grid.x).reshape(-1, len(model.species), points)

    def refined(final: Floats, least_steps: int, tolerance: float) -> Solution:
        solution = solve(model, grid, final, times, scheme=scheme, tolerance=tolerance, step=step)
        if solution.steps >= least_steps or tolerance < SMALLEST_TOLERANCE:
            return solution
        return refined(final, least_steps, tolerance / TIGHTENING)

    steps = (
        [int(part["steps"]) for part in load_parts(coarser)[0]] if coarser else [0] * len(finals)
    )
    first = tolerance / TIGHTENING if coarser else tolerance
    try:
        solutions = [refined(final, 2 * n, first) for final, n in zip(finals, steps, strict=True)]
    except BreakdownError as error:
        raise InputError(
            f"Config key networks.{sbml.stem}: {error.finding} A network is always rewound to "
            "t = 0, so check its rates, or choose an earlier end_time."
        ) from error
    save_parts(theta, [solution.arrays() for solution in solutions], {**shared, "times": times})
