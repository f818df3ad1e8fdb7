"""The yardsticks of the validation, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from joint_cases import population, two_gene
from sbml_cases import from_antimony
from studies.baselines import rewind_as_paper, rewind_each_cell
from studies.case import Answer, Truth, by_time
from studies.rows import rows_of
from studies.simulator.population import draw_starts
from study_cases import labelled, table_of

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


NORMAL = np.random.default_rng(1).normal(size=(CELLS, 1, 2))
NORMAL = (NORMAL - NORMAL.mean(axis=0)) / NORMAL.std(axis=0, ddof=1)
TRUTH = Truth(by_time(NORMAL, [0], "XY"))


def scored(paths, in_paper=True, cells=20_000):
    answer = Answer(by_time(paths, [0], "XY"), inferred=True)
    rows = labelled(answer, TRUTH, "gene", in_paper=in_paper, cells=cells)
    return table_of("validation", rows).squeeze()


def test_each_distance_sees_its_own_kind_of_error():
    shifted = scored(NORMAL + np.array([0, 0.3]))[["sd_percent", "wasserstein", "correlation"]]
    assert shifted.tolist() == pytest.approx([0, 0.3, 0], abs=1e-9)
    assert scored(1.1 * NORMAL)["sd_percent"] == pytest.approx(10)
    assert scored(np.sort(NORMAL, axis=0))["correlation"] == pytest.approx(1, abs=4 / CELLS**0.5)


def test_a_verdict_needs_the_full_size_and_every_limit():
    assert scored(1.024 * NORMAL)["remark"] == "within"
    assert scored(1.026 * NORMAL)["remark"] == "OUTSIDE: sd"
    assert scored(1.026 * NORMAL, in_paper=False)["remark"] == "within"
    assert scored(NORMAL + 0.061, in_paper=False)["remark"] == "OUTSIDE: Wasserstein"
    assert scored(np.where(NORMAL > 3, np.nan, NORMAL))["remark"].startswith("OUTSIDE")
    assert scored(NORMAL, cells=1000)["remark"] == "not comparable"


def bounds(low, high):
    return pd.DataFrame({"mean": 0.0, "q05": low, "q95": high}, index=range(CELLS))


def test_exact_quantiles_of_small_counts_pass_though_they_hold_more_than_95_percent():
    truth = Truth(rates={"k": np.random.default_rng(1).poisson(1.5, CELLS)})
    answer = Answer(rates={"k": bounds(*poisson.ppf([0.05, 0.95], 1.5))}, inferred=True)
    row = rows_of(answer, truth).squeeze()
    assert row["cell_inside"] < 90 < 95 < row["cell_held"]


@pytest.mark.parametrize(
    ("spread", "past_reach", "rate_reach", "verdict"),
    [
        (1.0, 1.645, 1.645, "within"),
        (1.07, 1.645, 1.645, "OUTSIDE: sd"),
        (1.0, 1.3, 1.645, "OUTSIDE: past held"),
        (1.0, 1.645, 2.2, "OUTSIDE: rate inside"),
    ],
)
def test_each_fault_with_real_cells_is_named(spread, past_reach, rate_reach, verdict):
    truth = replace(TRUTH, rates={"k": NORMAL[:, 0, 0]}, tracked=True)
    answer = Answer(
        by_time(spread * NORMAL, [0], "XY"),
        pasts={(None, 0, name): bounds(-past_reach, past_reach) for name in "XY"},
        rates={"k": bounds(-rate_reach, rate_reach)},
        inferred=True,
    )
    for settled, timely in ((False, "OUTSIDE"), (True, "within")):
        rows = labelled(answer, truth, "gene", cells=20_000, settled=settled, seconds=3.0)
        row = table_of("real_cells", rows, rows.assign(method="plain", seconds=1.0)).squeeze()
        assert (row["verdict"], row["time_verdict"]) == (verdict, timely)
