"""Fits from poor guesses. Slopes alone would lead an oscillator into the wrong cycle."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from genebsde import load_model
from genebsde.joint.sampler.population import Population
from joint_cases import codes, population, rewind, table
from studies.benchmarks.scan import MODEL
from studies.families.arrival import arrival_case
from studies.families.fitting import fitting_case
from studies.run import run_case

RING = "A = 30; B = 3; C = 6; PA = 0; PB = 0; PC = 0\n" + "".join(
    f"=> {gene}; b / (1 + (P{other} / K)^3); {gene} => ; g * {gene}\n"
    f"=> P{gene}; h * {gene}; P{gene} => ; h * P{gene}\n"
    for gene, other in ("AC", "BA", "CB")
)
TRUE = {"b": 40.0, "K": 4.0, "g": 1.0, "h": 1.0}
TIMES = np.arange(1, 7) * 2.0


def ring(rates):
    return load_model(RING + "; ".join(f"{name} = {value}" for name, value in rates.items()))


@pytest.fixture(scope="module")
def cells():
    model = ring(TRUE)
    parts = (
        table(model, population(model, [time], 100, seed=number)[:, 0], ["PA", "PB", "PC"])
        for number, time in enumerate(TIMES)
    )
    return pd.concat(part.assign(t=time) for part, time in zip(parts, TIMES, strict=True))


def fitted(cells, off):
    """Every rate is guessed that many times too low, and the threshold as much too high."""
    guess = {name: value * off if name == "K" else value / off for name, value in TRUE.items()}
    options = {"time_column": "t", "known": list("ABC"), "fit": list(TRUE), "samples": 200}
    return rewind(ring(guess), cells, None, [3], **options)


def assert_found(result, true):
    assert not {"not_converged", "model_misfit"} & {*codes(result)}
    for row in result.parameters.itertuples():
        # Within four standard errors, which the interval gives.
        assert row.low**2 / row.value <= true[row.name] <= row.high**2 / row.value
        assert row.high / row.low < 2


@pytest.mark.parametrize("off", [3, 1 / 30])
def test_the_rates_are_found_from_poor_guesses(cells, off):
    assert_found(fitted(cells, off), TRUE)


def test_a_search_that_stalls_does_not_blame_the_model(cells):
    """So far below the threshold nothing is repressed, and no small change alters that."""
    found = codes(fitted(cells, 100))
    assert "not_converged" in found and "model_misfit" not in found


@pytest.mark.parametrize(
    ("scores", "nearing"), [([9000, 6000, 3000], True), ([4000, 16_000, 10_000], False)]
)
def test_a_score_that_only_falls_back_is_no_sign_of_a_stalled_search(scores, nearing):
    population = SimpleNamespace(history=[{"chi_square": s, "expected": 100} for s in scores])
    assert Population.has_neared(population, 2) == nearing


def test_a_model_that_cannot_swing_is_blamed(cells):
    model = load_model("A = 30; => A; b; A => ; g * A; b = 10; g = 1")
    options = {"time_column": "t", "known": "A", "fit": ["b", "g"], "samples": 200}
    found = codes(rewind(model, cells[["A", "t"]], None, [3], **options))
    assert "model_misfit" in found and "not_converged" not in found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "cases"), [("arrival", 6), ("scarce", 20), ("two_state", 10)], ids=str
)
def test_the_first_cases_of_a_family_arrive_and_hold_the_truth(family, cases):
    """They are taken as they come, and a fit that does not converge counts against the method."""
    model = Path(__file__).parents[2] / "data/validation/two_state.ant"
    make = {
        "arrival": arrival_case,
        "scarce": partial(arrival_case, farthest=100, scarce=True),
        "two_state": partial(fitting_case, name="two_state", model=model),
    }[family]
    fits = [run_case(make(number, 0)).query("about == 'value'") for number in range(cases)]
    failed = sum(
        fit["warnings"].str.contains("not_converged|model_misfit").any()
        or not np.all(fit.get("arrived", 1))
        for fit in fits
    )
    assert failed <= stats.binom.ppf(0.995, cases, 0.02)
    # The values of one fit err together, so each fit is one trial.
    assert sum(1 - fit["value_held"].mean() for fit in fits) <= stats.binom.ppf(0.995, cases, 0.05)


@pytest.mark.parametrize("seed", range(6))
def test_a_gene_is_led_down_the_gentle_valley_from_bursts_that_are_too_brief(seed):
    rng, true = np.random.default_rng(seed), {"k_on": 0.4, "k_off": 1.5, "make": 40}
    counts = pd.DataFrame({"mRNA": rng.poisson(40 * rng.beta(0.4, 1.5, 3000))})
    options = {"start": "steady", "fit": list(true), "samples": 200}
    guess = {"k_on": 0.4 / 3, "k_off": 4.5, "make": 120}
    assert_found(rewind(MODEL, counts, 1, [1], set=guess, **options), true)


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_that_is_guessed_too_fast_finds_its_own_cycle(seed):
    model = load_model(
        "A = 60; B = 0; C = 0; a = 80; K = 15; g = 1;"
        + "".join(
            f"=> {x}; 1 + a / (1 + ({y} / K)^3); {x} => ; g * {x};" for x, y in ("AC", "BA", "CB")
        )
    )
    cells = pd.concat(
        table(model, population(model, [time], 200, seed=time)[:, 0], ["B", "C"]).assign(t=time)
        for time in (2, 4, 7, 10)
    )
    true = {name: model.parameters[name] for name in ("a", "K", "g")}
    options = {"time_column": "t", "known": "A", "fit": list(true), "samples": 200}
    guess = {name: 3 * value for name, value in true.items()}
    result = rewind(model, cells, None, [3], set=guess, seed=seed, **options)
    assert_found(result, true)


def test_a_model_that_is_far_off_still_comes_near_its_best_fit():
    """The cells rise and fall, and the model can only rise. Its departure excuses no poor guess."""
    times, rng = np.arange(1.0, 13), np.random.default_rng(0)
    means = 20 + 8 * np.sin(times / 2)
    cells = pd.DataFrame({"M": rng.poisson(means.repeat(300)), "t": times.repeat(300)})
    model = load_model("M = 0; => M; k; M => ; 5 * M; k = 30")
    result = rewind(model, cells, None, [3], time_column="t", known="M", fit=["k"], samples=200)
    level = result.parameters.loc[0, ["low", "value", "high"]].to_numpy(float) / 5
    assert level[0] < means.mean() < level[2] and np.ptp(level) < np.ptp(means)
