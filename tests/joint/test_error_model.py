"""The algebra of the departure against dense matrices, and what the whole model then says."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from genebsde.draws import follow, principal_axes
from genebsde.joint.departure import sizes
from genebsde.joint.departure.channels import Channels, diagonalised
from genebsde.joint.departure.closeness import Closeness
from joint_cases import codes, rewind

CELLS = np.array([200.0, 500.0, 1000.0])
CHANNELS = Channels(0, np.arange(3), np.arange(6).reshape(3, 2).T)
SHAPE = np.array([[1, 0.6, 0.2], [0.6, 1, 0.6], [0.2, 0.6, 1]])
GENE = "X = 0; => X; make; X => ; X; make = 30"
TIMES = np.linspace(0.4, 3.2, 8)


def whitened_covariance(size):
    return np.eye(6) + size**2 * np.kron(SHAPE * np.sqrt(np.outer(CELLS, CELLS)), np.eye(2))


def test_the_evidence_is_the_normal_likelihood_with_the_fitted_values_integrated_out():
    columns = np.random.default_rng(1).normal(0, 3, (6, 3))
    slopes, residual = columns[:, :2], columns[:, 2]
    in_sds = columns / np.sqrt(CELLS).repeat(2)[:, None]
    products = sizes.Products([CHANNELS], in_sds, np.diag(1 / CELLS), np.zeros(6), SHAPE[None])
    (found,) = products.evidence(np.diag([1.0, 1, 0]))
    dense = [
        multivariate_normal.logpdf(residual, cov=whitened_covariance(size) + slopes @ slopes.T)
        for size in sizes.SIZES
    ]
    assert found - 3 * np.log(2 * np.pi) == pytest.approx(dense, abs=1e-6)


def test_noise_and_departure_are_made_diagonal_together():
    turn, variances = diagonalised(np.diag(1 / CELLS), SHAPE)
    assert turn / CELLS @ turn.T == pytest.approx(np.eye(3))
    assert turn @ SHAPE @ turn.T == pytest.approx(np.diag(variances), abs=1e-9)


def test_every_kernel_is_a_covariance():
    places = np.random.default_rng(1).random((20, 3))
    closeness = Closeness(places[None], places, np.eye(20))
    kernels = closeness.to_snapshots(places)
    assert np.linalg.eigvalsh(kernels).min() > -1e-9
    assert np.einsum("kss->ks", kernels) == pytest.approx(closeness.variances(places))


def test_axes_give_the_draws_back_and_curves_go_on_straight():
    draws = np.random.default_rng(1).lognormal(size=(50, 2)) @ [[1, 2, 0], [0, 1, 0]]
    centre, axes, scores = principal_axes(draws)
    assert (len(axes), centre + scores @ axes) == (2, pytest.approx(draws))
    knots, values = np.array([-1.0, 0, 2]), np.array([[-3.0], [0], [1]])
    assert follow(knots, values, np.array([-2, 0, 2, 4])).ravel() == pytest.approx([-6, 0, 1, 2])


def fitted_with(misses, model=GENE, **options):
    """Poisson cells that miss the model's means by so many sds."""
    rng, means = np.random.default_rng(1), 30 * (1 - np.exp(-TIMES))
    counts = rng.poisson(means + misses * np.sqrt(means), (2000, len(TIMES)))
    cells = pd.DataFrame({"X": counts.ravel(), "t": np.resize(TIMES, counts.size)})
    return rewind(model, cells, None, [1.4], time_column="t", known="X", **options)


def test_a_right_model_is_not_taken_to_depart():
    result = fitted_with(0.0)
    assert result.diagnostics["fit"]["departure"]["chance"] < 0.5
    assert np.ptp(result.summary[["mean_low", "mean_high"]].to_numpy()) / 2 < 0.05 * np.sqrt(22.6)


def test_a_smooth_miss_is_a_misfit_and_is_carried_to_the_times_between():
    result = fitted_with(0.4 * np.sin(TIMES))
    departure, row = result.diagnostics["fit"]["departure"], result.summary.iloc[0]
    assert "model_misfit" in codes(result)
    assert departure["smooth"] > 3 * departure["shared"]
    mean = 30 * (1 - np.exp(-1.4))
    # Four standard errors of one snapshot.
    assert abs(row["mean"] - mean - 0.4 * np.sin(1.4) * np.sqrt(mean)) < 4 * np.sqrt(mean / 2000)
    assert (row.mean_high - row.mean_low) / 2 < 0.15 * row.sd


