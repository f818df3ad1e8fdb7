"""A name and a number mean the same, whichever option gives them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genebsde import load_model, simulate
from genebsde.experiment.cells import draw_cells
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.starts import starting_counts
from genebsde.inference.calibration import calibration_text, parse_calibration
from genebsde.inference.plan import make_plan
from genebsde.inference.request import make_request
from genebsde.model.evaluate import evaluate
from genebsde.model.sbml_writer import sbml_text
from genebsde.options.inference import INFER
from genebsde.options.kinds import options_of
from genebsde.problem import Calibration
from genebsde.snapshot.read import read_snapshot
from inference_cases import quietly

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GENE = """
compartment cell = {size}
species {kind}I in cell, M in cell
make: => M; k*I*cell
lose: M => ; g*M*cell
k = 10; g = 0.1; dose = 1; half = dose/2
I = {level}; M = {start}
"""
CELLS = pd.DataFrame({"M": np.arange(20), "uM": 1.0})


def planned(model, cells=CELLS, **options):
    chosen = {option.name: option.default for option in options_of(INFER)}
    chosen |= {"time": 1, "at": [0], "threads": 1, "known": ["M"]} | options
    snapshot = read_snapshot(cells, model, set_from=options.get("set_from"))
    return make_plan(model, snapshot, make_request(chosen), chosen).problem


def behaviour(model, own):
    """M's start, and the rates at 7 molecules of it."""
    counts = dict(zip(model.species_ids, starting_counts(model, own, 1)[0], strict=True))
    values = {**model.parameters, **model.with_derived(own)} | counts | {"M": 7}
    rates = [np.ravel(evaluate(reaction.rate, values))[0] for reaction in model.reactions]
    return pytest.approx([counts["M"], *rates], rel=1e-9)


def of_cell(problem, values=None, *, settling=False, factors=None):
    cells = draw_cells(problem.experiment, 1, 0, values)
    cells.factors.update(factors or {})
    return behaviour(problem.model, cells.parameters(settling=settling)).expected


def calibrated(model, name, value):
    problem = planned(model, fit=[name])
    unknown = type(problem.unknowns[0])(Quantity.parse(name), value, 0.0)
    ones = np.ones((1, 1))
    estimates = Calibration((unknown,), ones, np.full((1, 2), value), ones[0] > 0, ones * value)
    return parse_calibration(calibration_text(problem, estimates, {}, ()))


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    kind=st.sampled_from(["$", "", "const "]),
    size=st.sampled_from([1, 4]),
    level=st.sampled_from(["2", "0.25", "dose", "4*half"]),
    start=st.sampled_from(["3", "8*I", "8*dose"]),
    system_size=st.sampled_from([None, 10]),
    name=st.sampled_from(["k", "dose", "half", "I", "cell"]),
    value=st.sampled_from([0.37, 1.61, 3.0]),
)
def test_every_option_means_what_set_means(kind, size, level, start, system_size, name, value):
    text = GENE.format(kind=kind.strip("const "), size=size, level=level, start=start)
    text += "const I" * (kind == "const ")
    model = load_model(text, system_size=system_size)
    expected = behaviour(load_model(text, set={name: value}, system_size=system_size), {})
    quantity = Quantity.parse(name)

    assert behaviour(load_model(model, set={name: value}), {}).expected == expected
    assert of_cell(planned(model, CELLS.assign(uM=value), set_from={name: "uM"})) == expected
    assert of_cell(planned(model, start="steady", before={name: value}), settling=True) == expected
    assert of_cell(planned(model, fit=[name]), {quantity: np.array([value])}) == expected
    varied = planned(model, vary={name: 0.1})
    factor = np.array([value / varied.experiment.values[quantity]])
    assert of_cell(varied, factors={name: factor}) == expected
    stored = calibrated(model, name, value)
    assert of_cell(planned(model, calibration=stored)) == expected
    if name != "cell":  # a written model has its sizes folded into molecules
        assert of_cell(planned(load_model(sbml_text(model)), calibration=stored)) == expected


def test_a_local_parameter_goes_by_the_same_names_in_every_option():
    text = sbml_text(load_model("make: => M; k\nM => ; 0.1*M\nk = 1; M = 0"))
    local = '<listOfLocalParameters><localParameter id="v" value="2"/></listOfLocalParameters>'
    text = text.replace("<ci> k </ci>", "<ci> v </ci>").replace(
        "</kineticLaw>", f"{local}</kineticLaw>", 1
    )
    for name in ("v", "make.v", "make_v"):
        problem = planned(load_model(text), fit=[name, f"vary.{name}"])
        assert [unknown.name for unknown in problem.unknowns] == ["make_v", "vary.make_v"]
        assert simulate(text, [0], 3, vary={name: 0})["make_v"].tolist() == [2, 2, 2]


INDUCED = "species $I\n=> M; k*I\nM => ; g*M\nI = dose; dose = 1\nk = 10; g = 0.1; M = 0"


def test_an_inducer_that_was_off_while_cells_settled_comes_on():
    cells = simulate(INDUCED, [10], 2000, start="steady", before={"dose": 0})
    mean = 100 * -np.expm1(-1)
    assert cells["M"].mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))


def test_half_a_dose_from_a_column_is_not_rounded():
    mean = 200 * np.exp(-1) + 50 * -np.expm1(-1)
    cells = pd.DataFrame({"M": np.random.default_rng(0).poisson(mean, 2000), "uM": 0.5, "I": 0.5})
    result = quietly(INDUCED, cells, time=10, at=[0], set_from={"dose": "uM"}, samples=2000)
    assert result.summary["mean"].item() == pytest.approx(200, abs=4 * np.e * np.sqrt(mean / 2000))


def test_the_fitted_model_is_the_one_that_was_read(tmp_path):
    file = tmp_path / "gene.ant"
    file.write_text(INDUCED)
    cells = pd.DataFrame({"M": np.random.default_rng(0).poisson(63, 300)})

    def edit(stage, share):
        file.write_text(INDUCED.replace("g = 0.1", "g = 7"))

    result = quietly(file, cells, time=10, at=[5], known="M", fit="k", samples=100, progress=edit)
    assert load_model(result.save(tmp_path / "out") / "fitted.xml").parameters["g"] == 0.1
