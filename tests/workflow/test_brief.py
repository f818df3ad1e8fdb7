"""What `make reproduce` shows. tests/workflow/test_small_config.py has the page of a whole run."""

import signal
import subprocess
import sys

import pytest

from genebsde.cli.brief import run_briefly
from workflow_runs import ROOT, command, run, wait_for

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


def test_a_reason_that_is_not_known_is_shown_with_the_status(tmp_path, capsys):
    account = (
        "Building DAG of jobs...\n[Mon Jan  5 10:00:00 2026]\nlocalrule a:\n    output: b\n"
        "Command 'exec launch.py' died with <Signals.SIGKILL: 9>.\n"
        "OddException:\n    an odd cause\n"
    )
    script = f"import sys; sys.stderr.write({account!r}); sys.exit(3)"
    assert run_briefly([sys.executable, "-c", script], tmp_path) == 3
    (log,) = tmp_path.glob("logs/reproduce/*")
    assert log.read_text() == account
    assert capsys.readouterr().err == (
        "Its command died with <Signals.SIGKILL: 9>.\nOddException:\n    an odd cause\n"
        f"The full log is {log}\n"
    )


def test_a_request_to_stop_reaches_snakemake(tmp_path):
    waiting = "import sys, time; print('up', file=sys.stderr); time.sleep(100)"
    script = (
        "import pathlib, sys; from genebsde.cli.brief import run_briefly; "
        f"sys.exit(run_briefly([sys.executable, '-c', {waiting!r}], pathlib.Path()))"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as front:
        wait_for(lambda: any(log.stat().st_size for log in tmp_path.glob("logs/reproduce/*")))
        front.terminate()
    assert front.returncode == 128 + signal.SIGTERM
