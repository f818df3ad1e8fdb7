import dataclasses
import hashlib
import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError, infer, load_model
from genebsde.api.infer import InferenceWarning
from genebsde.inference import run
from genebsde.model.network import Species
from inference_cases import CELLS, MODEL, birth_death, birth_death_cells, codes, example, quietly

SUMMARY = "time,species,mean,sd,q05,q50,q95,mean_low,mean_high,sd_low,sd_high,determined,basis"


def rewound(cells=None, model=None, at=(0, 25), **options):
    cells = birth_death_cells(500) if cells is None else cells
    return quietly(model or birth_death(), cells, 50, at, **{"method": "paper", **options})


@pytest.mark.parametrize("method", ["paper", "joint"])
def test_the_summary_describes_the_samples_and_finds_the_start(method):
    summary, samples = example(method).summary, example(method).samples
    assert ",".join(summary.columns) == SUMMARY
    assert list(samples.columns) == ["cell", "time", "gene1", "gene2"]
    assert set(samples.groupby("cell")["time"].agg(tuple)) == {(0, 50, 200)}
    by_time = samples.drop(columns="cell").groupby("time")
    np.testing.assert_allclose(summary["mean"], by_time.mean().to_numpy().ravel())
    np.testing.assert_allclose(summary["sd"], by_time.std().to_numpy().ravel(), atol=1e-8)
    np.testing.assert_allclose(summary["q95"], by_time.quantile(0.95).to_numpy().ravel())
    for name in ("mean", "sd"):
        assert summary[name].between(summary[f"{name}_low"], summary[f"{name}_high"]).all()
    # Four standard errors of the snapshot's mean, 14 / √2000, and half a molecule of rounding.
    np.testing.assert_allclose(summary["mean"][:2], [50, 25], atol=1.8)
    assert codes(example(method)) == []


@pytest.mark.parametrize(
    ("columns", "options", "starts"),
    [
        (["gene2", "gene1"], {}, [None, None]),
        (["gene2", "gene1"], {"known": "gene1"}, [50, None]),
        (["gene2"], {}, [50, None]),
        (["gene2"], {"set": {"gene1": 7, "gene2": 9}}, [7, None]),
        (["gene2"], {"unknown": ["Gene 1"], "known": ["gene2"]}, [None, 25]),
    ],
)
def test_a_method_sees_only_the_starts_that_are_known(problem_of, columns, options, starts):
    table = pd.read_csv(CELLS)
    problem = problem_of(MODEL, table[columns], 200, [100, 0, 100], **options)
    assert [species.initial for species in problem.model.species] == starts
    assert problem.times.tolist() == [0, 100]
    names = [problem.model.species_ids[place] for place in problem.observed]
    assert np.array_equal(problem.values, table[names])


def test_a_time_that_misses_the_end_by_rounding_is_the_end(problem_of):
    assert problem_of(MODEL, CELLS, 0.3, [0.1 * 3]).times.tolist() == [0.3]


@pytest.mark.parametrize("method", ["paper", "joint"])
def test_units_and_wrong_initial_values_change_nothing_but_the_units(method):
    counts = birth_death_cells(300)
    plain = rewound(counts, method=method)
    glowing = rewound(
        {"X": 4.83 * counts["X"] - 7.61},
        birth_death(start=9000),
        method=method,
        scale={"X": 4.83},
        offset={"X": -7.61},
    )
    np.testing.assert_allclose(glowing.samples["X"], 4.83 * plain.samples["X"] - 7.61)
    tables = [(glowing.summary, plain.summary)]
    tables += [(glowing.cell_pasts, plain.cell_pasts)] if method == "joint" else []
    for measured, counted in tables:
        for column in counted.loc[:, "mean":].select_dtypes(float):
            expected = 4.83 * counted[column] - (0 if column.startswith("sd") else 7.61)
            np.testing.assert_allclose(measured[column], expected)


def test_histograms_are_converted_to_molecules(problem_of):
    histogram = {"X": ([110.0, 120.0, 130.0], [20, 30])}
    problem = problem_of(birth_death(), histogram, 50, 0, scale={"X": 2}, offset={"X": 10})
    assert problem.marginals[0].edges.tolist() == [50, 55, 60]
    assert (problem.cells, problem.values) == (50, None)


def test_each_cell_is_traced_to_its_line_in_the_file(tmp_path):
    lines = ["Plate 3", "X,note", *(f"{x},ok" for x in birth_death_cells(250)["X"])]
    lines[10] = ",lost"
    (tmp_path / "cells.csv").write_text("\n".join(lines) + "\n")
    result = rewound(tmp_path / "cells.csv", at=[25, 50], method="joint")
    measured = {n: int(line[:-3]) for n, line in enumerate(lines, 1) if line.endswith(",ok")}
    ends = result.samples.query("time == 50").merge(result.sample_rows)
    assert ends["X"].eq(ends["row"].map(measured)).all()
    pasts = result.cell_pasts.query("time == 25").set_index("row")["mean"]
    assert list(pasts.index) == list(measured)
    assert pasts.corr(pd.Series(measured)) > 0.9
    assert codes(result) == ["rows_dropped"]
    assert example("paper").cell_pasts is None


def test_a_result_cannot_be_changed():
    result = example("paper")
    before = repr(result), result.samples.copy()
    summary, samples = result.summary, result.samples
    summary.loc[:, "mean"], samples.loc[:, "gene1"] = 0.0, 0.0
    result.diagnostics["warnings"].append({"code": "few_cells", "message": ""})
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.summary = summary
    assert repr(result) == before[0] == repr(pickle.loads(pickle.dumps(result)))
    assert result.samples.equals(before[1])


