"""Fits to dividing cells from whole trees."""

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError, load_model, simulate
from inference_cases import quietly
from studies.simulator.trees import Culture

GENE = load_model("X = 0; => X; k*V; k = 200; V = 1")
CYCLE = {"time": 1.0, "cv": 0.15}
DIVIDING = {"division": CYCLE, "size": "V", "samples": 5000}


def sampled(times, cells, seed):
    culture = Culture(GENE, *CYCLE.values(), size="V")
    counts, sizes = culture.sample(cells, np.array(times, float), np.random.default_rng(seed))
    return counts[..., 0], sizes


def inside(pasts, true):
    return np.mean((pasts["q05"].to_numpy() <= true) & (true <= pasts["q95"].to_numpy()))


@pytest.mark.parametrize(("lineages", "mean"), [(True, 32.5), (False, 26.426)])
def test_the_trees_have_the_published_mean(lineages, mean):
    culture = Culture(load_model("X = 30; => X; 20"), 1.0, 0.5, lineages)
    counts = culture.sample(4000, np.zeros(1), np.random.default_rng(1))[0]
    assert counts.mean() == pytest.approx(mean, abs=4 * counts.std() / np.sqrt(len(counts)))


def test_the_past_is_of_ancestors_and_the_future_of_the_population():
    counts = sampled([0, 0.5, 1.5], 4000, 1)[0]
    result = quietly(GENE, {"X": counts[:, -1]}, 1.5, [0, 0.5, 2, 2.7], **DIVIDING)
    true, summary = counts[:, [0, 1, 2, 2]], result.summary
    assert (true.mean(axis=0)[0] - true.mean(axis=0)[-1]) > 0.15 * true.std()
    assert summary["mean"].to_numpy() == pytest.approx(true.mean(axis=0), abs=0.08 * true.std())
    assert summary["sd"].to_numpy() == pytest.approx(true.std(axis=0), rel=0.1)
    assert result.parameters is None and not result.warnings


def test_a_measured_size_tells_each_cells_past():
    counts, sizes = sampled([0.8, 1], 1500, 2)
    seen = {"X": np.random.default_rng(2).binomial(counts[:, 1].astype(int), 0.05)}
    seen["area"] = 350 * sizes[:, 1]
    errors = []
    for per_cell in (None, {"V": "area"}):
        options = {"start": "steady", "capture": {"X": 0.05}, "per_cell": per_cell}
        pasts = quietly(GENE, seen, 1, [0.8], **options, **DIVIDING).cell_pasts
        errors.append(np.std(pasts["mean"] - counts[:, 0]))
        assert 0.85 < inside(pasts, counts[:, 0]) < 0.95
    assert errors[1] < 0.6 * errors[0]


def test_a_course_gives_the_cycle_and_its_calibration_carries_it(tmp_path):
    parts = {time: sampled([time], 1500, seed) for seed, time in enumerate([0.3, 0.8, 1.5])}
    cells = pd.concat(
        pd.DataFrame({"time": time, "X": (counts / sizes)[:, 0]})
        for time, (counts, sizes) in parts.items()
    )
    options = DIVIDING | {"division": {"time": 1.6, "cv": 0.15}, "concentration": "X"}
    result = quietly(
        GENE, cells, time_column="time", start="steady", fit="division.time", **options
    )
    assert result.parameters["value"][0] == pytest.approx(1, rel=0.01) and not result.warnings
    again = simulate(GENE, [1], 3000, calibration=result.save(tmp_path), threads=1)
    assert again["X_measured"].mean() == pytest.approx(cells["X"].mean(), rel=0.01)
    followed = simulate(GENE, [1], 3000, calibration=tmp_path, lineages=True, threads=1)
    assert followed["V"].mean() > again["V"].mean() + 0.02


def test_each_snapshot_of_a_course_is_a_sample_of_the_population():
    pasts = {time: sampled([0.1, time], 1500, seed)[0] for seed, time in enumerate([0.2, 0.7, 1.6])}
    cells = pd.concat(pd.DataFrame({"time": t, "X": own[:, 1]}) for t, own in pasts.items())
    result = quietly(GENE, cells, at=[0.1], time_column="time", start="steady", fit="k", **DIVIDING)
    # Ancestors in place of the later snapshots would have 4% more.
    assert result.parameters["value"][0] == pytest.approx(200, rel=0.012) and not result.warnings
    assert 0.85 < inside(result.cell_pasts.tail(1500), pasts[1.6][:, 0]) < 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_cell": {"V": "log"}}, "A size is above 0"),
        ({"per_cell": {"V": "gated"}}, "not chosen by their size"),
        ({"fit": "V"}, "--fit cannot give it a value"),
        ({"fit": "division.time", "division": None}, "needs a first guess"),
        ({"fit": "division.mean"}, "only a time and a cv"),
        ({"method": "paper"}, "cannot take --division, --size"),
    ],
)
def test_bad_input_is_refused(options, message):
    sizes = np.linspace(1, 2, 100)
    cells = {"X": np.arange(100), "log": np.log(sizes), "gated": 9 + sizes}
    with pytest.raises(InputError, match=message):
        quietly(GENE, cells, 1, [0], **DIVIDING | options)
