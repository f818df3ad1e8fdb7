"""What cells went through before the start, and the dose that a calibration leaves open."""

import pytest

from course_cases import GENE, answered, course
from genebsde import InputError
from genebsde.cli import main
from genebsde.experiment.cells import draw_cells
from genebsde.inference import run
from inference_cases import quietly

STEADY = {"start": "steady", "samples": 20}


class Planned(Exception):
    pass


@pytest.fixture
def problem(monkeypatch):
    """What `infer` hands to its method."""

    def method(problem, progress):
        raise Planned(problem)

    def planned(cells, model=GENE, **options):
        with monkeypatch.context() as patch, pytest.raises(Planned) as caught:
            patch.setattr(run, "_method", lambda name: method)
            quietly(model, cells, at=[5], **options)
        return caught.value.args[0]

    return planned


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (STEADY, "--before dose=VALUE.*--before dose=own"),
        (STEADY | {"before": {"birth": 1}}, "--before dose=own"),
        (STEADY | {"before": {"dose": "own"}, "fit": ["before.dose"]}, "Keep one"),
        ({"before": {"dose": "own"}}, "needs --start steady"),
    ],
)
def test_a_steady_start_must_say_what_a_columns_dose_had_been(options, message):
    with pytest.raises(InputError, match=message):
        answered(**options)


@pytest.mark.parametrize(("before", "doses"), [(0, [0, 0]), ("own", [1, 3])])
def test_cells_settle_under_the_dose_that_is_said(before, doses, problem):
    calibration = answered(**STEADY, fit=["before.dose"])
    options = {"time_column": "hours", "set_from": {"dose": "uM"}, "before": {"dose": before}}
    for more in ({}, {"calibration": calibration}):
        cells = draw_cells(problem(course(), **STEADY, **options, **more).experiment, 1, 0)
        assert [cells.stated(place, settling=True)["dose"] for place in (0, 1)] == doses


def test_the_command_takes_own(tmp_path):
    (tmp_path / "m.ant").write_text("=> X; dose; X => ; X; dose = 0; X = 0")
    course().to_csv(tmp_path / "c.csv", index=False)
    words = ["check", str(tmp_path / "m.ant"), str(tmp_path / "c.csv"), "--start", "steady"]
    words += ["--time-column", "hours", "--set-from", "dose=uM"]
    assert (main(words), main([*words, "--before", "dose=own"])) == (2, 0)
