from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from backward_cases import (
    BISTABLE,
    TWO_GENE,
    birth_death,
    birth_death_cells,
    birth_death_mean,
    codes,
    network,
    plausible_hits,
    problem,
    simulated,
)
from genebsde.bsde.histogram import make_histogram
from genebsde.errors import InputError
from genebsde.inference.tables import ROUNDING
from genebsde.model.expression import Number
from genebsde.model.network import Event
from genebsde.paper_method.method import infer_paper
from genebsde.problem import undetermined
from genebsde.snapshot.data import Marginal

MODEL = birth_death(1, 0.005)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def cells(rng):
    return birth_death_cells(1, 0.005, 30, 100, 500, rng)


def mean_back(values, elapsed):
    """The mean of a linear model follows its rate equation exactly."""
    return birth_death_mean(1, 0.005, np.mean(values), -np.asarray(elapsed))


def assert_usable(estimate):
    for array in (estimate.paths, estimate.example_paths, estimate.fitted_end):
        assert np.isfinite(array).all()
    mean = estimate.paths.mean(axis=0)
    assert (estimate.mean_interval[..., 0] <= mean + 1e-9).all()
    assert (mean - 1e-9 <= estimate.mean_interval[..., 1]).all()
    assert np.isfinite([estimate.mean_interval, estimate.sd_interval]).all()
    sd = estimate.paths.std(axis=0, ddof=1)
    outside = np.abs(np.clip(sd, *np.moveaxis(estimate.sd_interval, -1, 0)) - sd)
    assert (outside < ROUNDING * (1 + np.abs(mean))).all()
    assert estimate.sd_interval.min() >= 0


def forgotten(estimate, cells=1000):
    mean, sd = estimate.paths.mean(axis=0), estimate.paths.std(axis=0, ddof=1)
    intervals = estimate.mean_interval, estimate.sd_interval
    return undetermined(mean, sd, estimate.fitted_end.std(), *intervals, cells).any(axis=1).tolist()


def test_two_genes_agree_with_the_ssa_without_the_half_molecule():
    model, truth = simulated(TWO_GENE, [0, 100, 200], 20_000)
    estimate = infer_paper(problem(model, truth[:, -1], 200, [0, 100, 200], samples=20_000))
    assert_usable(estimate)
    assert not estimate.warnings
    assert len(estimate.details["branches"]) == 1
    # Gene 2's synthesis is saturated, so its mean is off by sampling error alone: 14/√20,000.
    np.testing.assert_allclose(
        estimate.paths.mean(axis=0)[:, 1], truth.mean(axis=0)[:, 1], atol=0.4
    )
    assert estimate.paths[:, 1, 1].std() == pytest.approx(10.39, rel=0.04)  # the paper's Table II
    assert np.corrcoef(estimate.paths[:, 1].T)[0, 1] > 0.98
    assert np.corrcoef(estimate.paths[:, 1:, 1].T)[0, 1] == pytest.approx(np.sqrt(0.5), abs=0.02)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.poisson(0.4, 2000),
        lambda rng: rng.poisson(50, 30),
        lambda rng: rng.poisson(1e7, 500),
        lambda rng: rng.lognormal(5, 1, 1000),
        lambda rng: rng.normal(3, 4, 1000),
        lambda rng: np.full(40, 7),
    ],
    ids=["low_counts", "few_cells", "large_counts", "heavy_tail", "background", "all_alike"],
)
def test_the_snapshot_is_given_back_at_its_own_time(draw, rng):
    values = draw(rng)
    estimate = infer_paper(problem(MODEL, values, 2, [0, 2], samples=20_000))
    assert_usable(estimate)
    error = values.std() / np.sqrt(len(values))
    means = estimate.paths.mean(axis=0)[:, 0]
    np.testing.assert_allclose(means, mean_back(values, [2, 0]), atol=0.1 * error + 1e-6)
    assert estimate.paths[:, 1].std() == pytest.approx(values.std(), rel=0.01, abs=1e-9)


@pytest.mark.parametrize("start", [-40.0, 0.0, 1.7e9])
def test_any_start_time_and_output_times(cells, start):
    offsets = np.array([0, 0.125, 100 / 3, 100])
    estimate = infer_paper(problem(MODEL, cells, start + 100, start + offsets, start_time=start))
    means = estimate.paths.mean(axis=0)[:, 0]
    np.testing.assert_allclose(means, mean_back(cells, 100 - offsets), atol=0.02)
    assert np.ptp(estimate.paths[:, 0]) == 0
    assert estimate.example_times[[0, -1]].tolist() == [start, start + 100]


def test_rates_follow_the_models_clock(cells):
    model = network(("+x", "if_(lt(t, 50), 0.02 * t, 0)"))
    estimate = infer_paper(problem(model, cells, 100, [20, 40, 70], start_time=20.0))
    made_since = np.array([21, 9, 0])
    np.testing.assert_allclose(
        estimate.paths.mean(axis=0)[:, 0] + made_since, cells.mean(), atol=0.02
    )


