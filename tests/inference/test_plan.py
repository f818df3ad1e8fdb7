"""From options to the problem that a method is handed."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from course_cases import COLUMNS, GENE, course
from genebsde import InputError, infer, read_snapshot
from genebsde.model.network import Species
from genebsde.problem import Unknown

CELLS = course()
ONE = CELLS.query("hours == 40 and uM == 1")[["X"]]


@pytest.fixture
def planned(problem_of):
    return lambda cells=CELLS, model=GENE, **options: problem_of(
        model, cells, **{"at": [0], **COLUMNS, **options}
    )


def test_one_snapshot_has_no_course_and_the_units_of_every_measured_species(problem_of):
    problem = problem_of(GENE, ONE, 40, [0], vary={"birth": 0.2}, capture={"x": 0.5})
    assert (problem.course, problem.unknowns, problem.engine) == (None, (), "auto")
    expected = {"vary.birth": 0.2, "scale.X": 1, "offset.X": 0, "capture.X": 0.5}
    assert problem.effects.values == expected
    assert problem_of(GENE, ONE.assign(t=40), at=[0], time_column="t").course is None


def test_a_steady_start_blinds_nothing(planned):
    problem = planned(start="steady", before={"dose": 0}, engine="hybrid")
    assert [species.initial for species in problem.model.species] == [1, 0]
    assert (problem.effects.before, problem.engine) == ({"dose": 0}, "hybrid")


def test_each_cell_keeps_its_time_and_condition(planned):
    cells = CELLS.copy()
    cells.loc[cells["hours"] == 5, ["hours", "uM"]] = 0, 1
    problem = planned(cells.assign(day=np.arange(len(cells)) % 2), replicate="day")
    layout = problem.course
    assert problem.end_time == 40
    assert [c.settings for c in layout.treatments] == [{"dose": 1}, {"dose": 3}]
    assert np.array_equal(layout.times, cells["hours"])
    assert np.array_equal(layout.conditions, cells["uM"] == 3)
    assert np.array_equal(layout.replicates, np.arange(len(cells)) % 2)
    assert np.array_equal(problem.values[:, 0], cells["X"])


def test_a_course_that_was_read_before_brings_its_times(problem_of):
    cells = read_snapshot(CELLS, GENE, **COLUMNS)
    assert problem_of(GENE, cells, at=[0]).end_time == 40
    with pytest.raises(InputError, match="cannot take a time course"):
        infer(GENE, cells, at=[0], method="paper")


def test_cells_that_are_left_out_influence_nothing(planned):
    options = {"leave_out": 0.1 * 100, "fit": ["noise_sd.X", "offset.X", "scale.X"]}
    wild = CELLS.assign(X=CELLS["X"].where(CELLS["hours"] != 10, CELLS["X"] / 1000))
    problem, other = planned(**options), planned(wild, **options)
    assert problem.times.tolist() == [0, 10] and 10 not in problem.course.times
    assert (problem.unknowns, problem.effects) == (other.unknowns, other.effects)
    assert np.array_equal(problem.values, other.values)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"fit": "birth"}, Unknown("birth", 2, 0)),
        ({"fit": ["birth=1:"]}, Unknown("birth", 2, 1)),
        ({"fit": {"birth": (1, 5)}}, Unknown("birth", 2, 1, 5)),
        ({"fit": {"birth": "-4:4"}}, Unknown("birth", 2, -4, 4, unit=2)),
        ({"fit": "birth", "set": {"birth": -3}}, Unknown("birth", -3, unit=3)),
        ({"fit": "birth=0:8", "set": {"birth": 0}}, Unknown("birth", 0, 0, 8, unit=2)),
        ({"fit": "capture.x"}, Unknown("capture.X", 0.5, 0, 1)),
        ({"fit": "capture.X=0.01:0.04"}, Unknown("capture.X", 0.02, 0.01, 0.04)),
        ({"fit": "vary.dose", "vary": {"dose": 0}}, Unknown("vary.dose", 0.2, 0)),
        ({"fit": "noise_cv.X", "noise_cv": {"X": 0.3}}, Unknown("noise_cv.X", 0.3, 0)),
        (
            {"fit": "before.death", "start": "steady", "before": {"dose": 0}},
            Unknown("before.death", 0.05, 0),
        ),
    ],
)
def test_what_is_fitted_gets_a_guess_bounds_and_a_scale(planned, options, expected):
    problem = planned(**options)
    assert problem.unknowns == (expected,)
    assert {**problem.model.parameters, **problem.effects.values}[expected.name] == expected.guess


def test_an_instrument_is_first_guessed_in_the_measured_units(problem_of):
    glowing = ONE * 37.3
    scale, offset, noise = problem_of(
        GENE, glowing, 40, [0], fit="scale.X,offset.X,noise_sd.X"
    ).unknowns
    sd = glowing["X"].std(ddof=0)
    # The variance of 300 Poisson counts has a relative error of √(2/300).
    assert scale.guess == pytest.approx(37.3, rel=4 * math.sqrt(2 / 300))
    assert (offset.guess, offset.unit, noise.guess) == pytest.approx((0, sd, sd / 4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 40}, "--time cannot be given"),
        ({"time_column": None}, "Say when the cells were measured"),
        ({"at": [7], "start_time": 7}, "measured at time 5, before the start"),
        ({"cells": CELLS.assign(hours=0)}, "nothing to rewind"),
        ({"cells": CELLS.replace({"hours": {5: "early"}})}, "early"),
        ({"cells": pd.concat([CELLS, course([7], [37], 4)])}, "with dose = 37: 4"),
        ({"set_from": {"doze": "uM"}}, "Did you mean dose"),
        ({"leave_out": [11]}, "The times are 5, 10"),
        ({"leave_out": [5, 10, 40]}, "leaves none to fit"),
        ({"leave_out": "10"}, "as numbers"),
        ({"fit": "dose"}, "cannot also be fitted"),
        ({"fit": "brith"}, "Did you mean birth"),
        ({"fit": "X"}, "names the species X"),
        ({"fit": "noise.X"}, "before a dot it takes only"),
        ({"fit": "capture.on"}, "on has no column"),
        ({"fit": "capture.X=2:3"}, "at most 1"),
        ({"fit": "before.dose"}, "needs --start steady"),
        ({"fit": "birth=3:9"}, "exclude its first guess, 2.*--set birth="),
        ({"fit": "birth=3"}, "as LOW:HIGH"),
        ({"fit": ["birth=1:3", "birth"]}, "twice"),
        ({"fit": "birth", "set": {"birth": 0}}, "does not say how large"),
        ({"noise_sd": {"on": 1}}, "--noise-sd is given for on, which has no column"),
        ({"start": "steady", "unknown": "on"}, "--unknown has nothing to infer"),
        (
            {
                "start": "steady",
                "model": replace(GENE, species=(GENE.species[0], Species("X", "X", None))),
            },
            "needs a value from which to settle",
        ),
        ({"engine": "gillespy2"}, "auto or native or poisson or hybrid"),
    ],
)
def test_bad_input_is_refused_before_any_fitting(planned, options, message):
    with pytest.raises(InputError, match=message):
        planned(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"vary": {"birth": 0.1}},
        {"noise_cv": {"X": 0.1}},
        {"start": "steady"},
        {"engine": "hybrid"},
        {"time_column": "hours"},
        {"fit": ["birth"]},
        {"leave_out": 0},
        {"calibration": "nowhere"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_papers_method_refuses_each_option_by_name(options):
    with pytest.raises(InputError, match=f"cannot take --{next(iter(options))}".replace("_", "-")):
        infer(GENE, ONE, 40, [0], method="paper", **options)


def test_names_with_bounds_can_share_a_list(planned):
    unknowns = planned(fit="birth=1:5,death,vary.birth=:0.5").unknowns
    assert [(u.name, u.high) for u in unknowns] == [
        ("birth", 5),
        ("death", math.inf),
        ("vary.birth", 0.5),
    ]
    with pytest.raises(InputError, match="LOW:HIGH"):
        planned(fit="birth=0,5:5")
