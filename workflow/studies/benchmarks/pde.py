"""The two PDE solvers on the same final data."""

from functools import partial
from pathlib import Path
from typing import Any

from genebsde.bsde.final_data import FinalData, on_grid
from genebsde.bsde.grid import Grid, largest_difference
from genebsde.bsde.solve import solve
from genebsde.model.load import load_model
from genebsde.steps.stages.parts import load_parts
from studies.benchmarks.findings import Finding, save_findings
from studies.benchmarks.machine import take_cores
from studies.benchmarks.timing import timed

LEAST_SPEED_UP = 1000
LARGEST_DISTANCE = 0.01


def compare_solvers(
    sbml: Path,
    h: Path,
    findings: Path,
    network: str,
    pde: dict[str, Any],
    full_size: bool,
    threads: int,
) -> None:
    take_cores(threads)
    model = load_model(sbml)
    parts, shared = load_parts(h)
    times = shared["times"]
    grid = Grid(0.0, float(times[-1]), pde["points"], pde["half_width"])
    final = on_grid([FinalData(**part) for part in parts[: len(model.species)]], grid.x)
    solver = partial(solve, model, grid, final)
    as_published = partial(solver, scheme="paper", step=pde["paper_step"])
    as_published([grid.end_time - pde["paper_step"]])  # so that compiling is not timed
    slow, published = timed(partial(as_published, times))
    fast, default = timed(partial(solver, times, tolerance=pde["tolerance"]), repeats=5)
    distance = largest_difference(default, published)
    found = [
        Finding(network, "PDE, the paper's scheme", slow, "s"),
        Finding(network, "PDE, default solver", fast, "s"),
        Finding(network, "PDE, speed-up", slow / fast, "times", at_least=LEAST_SPEED_UP),
        Finding(network, "PDE, distance", distance, "molecules", at_most=LARGEST_DISTANCE),
    ]
    save_findings(findings, found, full_size)
