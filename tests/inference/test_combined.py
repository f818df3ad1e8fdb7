"""Groups and gates together with division, measured sizes, limits and the default doubt."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from genebsde import load_model
from inference_cases import codes
from selection_cases import MODEL, histories, holds, rewound
from studies.simulator.trees import Culture

GROWING = load_model("=> 4 G; k; k = 15; G = 0; V = 1")
DIVISION = {"division": {"time": 1.0, "cv": 0.4}, "start": "steady", "before": {"k": 8}}


@cache
def family(cells, times, seed):
    """The counts and the sizes of the ancestors of a population's cells, from whole trees."""
    culture = Culture(GROWING, 1.0, 0.4, before={"k": 8})
    counts, sizes = culture.sample(cells, np.array(times), np.random.default_rng(seed))
    return counts[..., 0], sizes


def dividing_course():
    parts = [(t, family(1500, (t,), seed)[0][:, 0]) for seed, t in enumerate((0.25, 2.0))]
    return pd.concat([pd.DataFrame({"t": time, "G": cells}) for time, cells in parts])


def assert_holds_group(rows, many, chosen):
    assert len(rows) == many.shape[1]
    for row, cells in zip(rows.to_dict("records"), many.T, strict=True):
        assert holds(row, "mean", cells[chosen].mean()), row
        assert holds(row, "difference", cells[chosen].mean() - cells[~chosen].mean()), row


def test_a_group_in_a_growing_population_has_its_own_ancestors():
    times, how = (1.0, 1.5, 1.75), {"time_column": "t", "group": "G>90", **DIVISION}
    groups = rewound(dividing_course(), at=times, model=GROWING, **how).groups
    many = family(20_000, (*times, 2.0), 5)[0]
    assert_holds_group(groups.query("group == 'true'"), many[:, :-1], many[:, -1] > 90)
    # The group's 340 cells give their ancestors' mean to about 0.7.
    true = many[many[:, -1] > 90, :-1].mean(axis=0)
    assert np.allclose(groups.query("group == 'true'")["mean"], true, 0, 2.5)


def test_a_gate_in_a_growing_population_keeps_each_cell_with_its_ancestors():
    times, how = (1.0, 1.5, 1.75), {"time_column": "t", "where": {"G": {"<": 60}}, **DIVISION}
    result = rewound(dividing_course(), at=times, model=GROWING, group="G<45", **how)
    many = family(20_000, (*times, 2.0), 5)[0]
    many = many[many[:, -1] < 60]
    assert "model_misfit" not in codes(result)
    for row, cells in zip(result.summary.to_dict("records"), many.T, strict=False):
        assert abs(row["mean"] - cells.mean()) < 0.15 * cells.std(), row
        own = result.cell_pasts.query("row >= 1500 and time == @row['time']")
        assert abs(own["mean"].mean() - cells.mean()) < 0.15 * cells.std()
    assert_holds_group(result.groups.query("group == 'true'"), many[:, :-1], many[:, -1] < 45)


def test_groups_by_a_measured_size_under_the_default_doubt():
    times = (1.0, 1.5, 1.75)
    counts, sizes = family(1500, (2.0,), 1)
    cells = {"G": counts[:, 0], "area": 3 * sizes[:, 0]}
    how = {"size": "V", "per_cell": {"V": "area"}, "group": "area<3.6", "exact": False}
    how |= DIVISION
    groups = rewound(pd.DataFrame(cells), 2, times, model=GROWING, **how).groups
    many, their_sizes = family(20_000, (*times, 2.0), 5)
    young = groups.query("group == 'true'")
    assert_holds_group(young, many[:, :-1], their_sizes[:, -1] < 1.2)
    # The smallest cells have just been born, and so were the fullest a moment ago.
    assert set(groups["species"]) == {"G"} and young["difference_low"].iloc[-1] > 0


@pytest.mark.parametrize("decay", [0.1 / 1.2, 0.1 * 1.2])
def test_a_group_is_held_when_a_rate_is_off_and_nothing_is_stated(decay):
    final, many = histories(8000, [0, 8], 1, decay)[:, -1], histories(100_000, [0, 4, 8], 2, decay)
    groups = rewound({"G": final}, 8, [0, 4], group="G>270", exact=False).groups
    assert_holds_group(groups.query("group == 'true'"), many[:, :2], many[:, -1] > 270)


def test_the_doubt_reaches_a_difference_that_no_mean_or_variance_shows():
    """At steady state only the ratio of the rates is seen, but memory fades as e^(−gt)."""
    final = np.random.default_rng(0).poisson(100, 20_000)
    how = {"start": "steady", "group": "G>110", "model": f"{MODEL}; G = 0", "exact": False}
    row = rewound({"G": final}, 10, [0], **how).groups.query("group == 'true'").iloc[0]
    now = final[final > 110].mean() - final[final <= 110].mean()
    assert row["difference_low"] < now * np.exp(-1.2) < now * np.exp(-0.8) < row["difference_high"]
    assert now * np.exp(-1.8) < row["difference_low"] < row["difference_high"] < now * np.exp(-0.4)


def test_a_gate_and_a_saturated_detector_under_the_default_doubt():
    final, many = histories(4000, [0, 4], 3, 0.12)[:, -1], histories(100_000, [0, 2, 4], 2, 0.12)
    how = {"where": {"G": {">": 220}}, "group": "G>300", "exact": False}
    result, many = rewound({"G": np.minimum(final, 380)}, 4, [0, 2], **how), many[many[:, 2] > 220]
    assert result.diagnostics["fit"]["saturated"] and result.diagnostics["fit"]["assumed"]
    assert_holds_group(result.groups.query("group == 'true'"), many[:, :2], many[:, -1] > 300)
