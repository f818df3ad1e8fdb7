"""Later times, conditions without cells, and schedules, against Poisson's law."""

import numpy as np
import pandas as pd
import pytest

from forecast_cases import DOSED, GUESSED, PROTOCOLS, cells_under, mean_under, schedule_table
from genebsde import InputError, simulate
from genebsde.cli import main
from genebsde.draws import between_times
from genebsde.experiment.design import Condition, Experiment
from genebsde.experiment.exposure import exposures
from genebsde.inference.model_free import neighbours_shares
from genebsde.model.sbml_writer import sbml_text
from genebsde.model.schedule import Schedule
from inference_cases import quietly

DOSES = cells_under({dose: {0: dose} for dose in (0.5, 1.0, 2.0)}, column="uM")
BY_DOSE = {"time_column": "time", "set_from": {"dose": "uM"}, "known": "X", "samples": 2000}
SEEN = cells_under({name: PROTOCOLS[name] for name in ("step", "pulse")})
BY_LABEL = {"time_column": "time", "condition": "protocol", "schedule": schedule_table()}
FIT = {"fit": ["birth", "death"], "seed": 1}


def assert_holds(rows, true):
    """Within twice the 95% interval, which chance passes once in ten thousand."""
    reach = (rows["mean_high"] - rows["mean_low"]).to_numpy()
    assert (np.abs(rows["mean"] - true) <= reach).all()
    assert (reach < np.sqrt(true)).all() and rows["determined"].all()
    assert rows["sd"].to_numpy() == pytest.approx(np.sqrt(true), rel=0.12)


def test_one_snapshot_with_known_rates_is_forecast_under_any_dose():
    cells = {"X": np.random.default_rng(1).poisson(mean_under({0: 1}, 1, start=200), 2000)}
    result = quietly(DOSED, cells, 1, [0.5, 1, 3], predict=[{"dose": 1}, {"dose": 3}], samples=2000)
    rows = result.summary
    assert rows.columns[0] == "dose" and rows.columns[-1] == "basis"
    assert rows["basis"].tolist() == ["before", "measured", "after", *["unseen"] * 3]
    later = rows[rows["time"] == 3]
    assert_holds(later, [mean_under({0: dose}, 3, start=200) for dose in (1, 3)])
    assert "those rows are no prediction" in result.warnings[0].message
    assert result.diagnostics["unseen_conditions"] == [1]
    assert len(result.sample_rows) == 2000 and set(result.cell_pasts["time"]) == {0.5, 1}


def test_a_histogram_is_forecast_under_a_schedule():
    steps = {0: 1.0, 1.5: 0.0}
    counts, edges = np.histogram(cells_under({"": steps}, [2], 3000)["X"], np.arange(-0.5, 60))
    options = {"schedule": schedule_table({"": steps}).drop(columns="protocol"), "known": "X"}
    result = quietly(DOSED, {"X": (edges, counts)}, 2, [1, 4], samples=2000, **options)
    assert_holds(result.summary, [mean_under(steps, time) for time in (1, 4)])


def test_left_out_cells_are_answered_as_predicted_and_scored_beside_their_neighbours(tmp_path):
    at = [1, 1.5, 2, 4]
    result = quietly(GUESSED, DOSES, at=at, leave_out=[4, {"dose": 1}], **BY_DOSE, **FIT)
    rest = DOSES.query("time < 4 and uM != 1")
    predicted = quietly(GUESSED, rest, at=at, predict=[{"dose": 1}], **BY_DOSE, **FIT)
    rows, scores = result.summary, result.left_out
    pd.testing.assert_frame_equal(rows, predicted.summary)
    assert rows["basis"].tolist()[:4] == ["measured", "between", "measured", "after"]
    assert_holds(rows, [mean_under({0: row.dose}, row.time) for row in rows.itertuples()])

    scores = scores.merge(rows, on=["dose", "time", "species"], suffixes=("", "_row"))
    assert len(scores) == 5 and (scores["distance"] < 0.25).all()
    assert scores["mean_low"].tolist() == pytest.approx(scores["mean_low_row"].tolist())
    measured = DOSES.groupby(["uM", "time"])["X"]
    for score in scores.itertuples():
        assert score.measured_mean == pytest.approx(measured.mean()[score.dose, score.time])
    unchanged = (measured.mean()[2, 4] - measured.mean()[2, 2]) / measured.std()[2, 4]
    assert scores["interpolation"].iloc[-1] == pytest.approx(unchanged, rel=0.02)
    assert "Predicted: dose = 1" in (result.save(tmp_path) / "report.html").read_text()


def test_a_schedule_that_no_cell_followed_is_predicted_from_the_command_line(tmp_path):
    model, cells, schedule = (tmp_path / name for name in ("model.xml", "cells.csv", "in.csv"))
    model.write_text(sbml_text(GUESSED))
    SEEN.to_csv(cells, index=False)
    schedule_table().to_csv(schedule, index=False)
    options = "--time-column time --condition protocol --predict protocol=late --at 3,6 --known X"
    options += " --fit birth,death --samples 2000"
    files = [model, cells, "--schedule", schedule, "--out", tmp_path / "out"]
    assert main(["infer", *map(str, files), *options.split()]) == 0
    rows = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert rows["protocol"].tolist() == np.repeat([*PROTOCOLS], 2).tolist()
    assert_holds(rows, [mean_under(PROTOCOLS[row.protocol], row.time) for row in rows.itertuples()])


