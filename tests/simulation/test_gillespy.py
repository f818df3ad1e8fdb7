"""The GillesPy2 engine on what GillesPy2 gets wrong by itself, in few compiles."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import stats

from genebsde.errors import GenebsdeError, InputError, SimulationError
from genebsde.model.load import load_model
from genebsde.simulation.gillespy.solver import simulate_gillespy, solver_seed
from genebsde.simulation.missing_reactants import MissingReactantsWarning
from sbml_cases import exported, saved
from simulation_cases import assert_follows, network

# Each law makes a species of its own at a constant rate, so that its count is Poisson.
HELD = "substanceOnly species $x = 3, $y = 4, $big = 70000; K = 4; a = 2; b = 1"
NAMES = "e = 0.5; t = 1.5; vol = 2; lambda_ = 3; S = 0.25; exit = 1"
LAWS = {
    "K * (1 / 2)": 2,
    "K * (1 / (1 + x))": 1,
    "K * (x / y)": 3,
    "exp(x - y)": math.exp(-1),
    "exp(y - x)": math.e,
    "1000 * exp(-(x + y))": 1000 * math.exp(-7),
    "-2 * x + 3 * y": 6,
    "big * big / 1e9": 4.9,
    "+a": 2,
    "-(-x)": 3,
    "a - (-b)": 3,
    "e": 0.5,
    "t * vol": 3,
    "lambda_ * S * exit": 0.75,
    "1 / (1 + exp(-200 * y))": 1,
    "1 + 1 / (1 + exp(200 * y))": 1,
    "log10(25 * y)": 2,
    "floor(log10(250 * y))": 3,
    "ln(y)": math.log(4),
    "piecewise(1, x > y, 5)": 5,
    "x": 3,
}
OTHERS = """
birth: => Z; 10; death: Z => ; Z; Z = 0
drain: B => ; 5; B = 2
pair: A + A => ; A * (A - 1) / 2; A = 2
source: x => made; 2; made = 0
"""
# Uneven, not from 0, and with two that print alike in six digits.
TIMES = np.array([0.25, 1.0, 1.0000001, 3.0])
CELLS = 5000


@pytest.fixture(scope="module")
def traps(tmp_path_factory):
    reactions = [f"J{i}: => P{i}; {law}; P{i} = 0" for i, law in enumerate(LAWS)]
    text = "\n".join([HELD, NAMES, *reactions, OTHERS])
    sbml = exported(text).replace("lambda_", "lambda")  # Antimony keeps the word for itself
    model = load_model(saved(tmp_path_factory.mktemp("traps"), sbml))
    with pytest.warns(MissingReactantsWarning) as caught:
        counts = simulate_gillespy(model, TIMES, np.int64(CELLS), np.int64(0))
    by_species = dict(zip(model.species_ids, np.moveaxis(counts, 2, 0), strict=True))
    return by_species, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(("index", "law"), list(enumerate(LAWS)))
def test_each_law_has_its_value(traps, index, law):
    assert_follows(traps[0][f"P{index}"][:, -1], stats.poisson(LAWS[law] * TIMES[-1]))


@pytest.mark.parametrize("index", range(len(TIMES)))
def test_birth_and_death_at_uneven_times(traps, index):
    assert_follows(traps[0]["Z"][:, index], stats.poisson(10 * -math.expm1(-TIMES[index])))


def test_constant_decay_stops_at_zero_and_is_named(traps):
    counts, warnings = traps
    left = stats.poisson(5 * TIMES[0]).pmf([1, 0])
    assert_follows(counts["B"][:, 0], np.array([1 - left.sum(), *left]))
    assert len(warnings) == 1 and "'drain'" in warnings[0]


def test_a_pair_goes_together(traps):
    assert_follows(traps[0]["A"][:, 1], np.array([1 - math.exp(-1), 0, math.exp(-1)]))


def test_a_boundary_species_is_not_consumed(traps):
    assert (traps[0]["x"] == 3).all()
    assert_follows(traps[0]["made"][:, 1], stats.poisson(2))


def test_a_seed_decides_the_trajectories():
    model = network("J: => X; 100; X = 0")
    first, again, other = (simulate_gillespy(model, [1], 20, s) for s in (2**32, 2**32, 2**33))
    assert (first == again).all() and (first != other).any()


@pytest.mark.slow
def test_the_trajectories_are_those_of_gillespy2s_own_solver(monkeypatch):
    import gillespy2

    # GillesPy2 looks for SCons on PATH.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    starts = {"A": 20, "B": 0}
    reactions = [
        ({}, {"A": 1}, "12.5 / (1.0 + 0.25 * B)"),
        ({"A": 2}, {"B": 1}, "0.03125 * A * (A - 1.0)"),
        ({"B": 1}, {}, "0.5 * B"),
    ]
    theirs = gillespy2.Model(name="dimers")
    theirs.add_species([gillespy2.Species(id, count) for id, count in starts.items()])
    lines = [f"species {id} = {count}" for id, count in starts.items()]
    for index, (reactants, products, law) in enumerate(reactions):
        name = f"J{index}"
        theirs.add_reaction(gillespy2.Reaction(name, reactants, products, propensity_function=law))
        sides = (" + ".join(f"{n} {id}" for id, n in s.items()) for s in (reactants, products))
        lines.append(f"{name}: {' => '.join(sides)}; {law}")
    times = np.arange(21.0)
    theirs.timespan(times)
    runs = gillespy2.SSACSolver(theirs).run(number_of_trajectories=200, seed=solver_seed(7))
    expected = np.array([np.column_stack([run[id] for id in starts]) for run in runs])
    assert len(np.unique(expected, axis=0)) == 200
    found = simulate_gillespy(network("\n".join(lines)), times, 200, 7)
    np.testing.assert_array_equal(found, expected)


def test_seeds_are_distinct_and_in_the_solvers_range():
    seeds = {solver_seed(seed) for seed in (0, 1, 2**31 - 2, 2**31 - 1, 2**31, 2**32, 2**70)}
    assert len(seeds) == 7 and all(1 <= seed <= 2**31 - 2 for seed in seeds)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "J: => X; exp(z) / (1 + exp(z)); z := 800 * X; X = 0",
            {},
            "'J' has the rate nan at X = 1",
        ),
        ("J: X => 2 X; X; X = 5", {"max_events": 1000}, "1,000 events, with X = 1,006"),
        ("J: => 1000000 X; 1000; X = 0", {}, "2,147,483,647 molecules"),
    ],
)
def test_faults_are_errors_and_never_counts(text, options, message):
    with pytest.raises(SimulationError, match=message):
        simulate_gillespy(network(text), [50], 10, 1, **options)


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        ("J: => X; time; X = 0", r"time .*\(J\)"),
        ("J: => X; 1; X = 0; E: at X > 2: X = 0", r"\(E\)"),
    ],
)
def test_refusals_point_to_the_native_engine(text, feature):
    with pytest.raises(InputError, match=f"{feature}.*--engine native"):
        simulate_gillespy(network(text), [1], 10, 1)


@pytest.mark.parametrize(
    "wrong",
    [{"times": [2, 1]}, {"times": [-1]}, {"times": [np.nan]}, {"cells": 0}, {"max_events": 0}],
)
def test_bad_arguments(wrong):
    arguments = {"times": [1], "cells": 1, "seed": 1} | wrong
    with pytest.raises(InputError, match="must be"):
        simulate_gillespy(network("J: => X; 1; X = 0"), **arguments)


def test_a_missing_compiler_is_one_message(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(GenebsdeError, match=r"needs the C\+\+ compiler g\+\+.*native engine"):
        simulate_gillespy(network("J: => X; 1; X = 0"), [1], 10, 1)


def test_a_state_after_the_end_is_not_judged():
    model = network("J: => X; 1e-9 - X; X = 0")
    assert not simulate_gillespy(model, [1], 100, 1).any()


def test_an_interrupted_solver_gives_no_result(monkeypatch):
    """GillesPy2 would pad the last trajectory and end as if all were well."""
    start = subprocess.Popen

    def start_and_interrupt(command, **options):
        process = start(command, **options)
        if len(command) == 1:
            wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 0.05)
            process.send_signal(signal.SIGINT)
        return process

    monkeypatch.setattr(subprocess, "Popen", start_and_interrupt)
    with pytest.raises(GenebsdeError, match="stopped before it finished"):
        simulate_gillespy(
            network("J: => X; 1; K: X => ; X; X = 0"), [1e12], 1, 1, max_events=10**15
        )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def busy_solver(parent):
    assert parent.poll() is None
    for child in psutil.Process(parent.pid).children():
        with suppress(psutil.NoSuchProcess):
            if child.name() == "genebsde-ssa" and child.cpu_times().user > 0.1:
                return child
    return None


def test_it_runs_unactivated_in_a_path_with_a_space_and_dies_with_its_parent(tmp_path):
    folder = tmp_path / "my cells"
    folder.mkdir()
    (folder / "m.yaml").write_text("{nu: 1, rho: 1, A: 0, start: 0}")
    environment = {**os.environ, "PATH": os.defpath, "TMPDIR": str(folder)}
    environment.pop("VIRTUAL_ENV", None)
    options = "--engine gillespy2 --at 1e12 --cells 1 --max-events 1e15 --out out.csv"
    command = [sys.executable, "-m", "genebsde", "simulate", "m.yaml", *options.split()]
    with subprocess.Popen(command, cwd=folder, env=environment) as parent:
        try:
            solver = wait_until(lambda: busy_solver(parent))
            wait_until(lambda: not any(folder.glob("genebsde-*")))
        finally:
            parent.kill()
    try:
        wait_until(lambda: not is_running(solver))
    finally:
        if is_running(solver):
            solver.kill()
    assert [path.name for path in folder.iterdir()] == ["m.yaml"]