def test_samples_that_scatter_are_no_misfit_and_widen_the_fitted_value():
    result = fitted_with(0.15 * (-1.0) ** np.arange(8), fit="make")
    assert "model_misfit" not in codes(result)
    # Eight samples tell their sd to about a quarter.
    assert result.diagnostics["fit"]["departure"]["shared"] == pytest.approx(0.15, rel=0.5)
    error = 0.15 * 30 / np.sqrt(np.sum(30 * (1 - np.exp(-TIMES))))
    make = result.parameters.iloc[0]
    assert make.determined and make.low < 30 - 2 * error and 30 + 2 * error < make.high


def test_as_many_fitted_values_as_means_leave_the_course_untested():
    rng = np.random.default_rng(1)
    cells = pd.DataFrame({"X": rng.poisson([12, 26] * 500), "t": [0.5, 2] * 500})
    model = "X = 0; => X; make; X => ; g * X; make = 30; g = 1"
    told = {"time_column": "t", "known": "X"}
    assert "few_snapshots" in codes(rewind(model, cells, None, [1], fit=["make", "g"], **told))
    assert "few_snapshots" not in codes(rewind(model, cells, None, [1], fit="make", **told))


def test_one_snapshot_that_the_model_misses_by_far_is_a_misfit():
    rng, times = np.random.default_rng(1), np.repeat([1.0, 2, 4, 8], 300)
    cells = pd.DataFrame({"X": rng.poisson(30 * (1 - np.exp(1 - times))), "t": times})
    result = rewind(GENE, cells, None, [4], time_column="t", known="X", fit="make")
    assert "model_misfit" in codes(result)


def test_a_model_wider_than_its_cells_still_learns_its_miss_from_the_neighbours():
    row = fitted_with(3 * np.sin(TIMES), vary={"make": 1.0}, fit="make").summary.iloc[0]
    mean = 30 * (1 - np.exp(-1.4))
    assert row.mean_low < mean + 3 * np.sin(1.4) * np.sqrt(mean) < row.mean_high
    # The nearest snapshots' own means are about half an sd from this one.
    assert (row.mean_high - row.mean_low) / 2 < 0.5 * row.sd


def test_a_models_heavy_tails_do_not_widen_the_sd_of_cells_that_have_none():
    times, rng = np.repeat([0.5, 1, 1.5, 2, 2.5], 1000), np.random.default_rng(1)
    made = 30 * rng.lognormal(-0.02, 0.2, len(times))
    cells = pd.DataFrame({"X": rng.poisson(made * (1 - np.exp(-times))), "t": times})
    mean = 30 * (1 - np.exp(-1.75))
    sd = np.sqrt(mean + mean**2 * np.expm1(0.2**2))
    told = {"time_column": "t", "known": "X", "vary": {"make": 1.0}}
    row = rewind(GENE, cells, None, [1.75], **told).summary.iloc[0]
    assert sd / 1.5 < row.sd_low < sd < row.sd_high < 1.5 * sd


def test_no_snapshot_is_narrower_than_a_fitted_noise():
    """The model lacks the cells that stay dark, for which noise could stand in."""
    rng, times = np.random.default_rng(0), np.repeat([1.0, 2.0, 4.0], 3000)
    counts = rng.poisson(200 * (1 - np.exp(-times)) * (rng.random(len(times)) < 0.7))
    cells = pd.DataFrame({"X": counts + rng.normal(0, 3, len(times)), "time": times})
    options = {"time_column": "time", "known": "X", "fit": "k,noise_sd.X", "samples": 200}
    found = rewind("X = 0; => X; k; X => ; X; k = 150", cells, None, None, **options).parameters
    assert found["high"].iloc[1] < 2 * 3


def test_a_narrow_snapshot_at_the_start_does_not_widen_later_rows():
    """The cells allow a start at one point, in whose sd of 0 any miss would be huge."""
    rng, times = np.random.default_rng(0), np.repeat(np.arange(6.0), 200)
    counts = rng.poisson(1000 * (2 - np.exp(-times)) * rng.normal(1, 0.01, 6).repeat(200))
    cells = pd.DataFrame({"X": counts + 20 * rng.standard_t(3, len(times)), "time": times})
    options = {"time_column": "time", "fit": "k,g", "start": "point", "samples": 500}
    row = rewind("=> X; k; X => ; g*X; k = 1500; g = 1", cells, None, [0.5], **options).summary
    assert (row["mean_high"] - row["mean_low"]).item() < 4 * row["sd"].item()
