"""The package as users install it, outside the checkout. Run by `make test-wheel`."""

import csv
import json
import os
import subprocess
import sys

import pytest

from workflow_runs import ROOT, SMALL, run

pytestmark = pytest.mark.wheel

# A shell in which no venv is active, and in which Python writes its caches as usual.
PLAIN = {
    name: value
    for name, value in os.environ.items()
    if name not in ("VIRTUAL_ENV", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
} | {"PATH": os.defpath}


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """Holds the wheel that was built from the sdist, with only the dependencies it declares."""
    folder = tmp_path_factory.mktemp("installed")
    run([sys.executable, "-m", "build", "--outdir", folder, ROOT])
    (wheel,) = folder.glob("*.whl")
    run([sys.executable, "-m", "venv", folder / "venv"])
    install(folder / "venv", "--constraint", ROOT / "envs" / "requirements.txt", f"{wheel}[slurm]")
    return folder / "venv"


def install(venv, *arguments):
    run([venv / "bin" / "python", "-m", "pip", "install", "--quiet", *arguments])


def genebsde(venv, cwd, *arguments):
    """Run the command, and see that it leaves the installation as it was."""

    def contents():
        return {file: file.stat().st_mtime_ns for file in (venv / "lib").rglob("*")}

    before = contents()
    output = run([venv / "bin" / "genebsde", *arguments], cwd=cwd, env=PLAIN)
    assert contents() == before
    return output


def revision(directory):
    return json.loads((directory / "results" / "provenance.json").read_text())["revision"]


def head():
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()


def test_the_wheel_reproduces_the_paper(venv, tmp_path):
    genebsde(venv, tmp_path, "reproduce", "--directory", "my paper", "--cores", "2", "paper")
    with (tmp_path / "my paper" / "results" / "tables" / "reproduction.csv").open() as stream:
        assert {row["verdict"] for row in csv.DictReader(stream)} == {"reproduced"}
    assert revision(tmp_path / "my paper").startswith(head())


def test_the_starter_project_runs_and_so_does_infer(venv, tmp_path):
    advice = genebsde(venv, tmp_path, "init", "project").splitlines()[-1]
    genebsde(venv, tmp_path, *advice.split()[1:])
    assert (tmp_path / "project" / "results" / "tables" / "network_toggle.csv").exists()
    example = ["project/example/model.yaml", "project/example/cells.csv"]
    genebsde(venv, tmp_path, "infer", *example, "--time", "200", "--at", "100", "--out", "out")
    assert "<html" in (tmp_path / "out" / "report.html").read_text()


def test_the_slurm_profile_is_shipped(venv, tmp_path):
    plan = genebsde(venv, tmp_path, "reproduce", "--profile", "slurm", "--dry-run", "table1")
    assert "genebsde/_workflow/workflow/profiles/slurm" in plan


def test_an_install_from_a_git_url_runs_with_a_config_file(venv, tmp_path):
    install(venv, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}@{head()}")
    genebsde(venv, tmp_path, "reproduce", "--configfile", SMALL, "table2")
    assert revision(tmp_path) == head()
    assert (tmp_path / "results" / "tables" / "table2.csv").exists()
