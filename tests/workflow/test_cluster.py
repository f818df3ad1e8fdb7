"""The small config on real SLURM, through both profiles. Run by `make test-cluster`."""

import ipaddress
import os
import re
import subprocess

import psutil
import pytest

from slurm_cluster import CONFIGURATION, Refusal, cluster, slurm
from workflow_runs import alive, command, run, tables, wait_for

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def daemons():
    try:
        with cluster() as started:
            yield started
    except Refusal as refusal:
        pytest.exit(str(refusal), returncode=1)
    assert not any(map(alive, started))
    assert not CONFIGURATION.exists()


@pytest.fixture(scope="module")
def local_tables(daemons, tmp_path_factory):
    directory = tmp_path_factory.mktemp("local")
    run(command(directory, "paper", "--cores", "2"))
    return tables(directory)


def test_the_cluster_listens_on_loopback_alone(daemons):
    for daemon in daemons:
        listening = [c for c in daemon.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening
        assert all(ipaddress.ip_address(c.laddr.ip).is_loopback for c in listening)


def jobs(*options):
    """The id, state and memory of the cluster's jobs."""
    return [line.split() for line in slurm("squeue", "-h", "-o", "%i %T %m", *options).splitlines()]


def megabytes(text):
    return float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]]


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_tables_equal_the_local_run_though_a_job_is_cancelled(local_tables, tmp_path, profile):
    earlier = {job[0] for job in jobs("--states=all")}
    transcript = tmp_path / "transcript.txt"
    with transcript.open("w") as stream:
        workflow = subprocess.Popen(
            command(tmp_path, "paper", "--profile", profile),
            stdout=stream,
            stderr=subprocess.STDOUT,
            env={**os.environ, "GENEBSDE_SCHEDULER": "slurm"},
        )
    try:
        running = wait_for(lambda: jobs("--states=running") or workflow.poll() is not None)
        assert workflow.poll() is None, transcript.read_text()
        victim, _, memory = running[0]
        slurm("scancel", victim)
        assert workflow.wait(timeout=900) == 0, transcript.read_text()
    finally:
        workflow.terminate()
        workflow.wait()

    assert tables(tmp_path) == local_tables
    ended = [job for job in jobs("--states=all") if job[0] not in earlier]
    assert [job[:2] for job in ended if job[1] != "COMPLETED"] == [[victim, "CANCELLED"]]
    assert len(re.findall("Trying to restart job", transcript.read_text())) == 1
    # The retry asks for twice the memory.
    assert any(abs(megabytes(job[2]) - 2 * megabytes(memory)) <= 2 for job in ended)
    # The short jobs of a network go as one group, or run where Snakemake does.
    chunks = len(list(tmp_path.glob("results/ssa/*/*.npz")))
    assert len(ended) == chunks + 4 + 1
