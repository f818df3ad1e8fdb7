"""Rates learnt from several snapshots. One gene from Poisson counts stays Poisson."""

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError
from inference_cases import quietly
from joint_cases import codes, rewind

GENE = "X = 0\n=> X; make * (1 + dose)\nX => ; decay * X\nmake = {}; decay = {}; dose = 0\n"
TRUE, CELLS = {"make": 30.0, "decay": 1.0}, 1000


def mean(time, dose=0.0, start=10.0):
    return start * np.exp(-time) + 30 * (1 + dose) * (1 - np.exp(-time))


def course(times, doses=(0.0,), seed=1, cells=CELLS, start=10.0):
    rng = np.random.default_rng(seed)
    parts = (
        pd.DataFrame({"X": rng.poisson(mean(time, dose, start), cells), "t": time, "d": dose})
        for dose in doses
        for time in times
    )
    table = pd.concat(parts, ignore_index=True)
    return table if len(doses) > 1 else table.drop(columns="d")


def assert_held_twice_over(value, low, high, truth):
    """Within four standard errors, which the interval gives."""
    assert value - 2 * (value - low) <= truth <= value + 2 * (high - value)


@pytest.fixture(scope="module")
def fitted():
    cells = course([0.3, 1.0, 2.5], doses=(0.0, 1.0))
    options = {"time_column": "t", "set_from": {"dose": "d"}, "fit": ["make", "decay"]}
    return cells, rewind(GENE.format(150, 0.2), cells, None, [0, 0.3, 0.6], **options)


def test_rates_that_were_guessed_five_times_off_are_found(fitted):
    result = fitted[1]
    assert codes(result) == []
    for row in result.parameters.itertuples():
        assert_held_twice_over(row.value, row.low, row.high, TRUE[row.name])
        assert row.determined and row.high / row.low < 1.15


def test_each_condition_has_its_own_past_before_and_between_the_snapshots(fitted):
    for row in fitted[1].summary.itertuples():
        truth = mean(row.time, row.dose)
        assert_held_twice_over(row.mean, row.mean_low, row.mean_high, truth)
        assert_held_twice_over(row.sd, row.sd_low, row.sd_high, np.sqrt(truth))
        assert row.determined


