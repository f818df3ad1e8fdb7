"""The independent simulator with unequal cells, settling and noise, against closed forms."""

import typing
from dataclasses import replace

import numpy as np
import pytest

from genebsde import load_model
from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Number, Operator, Symbol, apply
from genebsde.model.network import Model, Reaction, Species
from studies.simulator.population import Setup
from studies.simulator.rates import compile_rates
from workflow_runs import ROOT

CELLS = 20_000
ONE_GENE = ROOT / "data" / "validation" / "one_gene.ant"
MEAN = 200 * (1 - np.exp(-0.25))
"""At t = 50, from nothing. The count is Poisson."""


@pytest.fixture(scope="module")
def gene():
    return Setup("gene", load_model(ONE_GENE), 50.0, np.array([0.0, 50.0]))


def assert_law(values, mean, variance):
    squares = (values - values.mean()) ** 2
    assert abs(values.mean() - mean) < 4 * np.sqrt(variance / len(values))
    assert abs(squares.mean() - variance) < 4 * squares.std() / np.sqrt(len(values))


def test_a_varied_rate_gives_a_poisson_mixture_that_follows_each_cells_rate(gene):
    cells = replace(gene, effects={"vary": {"make": 0.3}}).population(CELLS, 1)
    mean = MEAN * np.sqrt(1 + 0.3**2)
    assert_law(cells.snapshot["X"], mean, mean + (0.3 * mean) ** 2)
    assert_law(cells.snapshot["X"] - MEAN * cells.rates["make"], 0, mean)


def test_the_instrument_thins_then_multiplies_then_adds_and_leaves_the_past_alone(gene):
    effects = {"capture": {"X": 0.4}, "noise_cv": {"X": 0.2}, "noise_sd": {"X": 3}}
    cells, mean = replace(gene, effects=effects).population(CELLS, 1), 0.4 * MEAN
    assert_law(cells.snapshot["X"], mean, mean + 0.2**2 * (mean + mean**2) + 3**2)
    assert_law(cells.past[:, 1, 0], MEAN, MEAN)


def test_cells_settle_under_the_earlier_value_times_their_own_factor(gene):
    effects = {"vary": {"make": 0.3}, "before": {"make": 0.05}}
    cells = replace(gene, effects=effects, settling=3000.0).population(CELLS // 4, 1)
    assert_law(cells.past[:, 0, 0] - 10 * cells.rates["make"], 0, 10 * np.sqrt(1 + 0.3**2))


def test_a_parameter_and_a_start_that_derive_from_a_varied_one_follow_it():
    model = load_model("dose = 20; rate = dose / 10; X = dose; Y = 0\n=> Y; rate\nX => ; 0")
    case = Setup("dosed", model, 5.0, np.array([5.0]), effects={"vary": {"dose": 0.5}})
    cells = case.population(CELLS, 1)
    x, y = (cells.past[:, 0, model.species_ids.index(name)] for name in "XY")
    assert np.abs(x - cells.rates["dose"]).max() <= 0.5
    assert_law(y - cells.rates["dose"] / 2, 0, 10 * np.sqrt(1.25))


def test_a_negative_rate_is_refused(gene):
    with pytest.raises(InputError, match="negative"):
        replace(gene, model=gene.model.with_parameters({"make": -1})).population(1, 1)


def test_every_operator_compiles_to_its_value_in_numpy():
    x, k = Symbol("x"), Symbol("k")
    two = "subtract divide power quotient rem eq neq lt leq gt geq".split()  # noqa: SIM905
    many = ("add", "multiply", "min", "max", "and", "or", "xor", "if")
    special = {"arccosh": (x,), "factorial": (x,), **dict.fromkeys(two, (x, k))}
    special |= dict.fromkeys(many, (x, k, Number(0.0)))
    laws = [apply(name, *special.get(name, (k,))) for name in typing.get_args(Operator)]
    laws += [apply("power", k, Number(3.0)), apply("power", Number(-2.0), Number(2.0))]
    reactions = tuple(Reaction(f"r{i}", {}, {}, law) for i, law in enumerate(laws))
    rates = compile_rates(Model("all", (Species("x", "x", 0),), {"k": 0.7}, reactions))
    sums = np.zeros(len(laws))
    rates(*(a.ctypes.data_as(rates.argtypes[0]) for a in (np.array([3.0, 0.7]), sums)))
    expected = [evaluate(law, {"x": 3.0, "k": 0.7}) for law in laws]
    np.testing.assert_allclose(np.diff(sums, prepend=0), expected, atol=1e-12)