@pytest.mark.parametrize("as_histograms", [False, True], ids=["cells", "histograms"])
def test_the_bistable_network_needs_no_threshold(as_histograms):
    model, truth = simulated(BISTABLE, [200, 250], 5000)
    request = problem(model, truth[:, -1], 250, [200], quick=True)
    if as_histograms:
        marginals = tuple(make_histogram(column) for column in truth[:, -1].T)
        request = replace(request, values=None, marginals=marginals)
    estimate = infer_paper(request)
    assert not estimate.warnings
    shares = sorted(branch["share"] for branch in estimate.details["branches"])
    high = np.mean(truth[:, -1, 0] > 80)
    assert shares == pytest.approx(sorted([high, 1 - high]), abs=0.002)
    for branch in estimate.details["branches"]:  # the paper's Table IV is within 4%
        assert list(branch["start"].values()) == pytest.approx([100, 50], rel=0.05)
    assert np.corrcoef(estimate.paths[:, 0].T)[0, 1] < -0.5


@pytest.mark.parametrize(("shift", "width"), [(-0.5, 1), (0, 1), (0, 4)])
def test_a_histogram_of_counts_gives_what_its_cells_give(cells, shift, width):
    counts, edges = np.histogram(cells, np.arange(40, 200, width) + shift)
    marginals = (Marginal(edges.astype(float), counts.astype(float)),)
    binned = infer_paper(problem(MODEL, None, 100, [0, 50], marginals=marginals))
    direct = infer_paper(problem(MODEL, cells, 100, [0, 50]))
    # Rounding each cell to its bin moves the mean by chance; going back multiplies that by e^0.5.
    rounding = 4 * np.sqrt((width**2 - 1) / 12 / len(cells)) * np.exp(0.5)
    np.testing.assert_allclose(binned.paths.mean(0), direct.paths.mean(0), atol=rounding + 1e-6)
    np.testing.assert_allclose(
        np.diff(binned.mean_interval), np.diff(direct.mean_interval), rtol=0.3
    )


@pytest.mark.parametrize("count", [500, 200_000])
def test_intervals_have_the_width_of_the_standard_errors(count, rng):
    values = birth_death_cells(1, 0.005, 30, 100, count, rng)
    estimate = infer_paper(problem(MODEL, values, 100, [0, 100]))
    width = 2 * 1.96 * values.std() / np.sqrt(count)
    # 400 replicates give a width to about 5%.
    widths = np.diff(estimate.mean_interval).ravel()
    np.testing.assert_allclose(widths, width * np.exp([0.5, 0]), rtol=0.2)
    assert np.diff(estimate.sd_interval[1, 0]) == pytest.approx(width / np.sqrt(2), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "repeats"), [(30, 100), (500, 50)])
def test_intervals_cover_the_mean_in_the_past_and_the_sd_now(count, repeats, rng):
    hits, alarms = np.zeros(2, int), 0
    survival = np.exp(-0.5)
    truths = [30, np.sqrt((30 * survival + 200) * (1 - survival))]
    for seed in range(repeats):
        values = birth_death_cells(1, 0.005, 30, 100, count, rng)
        estimate = infer_paper(problem(MODEL, values, 100, [0, 100], seed=seed))
        low, high = np.array([estimate.mean_interval[0, 0], estimate.sd_interval[1, 0]]).T
        hits += (low <= truths) & (truths <= high)
        alarms += bool(estimate.warnings) or any(forgotten(estimate, count))
    assert all(hit in plausible_hits(repeats) for hit in hits), hits
    assert alarms < 0.05 * repeats


@pytest.mark.parametrize("rate", [0.1, 10])
def test_a_steady_state_has_forgotten_its_past(rate, rng):
    model, values = birth_death(100 * rate, rate), rng.poisson(100, 2000)
    estimate = infer_paper(problem(model, values, 100, [0, 100]))
    assert_usable(estimate)
    assert forgotten(estimate) == [True, False]
    assert estimate.details["lost_times"] == [0]
    assert estimate.mean_interval[0, 0, 0] == 0
    assert estimate.mean_interval[0, 0, 1] > 1000
    horizon = estimate.details["determined_from"]
    assert 0.1 < rate * (100 - horizon) < 1
    assert forgotten(infer_paper(problem(model, values, 100, [horizon], quick=True))) == [False]


def test_a_nonlinear_steady_state_is_forgotten_and_no_error(rng):
    model = network(("+x", "5"), ("-x", "0.0001 * x * x"))
    estimate = infer_paper(problem(model, rng.binomial(447, 0.5, 1000), 400, [0], quick=True))
    assert_usable(estimate)
    assert forgotten(estimate) == [True]


