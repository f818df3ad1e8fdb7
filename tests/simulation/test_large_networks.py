"""Updating only the rates that change gives the very cells that working out every rate gives."""

from dataclasses import replace

import numpy as np
import pytest

from genebsde.errors import SimulationError
from genebsde.simulation.compiling import program
from genebsde.simulation.missing_reactants import MissingReactantsWarning
from simulation_cases import network, run

GENES = 60


def ring(extra=""):
    """Laws of several shapes, with numbers that differ from gene to gene."""
    lines = ["k = 1", extra]
    for i in range(GENES):
        me, last = f"X{i}", f"X{(i - 1) % GENES}"
        law = (f"k * {4 + i % 5} / (1 + ({last} / 4)^2)", f"5 / (1 + exp({last} / {2 + i}))")[i % 2]
        lines += [f"{me} = {i % 7}", f"-> {me}; {law}", f"{me} -> ; {me}"]
        if i % 6 == 0:
            lines.append(f"2 {me} -> {last}; 0.1 * {me} * ({me} - 1)")
    model = network("; ".join(filter(None, lines)))
    assert program.translate(model).fields["groups"]
    return model


@pytest.mark.parametrize(
    "extra",
    ["", "at X3 > 4: k = k / 2, X9 = 30", "-> X1; piecewise(20, time > k, 0)"],
    ids=["plain", "event", "switch"],
)
def test_the_cells_are_those_of_the_plain_method(extra, monkeypatch):
    model = ring(extra)
    options = {"cells": 70, "cell_parameters": {"k": np.linspace(0.5, 2, 70)}}
    sparse = run(model, [0.5, 3], **options)
    monkeypatch.setattr(program, "speed_up", lambda laws, dependents: 0.0)
    np.testing.assert_equal(sparse, run(replace(model), [0.5, 3], **options))


def test_the_hybrid_engine_takes_the_same_exact_steps_between_leaps():
    model = ring("P = 0; -> P; 1e5; P -> ; P")
    exact, hybrid = run(ring(), [2], 500), run(model, [2], 500, engine="hybrid")
    totals = [sum(counts[f"X{i}"] for i in range(GENES)) for counts in (exact, hybrid)]
    assert abs(totals[0].mean() - totals[1].mean()) < 4 * totals[0].std() * np.sqrt(2 / 500)
    mean = 1e5 * (1 - np.exp(-2))
    assert abs(hybrid["P"].mean() - mean) < 4 * np.sqrt(mean / 500)


def test_a_rate_that_turns_negative_is_named():
    with pytest.raises(SimulationError, match=r"Reaction 'bad' has the rate -0\.5"):
        run(ring("Y = 0; bad: => Y; 2.5 - Y"), [50], 40)


def test_a_missing_reactant_is_warned_of():
    with pytest.warns(MissingReactantsWarning, match="'drain'"):
        assert run(ring("Y = 3; drain: Y -> ; 9"), [5], 1)["Y"] == 0
