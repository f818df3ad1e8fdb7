"""The hybrid engine on laws with jumps and pulses, against their integrals."""

import numpy as np
import pytest

from genebsde.model.evaluate import evaluate
from genebsde.simulation.compiling.slopes import slope
from simulation_cases import network, run

END, CELLS = 100.0, 1500
SHAPES = [
    "exp(-((time - {at}) / {short})^2)",
    "1 / (1 + ((time - {at}) / {short})^2)",
    "1 / cosh((time - {at}) / {long})^8",
    "max(0, 1 - abs(time - {at}) / {short})",
    "min(1, max(0, (time - {at}) / {short}))",
    "(1 + tanh((time - {at}) / {short})) / 2",
    "0.5 + arctan((time - {at}) / {short}) / 4",
    "1 / (1 + exp(({at} - time) / {short}))",
    "time^40 / (time^40 + {at}^40)",
    "floor(time / {long}) * {long} / 100",
    "ceil(sqrt(time) * {short}) / (10 * {short})",
    "rem(time, {long}) / {long}",
    "(1 + (-1)^floor(time / {long})) / 2",
    "piecewise(1, sin(time / {long}) > 0.9, 0)",
    "piecewise(1, floor(time / {at}), 0)",
    "sin(time / {long})^40",
    "abs(cos(time / {long}))",
]


def random_law(seed):
    rng = np.random.default_rng(seed)
    terms = [
        f"{rng.uniform(0.03, 0.45):.3f} * ("
        + shape.format(
            at=rng.uniform(20, 95), short=10 ** rng.uniform(-1, 0.3), long=rng.uniform(3, 15)
        )
        + ")"
        for shape in (SHAPES[seed % len(SHAPES)], rng.choice(SHAPES))
    ]
    return f"(1 + {rng.choice([' + ', ' - ', ' * ']).join(terms)})", rng


def assert_poisson_about_the_integral(law, decay, end=END, cells=CELLS):
    """To the engine's stated 0.02 sd and 2%, plus four standard errors."""
    model = network(f"M = 0; => M; {law}; M => ; {decay} * M")
    grid = (np.arange(400_000) + 0.5) * end / 400_000
    mean = end * np.mean(evaluate(model.reactions[0].rate, {}, grid) * np.exp(decay * (grid - end)))
    counts = run(model, [end], cells, engine="hybrid", threads=1)["M"]
    assert abs(counts.mean() - mean) / mean**0.5 < 0.02 + 4 / cells**0.5
    assert abs(counts.std() / mean**0.5 - 1) < 0.02 + 4 / (2 * cells) ** 0.5


def test_a_staircase():
    assert_poisson_about_the_integral("100 * (10 + floor(time / 7))", 0.02)


def test_a_low_pulse_that_is_shorter_than_a_leap():
    assert_poisson_about_the_integral("200 * (1 + 0.45 * exp(-(time - 137)^2 / 2))", 0.01, 150)


def test_a_low_pulse_that_is_shorter_than_a_tick():
    """The reactant keeps the reaction from leaping."""
    law = "3 * (1 + 0.45 * exp(-((time - 61) / 2)^2))"
    model = network(f"M = 0; A = 0; => M + A; {law}; A => ; 50 * A")
    mean = 3 * (END + 0.9 * np.pi**0.5)
    counts = run(model, [END], 20_000, engine="hybrid", threads=1)["M"]
    assert abs(counts.mean() - mean) / mean**0.5 < 0.02 + 4 / len(counts) ** 0.5


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_random_laws(seed):
    law, rng = random_law(seed)
    assert_poisson_about_the_integral(f"{10 ** rng.uniform(2, 4.5)} * {law}", rng.choice([0, 0.02]))


FUNCTIONS = "exp ln log10 sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arctanh abs"


def test_slopes_against_differences():
    laws = [f"{name}(time^2 / 2)" for name in FUNCTIONS.split()]
    laws += ["arccosh(2 + time)", "time^time", "rem(5, 1 + time)", "1 / (time * exp(time) / -time)"]
    laws += [shape.format(at=0.5, short=0.3, long=0.7) for shape in SHAPES if "(-1)" not in shape]
    model = network("M = 0; " + "; ".join(f"=> M; {law}" for law in laws))
    times = np.array([0.13, 0.47, 0.91])
    for law, reaction in zip(laws, model.reactions, strict=True):
        before, after = (evaluate(reaction.rate, {}, times + h) for h in (-1e-6, 1e-6))
        found = evaluate(slope(reaction.rate), {}, times)
        np.testing.assert_allclose(found, (after - before) / 2e-6, 1e-5, 1e-8, err_msg=law)
