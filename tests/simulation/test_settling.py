"""Settled cells against stationary laws, their time, and models that never settle."""

import numpy as np
import pytest
from scipy import stats

from genebsde.errors import InputError, SimulationError
from genebsde.experiment.cells import log_sd
from genebsde.experiment.starts import starting_counts
from genebsde.simulation.native import simulate_native
from genebsde.simulation.steady.settling import StableStatesWarning, settle, settling_time
from simulation_cases import assert_follows, network

CELLS = 20_000
GENE = "X = 0; k = 10; g = 1; => X; k; X => ; g * X;"


def prepared(text, cells=CELLS, **options):
    model = network(text)
    return model, starting_counts(model, options.get("cell_parameters"), cells)


def duration(text, seed=1, **options):
    return settling_time(*prepared(text, **options), seed=seed, **options)


def settled(text, cells=CELLS, **options):
    model, starts = prepared(text, cells, **options)
    time = settling_time(model, starts, seed=1, **options)
    states = settle(model, starts, time, seed=1, **options)
    return dict(zip(model.species_ids, states.T, strict=True))


def balanced(up, down, size):
    """The stationary law of a chain on 0..size − 1 that moves by single steps."""
    n = np.arange(size - 1.0)
    law = np.append(1, np.cumprod(up(n) / down(n + 1)))
    return law / law.sum()


@pytest.mark.parametrize("start", [0, 10, 500])
def test_a_gene_forgets_its_start(start):
    assert_follows(settled(GENE + f"X = {start}")["X"], stats.poisson(10))


@pytest.mark.parametrize(("k", "start"), [(10, 0), (100, 0), (100, 100), (10, 500)])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_time_is_what_the_gap_needs_in_any_unit(k, start, unit):
    needed = max(np.log(max(abs(k - start), 1) / np.sqrt(k) / 0.004), 5)
    found = duration(GENE + f"X = {start}; k = {k * unit}; g = {unit}") * unit
    assert found == pytest.approx(needed, abs=0.6)


def test_a_slow_promoter_gives_the_beta_poisson_law():
    counts = settled(
        "Off = 1; On = 0; X = 0; Off => On; 0.01 * Off; On => Off; 0.01 * On;"
        "=> X; 10 * On; X => ; X"
    )
    assert (counts["On"] + counts["Off"] == 1).all()
    assert_follows(counts["On"], stats.bernoulli(0.5))
    activity = stats.beta.ppf((np.arange(20_000) + 0.5) / 20_000, 0.01, 0.01)
    assert_follows(counts["X"], stats.poisson.pmf(np.arange(45)[:, None], 10 * activity).mean(1))


@pytest.mark.parametrize(
    "switch",
    [
        "Off = 1; Off => On; 1e-4 * Off; On => Off; 1e-4 * On",
        "=> On; 1e-4 * (1 - On); On => ; 1e-4 * On",
        "Off = 1; Off => On; 1e-4 * Off * X; On => Off; 1e-4 * On",
    ],
    ids=["two species", "one species", "nonlinear"],
)
def test_flips_too_rare_for_a_short_pilot_set_the_time(switch):
    assert 5 <= duration("X = 0; On = 0; => X; 1; X => ; X;" + switch) / 5000 < 7


