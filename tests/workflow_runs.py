"""Runs the workflow as a user does, in a scratch folder."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
SMALL = ROOT / "config" / "small.yaml"
GENEBSDE = (sys.executable, "-m", "genebsde")
SNAKEMAKE = (sys.executable, "-m", "snakemake")


def command(directory, *arguments, program=GENEBSDE, **changes):
    """`genebsde reproduce` on the small config, with `changes` laid over it."""
    directory.mkdir(parents=True, exist_ok=True)
    files = [SMALL]
    if changes:
        files.append(directory / "changes.json")
        files[-1].write_text(json.dumps(changes))
    words = [*program, "reproduce", "--directory", directory, *arguments, "--configfile", *files]
    return [str(word) for word in words]


def run(words, status=0, timeout=1200, **options):
    """Everything that the command printed, once it has ended with the expected status."""
    done = subprocess.run(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=timeout,
        **options,
    )
    assert done.returncode == status, done.stdout[-6000:]
    return done.stdout


def planned(words, **options):
    """The log of each job that the command would run, without folder and suffix."""
    plan = run([*words, "--dry-run"], **options)
    return set(re.findall(r"^\s+log: logs/(.+)\.log$", plan, re.MULTILINE))


def tables(directory):
    return {file.name: file.read_bytes() for file in (directory / "results" / "tables").iterdir()}


def wait_for(find, seconds=300):
    """The first true value that `find` gives."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.02)
    return found


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
