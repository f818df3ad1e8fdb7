import inspect
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from course_cases import answered, course
from forecast_cases import DOSED, PROTOCOLS, cells_under, mean_under, schedule_table
from genebsde import InputError, infer, read_snapshot, scan
from genebsde.api.result import Result
from genebsde.inference.tables import TABLES
from genebsde.model.sbml_writer import sbml_text
from genebsde.report.page import report_page
from genebsde.steps.analyses import stored
from genebsde.steps.analyses.config import checked_analyses
from genebsde.steps.pipeline.config import config_schema
from genebsde.steps.pipeline.fingerprint import files_used
from genebsde.steps.pipeline.schema import conform
from inference_cases import EXAMPLE, example
from workflow_runs import ROOT, command, planned, run

SCHEMA = config_schema(ROOT / "workflow" / "schemas")["properties"]["analyses"]
ENTRY = {"model": "model.yaml", "snapshot": "cells.csv", "time": 200, "at": [0, 50, 200]}


def test_an_entry_takes_the_arguments_of_infer_with_their_defaults():
    arguments = dict(inspect.signature(infer).parameters)
    del arguments["progress"]
    entry = conform({"a": ENTRY}, SCHEMA)["a"]
    assert set(entry) == {*arguments, "each", "genes", "chunks"}
    for key in set(arguments) - {*ENTRY, "threads"}:
        assert (entry[key] or None) == (arguments[key].default or None), key


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"at": [300], "method": "paper"}, r"analyses\.a\.at: .*after the snapshot"),
        ({"start_time": 200}, r"analyses\.a\.time: "),
        ({"time": None}, r"analyses\.a\.time: Say when"),
        ({"fit": {"nu_1": [2, 1]}}, r"analyses\.a\.fit: .*LOW below HIGH"),
        ({"method": "paper", "fit": ["nu_1"]}, "cannot take --fit"),
        ({"calibration": "a", "fit": ["nu_1"]}, "in a circle, a → a"),
        ({"genes": ["A"]}, r"analyses\.a\.genes: Give `each`"),
        ({"samples": 10**8}, r"analyses\.a\.samples: .* GB of files"),
        ({"column": {}}, "Did you mean columns"),
        ({"scale": {"gene1": 0}}, r"a\.scale\.gene1"),
    ],
)
def test_a_wrong_entry_is_refused_by_its_key(change, message):
    with pytest.raises(InputError, match=message):
        checked_analyses(conform({"a": ENTRY | change}, SCHEMA), seed=1)


def test_only_an_entry_that_fits_is_a_calibration():
    entries = conform({"a": ENTRY, "b": ENTRY | {"calibration": "a"}}, SCHEMA)
    with pytest.raises(InputError, match=r"analyses\.b\.calibration: a fits nothing"):
        checked_analyses(entries, seed=1)


def test_stored_findings_give_the_same_tables_and_page(tmp_path):
    cells = course(cells=30)
    options = {"fit": ["birth", "vary.birth", "scale.X"], "leave_out": 10, "replicate": "day"}
    result = answered(cells.assign(day=cells.index % 2), **options)
    stored.save_findings(tmp_path / "f.npz", result._findings)
    loaded = stored.load_findings(tmp_path / "f.npz")
    for name in TABLES.keys() - {"groups"}:  # the stand-in gives none; test_groups.py stores some
        assert getattr(Result(loaded), name).equals(getattr(result, name))
    assert report_page(loaded) == report_page(result._findings)


def test_stored_histograms_keep_their_own_bins(tmp_path):
    snapshot = read_snapshot({"A": ([0, 1, 3], [5, 6]), "B": ([2, 4, 6, 9], [1, 2, 8])})
    stored.save_snapshot(tmp_path / "s.npz", snapshot)
    loaded = stored.load_snapshot(tmp_path / "s.npz")
    assert (loaded.species, loaded.checksum) == (("A", "B"), snapshot.checksum)
    for before, after in zip(snapshot.marginals, loaded.marginals, strict=True):
        assert np.array_equal(before.edges, after.edges)
        assert np.array_equal(before.counts, after.counts)


def test_editing_the_report_fits_nothing_again():
    assert "report.html.j2" in {file.name for file in files_used("genebsde.steps.analyses.report")}
    assert "report" not in {file.parent.name for file in files_used("genebsde.steps.analyses.fit")}


def test_the_workflow_gives_what_infer_gives_and_reruns_only_what_changed(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "my lab")
    awkward = "day 2; $(x) 'a'.csv"
    pd.read_csv(folder / "cells.csv")[:100].to_csv(folder / awkward, index=False)
    analyses = {
        "all": ENTRY | {"samples": 2000, "seed": 0, "exact": True},
        "day-2": ENTRY | {"snapshot": awkward, "method": "paper", "samples": 100},
    }
    run(command(folder, "analyses", analyses=analyses, seed=5))
    results = folder / "results" / "analyses"
    for name in ("summary", "samples", "cell_pasts"):
        saved = pd.read_csv(results / "all" / f"{name}.csv")
        pd.testing.assert_frame_equal(saved, getattr(example("joint"), name), check_dtype=False)
    assert json.loads((results / "day-2" / "diagnostics.json").read_text())["seed"] == 5
    assert "Few cells were measured" in (results / "day-2" / "report.html").read_text()
    overview = pd.read_csv(results / "overview.csv", keep_default_na=False)
    assert dict(overview[["analysis", "warnings"]].values) == {"all": "", "day-2": "few_cells"}

    analyses["day-2"]["at"] = [100]
    (results / "all" / "report.html").unlink()
    assert planned(command(folder, "analyses", analyses=analyses, seed=5)) == {
        "write_analysis_report/all",
        "fit_analysis/day-2",
        "write_analysis_tables/day-2",
        "write_analysis_report/day-2",
        "write_analyses_overview",
    }


