"""`simulate` with unequal cells, a noisy instrument and a settled start, against exact laws."""

import numpy as np
import pytest
from scipy import stats

from genebsde import InputError, simulate
from simulation_cases import SIGNIFICANCE, assert_follows, network

CELLS = 20_000
GENE = "X = 0; k = 20; g = 1; => X; k; X => ; g * X;"
FILLED = 1 - np.exp(-1)


def log_normal(median, cv):
    return stats.lognorm(np.sqrt(np.log(1 + cv**2)), scale=median)


def poisson_mixture(means):
    return stats.poisson.pmf(np.arange(300)[:, None], means).mean(axis=1)


def quantiles(law):
    return law.ppf((np.arange(5000) + 0.5) / 5000)


def assert_drawn_from(values, law):
    assert stats.kstest(values, law.cdf).pvalue > SIGNIFICANCE


def assert_poisson_in_each_cell(counts, means):
    """By the randomised probability transform, which is uniform only if every mean is right."""
    share = np.random.default_rng(0).random(len(counts))
    ranks = stats.poisson.cdf(counts - 1, means) + share * stats.poisson.pmf(counts, means)
    assert_drawn_from(ranks, stats.uniform)


def test_varied_synthesis_gives_a_poisson_mixture():
    table = simulate(network(GENE), [1], CELLS, vary={"k": 0.4})
    assert list(table) == ["cell", "time", "X", "k"]
    assert_drawn_from(table.k, log_normal(20, 0.4))
    assert_follows(table.X.to_numpy(), poisson_mixture(FILLED * quantiles(log_normal(20, 0.4))))
    assert_poisson_in_each_cell(table.X, FILLED * table.k)


def test_a_cell_keeps_its_values_whatever_else_is_asked():
    model = network(GENE)
    one = simulate(model, [1, 2], 50, vary={"k": 0.4})
    two = simulate(model, [1], 2000, vary={"g": 0.4, "k": 0.4})
    assert one.k[::2].tolist() == one.k[1::2].tolist() == two.k[:50].tolist()
    assert abs(np.corrcoef(np.log(two.k), np.log(two.g))[0, 1]) < 4 / np.sqrt(2000)


def test_rules_events_and_initial_assignments_follow_each_cell():
    model = network(
        "dose = 50; onset = 2; half = dose / 2; species M = dose, Y = 0; y := half + Y;"
        "M => ; 0 * M; at time >= onset: Y = 1"
    )
    table = simulate(model, [2], 500, vary={"dose": 0.3, "onset": 0.3})
    assert table.M.tolist() == np.rint(table.dose).tolist()
    assert table.Y.tolist() == (table.onset <= 2).tolist()
    assert np.allclose(table.y, table.dose / 2 + table.Y)


