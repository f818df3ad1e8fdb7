"""The sampler's parts against closed forms, and its draws against an exact posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln, hyp1f1, softmax
from scipy.stats import multivariate_normal, sem
from scipy.stats import t as student

from genebsde import InputError, compare, load_model
from genebsde.experiment.cells import draw_cells
from genebsde.experiment.design import Experiment
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.settling import Settling
from genebsde.joint.mixture import Mixture, fit_mixture
from genebsde.joint.sampler.moves import bridge
from genebsde.joint.sampler.surrogate import Basis, Surrogate
from genebsde.joint.settings import SETTINGS
from genebsde.joint.start.description import distinct_groups
from genebsde.joint.start.shape import normal_shape
from genebsde.progress import silent
from joint_cases import codes, population, rewind, table

GENE = "X = 0; => X; make; X => ; g * X; make = 30; g = 1"
TIMES = np.repeat([0.3, 0.8, 1.5, 3.0], 400)


def course(rng, make=30.0):
    return pd.DataFrame({"t": TIMES, "X": rng.poisson(make * (1 - np.exp(-TIMES)))})


def fitted(cells, model=GENE, at=None, **options):
    return rewind(model, cells, None, at, time_column="t", known="X", samples=500, **options)


def test_a_mixture_is_found_again_from_its_draws():
    rng, roots = np.random.default_rng(1), np.array([[[1, 0], [0.5, 1]], [[2, 0], [0, 0.5]]])
    law = Mixture(np.array([0.3, 0.7]), np.array([[0.0, 0], [8, 3]]), roots)
    points = law.draw(5000, rng)
    parts = zip(law.shares, law.means, roots, strict=True)
    exact = np.log(sum(s * multivariate_normal.pdf(points, m, r @ r.T) for s, m, r in parts))
    assert law.log_density(points) - np.log(2 * np.pi) == pytest.approx(exact)
    found = fit_mixture(points, 2, rng, rounds=60)
    assert np.sort(found.shares) == pytest.approx(law.shares, abs=4 * np.sqrt(0.21 / 5000))
    assert len(distinct_groups(found)) == 2
    assert len(distinct_groups(fit_mixture(rng.normal(size=(5000, 2)), 4, rng))) == 1


@pytest.mark.parametrize("seed", range(3))
def test_particles_reach_a_thin_curved_ridge_with_its_moments(seed):
    """x is standard normal, and y lies within 0.02 of x² / 2."""

    def densities(points):
        prior = -(points[:, 0] ** 2 + (points[:, 1] / 30) ** 2) / 2
        return np.array([prior, prior - ((points[:, 1] - points[:, 0] ** 2 / 2) / 0.02) ** 2 / 2])

    rng = np.random.default_rng(seed)
    x, y = bridge(rng.normal(0, [1, 30], (500, 2)), densities, SETTINGS, rng).T
    error = 4 / np.sqrt(100)  # a fifth of the particles are independent
    assert (x.mean(), x.std(), (y - x**2 / 2).std() / 0.02) == pytest.approx((0, 1, 1), abs=error)


def test_the_surrogate_follows_a_bend_knows_its_error_and_invents_no_slopes():
    rng, count, noise = np.random.default_rng(1), 1000, 0.2
    inputs = rng.normal(size=(count, 3))
    true = np.zeros((count, 30))
    true[:, 0] = inputs[:, 0] - inputs[:, 1] ** 2 / 2
    surrogate = Surrogate(Basis(inputs, 0.1, rng), inputs, np.ones(count), rng)
    fit = surrogate.fit(true + noise * rng.normal(size=true.shape), np.ones(30), 4)
    errors = np.square(surrogate.terms @ fit.coefficients - true).mean(axis=0)
    assert errors[0] < noise**2 * surrogate.basis.size / count
    # Least squares would leave the error of an intercept and three slopes in each.
    assert errors[1:].mean() < 3 * noise**2 / count
    halves = np.square(surrogate.terms @ fit.noises).mean(axis=(0, 1))
    assert 0.4 < halves.sum() / errors.sum() < 2.5


def test_a_tilt_gives_a_shape_the_correlation_that_its_slopes_promise():
    shape, rng = normal_shape(2), np.random.default_rng(1)
    deviates = shape.draw(50_000, rng)
    slopes = shape.terms(deviates).T @ deviates.prod(axis=1) / len(deviates)
    tilted = shape.tilted(0.3 * slopes / (slopes @ slopes), rng).draw(50_000, rng)
    assert tilted.std(axis=0) == pytest.approx(1, abs=4 / np.sqrt(100_000))
    # Weights cannot fall below 0, which takes a little off.
    assert 0.22 < np.corrcoef(tilted.T)[0, 1] < 0.3 + 4 / np.sqrt(20_000)


def test_cells_whose_lifetimes_differ_ten_thousand_times_all_settle():
    decay, name = np.repeat([0.01, 1.0, 100.0], 2000), Quantity.of("set", "g")
    model = load_model("X = 0; => X; 20 * g; X => ; g * X; g = 1")
    cells = draw_cells(Experiment(model, steady=True), len(decay), 1, {name: decay})
    settling = Settling({name: 1.0})
    counts = settling.settled(cells, 0, silent, {"seed": 1}).reshape(3, -1)
    assert counts.mean(axis=1) == pytest.approx(20, abs=4 * np.sqrt(20 / 2000))
    assert max(settling.durations.values()) < 12


@pytest.mark.parametrize("seed", range(3))
def test_a_two_state_gene_has_the_intervals_of_its_exact_posterior(seed):
    """The counts follow Peccoud and Ycart's law. Two rates are fitted, and summed over a grid."""
    rng, make = np.random.default_rng(seed), 40.0
    true = np.exp(rng.uniform(np.log([0.4, 1]), np.log([2, 5])))
    tally, guess = np.bincount(rng.poisson(make * rng.beta(*true, 600))), true * [3, 1 / 3]
    logs, n = np.log(true)[:, None] + np.linspace(-0.8, 0.8, 81), np.arange(len(tally))
    a, b = (np.exp(own)[..., None] for own in np.meshgrid(*logs, indexing="ij"))
    law = gammaln(a + n) - gammaln(a) + gammaln(a + b) - gammaln(a + b + n)
    density = (law + np.log(hyp1f1(b, a + b + n, make))) @ tally
    density -= (np.log(a / guess[0]) ** 2 + np.log(b / guess[1]) ** 2)[..., 0] / 8
    chances = softmax(density)
    exact = [
        np.interp([0.025, 0.975], own.cumsum() - own / 2, grid)
        for own, grid in zip((chances.sum(axis=1), chances.sum(axis=0)), logs, strict=True)
    ]
    model = "off => on; a*off; on => off; b*on; => M; 40*on; M => ; M; off = 1; on = 0; M = 0;"
    cells = pd.DataFrame({"M": n.repeat(tally)})
    options = {"start": "steady", "fit": "a,b", "samples": 200, "seed": seed}
    found = rewind(model + "a = {}; b = {}".format(*guess), cells, 1, None, **options).parameters
    assert (np.abs(np.log(found[["low", "high"]].to_numpy()) - exact) < 0.5 * np.diff(exact)).all()


