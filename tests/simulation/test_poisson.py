"""The Poisson engine against closed forms, a master equation and the native engine."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from genebsde.errors import SimulationError
from genebsde.experiment.starts import initial_counts
from genebsde.simulation.native import simulate_trajectories
from genebsde.simulation.passive import passive_part
from simulation_cases import assert_follows, master_equation, network, run

GENE = "on = 0; M = 0; => on; 1 - on; on => ; 2 * on; => M; k * on; M => ; M; k = 30"
PIPELINE = (
    "on = 0; N = 40; M = 0; W = 5; => on; (1 - on) * (1.2 + sin(time)); on => ; 2 * on;"
    "=> N; k * on * exp(-time / 5); N => M; 0.8 * N * (1 + on); M => N; 0.1 * M; N => W; 0.2 * N;"
    "M => ; piecewise(2 * M, time > 2, M / 3); k = 60; at time > 3: k = 200"
)


def poisson(text, times, cells=40_000, **options):
    return run(text, times, cells, engine="poisson", **options)


def steps_per_cell(text, engine):
    model = network(text)
    starts = np.repeat(initial_counts(model), 64, axis=0)
    return simulate_trajectories(model, starts, [5], seed=1, engine=engine).steps / 64


@pytest.mark.parametrize(
    ("more", "passive"),
    [
        ("", "M"),
        ("P = 0; => P; M; P => ; P", "P"),
        ("P = 0; M => M + P; M; P => ; P", "P"),
        ("P = 0; M => P; M; P => ; P", "MP"),
        ("M => ; on * M * time / 2 + 3 * M", "M"),
        ("=> M; 1 / (1 + M)", ""),
        ("M => ; M * M", ""),
        ("M => ; M / (1 + M)", ""),
        ("M => ; 1", ""),
        ("M => ; M + 1", ""),
        ("M => ; piecewise(M, M > 3, 0)", ""),
        ("M => 2 M; 0.1 * M", ""),
        ("2 M => ; M", ""),
        ("=> 5 M; 1", ""),
        ("on => M; on", ""),
        ("P = 0; => M + P; 1", ""),
        ("P = 0; M => P; M; P => ; P * P", ""),
        ("at time > 1: M = 0", ""),
        ("at M > 9: k = 0", ""),
    ],
)
def test_a_species_is_passive_if_its_molecules_come_and_go_alone(more, passive):
    model = network(f"{GENE}; {more}")
    assert "".join(model.species_ids[place] for place in passive_part(model).places) == passive


@pytest.mark.parametrize("mean", [0.01, 3, 99, 101, 5000])
def test_new_molecules_are_poisson(mean):
    counts = poisson(f"X = 0; => X; {mean}", [1], 400_000)["X"]
    assert_follows(counts[:, 0], stats.poisson(mean))


@pytest.mark.parametrize("count", [1, 30, 210, 2000, 100_000])
@pytest.mark.parametrize("chance", [0.002, 0.06, 0.5, 0.93])
def test_old_molecules_are_binomial(count, chance):
    counts = poisson(f"X = {count}; X => ; X", [-np.log(chance)], 400_000)["X"]
    assert_follows(counts[:, 0], stats.binom(count, chance))


def test_a_two_state_gene_follows_its_master_equation():
    def jumps(state):
        count, on = divmod(state, 2)
        return [(state ^ 1, 2 if on else 1), (state + 2, 30 * on), (state - 2, count)]

    cells = poisson(GENE, [0.5, 3], 200_000)
    for moment, time in enumerate([0.5, 3]):
        states = 2 * cells["M"][:, moment] + cells["on"][:, moment]
        assert_follows(states, master_equation(jumps, 160, 0, time))


@pytest.mark.parametrize("copies", [20, 1e9])
@pytest.mark.parametrize(
    ("law", "made", "decay"),
    [
        ("1 - exp(-time / 2)", lambda t: 1 - np.exp(-t / 2), "0.3"),
        ("1 + sin(9 * time)", lambda t: 1 + np.sin(9 * t), "0.3"),
        ("exp(-(time - 2.7)^2 / 1e-4)", lambda t: np.exp(-((t - 2.7) ** 2) / 1e-4), "0.3"),
        ("floor(time) + abs(time - 1.3)", lambda t: np.floor(t) + abs(t - 1.3), "4"),
        ("piecewise(0, time > 1.1, 1)", lambda t: t <= 1.1, "time"),
    ],
)
def test_means_follow_the_rate_equations(copies, law, made, decay):
    """Within 0.02 sd and four standard errors, at any abundance."""
    times, cells = [1, 3, 5], 200_000 if copies < 100 else 10_000
    text = f"X = {copies}; Y = 0; => X; {copies} * ({law}); X => Y; {decay} * X; Y => ; 0.3 * Y"

    def slopes(t, y):
        moved = (t if decay == "time" else float(decay)) * y[0]
        return [made(t) - moved, moved - 0.3 * y[1]]

    how = {"t_eval": times, "rtol": 1e-11, "atol": 1e-13, "max_step": 0.005}
    means = copies * integrate.solve_ivp(slopes, (0, 5), [1, 0], **how).y
    for counts, mean in zip(poisson(text, times, cells).values(), means, strict=True):
        allowed = (0.02 + 4 / np.sqrt(cells)) * np.sqrt(mean)
        np.testing.assert_array_less(np.abs(counts.mean(axis=0) - mean), allowed)


@pytest.mark.parametrize("is_cycle", [False, True])
@pytest.mark.parametrize("length", [2, 4, 9])
def test_a_pulse_runs_down_a_chain_or_round_a_cycle(length, is_cycle):
    links = [(i, (i + 1) % length) for i in range(length - 1 + is_cycle)]
    text = "".join(f"X{i} = {1e9 * (i == 0)};" for i in range(length))
    text += "".join(f"X{a} => X{b}; X{a};" for a, b in links)
    generator, times = np.zeros((length, length)), [0.5, 1, 3]
    for a, b in links:
        generator[a, [a, b]] = -1, 1
    shares = np.array([linalg.expm(generator * time)[0] for time in times]).T
    counts = np.array([*poisson(text, times, 40_000).values()])
    assert (counts.sum(axis=0) == 10**9).all()
    errors = (counts.mean(axis=1) - 1e9 * shares) / np.sqrt(1e9 * shares * (1 - shares))
    assert np.abs(errors).max() < 0.02 + 4 / np.sqrt(40_000)


@pytest.mark.parametrize("start_time", [0, 2.5])
def test_whole_paths_agree_with_the_native_engine(start_time):
    """Products across species and times show a wrong dependence, which margins would hide."""
    times, cells = start_time + np.array([0, 0.4, 0.4, 1, 2, 4]), 60_000
    how = {"start_time": start_time, "cell_parameters": {"k": np.linspace(10, 90, cells)}}
    assert len(passive_part(network(PIPELINE)).places) == 3
    ours, theirs = poisson(PIPELINE, times, cells, **how), run(PIPELINE, times, cells, 2, **how)
    assert (ours["N"][:, 0] == 40).all() and (ours["M"][:, 1] == ours["M"][:, 2]).all()
    ours, theirs = (np.hstack([own[:, 2:] for own in both.values()]) for both in (ours, theirs))
    pairs, centre = np.triu_indices(ours.shape[1]), theirs.mean(axis=0)
    ours, theirs = (
        np.hstack([own, own[:, pairs[0]] * own[:, pairs[1]]])
        for own in (ours - centre, theirs - centre)
    )
    assert stats.ttest_ind(ours, theirs).pvalue.min() > 1e-3 / ours.shape[1]


def test_a_schedule_drives_the_flows():
    model = network("X = 0; => X; k; X => ; g * X; k = 0; g = 1")
    model = model.with_schedule({"k": ([1, 2], [50, 0]), "g": ([2], [0.5])})
    assert_follows(poisson(model, [3])["X"][:, 0], stats.poisson(50 * (1 - np.exp(-1)) / np.e**0.5))


def test_a_reactant_that_is_lacking_stops_the_making():
    assert not poisson("G = 0; X = 0; G => G + X; 5", [1], 50)["X"].any()


def test_a_cell_depends_on_its_number_and_the_seed_alone():
    many, few = poisson(PIPELINE, [1, 4], 500, threads=2), poisson(PIPELINE, [1, 4], 45, threads=1)
    for name, counts in few.items():
        np.testing.assert_array_equal(counts, many[name][:45])
    assert (poisson(PIPELINE, [1, 4], 45, seed=2)["M"] != few["M"]).any()


def test_without_a_passive_species_it_is_the_native_engine():
    text = f"{GENE}; => M; 1 / (1 + M)"
    np.testing.assert_array_equal(poisson(text, [2], 100)["M"], run(text, [2], 100)["M"])


def test_the_work_does_not_grow_with_the_copies():
    few, many = (steps_per_cell(GENE.replace("30", k), "poisson") for k in ("300", "3e8"))
    assert few == many < steps_per_cell(GENE.replace("30", "300"), "native") / 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X = 0; made: => X; 1 - time", r"'made' has the rate -[\d.e-]+ at time 1[\d.]*\. A rate"),
        ("X = 9; lost: X => ; g * X; g = -1", "'lost' has the rate -1 for each molecule at"),
        ("X = 0; made: => X; 0.5 + sin(2 * time); X => ; 20 * X", "'made' has the rate -"),
        ("X = 9; Y = 0; lost: X => ; X * (1 - time); Y => ; 20 * Y", "'lost' has the rate -"),
        ("X = 0; made: => X; 1 / time", "'made' has the rate inf at time 0"),
        ("X = 0; => X; 1e15", "Species X passes the limit"),
        ("X = 0; => X; 1; X => ; 1e12 * X", "live very briefly.*Use --engine native"),
    ],
)
def test_what_cannot_be_simulated_is_named(text, message):
    with pytest.raises(SimulationError, match=message):
        poisson(text, [3], 10)
