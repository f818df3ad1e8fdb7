"""The cores that a benchmark runs on."""

import os
import platform
from contextlib import suppress
from pathlib import Path

from genebsde.simulation.native import thread_count
from genebsde.steps.pipeline.job import THREAD_VARIABLES

CORES = 2
"""The targets are stated for this many."""


def take_cores(threads: int) -> int:
    """Hold this process and its children to the targets' cores, on a machine that has more."""
    cores = min(threads, usable_cores(), CORES)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(cores)))
    return cores


def usable_cores() -> int:
    return min(thread_count(None), int(os.environ.get(THREAD_VARIABLES[0]) or CORES))


def describe_machine() -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        line = Path("/proc/cpuinfo").read_text().split("model name")[1].partition("\n")[0]
        processor = line.strip("\t :")
    return f"{processor}, {usable_cores()} cores, Python {platform.python_version()}"
