"""Configs, --out folders and a results/ folder, as each release wrote them."""

import json

import pandas as pd
import pytest
import yaml
from snakemake.utils import update_config

from genebsde.cli import main
from genebsde.report.page import report_page
from genebsde.steps.analyses.scan import join_chunks
from genebsde.steps.analyses.stored import load_findings, load_snapshot
from genebsde.steps.pipeline.config import resolve_config
from genebsde.steps.pipeline.config_file import check_config_file
from workflow_runs import GENEBSDE, ROOT, run

TABLES = ("summary.csv", "samples.csv", "cell_pasts.csv", "sample_rows.csv")


def resolved(file):
    check_config_file(file)
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    update_config(config, yaml.safe_load(file.read_text()))
    return resolve_config(config, ROOT / "workflow" / "schemas")


def differences(old, new, path=""):
    """The keys of `old` whose values `new` lacks. It may have more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [d for key in old for d in differences(old[key], new.get(key, ...), f"{path}.{key}")]
    return [] if old == new else [path]


@pytest.mark.parametrize("name", ["config", "small", "starter"])
def test_a_shipped_config_is_taken_with_every_value(name, release):
    file = release / "config" / f"{name}.yaml"
    given, config = yaml.safe_load(file.read_text()), resolved(file)
    for key in ("seed", "trajectories", "ssa", "pde", "analyses", "coverage", "case_studies"):
        assert differences(given.get(key, config[key]), config[key]) == []
    assert given.get("networks", {}).keys() <= config["networks"].keys()


def test_a_config_means_what_the_release_recorded_with_every_default(release, monkeypatch):
    monkeypatch.chdir(release / "project")
    recorded = json.loads((release / "project/results/provenance.json").read_text())["config"]
    present = resolved(release / "project" / "config.yaml")
    # The shipped study may take in more cases.
    assert set(recorded["coverage"]["cases"]) <= set(present["coverage"]["cases"])
    # The changelog has the step for compensation, which is now the default.
    changed = {key for key in differences(recorded, present) if not key.endswith(".compensate")}
    assert changed <= {".coverage.cases"}
    assert differences(recorded, resolve_config(recorded, ROOT / "workflow" / "schemas")) == []


def test_an_out_folder_is_taken_over_whole_unless_it_was_edited(release, monkeypatch, capsys):
    monkeypatch.chdir(release / "project")
    out = release / "project" / "out"
    (out / "notes.txt").write_text("mine")
    words = "infer example/model.yaml example/cells.csv --time 200 --at 150 --method paper"
    words = [*words.split(), "--samples", "50", "--out", "out"]

    summary = (out / "summary.csv").read_bytes()
    (out / "summary.csv").write_bytes(summary + b"an edit\n")
    assert main(words) == 2
    assert "summary.csv has been changed" in capsys.readouterr().err

    (out / "summary.csv").write_bytes(summary)
    assert main(words) == 0
    written = json.loads((out / "diagnostics.json").read_text())["files"]
    assert "cell_pasts.csv" not in written
    assert {file.name for file in out.iterdir()} == {*written, "diagnostics.json", "notes.txt"}
    assert set(pd.read_csv(out / "summary.csv")["time"]) == {150}


@pytest.mark.parametrize("analysis", ["joint", "paper"])
def test_a_stored_snapshot_and_findings_are_read(analysis, release):
    folder = release / "project" / "results" / "analyses" / analysis
    cells = pd.read_csv(release / "project" / "example" / "cells.csv")
    snapshot = load_snapshot(folder / "snapshot.npz")
    assert snapshot.values.tolist() == cells[list(snapshot.species)].to_numpy().tolist()
    assert "gene2" in report_page(load_findings(folder / "findings.npz"))


@pytest.mark.parametrize("version", ["0.2.0", "0.2.1", "0.3.0"])
def test_a_stored_calibration_rewinds_a_sample(release, monkeypatch):
    monkeypatch.chdir(release / "project")
    words = "infer course/gene.ant course/sample.csv --time 30 --set dose=0.5 --at 0 --samples 500"
    assert main([*words.split(), "--calibration", "calibration", "--out", "rewound"]) == 0
    stored, taken = (
        pd.read_csv(f"{folder}/parameters.csv", index_col="name")
        for folder in ("calibration", "rewound")
    )
    assert taken["value"].between(stored["low"], stored["high"]).all()
    start = pd.read_csv("rewound/summary.csv").iloc[0]
    assert start["determined"] and start["mean_low"] < 150 < start["mean_high"]


@pytest.mark.parametrize("version", ["0.3.0"])
def test_a_stored_calibration_gives_its_unequal_cells_and_their_start(release, monkeypatch):
    monkeypatch.chdir(release / "project")
    words = "simulate course/gene.ant --set dose=10 --at 80 --cells 2000 --calibration calibration"
    assert main([*words.split(), "--out", "cells.csv"]) == 0
    measured = pd.read_csv("course/course.csv").query("minutes == 80 and uM == 10")["mRNA"]
    simulated = pd.read_csv("cells.csv")["mRNA"]
    error = measured.std() * (1 / len(measured) + 1 / len(simulated)) ** 0.5
    assert simulated.mean() == pytest.approx(measured.mean(), abs=4 * error)
    assert simulated.std() == pytest.approx(measured.std(), abs=4 * error)


@pytest.mark.parametrize("version", ["0.3.0"])
def test_stored_fits_are_ranked_as_they_were_into_the_stored_folder(release, monkeypatch):
    monkeypatch.chdir(release / "project")
    stored = pd.read_csv("ranking/compare.csv")
    assert main(["compare", "calibration", "equal_cells", "--out", "ranking"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("ranking/compare.csv")[stored.columns], stored)


@pytest.mark.parametrize("version", ["0.3.0"])
def test_a_scans_folder_is_taken_over_and_its_table_chooses_the_genes(release, monkeypatch):
    monkeypatch.chdir(release / "project")
    stored = pd.read_csv("scanned/genes.csv")
    stored[stored["gene"] != "A"].to_csv("chosen.csv", index=False)
    words = "scan example/model.yaml genes.csv --each gene1 --time 200 --at 100 --samples 100"
    assert main([*words.split(), "--genes", "chosen.csv", "--out", "scanned"]) == 2  # A is fitted
    stored.to_csv("chosen.csv", index=False)
    assert main([*words.split(), "--genes", "chosen.csv", "--out", "scanned"]) == 0
    assert list(pd.read_csv("scanned/genes.csv")["status"]) == list(stored["status"])


@pytest.mark.parametrize("version", ["0.3.0"])
def test_a_scans_stored_chunks_give_its_tables(release, tmp_path):
    folder = release / "project" / "results" / "analyses" / "genes"
    tables = {name: tmp_path / f"{name}.csv" for name in ("genes", "warnings", "summary")}
    join_chunks(sorted(folder.glob("chunks/*")), tmp_path / "d.json", tmp_path / "p.html", **tables)
    for file in tables.values():
        stored = pd.read_csv(folder / file.name)
        pd.testing.assert_frame_equal(pd.read_csv(file)[stored.columns], stored)


@pytest.mark.slow
def test_a_results_folder_is_carried_on_from_its_stored_arrays(release):
    results = release / "project" / "results"
    tables = [results / "analyses" / "joint" / name for name in TABLES]
    tables += [results / "tables" / "network_own.csv", results / "analyses/paper/summary.csv"]
    before = {file: pd.read_csv(file) for file in tables}
    record = (results / "provenance.json").read_bytes()
    deleted = [results / "analyses/paper/findings.npz", results / "bsde/own/centred/statistics.npz"]
    for file in (*tables, *deleted):
        file.unlink()
    kept = {file: file.stat().st_mtime_ns for file in results.rglob("*.npz")}

    run([*GENEBSDE, "reproduce", "--cores", "1", "analyses", "network_own"], cwd=results.parent)

    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    for file, old in before.items():
        # A new fit may draw other samples, which moves a mean of 100 by a fraction of an sd.
        if file.parent.name == "paper":
            assert ((pd.read_csv(file)["mean"] - old["mean"]).abs() < 0.5 + old["sd"] / 2).all()
        else:
            pd.testing.assert_frame_equal(pd.read_csv(file)[old.columns], old, obj=str(file))
    assert record in [file.read_bytes() for file in (results / "runs").iterdir()]
    assert (results / "provenance.json").read_bytes() != record
    assert "analyses/joint/report.html" in (results / "index.html").read_text()