def test_two_decay_rates_that_can_change_places_are_both_in_the_draws():
    text = "M = 0; P = 0; => M; 40; M => ; gm * M; => P; kp * M; P => ; gp * P; kp = 5;"
    truth, rng = load_model(text + "gm = 0.8; gp = 0.2"), np.random.default_rng(1)
    cells = pd.concat(
        table(truth, population(truth, [time], 100, seed=time)[:, 0], ["M"]).assign(t=time)
        for time in (1, 2, 4, 8, 16)
    )
    cells["P"] *= rng.lognormal(-0.043, 0.294, len(cells))  # which hides the mRNA's noise
    options = {"time_column": "t", "known": "P", "noise_cv": {"P": 0.3}, "samples": 500}
    result = rewind(text + "gm = 0.4; gp = 0.4", cells, None, [4], fit="kp,gm,gp", **options)
    assert 0.1 < (result.draws["gm"] > result.draws["gp"]).mean() < 0.9
    hidden = result.summary.iloc[0]
    assert not hidden["determined"] and hidden["mean_low"] < 48 and hidden["mean_high"] > 105
    assert "past_forgotten" not in codes(result)


def test_a_scarce_gene_arrives_from_a_guess_a_hundred_times_off():
    cells = course(np.random.default_rng(1), make=0.3)
    row = fitted(cells, fit="make").parameters.iloc[0]
    exposure = (1 - np.exp(-TIMES)).sum()
    exact = np.log(cells["X"].sum() / exposure) + np.array([-1.96, 1.96]) / cells["X"].sum() ** 0.5
    assert np.log([row.low, row.high]) == pytest.approx(exact, abs=0.25 * np.ptp(exact))


def test_values_that_cannot_be_simulated_get_no_weight():
    model = GENE.replace("=> X; make", "=> X; 60 - make")
    result = fitted(course(np.random.default_rng(1), make=15.0), model, fit="make")
    row = result.parameters.iloc[0]
    assert codes(result) == [] and abs(row["value"] - 45) < row.high - row.low < 1


@pytest.mark.parametrize("also_fitted", [False, True])
def test_a_stated_uncertainty_is_a_prior_that_the_cells_narrow(also_fitted):
    cells = course(np.random.default_rng(1))
    options = {"rate_sd": {"make": 0.01}, "set": {"make": 29.0}, "fit": ["make"] * also_fitted}
    row = fitted(cells, at=[50], **options).summary.iloc[0]
    precisions = np.array([0.01**-2, cells["X"].sum()])
    logs = np.log([29, cells["X"].sum() / (1 - np.exp(-TIMES)).sum()])
    middle = np.sqrt(row.mean_low * row.mean_high)
    assert np.log(middle) == pytest.approx(np.average(logs, weights=precisions), abs=0.01)
    assert row.mean_high / row.mean_low < np.exp(2 * 1.96 * 0.01) * 1.1


