"""What the simulator refuses, and how much work it does before it refuses."""

import numpy as np
import pytest

from genebsde.errors import SimulationError
from genebsde.simulation.native import simulate_native
from simulation_cases import network, run


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("2.5 - X", r"rate -0\.5 at time \S+ with X = 3"),
        ("1 / X", "rate inf at time 0 with X = 0"),
        ("X / X", "rate nan at time 0 with X = 0"),
        ("sqrt(1.5 - X)", "rate nan .* X = 2"),
        ("3 - time", r"rate -\S+ at time"),
        ("sqrt(3 - time)", r"rate nan at time 3\b"),
    ],
)
def test_a_bad_rate_names_the_reaction_and_the_state(law, message):
    with pytest.raises(SimulationError, match=f"Reaction 'odd' has the {message}"):
        run(f"X = 0; Y = 0; => Y; 10; odd: => X; {law}", [100], 200)


def test_a_bad_rate_in_one_cell_of_many_is_found_by_any_thread():
    starts = np.ones((5000, 1))
    starts[4321] = 77
    for threads in (1, 4):
        with pytest.raises(SimulationError, match="X = 77"):
            simulate_native(
                network("X = 0; X => ; X * (9 - X)"), starts, [1], seed=1, threads=threads
            )


def test_a_large_model_shows_the_species_that_matter():
    others = "".join(f"S{i} = 1; S{i} => ; S{i};" for i in range(40))
    with pytest.raises(SimulationError, match="X = 6") as caught:
        run(f"{others} X = 6; => X; 5 - X", [1], 1)
    assert str(caught.value).count(" = ") == 8


def test_a_bad_rate_that_no_cell_reaches_is_no_fault():
    assert run("X = 0; => X; 3 - X", [50], 100)["X"].min() == 3
    assert run("X = 0; => X; 3 - time", [3], 100)["X"].any()


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("dose: at time > 1: X = X - 5", "'dose' sets X to -3 at time 1 with X = 2"),
        ("k = 1; dose: at time > 1: k = 1 / (X - 2)", "'dose' sets k to inf"),
        ("up: at X < 3, t0 = false: X = 5; down: at X > 3: X = 0", "trigger each other"),
    ],
)
def test_a_bad_event_is_named(event, message):
    with pytest.raises(SimulationError, match=message):
        run(f"species X = 2; {event}", [2], 50)


@pytest.mark.parametrize("law", ["X", "X^2", "1e12", "1e308 * X", "exp(time)"])
def test_an_explosion_is_refused_before_any_cell_finishes(law):
    shares = [0.0]

    def watch(stage, share):
        shares.append(share if stage == "Simulating" else 0)

    with pytest.raises(SimulationError, match=r"'grow'"):
        run(f"X = 1; grow: => X; {law}", [100], max_events=10**6, threads=2, progress=watch)
    assert max(shares) <= 64 / 20_000


def test_the_default_limit_refuses_an_explosion_long_before_it_is_reached():
    with pytest.raises(SimulationError, match=r"100,000,000 events.* X = \d{7,8}\..* explodes"):
        run("X = 1; X => 2 X; X", [100], threads=1)


def test_counts_too_large_to_hold_are_refused():
    with pytest.raises(SimulationError, match="Species X passes the limit"):
        simulate_native(network("X = 0; => X; 1"), [[10**15]], [50], seed=1)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("X = 900000; X => ; X", 0),
        ("X = 1; => X; X * (1 - X / 100000)", 100_000),
        ("X = 700000; X => ; piecewise(1e6, X > 0 && time < 0.9, 0)", 0),
    ],
    ids=["it slows", "it ends early", "it is switched off"],
)
def test_a_fast_start_within_the_limit_runs(text, end):
    assert (run(text, [1e6], 4, max_events=10**6)["X"] == end).all()


def test_the_limit_holds_when_the_pace_slows():
    with pytest.raises(SimulationError, match="limit of 10,000 events"):
        run("X = 20000; X => ; X", [100], 4, max_events=10_000)


def test_the_limit_is_for_each_trajectory():
    assert run("X = 0; => X; 1", [700], 5000, max_events=1000)["X"].mean() > 690
