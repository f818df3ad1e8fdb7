"""What can be checked of the cluster code without a cluster."""

import json
import runpy
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from slurm_cluster import MARK, Refusal, refuse_other_clusters
from workflow_runs import ROOT, command, run

PROFILE = ROOT / "workflow" / "profiles" / "cluster-generic"
SCHEDULER = runpy.run_path(PROFILE / "scheduler.py")
MARKERS = SCHEDULER["MARKERS"]
JOB = {"rule": "solve", "threads": 2, "resources": {"mem_mb": 901, "runtime": 75}}


@pytest.mark.parametrize(
    ("kind", "request_"),
    [
        ("pbs", "-l select=1:ncpus=2:mem=901mb -l walltime=01:15:00"),
        ("torque", "-l nodes=1:ppn=2,mem=901mb -l walltime=01:15:00"),
        ("sge", "-pe smp 2 -l h_vmem=1951M,h_rt=01:15:00"),
        ("lsf", "-n 2 -R 'span[hosts=1] rusage[mem=901MB]' -M 901MB -W 01:15"),
        ("slurm", "-c 2 --mem=901M -t 01:15:00"),
    ],
)
def test_resources_are_asked_for_in_each_dialect(kind, request_, monkeypatch):
    monkeypatch.setenv("GENEBSDE_SUBMIT_OPTIONS", "-q short")
    assert shlex.join(SCHEDULER["submit_command"](kind, JOB, "0")).endswith(f"{request_} -q short")


@pytest.fixture
def mock(tmp_path, monkeypatch):
    """Makes a command of a shell script. No real scheduler can be found."""
    (tmp_path / "bin").mkdir()
    for tool in ("sh", "bash", "cat", "touch", "dirname", "sed", "which"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    (tmp_path / "bin" / "python3").symlink_to(sys.executable)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("GENEBSDE_SCHEDULER", raising=False)
    monkeypatch.chdir(tmp_path)
    MARKERS.mkdir(parents=True)

    def make(**scripts):
        for name, script in scripts.items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / "bin" / name).chmod(0o755)

    return make


def later(monkeypatch, seconds):
    moment = time.time() + seconds
    monkeypatch.setattr(time, "time", lambda: moment)


PBS = "Job ID  Username\n------- ---\n412.head me workq C 77 1 2 901mb 01:15 {} 00:01"
SGE = "job-ID prior name\n-----\n    412 0.5 Eqw me {} 01/01/2026 10:00:00 1"
LSF = "JOBID USER STAT QUEUE\n412   me   {} normal"


@pytest.mark.parametrize(
    ("kind", "listing", "states"),
    [
        ("pbs", PBS, {"Q": "queued", "R": "queued", "E": "queued", "F": "gone"}),
        ("torque", PBS, {"R": "queued", "H": "queued", "C": "gone"}),
        ("sge", SGE, {"qw": "queued", "r": "queued", "Eqw": "stuck", "EhRqw": "stuck"}),
        ("lsf", LSF, {"PEND": "queued", "RUN": "queued", "EXIT": "gone", "DONE": "gone"}),
        ("slurm", "412{}", {"": "queued"}),
    ],
)
def test_a_jobs_state_is_read_from_each_kind_of_listing(kind, listing, states, mock, monkeypatch):
    monkeypatch.setenv("GENEBSDE_SCHEDULER", kind)
    for state, place in states.items():
        mock(**dict.fromkeys(("qstat", "bjobs", "squeue"), f"echo '{listing.format(state)}'"))
        assert SCHEDULER["place"]("412.head.example") == place, state
        assert SCHEDULER["place"]("41") == "gone"


def test_a_job_that_sge_cannot_start_fails_and_is_removed(mock):
    mock(qconf="", qstat=f"echo '{SGE.format('Eqw')}'", qdel='echo "$@" > deleted; echo gone')
    reply = subprocess.check_output([PROFILE / "status.sh", "412:abc"], text=True)
    assert reply == "failed\n"
    assert Path("deleted").read_text() == "412\n"


def test_a_marker_that_shows_a_minute_late_is_a_success(mock, monkeypatch):
    mock(qconf="", qstat="")
    for _ in range(3):
        assert SCHEDULER["outcome"]("412:abc") == "running"
        later(monkeypatch, 30)
    (MARKERS / "abc.success").touch()
    assert SCHEDULER["outcome"]("412:abc") == "success"


@pytest.mark.parametrize(("qstat", "outcome"), [("", "failed"), ("exit 1", "running")])
def test_a_job_without_a_marker_fails_in_the_end_unless_the_scheduler_is_down(
    qstat, outcome, mock, monkeypatch
):
    mock(qconf="", qstat=qstat)
    assert SCHEDULER["outcome"]("412:abc") == "running"
    later(monkeypatch, 100)
    assert SCHEDULER["outcome"]("412:abc") == outcome


@pytest.mark.parametrize(
    ("version", "kind"), [("pbs_version = 2022.1", "pbs"), ("Version: 6.1.3", "torque")]
)
def test_torque_is_told_from_pbs_pro(version, kind, mock):
    mock(qsub="", qstat=f"echo '{version}' >&2")
    assert SCHEDULER["scheduler"]() == kind


@pytest.mark.parametrize(("status", "outcome"), [(0, "success"), (3, "failed")])
def test_a_job_is_held_to_its_threads_and_leaves_its_outcome(status, outcome, mock, capsys):
    mock(qconf="", qsub="OPENBLAS_NUM_THREADS=32 sh; echo 412")
    report = "echo $OMP_NUM_THREADS $OPENBLAS_NUM_THREADS $NUMBA_NUM_THREADS $(ulimit -s) > seen"
    Path("my job.sh").write_text(f"# properties = {json.dumps(JOB)}\n{report}\nexit {status}\n")
    SCHEDULER["submit"]("my job.sh")
    assert SCHEDULER["outcome"](capsys.readouterr().out.strip()) == outcome
    assert Path("seen").read_text() == "2 2 2 8192\n"


@pytest.mark.slow
def test_a_simulation_fits_in_the_address_space_asked_of_sge(mock, tmp_path):
    limit = r"""$(echo "$@" | sed 's/.*h_vmem=\([0-9]*\)M.*/\1/')"""
    mock(qconf="", qstat="", qsub=f"ulimit -v $(({limit} * 1024)) && sh >&2; echo 412")
    chunk = "results/ssa/two_gene/chunk0.npz"
    run(command(tmp_path, chunk, "--profile", "cluster-generic", "--retries", "0"))
    assert (tmp_path / chunk).exists()
    assert [marker.suffix for marker in MARKERS.iterdir()] == [".success"]


@pytest.mark.parametrize(
    ("text", "environment", "running"),
    [("ClusterName=theirs", {}, []), (MARK, {"SLURM_CONF": "x"}, []), (MARK, {}, ["slurmd"])],
)
def test_the_cluster_test_leaves_another_cluster_alone(text, environment, running, tmp_path):
    configuration = tmp_path / "slurm.conf"
    configuration.write_text(MARK)
    refuse_other_clusters(configuration, {}, ["bash"])
    configuration.write_text(text)
    with pytest.raises(Refusal, match="already has a SLURM cluster"):
        refuse_other_clusters(configuration, environment, running)