def test_a_swamped_spread_has_a_wide_interval_and_leaves_that_of_the_mean(rng):
    values = birth_death_cells(2, 0.02, 20, 100, 2000, rng)
    estimate = infer_paper(problem(birth_death(2, 0.02), values, 100, [50], quick=True))
    assert forgotten(estimate) == [True] and estimate.sd_interval[0, 0, 0] == 0
    assert np.diff(estimate.mean_interval) < values.std()


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        (MODEL, lambda rng: rng.lognormal(5, 1, 50_000)),
        (birth_death(0.01, 2), lambda rng: rng.normal(-0.3, 4, 1000)),
    ],
    ids=["few_samples_of_many_cells", "lost_and_below_zero"],
)
def test_every_interval_holds_its_estimate(model, draw, rng):
    assert_usable(infer_paper(problem(model, draw(rng), 20, [0, 2, 20], samples=100, quick=True)))


def test_a_decaying_population_is_not_forgotten(rng):
    values = rng.binomial(500, np.exp(-3), 2000)
    estimate = infer_paper(problem(network(("-x", "0.03 * x")), values, 100, [0, 50]))
    assert not estimate.warnings and forgotten(estimate) == [False, False]
    assert estimate.paths[0, 0, 0] == pytest.approx(values.mean() * np.exp(3), abs=0.1)


def test_a_model_that_makes_too_much_is_a_misfit(cells):
    estimate = infer_paper(problem(birth_death(5, 0.001), cells, 100, [0], quick=True))
    assert codes(estimate) == ["model_misfit"]


@pytest.mark.parametrize(("start", "warnings"), [(30, []), (60, ["model_misfit"])])
def test_a_known_start_is_kept_and_checked(cells, start, warnings):
    estimate = infer_paper(problem(birth_death(1, 0.005, start), cells, 100, [0, 50]))
    assert codes(estimate) == warnings
    assert (estimate.paths[:, 0] == start).all()
    assert estimate.mean_interval[0, 0].tolist() == [start, start]
    assert estimate.sd_interval[0, 0].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("reaction", "cause"),
    [(("-x", "0.0004 * x * x"), "grows without bound"), (("+x", "1 + x ** 0.5"), "not defined")],
)
def test_a_breakdown_says_how_far_back_the_solution_held(reaction, cause, cells):
    with pytest.raises(InputError, match=rf"holds only back to t = [78]\d.*{cause}"):
        infer_paper(problem(network(reaction), cells, 100, [0], quick=True))
    assert_usable(infer_paper(problem(network(reaction), cells, 100, [98], quick=True)))


def test_a_pole_at_negative_amounts_does_not_stop_a_start_near_zero(rng):
    model = network(("+x", "1"), ("-x", "0.1 * x / (2 + x)"))
    estimate = infer_paper(problem(model, rng.poisson(92, 500), 100, [0, 10], quick=True))
    assert_usable(estimate)
    assert abs(estimate.paths[0, 0, 0]) < 3


@pytest.mark.parametrize("measured", [False, True])
def test_a_constant_species_stays_as_it_is(cells, measured):
    """The law is steep at 0, as an inducer's is, so the least blur of the inducer would show."""
    starts = {"inducer": None if measured else 0, "x": None}
    model = network(("+x", "1 / (1 + 100 * inducer)"), ("-x", "0.005 * x"), starts=starts)
    values = np.column_stack([0 * cells, cells]) if measured else cells
    estimate = infer_paper(problem(model, values, 100, [0], observed=(0, 1)[not measured :]))
    assert not estimate.paths[..., 0].any()
    assert not estimate.mean_interval[:, 0].any()
    assert estimate.paths[0, 0, 1] == pytest.approx(mean_back(cells, 100), abs=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": network(("+x", "m"), ("+m", "1"), starts={"x": None, "m": 0})}, "column for m"),
        ({"model": replace(MODEL, events=(Event("wash", Number(1), {}),))}, "events .wash"),
        ({"start": "spread"}, "--start spread"),
    ],
)
def test_refusals_point_to_the_joint_method(cells, changes, cause):
    with pytest.raises(InputError, match=f"{cause}.*--method joint"):
        infer_paper(replace(problem(MODEL, cells, 100, [0]), **changes))


def test_the_seed_decides_the_result_and_progress_is_reported(cells):
    request, shares = problem(MODEL, cells, 100, [50], quick=True), []
    first = infer_paper(request, lambda _, share: shares.append(share))
    again, other = infer_paper(request), infer_paper(replace(request, seed=2))
    np.testing.assert_array_equal(first.paths, again.paths)
    np.testing.assert_array_equal(first.sd_interval, again.sd_interval)
    assert (first.paths != other.paths).any()
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_bins_narrower_than_a_molecule_are_no_modes():
    edges = np.linspace(7, 63, 201)
    counts = np.round(1e6 * np.diff(poisson.cdf(edges, 30)))
    marginals = (Marginal(edges, counts),)
    estimate = infer_paper(problem(MODEL, None, 10, [0], marginals=marginals, quick=True))
    assert len(estimate.details["branches"]) == 1
