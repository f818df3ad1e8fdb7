"""Tasks in processes of one thread each, of which any may crash without harm to the rest.

A crash breaks the whole of a loky pool, so each process is a pool of its own.
"""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from itertools import islice
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor
from loky.process_executor import TerminatedWorkerError

_ENVIRONMENT = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # A user's `random.py` in the working folder must not be imported.
    "PYTHONSAFEPATH": "1",
    # Nor may loky's tracker warn of the semaphores that it clears after a kill.
    "PYTHONWARNINGS": "ignore:resource_tracker",
    # loky would take a worker that has loaded the simulator for one that leaks.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


@dataclass(frozen=True)
class Crash:
    how: str
    """The signal or exit status, such as SIGKILL(-9)."""


def in_processes(
    work: Callable[[Any], Any], tasks: Iterable[tuple[str, Any]], processes: int
) -> Iterator[tuple[str, Any]]:
    """Each task's name with `work(task)` or a `Crash`, as soon as it is known.

    A task is taken only when a process is free.
    """
    waiting = iter(tasks)
    busy: dict[Future, tuple[str, ProcessPoolExecutor]] = {}
    idle: list[ProcessPoolExecutor] = []
    try:
        while True:
            for name, task in islice(waiting, processes - len(busy)):
                with _environment_of_workers():
                    pool = idle.pop() if idle else _new_pool()
                    busy[pool.submit(work, task)] = name, pool
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                name, pool = busy.pop(future)
                if isinstance(error := future.exception(), TerminatedWorkerError):
                    pool.shutdown()
                    yield name, Crash("".join(re.findall(r"\{(.*)\}", str(error))))
                else:
                    idle.append(pool)
                    yield name, future.result()
    finally:
        for pool in (*idle, *(pool for _, pool in busy.values())):
            pool.shutdown(kill_workers=True)


@contextmanager
def _environment_of_workers() -> Iterator[None]:
    """loky's own `env` does not reach the processes that track its resources."""
    former = {name: os.environ[name] for name in _ENVIRONMENT if name in os.environ}
    os.environ.update(_ENVIRONMENT)
    try:
        yield
    finally:
        for name in _ENVIRONMENT.keys() - former.keys():
            del os.environ[name]
        os.environ.update(former)


def _new_pool() -> ProcessPoolExecutor:
    parent, package = os.getpid(), Path(__file__).parents[1] / "__init__.py"

    # Nested functions travel by value, so they run where genebsde is not installed.
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    def start() -> None:
        # Ctrl-C reaches every process of the terminal, and the parent decides what follows.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=end_with_parent, daemon=True).start()
        # A job of the workflow has the package by its location, and not from `sys.path`.
        spec = spec_from_file_location("genebsde", package)
        assert spec is not None and spec.loader is not None
        sys.modules["genebsde"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["genebsde"])

    return ProcessPoolExecutor(1, initializer=start)
