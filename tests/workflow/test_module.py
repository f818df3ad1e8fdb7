"""The workflow as a module of another Snakefile."""

import re
import shutil
import sys

import pytest

from genebsde.storage import load_arrays
from workflow_runs import ROOT, planned, run

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "1"]


def importing(folder, *settings, use="", before="", after="", snakefile=ROOT / "Snakefile"):
    source = snakefile if isinstance(snakefile, str) else repr(str(snakefile))
    module = "".join(f"    {line}\n" for line in (f"snakefile: {source}", *settings))
    text = f"{before}\nmodule genebsde:\n{module}\nuse rule * from genebsde {use}\n{after}\n"
    (folder / "Snakefile").write_text(text)


def test_without_a_config_the_default_target_is_ours(tmp_path):
    importing(tmp_path)
    jobs = planned([*SNAKEMAKE, "--config", "trajectories=300000", "theirs=1"], cwd=tmp_path)
    assert {"figure1", "reproduction", "write_validation", "simulate_chunk/two_gene.2"} <= jobs


def test_renamed_and_prefixed_it_runs_on_the_importers_config_and_files(tmp_path):
    shutil.copytree(ROOT / "data" / "example", tmp_path / "example")
    shutil.copy(ROOT / "data" / "two_gene.xml", tmp_path / "mine.xml")
    (tmp_path / "config.yaml").write_text(
        "samples: theirs.tsv\ntrajectories: 40\nssa: {engine: native}\n"
        "networks: {mine: {model: mine.xml, end_time: 10, times: [5]}}\n"
        "analyses: {a: {model: example/model.yaml, snapshot: example/cells.csv, time: 9, at: [0]}}"
    )
    chunk = "sub/results/ssa/mine/chunk0.npz"
    importing(
        tmp_path,
        "config: config",
        'prefix: "sub"',
        use="as x_*",
        before=f'configfile: "config.yaml"\nrule all:\n    input: "{chunk}"',
        after='assert "seed" not in config',
    )
    run(SNAKEMAKE, cwd=tmp_path)
    assert load_arrays(tmp_path / chunk)["counts"].shape == (40, 3, 2)

    targets = "all paper_scheme coverage stress_advice real_cells fitting benchmarks case_studies"
    plan = run([*SNAKEMAKE, "--dry-run", *(f"x_{name}" for name in targets.split())], cwd=tmp_path)
    outputs = ", ".join(re.findall(r"^ +(?:output|log): (.*)", plan, re.MULTILINE)).split(", ")
    assert "sub/results/analyses/a/report.html" in outputs
    assert [path for path in outputs if not path.startswith(("sub/results/", "sub/logs/"))] == []
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_misspelt_key_is_not_taken_for_the_importers_own(tmp_path):
    importing(tmp_path, 'config: {"trajectores": 50}')
    assert "Did you mean trajectories?" in run([*SNAKEMAKE, "--dry-run"], status=2, cwd=tmp_path)


@pytest.mark.slow
def test_it_is_imported_from_a_git_repository_as_the_catalog_does(tmp_path):
    origin = tmp_path / "origin"
    shutil.copytree(ROOT / "workflow" / "rules", origin / "workflow" / "rules")
    shutil.copy(ROOT / "workflow" / "Snakefile", origin / "workflow")
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Add the rules"], ["tag", "v1"]):
        run([*git, *words])
    source = f'gitfile("{origin}", path="workflow/Snakefile", tag="v1")'
    importing(tmp_path, "config: config", snakefile=source)
    assert {"table1", "write_validation"} <= planned(SNAKEMAKE, cwd=tmp_path)