def test_simulate_follows_each_labels_schedule():
    table = simulate(DOSED, [2, 5], 4000, schedule=schedule_table(), condition="protocol")
    assert [*table] == ["protocol", "cell", "time", "X"] and table["cell"].nunique() == 12_000
    for (name, time), counts in table.groupby(["protocol", "time"])["X"]:
        true = mean_under(PROTOCOLS[name], time)
        assert abs(counts.mean() - true) < 4 * np.sqrt(true / 4000)


def test_the_settled_value_holds_until_the_schedule_begins_and_variation_scales_both():
    options = {"start": "steady", "before": {"dose": 0.5}, "vary": {"dose": 0.3}}
    table = simulate(DOSED, [2, 30], 4000, schedule={"time": [3], "dose": [2.0]}, **options)
    early, late = (table[table["time"] == time] for time in (2, 30))
    assert late["dose"].to_numpy() == pytest.approx(4 * early["dose"].to_numpy())
    for cells in (early, late):
        level = mean_under({0: 1}, np.inf) * cells["dose"]
        assert np.mean((cells["X"] - level) ** 2 / level) == pytest.approx(1, abs=0.1)


def test_a_scheduled_concentration_is_in_the_files_units():
    model = "compartment c = 10; $I in c = 0; X = 0\nmake: => X; I"
    table = simulate(model, [4], 2000, schedule={"time": [1], "I": [5]})
    constant = simulate(model, [3], 2000, set={"I": 5})
    assert table["X"].mean() == pytest.approx(constant["X"].mean(), rel=0.04)


def test_a_value_that_does_not_follow_its_schedule_is_pointed_out():
    model = "X = 0; dose = 1; spare = 1; k = 2 * dose\nmake: => X; k"
    with pytest.warns(UserWarning) as caught:
        simulate(model, [1], 5, schedule={"time": [0], "dose": [2], "spare": [2]})
    said = " ".join(str(warning.message) for warning in caught)
    assert "k is worked out from dose only once" in said and "reads spare" in said


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (DOSES, {"predict": [{"dos": 1}]}, "Did you mean.*dose"),
        (DOSES, {"predict": [{"dose": "1,2"}]}, "Repeat the option"),
        (DOSES, {"predict": [{"dose": np.nan}]}, "finite number"),
        (DOSES, {"predict": [2]}, "takes conditions"),
        (DOSES, {"leave_out": {"dose": 3}}, "no cell was measured"),
        (DOSES, {"leave_out": {"birth": 3}}, "tells the conditions apart: dose"),
        (DOSES, {"schedule": {"time": [0], "dose": [1]}}, "both --set-from and --schedule"),
        (SEEN, {"predict": [{"protocol": "wash"}]}, "which schedule"),
        (SEEN, {"predict": [{"death": 1}]}, "which schedule"),
        (SEEN, {"predict": [{"protocol": "late", "dose": 1}]}, "follows the schedule"),
        (SEEN, {"predict": [{"protocol": "late"}], "schedule": None}, "what is done"),
        (SEEN, {"fit": "dose"}, "cannot also be fitted"),
        (
            SEEN,
            {"schedule": schedule_table().replace("step", "Step")},
            "'Step', where the cells have 'step'",
        ),
        (SEEN, {"schedule": schedule_table().drop(columns="protocol")}, "schedule cannot be used"),
        (SEEN, {"method": "paper"}, "cannot take .*--condition, --schedule"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused_before_any_progress(cells, options, message):
    options = (BY_DOSE if cells is DOSES else BY_LABEL) | options
    with pytest.raises(InputError, match=message):
        quietly(DOSED, cells, at=[1], progress=pytest.fail, **options)


def test_a_forecast_too_far_to_simulate_is_refused_before_any_progress():
    with pytest.raises(InputError, match="--at asks for time 1e"):
        quietly(DOSED, DOSES, at=[1e9], progress=pytest.fail, **BY_DOSE)


def test_the_guess_without_a_model_interpolates_and_never_extrapolates():
    doses = np.array([[0.0], [1.0], [4.0]])
    assert neighbours_shares(doses, np.array([2.0])) == pytest.approx([0, 2 / 3, 1 / 3])
    assert neighbours_shares(doses, np.array([9.0])) == pytest.approx([0, 0, 1])
    assert neighbours_shares(np.zeros((2, 0)), np.zeros(0)) == pytest.approx([0.5, 0.5])
    curve = {1.0: np.array([10.0]), 3.0: np.array([20.0])}
    assert [between_times(curve, time)[0] for time in (0, 1, 2.5, 9)] == [10, 10, 17.5, 20]


def test_schedules_lie_together_until_they_part():
    step, pulse = Schedule((0.0,), (2.0,)), Schedule((0.0, 2.0), (2.0, 0.0))
    conditions = (
        *(Condition({}, {"dose": own}) for own in (step, pulse)),
        Condition({"dose": 2.0}),
    )
    places = exposures(Experiment(DOSED, conditions=conditions), [0, 1], np.arange(5.0), 4.0)
    apart = np.linalg.norm(places[1] - places[0], axis=1)
    assert not apart[:3].any() and 0 < apart[3] < apart[4] < 1
    assert places[2] == pytest.approx(places[0])
