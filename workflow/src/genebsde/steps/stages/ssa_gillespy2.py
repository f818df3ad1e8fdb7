"""The SSA stage with GillesPy2's C++ solver."""

from typing import Any

from genebsde.simulation.gillespy.solver import simulate_gillespy
from genebsde.steps.stages.ssa import simulate_with


def simulate(**job: Any) -> None:
    simulate_with(simulate_gillespy, **job)
