"""The column, the warning and `determined_from` agree, whatever a method itself says."""

import json
from dataclasses import replace

import numpy as np
import pytest

from course_cases import answered
from genebsde.api.result import Result
from genebsde.errors import Notice
from genebsde.report.page import report_page
from genebsde.steps.analyses.stored import load_findings, save_findings
from genebsde.storage import load_arrays, save_arrays
from inference_cases import birth_death, birth_death_cells, codes, quietly


def changed(wide=(), warnings=(), **details):
    def edit(estimate):
        interval = estimate.mean_interval.copy()
        interval[list(wide), 1, 1] += 100
        more = {**estimate.details, **details}
        horizon = details.get("determined_from", estimate.horizon)
        return replace(
            estimate, mean_interval=interval, warnings=warnings, details=more, horizon=horizon
        )

    return edit


@pytest.mark.parametrize(
    ("wide", "claimed", "horizon"),
    [([], 0, 0), ([], 30, 5), ([4], 0, 40), ([4], 25, 25), ([0], 25, 10)],
)
def test_the_horizon_and_the_warning_follow_the_rows(wide, claimed, horizon):
    own = (Notice("past_forgotten", "The method's own."),)
    result = answered(at=[5, 10, 40], edit=changed(wide, own, determined_from=claimed))
    assert np.flatnonzero(~result.summary["determined"]).tolist() == [2 * row + 1 for row in wide]
    assert result.diagnostics["fit"]["determined_from"] == horizon
    # Each of these times lies within the course.
    assert codes(result) == []


@pytest.mark.parametrize(
    ("wide", "named"),
    [
        ([0], "time 0, with dose = 1:"),
        ([0, 3], "time 0, under any condition:"),
        ([0, 1], "time 0,"),
    ],
)
def test_a_forgotten_past_is_named_with_its_condition(wide, named):
    (notice,) = answered(at=[0, 10, 40], edit=changed(wide)).warnings
    assert notice.code == "past_forgotten" and f"do not determine X at {named}" in notice.message


def test_a_lost_species_does_not_move_the_horizon_of_another():
    fit = answered(at=[0, 10, 40], edit=changed([0, 1])).diagnostics["fit"]
    each = dict(fit["each_determined_from"])
    assert each.pop("X") == fit["determined_from"] == 40 and set(each.values()) == {0}


def test_an_undetermined_last_time_lies_before_the_horizon():
    result = answered(at=[0, 2, 40], known="X", fit="birth", edit=changed([1, 2]))
    assert result.diagnostics["fit"]["determined_from"] > 40
    assert "--known" not in result.warnings[0].message
    page = report_page(result._findings)
    assert "Even at time 40" in page and "This start is not known" not in page
    assert "This start is not known" in report_page(answered(edit=changed([0]))._findings)


def test_under_a_misfit_no_time_is_called_determined():
    result = answered(edit=changed([0], (Notice("model_misfit", "It misses."),)))
    assert codes(result) == ["model_misfit", "past_forgotten"]
    assert "from about 10 on would be determined if" in result.warnings[1].message


def test_a_misfit_of_settled_cells_asks_what_the_dose_had_been():
    misfit = changed(warnings=(Notice("model_misfit", "It misses."),))
    own = {"start": "steady", "before": {"dose": "own"}}
    assert "--before dose=" in answered(**own, edit=misfit).warnings[1].message
    assert codes(answered(start="steady", before={"dose": 0}, edit=misfit)) == ["model_misfit"]
    assert codes(answered(**own)) == []


def test_uncertain_rates_can_take_a_rows_verdict_away():
    arguments = (birth_death(), birth_death_cells(500), 50, [0, 45])
    assert quietly(*arguments, method="paper").summary["determined"].all()
    doubted = quietly(*arguments, method="paper", rate_sd={"birth": 0.15})
    assert doubted.summary["determined"].tolist() == [False, True]
    assert doubted.diagnostics["fit"]["determined_from"] == 45


def test_loose_values_and_combinations_are_named():
    def edit(estimate):
        loose = replace(estimate.calibration, determined=np.array([False, True, True]))
        directions = [
            {"birth": -0.7, "scale.X": 1.0, "start.X": -0.5},
            {"start.X": 1, "start.on": 1},
        ]
        return changed(undetermined_combinations=directions)(replace(estimate, calibration=loose))

    fit = ["birth", "death", "scale.X"]
    assert codes(answered(fit=fit)) == []
    (notice,) = answered(fit=fit, edit=edit).warnings
    assert notice.code == "parameters_undetermined"
    assert notice.message.startswith(
        "The cells do not determine birth. The fit hardly changes on raising scale.X while "
        "lowering birth and the start of X. "
    )


def test_only_short_combinations_are_named_and_the_report_has_them_all():
    directions = [{"birth": 1, "death": 1, "scale.X": 0.5, "start.X": 1}]
    directions += [{"birth": 1, "death": 0.9}, {"birth": 1, "scale.X": -1}]
    directions.append({"scale.X": -1, "start.X": 0.5})
    edit = changed(undetermined_combinations=directions)
    result = answered(fit=["birth", "death", "scale.X"], edit=edit)
    (notice,) = result.warnings
    assert notice.message.startswith(
        "The cells tell only birth / death. The cells tell only birth * scale.X. Quote"
    )
    assert "raising scale.X while lowering the start of X." in report_page(result._findings)


@pytest.mark.parametrize(
    ("name", "bounds", "value", "stopped"),
    [
        ("birth", (1, 3), 3, True),
        ("birth", (1, None), 1, True),
        ("birth", (1, 3), 2.95, False),
        ("offset.X", (0, 5), 0, True),
        ("vary.birth", (0.1, 1), 0.1, True),
        ("vary.birth", None, 0, False),
        ("death", (-1, 3), -1, True),
        ("death", (0, 3), 1e-9, False),
        ("capture.X", None, 1, False),
    ],
)
def test_a_value_that_a_bound_stopped_is_not_determined(name, bounds, value, stopped):
    result = answered(fit={name: bounds}, truths={name: value})
    assert result.parameters["determined"].tolist() == [not stopped]
    messages = [n.message for n in result.warnings if n.code == "parameters_undetermined"]
    assert [f"{name} ended at its bound" in message for message in messages] == [True] * stopped


def test_findings_without_a_verdict_on_rows_have_their_forgotten_times_marked(tmp_path):
    result = quietly(birth_death(), birth_death_cells(500), 50, [0, 25, 50], method="paper")
    save_findings(tmp_path / "f.npz", result._findings)
    arrays, record = load_arrays(tmp_path / "f.npz"), result.diagnostics
    for name in ("determined", "calibration", "fitted_model"):
        del arrays[name]
    record["fit"]["determined_from"] = 30
    save_arrays(tmp_path / "f.npz", arrays | {"record": json.dumps(record)})
    former = Result(load_findings(tmp_path / "f.npz"))
    assert former.summary["determined"].tolist() == [False, False, True]
    assert codes(former) == ["past_forgotten"]


def test_values_that_are_open_in_two_ways_are_told_in_no_combination():
    edit = changed(undetermined_combinations=[{"birth": 1, "death": s} for s in (1, -1)])
    assert "only birth" not in answered(fit=["birth", "death"], edit=edit).warnings[0].message
