"""The native simulator: starts, times, random streams, progress and interruption."""

import signal
import threading
import warnings

import numpy as np
import pytest
from scipy import stats

from genebsde import InputError, load_model
from genebsde.simulation.missing_reactants import MissingReactantsWarning
from genebsde.simulation.native import simulate_native
from simulation_cases import SIGNIFICANCE, assert_follows, master_equation, network, run

IMMIGRATION = "X = 0; => X; 5; X => ; 0.5 * X"
MODELS = {
    "plain": IMMIGRATION,
    "time in a law": "X = 0; => X; 5 + 4 * sin(time); X => ; 0.5 * X",
    "events drawn by lot": IMMIGRATION
    + "; at X > 9, priority = 1: X = 0; at X > 9, priority = 1: X = 4",
}


def test_each_cell_has_its_own_start():
    starts = np.tile([[0], [7], [40]], (8000, 1))
    counts = simulate_native(network(IMMIGRATION), starts, [0, 1.3], seed=1)
    assert (counts[:, 0] == starts).all()
    for offset, start in enumerate((0, 7, 40)):
        law = master_equation(lambda n: [(n + 1, 5), (n - 1, 0.5 * n)], 90, start, 1.3)
        assert_follows(counts[offset::3, 1, 0], law)


def test_output_times_do_not_change_a_trajectory():
    times = [0, 1e-9, 0.4, 0.4, 0.41, 3, 17.5]
    dense = run(IMMIGRATION, times, 500)["X"]
    assert (dense[:, [2, 6]] == run(IMMIGRATION, [0.4, 17.5], 500)["X"]).all()
    assert (dense[:, 2] == dense[:, 3]).all()


@pytest.mark.parametrize("text", MODELS.values(), ids=MODELS)
def test_a_cell_depends_on_the_seed_and_its_number_alone(text):
    model = network(text)
    alone = run(model, [1, 9], 1001, threads=1)["X"]
    for threads in (2, 3, 16):
        assert (run(model, [1, 9], 1001, threads=threads)["X"] == alone).all()
    assert (run(model, [1, 9], 5)["X"] == alone[:5]).all()
    assert (run(model, [1, 9], 1001, seed=2)["X"] != alone).mean() > 0.5


def test_cells_and_seeds_are_independent():
    first, second = (run(IMMIGRATION, [1], 50_000, seed)["X"][:, 0] for seed in (1, 2))
    pairs = [(first, second), *((first[lag:], first[:-lag]) for lag in (1, 2, 32))]
    assert min(stats.pearsonr(*pair).pvalue for pair in pairs) > SIGNIFICANCE


def test_increments_along_a_path_are_independent():
    early, late = run("X = 0; => X; 3", [1, 3])["X"].T
    assert_follows(late - early, stats.poisson(6))
    assert stats.pearsonr(early, late - early).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("weight", [0.3, -0.3, 9, -900])
def test_the_papers_sigmoid_with_sums_of_both_signs(weight):
    model = load_model({"nu": [4], "rho": [0.2], "A": [[weight]], "start": [3]})
    rising = 4 * stats.logistic.cdf(weight * np.arange(70))
    law = master_equation(lambda n: [(n + 1, rising[n]), (n - 1, 0.2 * n)], 70, 3, 5)
    assert_follows(run(model, [5])[model.species_ids[0]][:, 0], law)


def test_a_model_at_rest_and_empty_requests():
    model = network("X = 3; X => ; X")
    assert not run(model, [1e300], 40)["X"].any()
    assert (run("species X = 3", [0, 5], 40)["X"] == 3).all()
    assert simulate_native(model, np.zeros((0, 1)), [1], seed=1).shape == (0, 1, 1)
    assert simulate_native(model, [[1]], [], seed=1).shape == (1, 0, 1)


def test_counts_beyond_32_bits_stay_exact():
    counts = simulate_native(network("X = 0; => X; 4"), [[10**14]] * 20_000, [1], seed=1)
    assert_follows(counts[:, 0, 0] - 10**14, stats.poisson(4))


def test_a_constant_decay_stops_at_zero_with_a_warning():
    with pytest.warns(MissingReactantsWarning, match="'drain'") as caught:
        counts = run("X = 0; feed: => X; 2; drain: X => ; 3", [6])["X"]
    assert len(caught) == 1
    assert_follows(counts[:, 0], master_equation(lambda n: [(n + 1, 2), (n - 1, 3)], 60, 0, 6))


@pytest.mark.parametrize(
    ("text", "left"), [("X = 5; pair: 2 X => ; X^2", 1), ("X = 5; G = 0; pair: G + X => G; X", 5)]
)
def test_every_reactant_is_needed_in_full(text, left):
    with pytest.warns(MissingReactantsWarning, match="'pair'"):
        assert (run(text, [50], 100)["X"] == left).all()


def test_a_law_that_is_zero_without_reactants_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        counts = run("X = 5; Y = 4; 2 X => ; X * (X - 1); Y => ; Y / (1 + Y)", [200], 100)
    assert (counts["X"] == 1).all() and not counts["Y"].any()


@pytest.mark.parametrize(
    ("starts", "times", "options", "message"),
    [
        ([1], [1], {}, "shape"),
        ([[-1]], [1], {}, "whole numbers"),
        ([[0.5]], [1], {}, "whole numbers"),
        ([[np.nan]], [1], {}, "whole numbers"),
        ([[1]], [2, 1], {}, "increase"),
        ([[1]], [np.inf], {}, "finite"),
        ([[1]], [1], {"start_time": 2}, "from 2 on"),
        ([[1]], [1], {"threads": 0}, "--threads"),
        ([[1]], [1], {"max_events": 0}, "--max-events"),
    ],
)
def test_bad_requests_are_refused(starts, times, options, message):
    with pytest.raises(InputError, match=message):
        simulate_native(network(IMMIGRATION), starts, times, seed=1, **options)


def test_progress_moves_within_one_long_trajectory():
    run(IMMIGRATION, [1], 1)
    shares = []
    run(IMMIGRATION, [1e5], 1, progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares) and shares[-1] == 1
    assert any(0.2 < share < 0.8 for share in shares)


def test_ctrl_c_stops_every_thread():
    run(IMMIGRATION, [1], 1)
    before, shares = threading.active_count(), []

    def interrupt(stage, share):
        shares.append(share)
        signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(IMMIGRATION, [1e6], 20_000, threads=3, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert shares[-1] < 0.01
    assert threading.active_count() == before
