"""Times a function in this process, or a `genebsde` command as a user would run it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from genebsde.errors import GenebsdeError
from genebsde.steps.pipeline.layout import PACKAGE

Result = TypeVar("Result")


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def timed(function: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The least wall time of the repeats, and the last result."""
    durations = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        durations.append(time.perf_counter() - started)
    return min(durations), result


def run_genebsde(*arguments: object) -> Usage:
    words = [str(argument) for argument in arguments]
    stopwatch = [sys.executable, "-I", "-S", str(Path(__file__).with_name("stopwatch.py"))]
    # The command runs this copy of the package, and on this machine whatever the user's profile.
    paths = filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH")))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    environment.pop("SNAKEMAKE_PROFILE", None)
    with subprocess.Popen(
        [*stopwatch, sys.executable, "-P", "-m", "genebsde", *words],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            figures, messages = process.communicate()
        finally:
            process.terminate()
    if process.returncode:
        raise GenebsdeError(f"`genebsde {' '.join(words)}` failed: {messages[-2000:].strip()}")
    seconds, peak = map(float, figures.split())
    return Usage(seconds, peak / 1e6)
