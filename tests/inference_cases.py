"""Small inferences, shared by the tests of the result, its files and its report."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np

from genebsde import infer, load_model
from genebsde.api.infer import InferenceWarning
from genebsde.model.expression import Symbol, product
from genebsde.model.network import Model, Reaction, Species

EXAMPLE = Path(__file__).resolve().parents[1] / "data" / "example"
MODEL, CELLS = EXAMPLE / "model.yaml", EXAMPLE / "cells.csv"


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        return infer(*arguments, **{"samples": 1000, "threads": 1, "exact": True, **options})


def codes(result):
    return [notice.code for notice in result.warnings]


def birth_death(birth=2.0, death=0.01, start=40, name="X"):
    reactions = (
        Reaction("make", {}, {"X": 1}, Symbol("birth")),
        Reaction("lose", {"X": 1}, {}, product(Symbol("death"), Symbol("X"))),
    )
    parameters = {"birth": birth, "death": death}
    return Model("birth and death", (Species("X", name, start),), parameters, reactions)


def birth_death_cells(cells, time=50.0, birth=2.0, death=0.01, start=40):
    """From the exact law: the survivors of the start are binomial, and newcomers are Poisson."""
    rng, kept = np.random.default_rng(0), np.exp(-death * time)
    return {"X": rng.binomial(start, kept, cells) + rng.poisson(birth / death * (1 - kept), cells)}


@cache
def example(method):
    return quietly(load_model(MODEL), CELLS, 200, [0, 50, 200], method=method, samples=2000)
