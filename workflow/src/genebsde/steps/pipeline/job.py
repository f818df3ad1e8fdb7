"""Runs one step as a job: keeps its log, holds it to its threads, and reports why it failed."""

import glob
import inspect
import json
import os
import resource
import signal
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from genebsde.errors import GenebsdeError, InputError
from genebsde.steps.pipeline.layout import studies_folder

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
GRACE_SECONDS = 3


def main(step: str, settings: str, files: str, threads: str, log: str) -> int:
    """Call `step`, given as module:function, with the JSON settings and files as keywords."""
    started = time.monotonic()
    console = os.dup(sys.stderr.fileno())
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, threads))
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    warnings.showwarning = lambda message, *where: _say(f"Warning: {message}", console)
    threading.Thread(target=_stop_with_parent, args=(os.getppid(),), daemon=True).start()
    try:
        _redirect_output(Path(log))
        _say(f"{step} {settings}")
        _call(step, json.loads(settings), json.loads(files), int(threads))
    except GenebsdeError as error:
        _say(f"Error: {error}", console)
        return 2 if isinstance(error, InputError) else 1
    except Exception:
        _say(traceback.format_exc(), console)
        return 1
    _say(f"Used: {json.dumps(usage(started))}")
    return 0


def _call(step: str, settings: dict[str, Any], files: dict[str, Any], threads: int) -> None:
    module, name = step.split(":")
    sys.path.insert(0, str(studies_folder().parent))
    function = getattr(import_module(module), name)
    inputs, outputs = _paths(files["input"]), _paths(files["output"])
    for value in outputs.values():
        for path in value if isinstance(value, list) else [value]:
            _remove_partial_files(path)
    if "threads" in inspect.signature(function).parameters:
        settings = {**settings, "threads": threads}
    function(**inputs, **outputs, **settings)


def _paths(named: dict[str, str | list[str]]) -> dict[str, Path | list[Path]]:
    return {
        name: [Path(item) for item in value] if isinstance(value, list) else Path(value)
        for name, value in named.items()
    }


def _remove_partial_files(output: Path) -> None:
    """Clear what a killed attempt at this output left behind."""
    for partial in output.parent.glob(f".partial-{'?' * 8}-{glob.escape(output.name)}"):
        with suppress(OSError):
            partial.unlink()


def _redirect_output(log: Path) -> None:
    try:
        with log.open("wb") as stream:
            os.dup2(stream.fileno(), sys.stdout.fileno())
            os.dup2(stream.fileno(), sys.stderr.fileno())
    except OSError as error:
        raise GenebsdeError(
            f"Cannot write {log}: {error.strerror}. "
            "Check that the folder is writable and the disk has room."
        ) from error


def _say(message: str, *also: int) -> None:
    """Write to the log and to other descriptors; a log on a full disk must not hide the message."""
    for descriptor in (sys.stderr.fileno(), *also):
        if descriptor in also and os.path.sameopenfile(descriptor, sys.stderr.fileno()):
            continue
        with suppress(OSError):
            os.write(descriptor, f"{message}\n".encode(errors="replace"))


def _stop_with_parent(parent: int) -> None:
    """A job left behind by a killed workflow would race with the run that resumes it."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


def usage(started: float) -> dict[str, float]:
    """Wall time, CPU time, and the peak memory of the job plus that of its largest child."""
    own, children = (
        resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    units_per_mb = 2**20 if sys.platform == "darwin" else 2**10
    own_peak = own.ru_maxrss
    with suppress(OSError, IndexError):
        # On Linux ru_maxrss starts at the size of the process that forked this one.
        own_peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return {
        "wall_s": round(time.monotonic() - started, 2),
        "cpu_s": round(own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime, 2),
        "peak_mb": round((own_peak + children.ru_maxrss) / units_per_mb),
    }
