import os
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from genebsde.api.workers import Crash, in_processes
from genebsde.simulation.native import thread_count
from genebsde.simulation.running import cores
from inference_cases import birth_death_cells
from worker_cases import doubled
from workflow_runs import ROOT, alive, run, wait_for


def test_a_crash_costs_one_task_and_no_process_is_left():
    environment = dict(os.environ)
    found = dict(in_processes(doubled, [(str(number), number) for number in (1, 2, -1, 3)], 1))
    assert found.pop("-1") == Crash("SIGKILL(-9)")
    values, processes = zip(*found.values(), strict=True)
    assert values == (2, 4, 6) and processes[0] == processes[1] != processes[2]
    assert not any(map(psutil.pid_exists, processes))
    assert dict(os.environ) == environment


def test_a_worker_ends_with_a_killed_parent(tmp_path):
    script = (
        "import pathlib, worker_cases; from genebsde.api.workers import in_processes; "
        "list(in_processes(worker_cases.endless, [('a', pathlib.Path('pid'))], 1))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment) as parent:
        try:
            pid = wait_for(lambda: "".join(file.read_text() for file in tmp_path.glob("pid")))
            worker = psutil.Process(int(pid))
        finally:
            parent.kill()
    assert wait_for(lambda: not alive(worker), 60)


def test_a_jobs_workers_run_the_jobs_own_copy_of_the_package(tmp_path):
    package = tmp_path / "elsewhere" / "genebsde"
    shutil.copytree(ROOT / "workflow" / "src" / "genebsde", package)
    (package / "probe.py").write_text(
        "from genebsde.api.workers import in_processes\n"
        "def home(task): return __file__\n"
        "def step(): print(dict(in_processes(home, [('home', None)], 1)))\n"
    )
    launch = [sys.executable, "-P", package / "steps" / "pipeline" / "launch.py"]
    files = '{"input": {}, "output": {}}'
    run([*launch, "genebsde.probe:step", "{}", files, "1", "job.log"], cwd=tmp_path)
    assert str({"home": str(package / "probe.py")}) in (tmp_path / "job.log").read_text()


def test_a_scan_needs_no_standard_error_and_imports_nothing_from_the_working_folder(tmp_path):
    (tmp_path / "random.py").write_text("open('imported', 'w')")
    (tmp_path / "gene.ant").write_text("=> X; 2\nX => ; 0.02 * X\nX = 0\n")
    pd.DataFrame(birth_death_cells(200)).to_csv(tmp_path / "cells.csv", index=False)
    words = "scan gene.ant cells.csv --each X --time 50 --at 25 --samples 50 --out out"
    # As the installed command does, this leaves the working folder out of its own path alone.
    script = "import sys; del sys.path[0]; from genebsde.cli import main; sys.exit(main())"
    closed = ["sh", "-c", 'exec "$@" 2>&-', "sh", sys.executable, "-c", script]
    assert "Fitted 1 of 1 genes" in run([*closed, *words.split()], cwd=tmp_path)
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, 8),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6"}, 3),
        ({"SLURM_CPUS_PER_TASK": "64"}, 8),
        ({"NSLOTS": "2", "NCPUS": ""}, 2),
    ],
)
def test_the_default_cores_are_those_of_the_job_within_the_container(
    environment, expected, monkeypatch
):
    monkeypatch.setattr(cores, "cpu_count", lambda: 8)
    for name in cores.JOB_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert thread_count(None) == expected
