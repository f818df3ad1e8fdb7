"""Cells, schedules and calibrations in different units, on one clock."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from course_cases import GENE, answered, course
from genebsde import InputError, load_model, simulate
from genebsde.inference.calibration import read_calibration

SAMPLE = course([40], [1])[["X"]]
DOSE = {"set": {"dose": 1}}
WASH_OUT = {"Time (min)": [0, 120], "dose (nM)": [2000, 0]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of cells in hours and uM, under a model that states no unit."""
    return answered(fit="birth").save(tmp_path_factory.mktemp("calibration"))


def test_a_schedule_is_converted_to_the_unit_of_the_cells(problem_of):
    cells = course(doses=[1])[["hours", "X"]]
    problem = problem_of(GENE, cells, at=[1], time_column="hours", schedule=WASH_OUT)
    assert [*problem.experiment.conditions[0].schedule["dose"].times] == [0, 2]
    assert (problem.model.time_unit, problem.end_time) == ("h", 40)


def test_the_unit_of_the_model_comes_first(problem_of):
    model, cells = replace(GENE, time_unit="min"), course(doses=[1])[["hours", "X"]]
    problem = problem_of(model, cells, at=[1], time_column="hours", schedule=WASH_OUT)
    assert [*problem.experiment.conditions[0].schedule["dose"].times] == [0, 120]
    assert np.unique(problem.course.times).tolist() == [300, 600, 2400]


def test_a_sample_is_converted_to_the_units_of_its_calibration(problem_of, folder):
    cells = SAMPLE.assign(**{"Time (min)": 30, "dose_nM": 500})
    how = {"time_column": "Time (min)", "set_from": {"dose": "dose_nM"}, "calibration": folder}
    problem = problem_of(GENE, cells, at=[0], **how)
    assert (problem.end_time, problem.course.treatments[0].settings) == (0.5, {"dose": 0.5})
    assert "from min to h" in " ".join(n.message for n in answered(cells, at=[0], **how).warnings)
    with pytest.raises(InputError, match="are in ng/ml, and cannot be converted to uM"):
        problem_of(GENE, cells.assign(dose_nM="5 ng/mL"), at=[0], **how)


def test_a_time_that_is_copied_from_the_table_has_the_tables_unit(problem_of, folder):
    cells = SAMPLE.assign(**{"Time (min)": 30})
    for model, how in ((GENE, {"calibration": folder, **DOSE}), (replace(GENE, time_unit="h"), {})):
        with pytest.raises(InputError, match=r"are from 30 min\. Give --time 0\.5"):
            problem_of(model, cells, 30, [0], **how)
        assert problem_of(model, cells, 0.5, [0], **how).end_time == 0.5
    problem = problem_of(GENE, cells, 30, [0], schedule={"hours": [0.25], "dose": [2]})
    assert [*problem.experiment.conditions[0].schedule["dose"].times] == [15]


def test_a_parameter_that_is_a_time_is_converted_too(problem_of):
    cells = SAMPLE.assign(**{"hours": 4, "pulse (min)": 30})
    problem = problem_of(GENE, cells, at=[0], time_column="hours", set_from={"dose": "pulse (min)"})
    assert problem.course.treatments[0].settings == {"dose": 0.5}


def test_a_simulation_follows_a_schedule_in_the_units_of_its_calibration(folder):
    tables = [
        simulate(GENE, [1, 3], 50, calibration=folder, schedule=schedule)
        for schedule in (WASH_OUT, {"time": [0, 2], "dose": [2, 0]})
    ]
    pd.testing.assert_frame_equal(*tables)


def test_the_fitted_model_states_the_unit_and_another_is_refused(problem_of, folder):
    assert load_model(folder / "fitted.xml").time_unit == "h"
    assert problem_of(replace(GENE, time_unit="hours"), SAMPLE, 40, [0], calibration=folder, **DOSE)
    with pytest.raises(InputError, match="rates per h, and the model's unit of time is min"):
        problem_of(replace(GENE, time_unit="min"), SAMPLE, 40, [0], calibration=folder)


def test_format_2_has_no_units_so_those_of_the_cells_hold(problem_of, folder, tmp_path):
    record = json.loads((folder / "calibration.json").read_text()) | {"format": 2}
    del record["time_unit"], record["dose_units"], record["dose_columns"]
    (tmp_path / "calibration.json").write_text(json.dumps(record))
    cells = SAMPLE.assign(minutes=30, dose=1)
    problem = problem_of(GENE, cells, at=[0], time_column="minutes", calibration=tmp_path)
    assert (problem.end_time, problem.model.parameters["birth"]) == (30, 4)


@pytest.mark.parametrize("value", [math.inf, -math.inf, 1e300])
def test_a_calibration_with_a_boundless_parameter_opens(value, tmp_path):
    model = replace(GENE, parameters={**GENE.parameters, "washout": value})
    folder = answered(model=model, fit="birth").save(tmp_path / "fit")
    assert read_calibration(folder).values["washout"] == value
    assert len(simulate(model, [1], 5, calibration=folder, set={"dose": 1})) == 5
