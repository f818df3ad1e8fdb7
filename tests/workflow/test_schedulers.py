"""What can be checked of the cluster code without a cluster."""

import runpy
import shlex

import pytest

from slurm_cluster import MARK, Refusal, refuse_other_clusters
from workflow_runs import ROOT

SCHEDULER = runpy.run_path(ROOT / "workflow" / "profiles" / "cluster-generic" / "scheduler.py")
JOB = {"rule": "solve", "threads": 2, "resources": {"mem_mb": 901, "runtime": 75}}


@pytest.mark.parametrize(
    ("kind", "request_"),
    [
        ("pbs", "-l select=1:ncpus=2:mem=901mb -l walltime=01:15:00"),
        ("torque", "-l nodes=1:ppn=2,mem=901mb -l walltime=01:15:00"),
        ("sge", "-pe smp 2 -l h_vmem=451M,h_rt=01:15:00"),
        ("lsf", "-n 2 -R 'span[hosts=1]' -M 901MB -W 01:15"),
        ("slurm", "-c 2 --mem=901M -t 01:15:00"),
    ],
)
def test_resources_are_asked_for_in_each_dialect(kind, request_, monkeypatch):
    monkeypatch.setenv("GENEBSDE_SUBMIT_OPTIONS", "-q short")
    assert shlex.join(SCHEDULER["submit_command"](kind, JOB, "0")).endswith(f"{request_} -q short")


@pytest.mark.parametrize(
    ("kind", "tool", "listing"),
    [
        ("pbs", "qstat", "Job ID  Username\n------- ---\n412.head  me workq solve R"),
        ("sge", "qstat", "job-ID prior name\n-----\n    412 0.5 solve me r"),
        ("lsf", "bjobs", "JOBID USER STAT\n412   me   RUN"),
    ],
)
def test_a_job_is_found_in_each_kind_of_listing(kind, tool, listing, tmp_path, monkeypatch):
    (tmp_path / tool).write_text(f"#!/bin/sh\necho '{listing}'\n")
    (tmp_path / tool).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("GENEBSDE_SCHEDULER", kind)
    assert SCHEDULER["queued"]("412.head.example")
    assert not SCHEDULER["queued"]("41")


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
