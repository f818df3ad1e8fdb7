"""Rates that depend on time, and events, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from genebsde.simulation.native import simulate_native
from simulation_cases import assert_follows, network, run

INTEGRALS = {
    "2 * time": 25,
    "3 + 3 * sin(4 * time)": 15 + 0.75 * (1 - np.cos(20)),
    "40 * exp(-4 * time)": 10 * (1 - np.exp(-20)),
    "1e5 * exp(-((time - 3.3) / 1e-4)^2)": 10 * np.sqrt(np.pi),
    "piecewise(1e7, time > 2 && time < 2.000001, 0)": 10,
    "piecewise(6, time - floor(time) < 0.25, 0)": 7.5,
    "piecewise(0, time < 1, 3 * sqrt(time - 1))": 16,
    "6 * time^2.5 / (1 + time^2.5)": integrate.quad(lambda t: 6 - 6 / (1 + t**2.5), 0, 5)[0],
    "(sin(time) + abs(sin(time)))^1.5": 2**1.5 * special.beta(1.25, 0.5),
    "2 + 2 * (-1)^floor(time * 2)": 10,
    "4 / (1 + exp(-1000 * (time - 2)))": 12,
}


@pytest.mark.parametrize("law", INTEGRALS)
def test_arrivals_are_poisson_with_the_integral_of_the_rate(law):
    counts = run(f"X = 0; => X; {law}", [5], 5000)["X"]
    assert_follows(counts[:, 0], stats.poisson(INTEGRALS[law]))


def test_a_rate_that_depends_on_both_time_and_state():
    times = np.array([0.5, 1, 2])
    counts = run("X = 50; X => ; time * X", times)["X"]
    for column, time in zip(counts.T, times, strict=True):
        assert_follows(column, stats.binom(50, np.exp(-(time**2) / 2)))


@pytest.mark.parametrize("start_time", [-2, 3])
def test_the_clock_begins_at_the_start_time(start_time):
    counts = run("X = 0; => X; time^2", [4], start_time=start_time)["X"]
    assert_follows(counts[:, 0], stats.poisson((64 - start_time**3) / 3))


@pytest.mark.parametrize(
    ("trigger", "at_the_time"),
    [
        ("time >= 2.5", 7),
        ("2.5 <= time", 7),
        ("time == 2.5", 7),
        ("time > 2.5", 0),
        ("time - 1 >= 1.5", 7),
        ("time - 1 == 1.5", 7),
        ("time^2 > 6.25", 0),
    ],
)
def test_a_timed_event_fires_at_its_time_when_nothing_else_happens(trigger, at_the_time):
    model = network(f"X = 0; X => ; 0 * X; at {trigger}: X = X + 7")
    times = [np.nextafter(2.5, 0), 2.5, 2.5 + 1e-14, 9]
    assert (run(model, times, 3)["X"] == [0, at_the_time, 7, 7]).all()
    assert (run(model, [9], 3)["X"] == 7).all()


def test_an_event_switches_a_rate():
    text = "X = 0; k = 0; => X; k; at time >= 1.25: k = 8; at time >= 2: k = 1"
    assert_follows(run(text, [5])["X"][:, 0], stats.poisson(9))


@pytest.mark.parametrize(
    "text",
    [
        "next = 1; at time >= next: X = X + 1, next = next + 1",
        "at cos(2 * pi * time) > 0.9999: X = X + 1",
    ],
)
def test_an_event_recurs(text):
    assert (run(f"species X = 0; {text}", [0.5, 40.5], 3)["X"] == [0, 40]).all()


def test_a_state_event_fires_at_the_reaction_that_triggers_it():
    counts = run("X = 0; k = 2; => X; k; at X >= 5: k = 0", [2])["X"]
    law = np.append(stats.poisson.pmf(range(5), 4), stats.poisson.sf(4, 4))
    assert_follows(counts[:, 0], law)


def test_a_trigger_on_both_time_and_state():
    counts = run("X = 1; species Y = 0; X => ; X; at time > 0.7 && X > 0: Y = 1", [3])
    assert_follows(counts["Y"][:, 0], stats.bernoulli(np.exp(-0.7)))


@pytest.mark.parametrize(
    ("events", "x", "y"),
    [
        ("at X > 0, t0 = true: X = 9", 1, 2),
        ("at X > 0, t0 = false: X = 9", 9, 2),
        ("at time >= 1: X = Y, Y = X", 2, 1),
        ("at time >= 1: X = 5; at X > 4: Y = 8", 5, 8),
        ("=> X; 0; at time >= 1: X = 6.7", 7, 2),
        ("at time >= 1, priority = 1: X = 3; at time >= 1, priority = 2: X = 4", 3, 2),
        ("at time >= 1, priority = 2: X = 5; at time >= 1, priority = 1: Y = X", 5, 1),
        ("at time >= 1, priority = 2: X = 5; at time >= 1, fromTrigger = false: Y = X", 5, 5),
        ("at time >= 1, priority = 2: X = 5; at time >= X, persistent = true: Y = 0", 5, 0),
        ("at time >= 1, priority = 2: X = 5; at time >= X, persistent = false: Y = 0", 5, 2),
    ],
)
def test_sbmls_rules_for_events(events, x, y):
    counts = run(f"species X = 1, Y = 2; {events}", [2], 70)
    assert (counts["X"] == x).all() and (counts["Y"] == y).all()


def test_equal_priorities_are_drawn_by_lot():
    events = "; ".join(f"at time >= 1, priority = 1: X = {n}" for n in range(3))
    assert_follows(run(f"species X = 9; {events}", [2])["X"][:, 0], stats.randint(0, 3))


def test_a_later_start_keeps_earlier_switches_but_not_earlier_doses():
    model = network(
        "X = 0; k = 0; => X; k; at time >= 1: k = 3, X = 500; at time >= 3: X = X + 100"
    )
    counts = simulate_native(model, [[10]] * 20_000, [2, 4], seed=1, start_time=2)[..., 0]
    assert (counts[:, 0] == 10).all()
    assert_follows(counts[:, 1] - 110, stats.poisson(6))