def test_each_cell_keeps_its_own_conserved_total():
    model = network("A = 0; B = 0; A => B; 0.3 * A; B => A; 0.1 * B")
    totals = np.repeat([4, 60], CELLS // 2)
    starts = np.column_stack([totals, 0 * totals])
    states = settle(model, starts, settling_time(model, starts, seed=1), seed=1)
    assert (states.sum(axis=1) == totals).all()
    for total in (4, 60):
        assert_follows(states[totals == total, 1], stats.binom(total, 0.75))


def test_dimers_reach_their_equilibrium():
    counts = settled("P = 80; D = 0; 2 P => D; 0.001 * P * (P - 1); D => 2 P; 0.02 * D")
    law = balanced(lambda n: 0.001 * (80 - 2 * n) * (79 - 2 * n), lambda n: 0.02 * n, 41)
    assert_follows(counts["D"], law)


def test_rare_escapes_from_a_stable_state_are_waited_for():
    """The upper state holds 4.8% of the cells, and fills 48 times more slowly than X decays."""
    text = "X = 0; => X; 4 + 36 * X^4 / (20^4 + X^4); X => ; X"
    assert min(duration(text, seed) for seed in range(5)) > 3 * 48
    law = balanced(lambda n: 4 + 36 * n**4 / (20**4 + n**4), lambda n: n, 100)
    assert_follows(settled(text)["X"], law)


def test_states_that_never_mix_are_pointed_out():
    toggle = "=> A; 50 / (1 + (B/10)^3); => B; 50 / (1 + (A/10)^3); A => ; A; B => ; B;"
    with pytest.warns(StableStatesWarning, match="to which the initial values lead"):
        counts = settled(toggle + "A = 50; B = 0", 2000)
    assert (counts["A"] > counts["B"]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "waiting",
    [
        "R = 20; R => ; stimulus * R",
        "R = 20; S = 0; R => S; R; S => R; S; S => ; stimulus * S",
        "R = 0; => R; stimulus; R => ; 0.001 * R",
    ],
    ids=["a pool", "a total", "absent and long-lived"],
)
def test_species_that_wait_for_a_stimulus_are_no_other_state(waiting):
    repressed = "X = 0; => X; 100 / (10 + X); X => ; X; stimulus = 0;"
    assert duration(repressed + waiting) < 20


def test_slow_cells_settle_too():
    g = np.sort(np.exp(log_sd(0.5) * np.random.default_rng(1).standard_normal(CELLS)))
    counts = settled(GENE, cell_parameters={"g": g})["X"]
    for part in (slice(None), slice(CELLS // 20)):
        expected = (10 / g[part]).sum()
        assert abs(counts[part].sum() - expected) < 4 * np.sqrt(expected)


def test_an_oscillator_settles_once_its_cells_are_out_of_step():
    ring = "".join(f"=> {x}; 40 / (1 + ({y}/5)^4); {x} => ; {x};" for x, y in ("AC", "BA", "CB"))
    counts = settled(ring + "A = 30; B = 0; C = 0", 4000)
    for other in "BC":
        gap = counts["A"] - counts[other]
        assert abs(gap.mean()) < 4 * gap.std() / np.sqrt(4000)


def test_a_slow_approach_is_no_growth():
    counts = settled("X = 1; X => 2 X; X; X => ; X * (X - 1) / 300", 2000)["X"]
    assert_follows(counts, stats.poisson(300))


@pytest.mark.filterwarnings("ignore:Reaction .* without its reactants")
def test_a_constant_decay_is_slower_than_its_law_says():
    assert_follows(settled("X = 0; => X; 1; X => ; 1.5")["X"], stats.geom(1 / 3, loc=-1))


def test_what_nothing_makes_delays_nothing():
    assert duration(GENE + "M = 0; P = 0; M => ; M; => P; M; P => ; 1e-4 * P") < 8
    assert duration(GENE + "k = 0") == 0


@pytest.mark.filterwarnings("ignore:Reaction .* without its reactants")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X = 0; => X; 10", "X grows without bound"),
        ("X = 1; X => 2 X; X", "X grows without bound"),
        ("X = 10; X => 2 X; X; X => ; 0.9 * X", "X grows without bound"),
        ("X = 0; Sink = 0; => X; 10; X => Sink; X", "Sink grows without bound"),
        ("X = 0; => X; 1; X => ; 1", "X grows without bound"),
        ("X = 0; => X; 10; X => ; 5 * X / (X + 10)", "X grows without bound"),
        (GENE + "A = 1; B = 0; A => B; 1e-8 * A; B => A; 1e-8 * B", r"slowest step .* 5e\+07"),
    ],
    ids=["birth", "doubling", "slow growth", "sink", "random walk", "saturated", "too slow"],
)
def test_a_model_that_never_settles_is_refused(text, message):
    with pytest.raises(SimulationError, match=f"never settles.*{message}"):
        duration(text)


@pytest.mark.parametrize(("start_time", "mean"), [(0, 10), (3, 40)])
def test_the_clock_stands_at_the_start_time(start_time, mean):
    counts = settled("X = 0; => X; 10 * (1 + time); X => ; X", start_time=start_time)
    assert_follows(counts["X"], stats.poisson(mean))


@pytest.mark.parametrize(("start_time", "mean"), [(0, 10), (1, 10), (2, 20)])
def test_timed_events_do_not_fire_but_earlier_ones_have_set_parameters(start_time, mean):
    events = "at time >= 1: k = 20, X = 900; at time >= 3: k = 0"
    assert_follows(settled(GENE + events, start_time=start_time)["X"], stats.poisson(mean))


def test_events_that_counts_trigger_work():
    assert_follows(settled("X = 0; => X; 10; at X >= 20: X = 0")["X"], stats.randint(0, 20))


def test_a_parameter_that_counts_switch_is_refused():
    with pytest.raises(InputError, match=r"sets the parameter k .* Declare k as a species"):
        duration(GENE + "at X > 12: k = 1")


def test_settling_and_what_follows_draw_different_numbers():
    model, starts = prepared("X = 0; => X; 10")
    first = settle(model, starts, 1.0, seed=0)
    assert_follows(simulate_native(model, first, [1.0], seed=0)[:, 0, 0], stats.poisson(20))


def test_initial_assignments_follow_each_cell():
    model = network("k = 2; twice = 2 * k; species X = 10 * twice, Y = 3, Z; => Z; k")
    own = {"k": np.array([1.0, 0.26])}
    assert starting_counts(model, own, 2, ["Z"]).tolist() == [[20, 3, 0], [5, 3, 0]]
    with pytest.raises(InputError, match="Z has no initial value"):
        starting_counts(model, own, 2)
    with pytest.raises(InputError, match="X would start with"):
        starting_counts(model, {"k": np.array([1.0, 1e12])}, 2, ["Z"])