def test_at_a_measured_time_the_answer_is_the_measurement(fitted):
    cells, result = fitted
    for dose in (0.0, 1.0):
        ours = result.samples.query(f"time == 0.3 and dose == {dose}")["X"]
        measured = cells.query(f"t == 0.3 and d == {dose}")["X"]
        np.testing.assert_array_equal(np.sort(ours), np.sort(measured).repeat(len(ours) // CELLS))


def test_a_cell_has_a_past_up_to_its_own_time(fitted):
    cells, result = fitted
    last = result.cell_pasts.groupby("row")["time"].max()
    np.testing.assert_array_equal(last, np.minimum(cells["t"], 0.6))


def test_a_calibration_rewinds_a_sample_with_another_start(fitted):
    sample = course([1.0], seed=2, cells=4000, start=80.0)[["X"]]
    options = {"calibration": fitted[1], "set": {"dose": 0}}
    calibrated = rewind(GENE.format(150, 0.2), sample, 1.0, [0.2], **options)
    exact = rewind(GENE.format(30, 1), sample, 1.0, [0.2])
    ours, theirs = calibrated.summary.iloc[0], exact.summary.iloc[0]
    assert_held_twice_over(ours["mean"], ours.mean_low, ours.mean_high, mean(0.2, start=80.0))
    assert ours.mean_high - ours.mean_low > 1.5 * (theirs.mean_high - theirs.mean_low)


def test_one_snapshot_cannot_tell_synthesis_from_the_start():
    result = rewind(GENE.format(30, 1), course([0.5])[["X"]], 0.5, [0], fit=["make"])
    assert not result.parameters["determined"].any() and not result.summary["determined"].any()
    (combination,) = result.diagnostics["fit"]["undetermined_combinations"]
    assert combination["make"] * combination["start.X"] < 0


def test_capture_and_synthesis_are_known_only_as_a_product():
    """A thinned Poisson count is Poisson, so nothing at all tells the two apart."""
    cells = course([0.3, 1.0, 2.5], start=0.0)
    options = {"time_column": "t", "known": "X", "capture": {"X": 0.3}}
    result = rewind(
        GENE.format(100, 1), cells, None, [0.5], fit=["make", "capture.X", "decay"], **options
    )
    assert list(result.parameters["determined"]) == [False, False, True]
    (combination,) = result.diagnostics["fit"]["undetermined_combinations"]
    assert combination["make"] == pytest.approx(-combination["capture.X"], abs=0.1)


def test_between_snapshots_the_data_correct_a_wrong_model():
    """The model makes a fifth too much. Alone it would be 0.9 sd off."""
    cells = course([1.0, 2.0], start=0.0)
    result = rewind(GENE.format(36, 1), cells, None, [1.5], time_column="t", known="X")
    row, truth = result.summary.iloc[0], mean(1.5, start=0.0)
    assert "model_misfit" in codes(result)
    assert abs(row["mean"] - truth) < 0.15 * np.sqrt(truth)
    assert row.mean_low < truth < row.mean_high


def test_replicates_that_differ_widen_the_intervals():
    rng, factors = np.random.default_rng(1), [0.9, 1.0, 1.1, 1.0]
    cells = pd.concat(
        pd.DataFrame({"X": rng.poisson(factor * mean(time), 500), "t": time, "dish": dish})
        for time in (0.5, 1.5)
        for dish, factor in enumerate(factors)
    )
    row = rewind(
        GENE.format(30, 1), cells, None, [1.5], time_column="t", replicate="dish"
    ).summary.iloc[0]
    # Nothing is fitted, so all eight samples show their own error, in sds of Poisson counts.
    own = np.outer(np.subtract(factors, 1), np.sqrt(mean(np.array([0.5, 1.5]))))
    student = 2.31 * np.sqrt(np.mean(own**2) * mean(1.5) / 4)
    assert (row.mean_high - row.mean_low) / 2 == pytest.approx(student, rel=0.2)


def test_the_seed_decides_a_fit_at_any_number_of_threads():
    cells, options = course([0.5, 2.0], cells=100), {"time_column": "t", "fit": ["make"]}
    one, two = (rewind(GENE.format(20, 1), cells, None, [1], threads=n, **options) for n in (1, 2))
    pd.testing.assert_frame_equal(one.summary, two.summary, check_exact=True)
    pd.testing.assert_frame_equal(one.draws, two.draws, check_exact=True)


def test_an_onset_that_late_snapshots_leave_open_leaves_the_early_past_open():
    """The guess is so early that its slope is nearly nothing, yet the true onset is at time 2."""
    model = "X = 0\n=> X; piecewise(60, time > onset, 0)\nX => ; 2 * X\nonset = 0.1\n"
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(30, 1000), "t": [7, 8] * 500})
    bounds = {"onset": (0.001, 3)}
    result = rewind(model, cells, None, [1.5], time_column="t", known="X", fit=bounds)
    assert result.parameters["high"][0] > 2
    assert not result.summary["determined"].any()


def test_cells_that_all_read_the_background_at_the_start_fix_the_offset_without_a_misfit():
    cells = course([0.0, 0.5, 2.0], start=0.0)
    cells["X"] = 5 * cells["X"] + 200
    options = {"time_column": "t", "known": "X", "scale": {"X": 5}, "offset": {"X": 190}}
    result = rewind(GENE.format(20, 1), cells, None, [0, 1], fit=["make", "offset.X"], **options)
    assert "model_misfit" not in codes(result)
    for row, truth in zip(result.parameters.itertuples(), (30, 200), strict=True):
        assert_held_twice_over(row.value, row.low, row.high, truth)
    start = result.summary.iloc[0]
    assert start.mean_low < start["mean"] < start.mean_high


def test_a_sample_rules_out_calibrated_values_that_it_contradicts():
    """The start is said to be 0 and was 10, so no rate fits. The sample has twice the synthesis."""
    options = {"time_column": "t", "known": "X", "fit": ["make"]}
    wrong = rewind(GENE.format(30, 1), course([0.3, 2.5]), None, [1], **options)
    assert "model_misfit" in codes(wrong)
    sample = pd.DataFrame({"X": np.random.default_rng(2).poisson(mean(2.0, 1.0, 0.0), CELLS)})
    result = rewind(GENE.format(30, 1), sample, 2.0, [1], known="X", calibration=wrong)
    ours, theirs = result.parameters.iloc[0], wrong.parameters.iloc[0]
    assert theirs["high"] < ours["low"] < ours["value"] < 60
    assert "model_misfit" in codes(result)


def test_a_bound_below_zero_is_named_whether_or_not_the_search_goes_there():
    cells = pd.DataFrame({"t": np.repeat([2, 10], 50), "M": np.arange(100) % 7})
    gene = "=> M; k\nM => ; g*M\nk = 0.01; g = 0.3; M = 0"
    try:
        result = quietly(gene, cells, at=[5], time_column="t", known="M", fit="k=-3:3,g=-5:2")
        said = " ".join(notice.message for notice in result.warnings)
    except InputError as error:
        said = str(error)
    assert "--fit k has a bound below 0, -3, at which the rate" in said
