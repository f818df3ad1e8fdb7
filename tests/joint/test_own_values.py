"""Values that were measured in each cell, and cells that are seen again."""

import numpy as np
import pytest

from forecast_cases import BIRTH, DOSED, cells_under, mean_under, sized_cells, tracked_cells
from genebsde import InputError
from genebsde.joint.score.tracks import sampling_covariance
from inference_cases import quietly


@pytest.mark.parametrize("name", ["dose", "capture.X"])
def test_each_cells_past_is_as_near_as_its_own_value_allows(name, tmp_path):
    cells, past, best = sized_cells(2000, 3, 2, np.random.default_rng(1), name != "dose")
    model, options = DOSED.with_parameters({"birth": 45}), {"fit": "birth", "known": "X"}
    result = quietly(model, cells, 3, [2], per_cell={name: "own"}, samples=5000, **options)
    found = result.cell_pasts
    assert np.mean((found["mean"] - past) ** 2) < 1.05**2 * np.mean((best - past) ** 2)
    assert 0.87 < np.mean((found["q05"] <= past) & (past <= found["q95"])) < 0.96
    assert result.parameters["value"][0] == pytest.approx(BIRTH, rel=0.02) and not result.warnings
    assert result.summary["species"].tolist() == ["X"]
    assert "the measured " + name not in (result.save(tmp_path) / "diagnostics.json").read_text()


def test_a_depth_that_differs_between_snapshots_is_no_change_in_the_cells():
    cells, rng = cells_under({"all": {0: 1.0}}), np.random.default_rng(1)
    depth = rng.uniform(0.2, 0.4, len(cells)) * np.where(cells["time"] == 2, 2.5, 1)
    cells = cells.assign(depth=depth, X=rng.binomial(cells["X"], depth)).drop(columns="protocol")
    options = {"time_column": "time", "per_cell": {"capture.X": "depth"}, "known": "X"}
    result = quietly(DOSED, cells, at=[2, 4], leave_out=2, fit="birth", samples=4000, **options)
    true = [mean_under({0: 1}, time) for time in (2, 4)]
    assert result.summary["mean"].tolist() == pytest.approx(true, rel=0.04)
    assert result.left_out["distance"][0] < 0.15 and not result.warnings


def test_each_condition_has_the_sizes_of_its_own_cells():
    rng, strain = np.random.default_rng(1), np.repeat(["small", "large"], 600)
    area = rng.lognormal(0, 0.2, 1200) * np.where(strain == "large", 3, 1)
    cells = {"strain": strain, "area": area, "X": rng.poisson(area * mean_under({0: 1}, np.inf))}
    options = {"condition": "strain", "per_cell": {"dose": "area"}, "start": "steady"}
    result = quietly(DOSED, cells, 2, [0], samples=2000, **options)
    true = [own.mean() * mean_under({0: 1}, np.inf) for own in np.split(area, 2)]
    assert result.summary["mean"].tolist() == pytest.approx(true, rel=0.02) and not result.warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_cell": {"capture.X": "own"}}, "above 0 and at most 1"),
        ({"per_cell": {"scale.X": "own"}}, "a parameter or capture.SPECIES"),
        ({"per_cell": {"dose": "log"}}, "must not be negative"),
        ({"per_cell": {"dose": "own"}, "fit": "dose"}, "--fit cannot give it too"),
        ({"per_cell": {"X": "own"}}, "a species"),
    ],
)
def test_a_value_that_no_cell_can_have_is_refused(options, message):
    cells = sized_cells(50, 3, 2, np.random.default_rng(1))[0]
    with pytest.raises(InputError, match=message):
        quietly(DOSED, cells.assign(log=np.log(cells["own"])), 3, [2], **options)


def test_snapshots_are_correlated_by_the_cells_that_they_share():
    rng = np.random.default_rng(1)
    own, order = rng.standard_normal((3000, 2)), rng.permutation(3000)
    labels = [np.arange(3000), order, np.arange(1500, 4500), np.arange(5000, 5100)]
    half = np.vstack([own[1500:], rng.standard_normal((1500, 2))])
    found = 3000 * sampling_covariance(labels, [own, own[order], half, own[:100]])[0]
    assert found[1:] == pytest.approx([1, 0.5, 0], abs=4 / np.sqrt(3000))


def test_cells_that_are_seen_again_are_worth_no_more_than_their_number():
    count, errors = 400, {"cell": [], None: []}
    options = {"time_column": "time", "fit": "birth", "vary": {"birth": 0.4}, "known": "X"}
    for seed in range(3):
        cells = tracked_cells([2, 4, 6, 8, 10, 12], count, np.random.default_rng(seed))
        for column, found in errors.items():
            seen = cells if column else cells.drop(columns="cell")
            result = quietly(DOSED, seen, at=[7], samples=2000, cell_column=column, **options)
            found.append(np.ptp(np.log(result.parameters[["low", "high"]].iloc[0])) / 3.92)
    # Even each cell's own rate, known exactly, would leave this error in their median.
    least = np.sqrt(np.log1p(0.4**2) / count)
    assert min(errors[None]) < 0.85 * least < min(errors["cell"]) < 1.5 * least
