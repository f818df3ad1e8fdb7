"""Whatever stops a run, nothing is lost and no wrong number is written."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from workflow_runs import alive, command, run, tables, wait_for

pytestmark = pytest.mark.slow

SETTINGS = {"ssa": {"engine": "gillespy2", "chunk_size": 1000}}
STAGES = (
    "write_sbml",
    "simulate_chunk",
    "gather_chunks",
    "split_branches",
    "bin_final_counts",
    "build_h",
    "solve_pde",
    "sample_backward",
    "compute_statistics",
    "table1",
    "figure3",
)


def reproduce(directory, targets=("table1", "figure3"), **changes):
    return command(directory, *targets, "--cores", "1", **(SETTINGS | changes))


@contextmanager
def started(words):
    """A run in a process group of its own, of which nothing is left afterwards."""
    workflow = psutil.Popen(words, start_new_session=True)
    try:
        yield workflow
    finally:
        with suppress(ProcessLookupError):
            os.killpg(workflow.pid, signal.SIGKILL)
        workflow.wait()


def descendant(workflow, text):
    """A process of this run that has `text` in its command line."""
    assert workflow.poll() is None, f"the run ended before {text}"
    for process in workflow.children(recursive=True):
        with suppress(psutil.Error):
            if text in " ".join(process.cmdline()) and process.name() not in ("g++", "ld"):
                return process
    return None


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    directory = tmp_path_factory.mktemp("unbroken")
    run(reproduce(directory))
    return directory


@pytest.mark.xdist_group("recovery")
def test_a_run_killed_in_each_stage_gives_the_same_results(unbroken, tmp_path):
    for stage in STAGES:
        targets = ["figure3"] if stage == "figure3" else ["table1"]
        if stage == "figure3":
            run(reproduce(tmp_path, ["table1"]))
        with started(reproduce(tmp_path, targets)) as workflow:
            wait_for(lambda stage=stage: descendant(workflow, f"logs/{stage}"))
    run(reproduce(tmp_path))
    assert tables(tmp_path) == tables(unbroken)
    figure = "results/figures/figure3.png"
    assert (tmp_path / figure).read_bytes() == (unbroken / figure).read_bytes()


@pytest.mark.xdist_group("recovery")
def test_a_truncated_file_is_named_and_deleting_it_mends_the_run(unbroken, tmp_path):
    shutil.copytree(unbroken, tmp_path, dirs_exist_ok=True)
    name = "results/bsde/self_regulating/paper/samples.npz"
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size // 2)
    ending = run(reproduce(tmp_path, ["table1"]), status=1).splitlines()[-8:]
    assert any(line.startswith(f"Error: Cannot read {name}") for line in ending)
    (tmp_path / name).unlink()
    run(reproduce(tmp_path, ["table1"]))
    assert tables(tmp_path) == tables(unbroken)


@pytest.mark.parametrize("victim", ["snakemake", "job"])
def test_no_simulator_outlives_its_job(victim, tmp_path):
    endless = {"trajectories": 10**6, "ssa": {"engine": "gillespy2", "chunk_size": 10**6}}
    with started(reproduce(tmp_path, ["table1"], **endless)) as workflow:

        def running():
            process = descendant(workflow, "genebsde-ssa")
            with suppress(psutil.Error):
                return process if process and process.name() == "genebsde-ssa" else None

        simulator = wait_for(running)
        job = simulator.parent()
        (workflow if victim == "snakemake" else job).kill()
        wait_for(lambda: not alive(simulator) and not alive(job), seconds=15)
    assert list(tmp_path.glob("results/ssa/**/*.npz")) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("rw", "Cannot write results/ssa/self_regulating/chunk0.npz: No space left"),
        ("ro", "/results/ssa: Read-only file system"),
    ],
)
def test_a_full_or_unwritable_folder_is_named(options, message, tmp_path):
    folder = tmp_path / "results" / "ssa"
    folder.mkdir(parents=True)
    # Permissions do not bind root, so the folder is a file system that only this run sees.
    script = (
        'mount -t tmpfs -o size=16k tmpfs "$0" && touch "$0/keep" && '
        f'mount -o remount,{options} "$0" && exec "$@"'
    )
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"]).returncode:
        pytest.skip("this machine allows no private mounts")
    output = run([*mounted, *reproduce(tmp_path, ["table1"])], status=1)
    assert message in output
    assert "Traceback" not in output
    assert not (tmp_path / "results" / "tables").exists()