def test_capture_thins_and_leaves_the_molecules_alone():
    model = network(GENE)
    table = simulate(model, [1], CELLS, capture={"X": 0.3})
    assert table.drop(columns="X_measured").equals(simulate(model, [1], CELLS))
    seen = table.X_measured.to_numpy().astype(int)
    assert_follows(seen, stats.poisson(0.3 * 20 * FILLED))
    assert_follows(table.X.to_numpy() - seen, stats.poisson(0.7 * 20 * FILLED))


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ({"noise_cv": {"X": 0.5}}, stats.lognorm(np.log(1.25) ** 0.5, -7, 120 / 1.25**0.5)),
        ({"noise_sd": {"X": 9}}, stats.norm(113, 9)),
    ],
)
def test_noise_is_new_for_each_cell_and_time(noise, law):
    model = network(GENE + "X = 40; k = 0; g = 0")
    table = simulate(model, [0, 1], CELLS // 2, scale={"X": 3}, offset={"X": -7}, **noise)
    assert_drawn_from(table.X_measured, law)
    first, second = table.X_measured.to_numpy().reshape(-1, 2).T
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(CELLS // 2)


def test_the_whole_instrument_has_the_moments_of_its_formula():
    instrument = {"scale": 3, "offset": 50, "capture": 0.4, "noise_cv": 0.2, "noise_sd": 5}
    options = {kind: {"X": value} for kind, value in instrument.items()}
    values = simulate(network(GENE), [0], CELLS, start="steady", **options).X_measured
    squares = (values - (3 * 8 + 50)) ** 2
    assert abs(values.mean() - (3 * 8 + 50)) < 4 * values.sem()
    assert abs(squares.mean() - (9 * ((8 + 64) * 1.04 - 64) + 25)) < 4 * squares.sem()


def test_only_the_named_species_are_measured_and_the_models_ids_keep_their_columns():
    model = network(GENE + "Y = 1; Y => ; Y; X_measured := 5 * X")
    with pytest.warns(UserWarning, match="named 'X_measured_'"):
        table = simulate(model, [1], 20, scale={"X": 2})
    assert list(table)[2:] == ["X", "Y", "X_measured", "X_measured_"]
    assert (table.X_measured_ == 2 * table.X).all()


def test_settled_cells_relax_from_the_old_steady_state_to_the_new():
    table = simulate(network(GENE), [5, 6], CELLS, start="steady", before={"k": 4}, start_time=5)
    before, after = table.X.to_numpy().reshape(-1, 2).T
    assert_follows(before, stats.poisson(4))
    assert_follows(after, stats.poisson(4 + 16 * FILLED))


def test_a_cell_has_the_same_factor_before_and_after_the_start():
    options = {"start": "steady", "before": {"k": 60}, "vary": {"k": 0.5, "g": 0.3}}
    table = simulate(network(GENE), [0], CELLS, **options)
    assert_poisson_in_each_cell(table.X, 3 * table.k / table.g)


def test_the_hybrid_engine_settles_large_counts():
    model = network(GENE + "k = 1e6")
    options = {"start": "steady", "vary": {"g": 0.2}, "engine": "hybrid", "max_events": 100_000}
    table = simulate(model, [0], 2000, **options)
    assert_poisson_in_each_cell(table.X, 1e6 / table.g)


def test_a_conserved_total_follows_each_cell():
    model = network("total = 30; species A = total, B = 0; A => B; 3 * A; B => A; B")
    table = simulate(model, [0], CELLS, start="steady", vary={"total": 0.05})
    assert (np.rint(table.total) == table.A + table.B).all()
    assert_follows(table.B[table.A + table.B == 30].to_numpy(), stats.binom(30, 0.75))


def test_settling_needs_initial_values_only_for_conserved_totals(recwarn):
    table = simulate({"genes": ["A"], "nu": 2, "rho": 0.1, "A": [[0]]}, [0], 5000, start="steady")
    assert_follows(table.A.to_numpy(), stats.poisson(10))
    assert not recwarn
    with pytest.warns(UserWarning, match="a total that the model conserves: B"):
        simulate(network("A = 1; A => B; A; B => A; B"), [0], 5, start="steady")


@pytest.mark.parametrize(
    "option",
    [
        *({name: {"X": 0.5}} for name in ("scale", "offset", "capture", "noise_cv", "noise_sd")),
        {"vary": {"k": 0.5}},
        {"before": {"k": 1}, "start": "steady"},
        {"start": "steady"},
        {"start_time": -1},
    ],
)
def test_the_gillespy2_engine_refuses_by_name(option):
    flag = "--" + next(iter(option)).replace("_", "-")
    with pytest.raises(InputError, match=f"does not take {flag}.*--engine native"):
        simulate(network(GENE), [1], 5, engine="gillespy2", **option)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "point"}, "initial or steady, not 'point'"),
        ({"start": np.ones((3, 1))}, "use --start-from"),
        ({"start": "steady", "start_from": [[1]]}, "Keep one"),
        ({"before": {"k": 1}}, "needs --start steady"),
        ({"start": "steady", "before": {"g": 0}}, "never settles"),
        ({"start": "steady", "before": {"k": -1}}, "could not settle.* has the rate -1"),
    ],
)
def test_a_start_that_cannot_be_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(network(GENE), [1], 5, **options)