@pytest.mark.slow
def test_one_calibration_serves_other_entries_and_follows_its_sheets_files(tmp_path):
    shutil.copytree(ROOT / "data" / "time_course", tmp_path, dirs_exist_ok=True)
    cells = pd.read_csv(tmp_path / "course.csv").query("uM == 10")
    for minutes in (10, 80):
        cells.query(f"minutes == {minutes}")[["mRNA"]].to_csv(
            tmp_path / f"{minutes}.csv", index=False
        )
    (tmp_path / "sheet.csv").write_text("file,minutes\n10.csv,10\n80.csv,80\n")
    usual = {"model": "gene.ant", "at": [5], "samples": 500}
    analyses = {
        "rates": usual
        | {"snapshot": "sheet.csv", "file_column": "file", "time_column": "minutes"}
        | {"set": {"dose": 10, "K": 2}, "known": ["mRNA"], "fit": ["k", "g", "vary.k"]},
        "sample": usual
        | {"snapshot": "sample.csv", "time": 30, "set": {"dose": 0.5}, "calibration": "rates"}
        | {"group": "mRNA>10"},
    }
    words = command(tmp_path, "analyses", analyses=analyses)
    run(words)
    results = tmp_path / "results" / "analyses"
    fitted = pd.read_csv(results / "rates" / "parameters.csv", index_col="name")["value"]
    record = json.loads((results / "sample" / "diagnostics.json").read_text())
    expected = {"dose": 0.5, "K": 2, "k": fitted["k"], "g": fitted["g"]}
    assert record["model"]["parameters"] == pytest.approx(expected)
    assert len(pd.read_csv(results / "sample" / "cell_rates.csv")) == 500
    assert pd.read_csv(results / "sample" / "groups.csv")["cells"].sum() == 500

    with (tmp_path / "80.csv").open("a") as file:
        file.write("170\n")
    assert {"read_analysis/rates", "fit_analysis/sample"} <= planned(words)
    assert "read_analysis/sample" not in planned(words)


@pytest.mark.slow
def test_an_entry_predicts_under_its_schedule_and_follows_that_file(tmp_path):
    (tmp_path / "m.xml").write_text(sbml_text(DOSED))
    cells_under({"step": PROTOCOLS["step"]}, cells=200).to_csv(tmp_path / "t.csv", index=False)
    schedule_table().to_csv(tmp_path / "s.csv", index=False)
    entry = {
        "model": "m.xml",
        "snapshot": "t.csv",
        "time_column": "time",
        "at": [6],
        "samples": 500,
    }
    entry |= {"condition": "protocol", "schedule": "s.csv", "predict": [{"protocol": "late"}]}
    words = command(tmp_path, "--cores", 1, "analyses", analyses={"a": entry | {"leave_out": [4]}})
    run(words)
    rows = pd.read_csv(tmp_path / "results" / "analyses" / "overview.csv", index_col="protocol")
    assert rows["basis"].to_dict() == {"step": "after", "late": "unseen"}
    assert rows["mean"]["late"] == pytest.approx(mean_under(PROTOCOLS["late"], 6), rel=0.05)
    schedule_table().replace(3.0, 4.0).to_csv(tmp_path / "s.csv", index=False)
    assert "fit_analysis/a" in planned(words)


@pytest.mark.slow
def test_chunks_of_genes_give_the_files_of_the_scan_command(tmp_path):
    (tmp_path / "m.ant").write_text("=> M; make\nM => ; 0.4 * M\nmake = 10; M = 0\n")
    counts = np.random.default_rng(0).poisson([10, 0, 20], (200, 3))
    pd.DataFrame(counts, columns=["A", "B", "=C"]).to_csv(tmp_path / "t.csv", index=False)
    options = {"time": 2, "at": [1], "each": "M", "known": ["M"], "fit": ["make"], "seed": 3}
    entry = {"model": "m.ant", "snapshot": "t.csv", "chunks": 2, "samples": 200, **options}
    said = run(command(tmp_path, "--cores", 1, "analyses", analyses={"all": entry}))
    assert "1 of the genes could not be fitted" in said
    whole = scan(tmp_path / "m.ant", tmp_path / "t.csv", samples=200, threads=1, **options)
    whole.save(tmp_path / "whole")
    for name in ("genes.csv", "summary.csv", "parameters.csv"):
        chunked = tmp_path / "results" / "analyses" / "all" / name
        assert chunked.read_bytes() == (tmp_path / "whole" / name).read_bytes()
