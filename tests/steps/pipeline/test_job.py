"""The runner that every rule's shell command starts."""

import json
import os
import sys

import pytest

from genebsde.steps.pipeline.layout import PACKAGE
from workflow_runs import run

STEPS = """
import os
import warnings
import numpy
import threadpoolctl
from genebsde.errors import InputError

def count_threads(result, threads):
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    result.write_text(f"{threads} {max(pools)} {os.environ['NUMBA_NUM_THREADS']}")

def warn(result):
    warnings.warn("a doubt")

def refuse(result):
    raise InputError("the cause")
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS)
    files = json.dumps({"input": {}, "output": {"result": "result.txt"}})
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "8")
    environment = {**os.environ, **threads, "PYTHONPATH": str(tmp_path)}

    def start(step, log="job.log", status=0):
        launcher = [sys.executable, "-P", PACKAGE / "steps" / "pipeline" / "launch.py"]
        words = [*launcher, f"steps:{step}", "{}", files, "1", log]
        return run(words, status, cwd=tmp_path, env=environment)

    return start


def test_a_job_keeps_to_its_threads_and_clears_a_killed_attempt(job, tmp_path):
    own, other = (tmp_path / f".partial-0123abcd-{name}.txt" for name in ("result", "other"))
    own.touch()
    other.touch()
    job("count_threads")
    assert (tmp_path / "result.txt").read_text() == "1 1 1"
    assert other.exists() and not own.exists()


def test_an_error_is_one_line_on_the_console_and_in_the_log(job, tmp_path):
    assert job("refuse", status=2) == "Error: the cause\n"
    assert (tmp_path / "job.log").read_text().endswith("Error: the cause\n")


def test_a_warning_reaches_the_console(job):
    assert job("warn") == "Warning: a doubt\n"


def test_a_log_that_cannot_be_written_is_named(job):
    assert job("refuse", "absent/job.log", status=1).startswith(
        "Error: Cannot write absent/job.log"
    )
