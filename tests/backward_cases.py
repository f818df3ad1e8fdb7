"""Small networks and requests for the tests of the paper's method."""

import ast

import numpy as np
from scipy.stats import binom

from genebsde.bsde.final_data import final_data, on_grid
from genebsde.bsde.histogram import make_histogram
from genebsde.model.expression import Apply, Number, Symbol, Time
from genebsde.model.network import Model, Reaction, Species
from genebsde.model.shorthand import model_from_shorthand
from genebsde.problem import Problem
from genebsde.simulation.native import simulate_native

OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
}

TWO_GENE = {"nu": [0.5, 1], "rho": [1e-3, 5e-4], "A": [[2, -1], [1, 0]], "start": [50, 25]}
FIVE_GENE = {
    "nu": [0.5, 1, 1, 1, 0.5],
    "rho": [1e-3, 5e-4, 1e-3, 5e-4, 1e-3],
    "A": [[2, -1, 0, 1, 0], [1, 0, 0, 0, 2], [1, 0, 1, 0, 0], [0, 0, 1, 1, 1], [0, 1, 0, 0, 1]],
    "start": [50, 25, 10, 5, 50],
}
BISTABLE = {"nu": [1, 1], "rho": [5e-3, 5e-4], "A": [[1, -2], [-1, 1]], "start": [100, 50]}


def _law(node):
    if isinstance(node, ast.Constant):
        return Number(float(node.value))
    if isinstance(node, ast.Name):
        return Time() if node.id == "t" else Symbol(node.id)
    if isinstance(node, ast.Call):
        return Apply(node.func.id.rstrip("_"), tuple(map(_law, node.args)))
    return Apply(OPERATORS[type(node.op)], (_law(node.left), _law(node.right)))


def network(*reactions, starts=None, **parameters):
    """Reactions such as ("+x", "nu") and ("-x", "rho * x"); `starts` also sets the order."""
    starts = starts or dict.fromkeys(change[1:] for change, _ in reactions)
    built = []
    for index, (change, law) in enumerate(reactions):
        sides = ({}, {change[1:]: 1}) if change[0] == "+" else ({change[1:]: 1}, {})
        built.append(Reaction(f"r{index}", *sides, _law(ast.parse(law, mode="eval").body)))
    species = tuple(Species(name, name, start) for name, start in starts.items())
    return Model("test", species, parameters, tuple(built))


def birth_death(nu, rho, start=None):
    return network(("+x", "nu"), ("-x", "rho * x"), starts={"x": start}, nu=nu, rho=rho)


def birth_death_cells(nu, rho, start, time, cells, rng):
    """Drawn from the exact law: the survivors of the start, plus a Poisson number of newcomers."""
    survival = np.exp(-rho * time)
    return rng.binomial(start, survival, cells) + rng.poisson(nu / rho * (1 - survival), cells)


def birth_death_mean(nu, rho, start, time):
    return nu / rho + (start - nu / rho) * np.exp(-rho * np.asarray(time))


def simulated(spec, times, cells, seed=1):
    """One of the paper's networks with its start left out, and its cells at `times`."""
    model = model_from_shorthand({key: spec[key] for key in spec if key != "start"}, "test")
    starts = np.tile(spec["start"], (cells, 1))
    return model, simulate_native(model, starts, np.array(times, float), seed=seed, threads=1)


def final_of(values, grid):
    return on_grid([final_data(make_histogram(v), grid.duration) for v in values.T], grid.x)


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def plausible_hits(repeats, coverage=0.95):
    """The counts of intervals that hold the truth, but for one seed in a thousand."""
    low, high = binom.interval(0.999, repeats, coverage)
    return range(int(low), int(high) + 1)


def codes(estimate):
    return [warning.code for warning in estimate.warnings]


def problem(model, values, end_time, times, **changes):
    if values is not None:
        values = np.asarray(values, dtype=float).reshape(len(values), -1)
    settings = {
        "model": model,
        "observed": tuple(range(len(model.species))),
        "values": values,
        "marginals": None,
        "cells": 0 if values is None else len(values),
        "start_time": 0.0,
        "end_time": float(end_time),
        "times": np.array(times, dtype=float),
        "start": "auto",
        "samples": 4000,
        "seed": 1,
        "threads": 1,
    }
    return Problem(**settings | changes)