def test_diagnostics_are_strict_json_with_the_inputs_checksums():
    draws = {"birth": np.linspace(1.9, 2.1, 50)}
    record = rewound(
        seed=np.int64(3), rate_draws=draws, set={"death": np.float32(0.01)}
    ).diagnostics
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert (record["format"], record["seed"], record["cells"]) == (1, 3, 500)
    assert [len(entry["sha256"]) for entry in record["inputs"].values()] == [64] * 3
    inputs = example("joint").diagnostics["inputs"]
    assert inputs["model"]["sha256"] == hashlib.sha256(MODEL.read_bytes()).hexdigest()
    assert inputs["snapshot"]["sha256"] == hashlib.sha256(CELLS.read_bytes()).hexdigest()


def test_doubt_about_a_rate_widens_the_intervals_as_the_closed_form_says():
    cells = birth_death_cells(5000)
    exact, doubted = rewound(cells), rewound(cells, rate_sd={"birth": 0.05})
    assert doubted.samples.equals(exact.samples)
    start = doubted.summary.iloc[0]
    # x(0) = x(T) e^{ρT} − (ν/ρ)(e^{ρT} − 1); sampling error adds under 1% to this width.
    width = 2 * 1.96 * 0.05 * 200 * np.expm1(0.5)
    assert start["mean_high"] - start["mean_low"] == pytest.approx(width, rel=0.05)


def test_warnings_are_kept_and_also_shown():
    with pytest.warns(InferenceWarning, match="few_cells: The snapshot has only 30 cells"):
        result = infer(birth_death(), birth_death_cells(30), 50, [25], method="paper")
    assert codes(result) == ["few_cells"]


def test_low_counts_depend_on_the_method():
    model, cells = birth_death(0.1, start=2), birth_death_cells(300, birth=0.1, start=2)
    assert "low_counts" in codes(rewound(cells, model))
    assert "low_counts" not in codes(rewound(cells, model, method="joint"))
    noisy = {"X": cells["X"] + np.random.default_rng(0).normal(0, 0.2, 300)}
    assert {"low_counts", "snapshot_notice"} <= set(codes(rewound(noisy, model, method="joint")))


def test_negative_cells_from_the_papers_method_are_pointed_out():
    # The mean is 30 at time 10, and the spread of about 50 √(10/50) reaches well below 0.
    cells = {"X": np.random.default_rng(0).poisson(np.linspace(20, 200, 1000))}
    result = rewound(cells, birth_death(death=0.0), at=[10])
    share = (result.samples["X"] < -0.5).mean()
    assert codes(result) == ["low_counts"]
    assert result.warnings[0].message.startswith(f"Up to {share:.0%} of the inferred cells")


def test_remarks_on_the_model_become_notices_once_each(monkeypatch):
    paper = run._method("paper")

    def remarking(problem, progress):
        for _ in range(2):
            warnings.warn("Reaction r lacks its reactants.", stacklevel=1)
        return paper(problem, progress)

    monkeypatch.setattr(run, "_method", lambda name: remarking)
    result = rewound(model=replace(birth_death(), notes=("r was split.",)), set={"X": 3})
    assert codes(result) == ["model_notice"] * 3
    assert "add --known X" in result.warnings[0].message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": [300], "method": "paper"}, "time 300, after the snapshot"),
        ({"at": [-1]}, "earlier --start-time"),
        ({"at": []}, "one or more finite"),
        ({"at": "0,50"}, "must be numbers"),
        ({"at": np.linspace(0, 200, 1001)}, "limit is 1,000"),
        ({"time": 0}, "must be after the start"),
        ({"time": float("nan")}, "--time must be a finite"),
        ({"method": "bsde"}, "joint or paper"),
        ({"start": "wide"}, "auto or point or spread"),
        ({"samples": 1}, "--samples must be"),
        ({"samples": 10**13}, "GB of memory"),
        ({"seed": -1}, "--seed must be"),
        ({"threads": 0}, "--threads must be"),
        ({"known": ["gen1"]}, "Did you mean gene1"),
        ({"known": ["gene1"], "unknown": ["gene1"]}, "both --known and --unknown"),
        ({"scale": {"gene1": 0}}, "must be above 0"),
        ({"scale": 2}, "must map species"),
        ({"scale": {"gene1": 1e-320}}, "limit is 1,000,000,000"),
        ({"offset": {"gene2": 1000}}, "gene2 is below 0 molecules"),
        ({"offset": {"gene2": "1"}}, "must be a finite number"),
        ({"scale": {"gene1": 2}, "columns": {"gene1": None}}, "no column in the snapshot"),
        ({"snapshot": {"gene1": [3, 9, 4], "gene2": [5, 1, 8]}}, "Too few cells"),
        ({"rate_sd": {"rho1": 0.1}}, "Did you mean rho_1"),
    ],
)
def test_bad_input_is_refused_before_any_method_runs(problem_of, options, message):
    with pytest.raises(InputError, match=message):
        infer(**{"model": MODEL, "snapshot": CELLS, "time": 200, "at": [0], **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [({"known": "gene1"}, "leave out --known"), ({"columns": {"gene1": None}}, "--unknown gene1")],
)
def test_a_start_that_is_needed_and_missing_is_named(options, message):
    model = load_model(MODEL)
    model = replace(model, species=(Species("gene1", "gene1", None), model.species[1]))
    with pytest.raises(InputError, match=message):
        infer(model, CELLS, 200, [0], **options)
