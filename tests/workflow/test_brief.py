"""What `make reproduce` shows. tests/workflow/test_small_config.py has the page of a whole run."""

import subprocess

import psutil
import pytest

from workflow_runs import ROOT, alive, command, planned, run, wait_for

FORGETFUL = {
    "model": {"nu": [10], "rho": [0.05], "A": [[0]], "start": [20]},
    "end_time": 120,
    "times": [30],
}


def test_make_asks_for_the_brief_account():
    assert "genebsde reproduce --brief $(ARGS)" in (ROOT / "Makefile").read_text()


@pytest.mark.slow
def test_a_run_shows_progress_warnings_and_its_page_and_a_failure_its_reason(tmp_path):
    warnings = "results/bsde/fast/warnings.txt"
    words = command(tmp_path, "--brief", warnings, "--quiet", "rules", networks={"fast": FORGETFUL})
    *progress, warning, log, page = run(words).splitlines()
    assert progress
    assert all(line.startswith("Running the workflow") for line in progress)
    assert warning.startswith("Warning (past_forgotten): networks.fast:")
    assert "5 of 5 steps (100%) done" in (tmp_path / log.split()[-1]).read_text()
    assert page == f"Every figure and table: {tmp_path}/results/index.html"
    assert "networks.fast:" in (tmp_path / "results" / "index.html").read_text()

    (tmp_path / "results" / "ssa" / "fast.npz").write_text("cut short")
    failure = run([word for word in words if word not in ("--quiet", "rules")], status=1)
    assert failure.count("Error: Cannot read results/ssa/fast.npz") == 1
    assert len(failure.splitlines()) < 12


def test_a_fault_that_snakemake_finds_is_shown(tmp_path):
    output = run(command(tmp_path, "--brief", "figure9"), status=1)
    assert "No rule to produce figure9" in output
    assert "Building DAG" not in output


def test_a_dry_run_shows_its_plan(tmp_path):
    assert "table1" in planned(command(tmp_path, "--brief", "table1"))


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["job", "run"])
def test_a_killed_job_is_reported_and_a_killed_run_leaves_no_job(victim, tmp_path):
    endless = {"trajectories": 10**7, "ssa": {"engine": "native", "chunk_size": 10**7}}
    words = command(tmp_path, "--brief", "results/ssa/bistable/chunk0.npz", **endless)
    with psutil.Popen(words, stderr=subprocess.PIPE, text=True) as front:
        try:
            wait_for(lambda: any(tmp_path.glob("logs/simulate_chunk/*.log")))
            (job,) = (p for p in front.children() if "launch.py" in " ".join(p.cmdline()))
            (job if victim == "job" else front).kill()
            output = front.communicate(timeout=120)[1]
        finally:
            if front.poll() is None:
                front.kill()
    assert wait_for(lambda: not alive(job), 30)
    if victim == "job":
        assert "A job's command died with <Signals.SIGKILL: 9>." in output
        assert "See logs/simulate_chunk/bistable.0.log" in output
        assert "launch.py" not in output
