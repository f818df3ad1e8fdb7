"""The yardsticks of the validation, against closed forms."""

import numpy as np
import pytest

from genebsde.steps.validation.baselines import rewind_as_paper, rewind_each_cell
from genebsde.steps.validation.distances import Errors, worst_errors
from genebsde.steps.validation.scores import PAPER_TARGET, verdict
from genebsde.steps.validation.starts import draw_starts
from joint_cases import population, two_gene
from sbml_cases import from_antimony

CELLS = 4000


@pytest.fixture
def birth_death(tmp_path):
    return from_antimony(tmp_path, "X = 20; => X; 1; X => ; 0.01 * X")


def test_the_plain_simulator_has_the_exact_birth_death_moments(birth_death):
    counts = population(birth_death, [30, 100], CELLS)[..., 0]
    left = np.exp(-0.01 * np.array([30, 100]))
    mean, variance = 100 - 80 * left, (100 + 20 * left) * (1 - left)
    assert (np.abs(counts.mean(axis=0) - mean) < 4 * np.sqrt(variance / CELLS)).all()
    assert (np.abs(counts.var(axis=0) / variance - 1) < 4 * np.sqrt(2 / CELLS)).all()


def test_the_plain_simulator_never_fires_without_reactants(tmp_path):
    assert (population(from_antimony(tmp_path, "X = 3; X => ; 1"), [100], 50) == 0).all()


def test_the_rate_equation_runs_backward_exactly(birth_death):
    cells, times = np.array([[60], [90]]), np.array([20.0, 50, 100])
    expected = 100 + (cells - 100) * np.exp(0.01 * (100 - times))
    np.testing.assert_allclose(rewind_each_cell(birth_death, cells, times, 100)[..., 0], expected)


def test_the_papers_bins_add_half_a_molecule_carried_back(birth_death):
    cells = population(birth_death, [100], CELLS)[:, 0]
    paper, centred = (
        rewind_as_paper(birth_death, cells, np.array([50.0]), 100, bins, np.random.default_rng(1))
        for bins in ("paper", "centred")
    )
    np.testing.assert_allclose(paper - centred, 0.5 * np.exp(0.5), atol=0.02)


def test_lognormal_starts_have_the_moments_asked_for():
    group = {"mean": [50, 25], "sd": [25, 12], "shape": "lognormal"}
    starts = draw_starts(two_gene(), [group], 10**5, np.random.default_rng(1))
    np.testing.assert_allclose(starts.mean(axis=0), [50, 25], rtol=4 * 0.5 / np.sqrt(1e5))
    # At this width the kurtosis is 8, so an sd has a relative error of √(7 / 4n).
    np.testing.assert_allclose(starts.std(axis=0), [25, 12], rtol=4 * np.sqrt(7 / 4e5))


def test_each_distance_sees_its_own_kind_of_error():
    truth = np.random.default_rng(1).normal(size=(CELLS, 1, 2))
    truth = (truth - truth.mean(axis=0)) / truth.std(axis=0)
    shifted = worst_errors(truth + np.array([0, 0.3]), truth)
    assert vars(shifted) == pytest.approx(vars(Errors(0, 0.3, 0)), abs=1e-9)
    assert worst_errors(1.1 * truth, truth).sd_percent == pytest.approx(10)
    lockstep = worst_errors(np.sort(truth, axis=0), truth)
    assert lockstep.correlation == pytest.approx(1, abs=4 / np.sqrt(CELLS))


def test_a_verdict_needs_the_full_size_and_every_limit():
    assert verdict(Errors(2.4, 0.03, 0.03), PAPER_TARGET, 20_000).startswith("within")
    assert verdict(Errors(2.4, 0.03, 0.041), PAPER_TARGET, 20_000).startswith("OUTSIDE")
    assert verdict(Errors(0, 0, 0), PAPER_TARGET, 1000) == "not comparable"
