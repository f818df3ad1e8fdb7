"""Other simulators, each driven through its own interface with as little overhead as it allows.

Each is prepared once, and then gives the counts at the end time of any number of cells.
"""

import os
import shutil
import sys
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.expression import Apply, Expression, Number, Symbol
from genebsde.model.network import Model, Reaction

Run = Callable[[int], Floats]
SEED = 1
_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


def roadrunner(sbml: Path, model: Model, end_time: float) -> Run:
    from roadrunner import RoadRunner

    runner = RoadRunner(str(sbml))
    runner.setIntegrator("gillespie")
    runner.integrator.seed = SEED
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = list(model.species_ids)

    def one_cell() -> Floats:
        runner.reset()
        return np.array(runner.simulate(0, end_time, 2))[-1]

    return lambda cells: np.array([one_cell() for _ in range(cells)])


def copasi(sbml: Path, model: Model, end_time: float) -> Run:
    import basico

    document = basico.load_model(str(sbml))
    settings = {"Duration": end_time, "StepNumber": 1, "TimeSeriesRequested": False}
    method = {"name": "Stochastic (Direct method)"}
    basico.set_task_settings("Time-Course", {"problem": settings, "method": method}, model=document)
    task = document.getTask("Time-Course")
    task.initializeRaw(task.OUTPUT_UI)
    parts = document.getModel()
    by_id = {m.getSBMLId(): m for m in map(parts.getMetabolite, range(parts.getNumMetabs()))}

    def one_cell() -> list[float]:
        task.processRaw(True)
        return [by_id[species].getValue() for species in model.species_ids]

    return lambda cells: np.array([one_cell() for _ in range(cells)])


def gillespy2(sbml: Path, model: Model, end_time: float) -> Run:
    solver = gillespy2_solver("SSACSolver", model, np.array([0.0, end_time]))

    def run(cells: int) -> Floats:
        results = solver.run(number_of_trajectories=cells, seed=SEED)
        return np.array(
            [[cell[f"x{i}"][-1] for i in range(len(model.species))] for cell in results]
        )

    return run


def gillespy2_solver(kind: str, model: Model, times: Floats) -> Any:
    """Species i is named xi. Mass action is declared as such, since its leaps depend on that."""
    import gillespy2 as library

    # Its build looks for SCons on PATH, which lacks a venv that is not activated.
    os.environ["PATH"] = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    names = {species: f"x{i}" for i, species in enumerate(model.species_ids)}
    network = library.Model(name="network")
    network.add_species([library.Species(names[s.id], int(s.initial or 0)) for s in model.species])
    symbols = {name: _literal(value) for name, value in model.parameters.items()}
    symbols |= {species: f"(1.0*{name})" for species, name in names.items()}
    for index, reaction in enumerate(model.reactions):
        constant, *sides = _mass_action(reaction, model)
        law: dict[str, Any] = {"propensity_function": _law(reaction.rate, symbols)}
        if constant is not None:
            law = {"rate": library.Parameter(name=f"k{index}", expression=constant)}
            network.add_parameter(law["rate"])
        left, right = (dict(Counter(names[species] for species in side)) for side in sides)
        network.add_reaction(library.Reaction(f"r{index}", left, right, **law))
    network.timespan(times)
    return getattr(library, kind)(model=network)


def rebop(sbml: Path, model: Model, end_time: float) -> Run:
    """Its compiled core, without the wrapper that builds an xarray for each trajectory."""
    core = import_module("rebop").Gillespie().gillespie
    symbols = {name: _literal(value) for name, value in model.parameters.items()}
    symbols |= {species: species for species in model.species_ids}
    for reaction in model.reactions:
        constant, left, right = _mass_action(reaction, model)
        rate = _law(reaction.rate, symbols).replace("**", "^") if constant is None else constant
        core.add_reaction(rate, left, right, None)
    core.set_init({species.id: species.initial for species in model.species})

    def one_cell(seed: int) -> list[int]:
        _, counts = core.run(end_time, 1, params={}, seed=seed, sparse=None, var_names=None)
        return [counts[species][-1] for species in model.species_ids]

    return lambda cells: np.array([one_cell(SEED + cell) for cell in range(cells)])


def _mass_action(reaction: Reaction, model: Model) -> tuple[float | None, list[str], list[str]]:
    """The constant, if the law is mass action, and both sides with any catalysts."""
    left, right = ([*Counter(side).elements()] for side in (reaction.reactants, reaction.products))
    constant, read, pending = 1.0, [], [reaction.rate]
    while pending:
        node = pending.pop()
        if isinstance(node, Apply) and node.operator == "multiply":
            pending += node.arguments
        elif isinstance(node, Number):
            constant *= node.value
        elif isinstance(node, Symbol) and node.id in model.parameters:
            constant *= model.parameters[node.id]
        elif isinstance(node, Symbol) and node.id not in read:
            read.append(node.id)
        else:
            return None, left, right
    if any(count > 1 or name not in read for name, count in reaction.reactants.items()):
        return None, left, right
    catalysts = [species for species in read if species not in left]
    return constant, left + catalysts, right + catalysts


def _literal(value: float) -> str:
    return repr(float(value)) if value >= 0 else f"(0.0-{-float(value)!r})"


def _law(node: Expression, symbols: dict[str, str]) -> str:
    """In floats and without unary signs, which GillesPy2 gets wrong."""
    if isinstance(node, Number):
        return _literal(node.value)
    if isinstance(node, Symbol):
        return symbols[node.id]
    operator = getattr(node, "operator", "time")
    parts = [_law(argument, symbols) for argument in getattr(node, "arguments", ())]
    if operator in _SIGNS:
        return f"({_SIGNS[operator].join(parts)})"
    if operator in ("negate", "exp"):
        return f"(0.0-{parts[0]})" if operator == "negate" else f"exp({parts[0]})"
    raise InputError(f"The benchmarks take sigmoid and Hill networks, not a law with {operator}.")


class Peer(NamedTuple):
    name: str
    module: str
    prepare: Callable[[Path, Model, float], Run]
    needs_compiler: bool = False
    wrapped: bool = False
    """Whether to take off the time of runs that do nothing, as the cost of its Python wrapper."""

    def installed(self) -> bool:
        has_compiler = not self.needs_compiler or shutil.which("g++") is not None
        return has_compiler and find_spec(self.module) is not None


GILLESPY2 = Peer("GillesPy2", "gillespy2", gillespy2, needs_compiler=True)
PEERS = (
    Peer("RoadRunner", "roadrunner", roadrunner),
    GILLESPY2,
    Peer("COPASI", "basico", copasi),
    Peer("rebop", "rebop", rebop, wrapped=True),
)