def test_gains_that_move_samples_by_an_sd_give_a_rate_the_width_of_students_interval():
    rng, times, ratios = np.random.default_rng(1), np.arange(2.0, 10.0), []
    means = 1000 * (1 - np.exp(-times))
    for _ in range(3):
        counts = rng.poisson(means, (400, len(times))) * rng.lognormal(0, 0.06, len(times))
        cells = pd.DataFrame({"t": np.tile(times, 400), "X": counts.ravel()})
        found = fitted(cells, GENE.replace("30", "1000"), fit="make").parameters.iloc[0]
        exact = 2 * student.ppf(0.975, len(times) - 1) * sem(np.log(counts.mean(axis=0) / means))
        ratios.append(np.log(found.high / found.low) / exact)
    # Taking the scatter of eight samples as known would give 0.83.
    assert 0.85 < np.median(ratios) < 1.5


def test_a_uniform_start_is_not_blamed_on_the_model():
    rng = np.random.default_rng(1)
    start = rng.integers(0, 200, 5000)
    ends = rng.binomial(start, np.exp(-0.1)) + rng.poisson(30 * (1 - np.exp(-0.1)), len(start))
    result = rewind(GENE, pd.DataFrame({"X": ends}), 0.1, [0])
    assert codes(result) == []
    assert result.summary["sd"][0] == pytest.approx(start.std(), rel=4 / np.sqrt(2 * 4000))


def test_a_start_is_no_point_unless_the_cells_reject_the_spread_of_counting():
    ends = np.random.default_rng(1).poisson(30 + 30 * np.exp(-1.0), 300)
    result = rewind(GENE, pd.DataFrame({"X": ends}), 1, [0])
    assert result.diagnostics["fit"]["start"]["kind"] == "spread"
    assert result.summary["sd"][0] > 0


def test_the_sd_of_a_poisson_start_is_held_though_the_cells_hardly_show_it():
    held = 0
    for seed in range(20):
        ends = np.random.default_rng(seed).poisson(30 + 30 * np.exp(-1.0), 300)
        row = rewind(GENE, pd.DataFrame({"X": ends}), 1, [0], samples=500).summary.iloc[0]
        held += row.sd_low < np.sqrt(60) < row.sd_high
    # Intervals of 95% miss five times in twenty with a chance of 0.003.
    assert held >= 16


def test_the_times_to_report_are_those_of_the_snapshots_unless_given():
    cells = course(np.random.default_rng(1))
    assert fitted(cells).summary["time"].tolist() == np.unique(TIMES).tolist()
    with pytest.raises(InputError, match="Say which times to report"):
        rewind(GENE, cells[["X"]], 1, None)


def test_a_miss_within_the_distance_between_replicates_is_no_misfit():
    rng = np.random.default_rng(1)
    cells = pd.concat(course(rng, make).assign(dish=make) for make in (27.0, 36.0))
    assert "model_misfit" not in codes(fitted(cells, replicate="dish"))
    far = pd.concat(course(rng, make).assign(dish=make) for make in (36.0, 37.0))
    message = fitted(far, replicate="dish").warnings[0].message
    assert "replicates differ by" in message and "a guess with no model misses by" in message


def test_a_fit_with_a_value_for_each_cell_is_ranked_beside_one_without():
    rng = np.random.default_rng(1)
    size = rng.lognormal(0, 0.4, len(TIMES))
    cells = course(rng, 30 * size).assign(area=size)
    model = GENE.replace("=> X; make", "=> X; make * size") + "; size = 1"
    fits = {"sized": fitted(cells, model, fit="make", per_cell={"size": "area"})}
    assert compare(fits | {"alike": fitted(cells, model, fit="make")}).tied == ["sized"]


@pytest.mark.parametrize("seed", range(5))
def test_a_start_of_next_to_no_spread_does_not_widen_the_rows_between_snapshots(seed):
    """The first snapshot is so narrow that some draws of the start have no spread at all."""
    rng, times = np.random.default_rng(seed), np.array([0.0, 1.0, 2.0, 3.0])
    starts = np.rint(rng.normal(1000, 1.0, (4, 200))).astype(int)
    kept = np.exp(-times)[:, None]
    counts = rng.binomial(starts, kept) + rng.poisson(3000 * (1 - kept), starts.shape)
    cells = pd.DataFrame({"X": counts.ravel(), "t": times.repeat(200)})
    model = "=> X; k\nX => ; X\nX = 0; k = 2000"
    result = rewind(model, cells, None, [0.5], time_column="t", fit=["k"], seed=seed)
    assert not codes(result)
    row = result.summary.iloc[0]
    assert row["mean"] == pytest.approx(3000 - 2000 * np.exp(-0.5), abs=4 * row.sd / 200**0.5)
    assert row.mean_high - row.mean_low < row.sd
