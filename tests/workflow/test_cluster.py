"""The small config on real SLURM, through both profiles. Run by `make test-cluster`."""

import ipaddress
import os
import re
import subprocess
from contextlib import suppress

import psutil
import pytest

from genebsde import scan
from slurm_cluster import CONFIGURATION, Refusal, cluster, slurm
from studies.benchmarks.scan import MODEL, RANGES, two_state_genes
from workflow_runs import ROOT, SMALL, SNAKEMAKE, alive, command, planned, run, tables, wait_for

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
    """The id, state, memory and cores of the cluster's jobs."""
    return [
        line.split() for line in slurm("squeue", "-h", "-o", "%i %T %m %c", *options).splitlines()
    ]


def solving(directory):
    """The id of a job that is part way through the bistable network's stages."""
    if not any(directory.glob("logs/solve_pde/bistable.*")):
        return None
    for process in psutil.process_iter(["cwd", "cmdline"]):
        words = " ".join(process.info["cmdline"] or ())
        if process.info["cwd"] == str(directory) and "logs/solve_pde/bistable" in words:
            with suppress(psutil.Error):
                return process.environ().get("SLURM_JOB_ID")
    return None


def megabytes(text):
    return float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]]


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_tables_equal_the_local_run_though_a_job_is_cancelled(local_tables, tmp_path, profile):
    earlier = {job[0] for job in jobs("--states=all")}
    transcript = tmp_path / "transcript.txt"
    words = [*SNAKEMAKE, "paper", "--profile", ROOT / "workflow" / "profiles" / profile]
    with transcript.open("w") as stream:
        workflow = subprocess.Popen(
            [*words, "--directory", tmp_path, "--configfile", SMALL],
            stdout=stream,
            stderr=subprocess.STDOUT,
            env={**os.environ, "GENEBSDE_SCHEDULER": "slurm"},
        )
    try:
        victim = wait_for(lambda: solving(tmp_path) or workflow.poll() is not None, 900)
        assert workflow.poll() is None, transcript.read_text()
        ((_, _, memory, _),) = jobs("--jobs", victim)
        slurm("scancel", victim)
        assert workflow.wait(timeout=900) == 0, transcript.read_text()
    finally:
        workflow.terminate()
        workflow.wait()

    assert tables(tmp_path) == local_tables
    assert not planned(command(tmp_path, "paper"))
    ended = [job for job in jobs("--states=all") if job[0] not in earlier]
    assert [job[:2] for job in ended if job[1] != "COMPLETED"] == [[victim, "CANCELLED"]]
    assert len(re.findall("Trying to restart job", transcript.read_text())) == 1
    # The retry asks for twice the memory.
    assert any(megabytes(job[2]) == pytest.approx(2 * megabytes(memory), rel=0.01) for job in ended)
    assert max(int(job[3]) for job in ended) <= 2
    # The short jobs of a network go as one group, or run where Snakemake does.
    chunks = len(list(tmp_path.glob("results/ssa/*/*.npz")))
    assert len(ended) == chunks + 4 + 1


def test_a_scan_in_chunks_has_its_threads_and_gives_the_files_of_the_command(daemons, tmp_path):
    counts = two_state_genes(4, seed=1)[0].assign(silent=0)
    counts.to_csv(tmp_path / "cells.csv", index=False)
    (tmp_path / "gene.ant").write_text(MODEL)
    options = {"each": "mRNA", "time": 1, "at": [1], "start": "steady", "fit": list(RANGES)}
    options |= {"samples": 200, "seed": 1}
    entry = {"model": "gene.ant", "snapshot": "cells.csv", "chunks": 2, "threads": 3, **options}
    earlier = {job[0] for job in jobs("--states=all")}
    run(command(tmp_path, "analyses", "--profile", "slurm", analyses={"all": entry}))
    ended = [(job[1], job[3]) for job in jobs("--states=all") if job[0] not in earlier]
    assert ended == [("COMPLETED", "3")] * 2

    whole = scan(tmp_path / "gene.ant", tmp_path / "cells.csv", **options)
    assert (whole.genes["status"] == "fitted").tolist() == [True] * 4 + [False]
    whole.save(tmp_path / "whole")
    for name in ("genes.csv", "summary.csv", "parameters.csv"):
        chunked = tmp_path / "results" / "analyses" / "all" / name
        assert chunked.read_bytes() == (tmp_path / "whole" / name).read_bytes()
