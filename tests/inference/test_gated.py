"""A gate on a measured species is applied to the simulated cells too."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wasserstein_distance

from genebsde import read_snapshot
from inference_cases import codes
from selection_cases import MODEL, histories, holds, rewound

TIMES = [0, 2.5, 5]


@pytest.mark.parametrize(
    ("sign", "limit"), [pytest.param(">", 320, marks=pytest.mark.slow), ("<", 280)]
)
def test_the_ancestors_of_cells_that_were_gated_before_they_were_saved(sign, limit):
    def passing(cells):
        return cells[cells[:, -1] > limit if sign == ">" else cells[:, -1] < limit]

    true, many = passing(histories(6000, TIMES, seed=1))[:1000], histories(100_000, TIMES, seed=2)
    how = {"where": {"G": {sign: 3 * limit + 20}}, "scale": {"G": 3}, "offset": {"G": 20}}
    result = rewound({"G": 3 * true[:, -1] + 20}, 5, TIMES, **how)
    assert "model_misfit" not in codes(result) and result.summary["determined"].all()
    for time, own in zip(TIMES, 3 * passing(many).T + 20, strict=True):
        ours = result.samples[result.samples["time"] == time]["G"]
        assert wasserstein_distance(ours, own) < 0.1 * own.std()
    assert result.diagnostics["fit"]["gated"] == ["G"]


def test_cells_that_pass_may_not_determine_their_past():
    cells = {"G": histories(2000, [0, 80], seed=3)[:, 1]}
    result = rewound(cells, 80, [0, 79], where={"G": {">": 100}})
    assert "past_forgotten" in codes(result)
    assert result.summary["determined"].tolist() == [False, True]


def test_each_snapshot_of_a_course_is_gated_by_itself():
    times = [0, 2, 5, 9]
    parts = [histories(1000, times, seed)[:, i] for i, seed in enumerate(range(10, 13), 1)]
    cells = pd.DataFrame({"t": np.repeat(times[1:], 1000), "G": np.hstack(parts)})
    how = {"time_column": "t", "fit": ["g"], "where": {"G": {">": 220}}, "group": "G>270"}
    result = rewound(cells, at=[0, 2, 5, 9], **how)
    assert "model_misfit" not in codes(result)
    assert abs(result.parameters["value"][0] / 0.1 - 1) < 0.1
    many = histories(100_000, times, seed=2)
    for moment, row in enumerate(result.summary.to_dict("records")):
        assert holds(row, "mean", many[many[:, max(moment, 1)] > 220, moment].mean()), row
    # The last cells' own pasts and groups lead back through no earlier gate.
    last = many[many[:, 3] > 220]
    pasts = result.cell_pasts.query("row >= 2000 and time == 2")
    assert abs(pasts["mean"].mean() - last[:, 1].mean()) < 0.25 * last[:, 1].std()
    row = result.groups.query("group == 'false' and time == 2").iloc[0]
    assert holds(row, "mean", last[last[:, 3] <= 270, 1].mean()), row


def test_a_histogram_with_bins_cut_off():
    counts, edges = np.histogram(histories(4000, TIMES, seed=4)[:, -1], np.arange(0, 700, 10))
    table = pd.DataFrame({"left": edges[:-1], "right": edges[1:], "G": counts})
    result, many = rewound(table, 5, [0], where={"left": {">=": 270}}), histories(100_000, TIMES, 2)
    true, row = many[many[:, -1] >= 270, 0], result.summary.iloc[0]
    assert "model_misfit" not in codes(result)
    assert abs(row["mean"] - true.mean()) < 0.1 * true.std() and holds(row, "sd", true.std())


def test_a_gate_outlasts_a_reading_without_the_model():
    table = pd.DataFrame({"FITC": np.arange(100), "area": np.arange(100)})
    cells = read_snapshot(table, where={"FITC": {">": 10}, "area": {"<": 90}})
    assert read_snapshot(cells, MODEL, columns={"G": "FITC"}).cut_species == ("G", "")
