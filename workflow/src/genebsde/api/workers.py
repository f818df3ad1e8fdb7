"""Tasks in processes of one thread each, of which any may crash without harm to the rest.

They are started afresh, and not by `multiprocessing`, which would run the user's script again.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from genebsde.progress import Progress

Work = Callable[[Any, Progress], Any]

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
# Ctrl-C reaches every process of the terminal, and the parent decides what follows.
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from genebsde.api.workers import serve; serve()"
)


@dataclass(frozen=True)
class Crash:
    how: str


class _Worker:
    def __init__(self) -> None:
        self.line, theirs = Pipe()
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in THREAD_VARIABLES}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=environment,
            )
        self.name, self.share = "", 0.0

    def stop(self) -> Crash:
        with self.process, self.line:
            self.process.kill()
        status = self.process.returncode
        return Crash(f"{signal.strsignal(-status)}" if status < 0 else f"exit status {status}")


def in_processes(
    work: Work,
    tasks: Iterable[tuple[str, Any]],
    processes: int,
    underway: Callable[[float], None],
) -> Iterator[tuple[str, Any]]:
    """Each task's name with `work(task, progress)` or a `Crash`, as soon as it is known.

    A task is taken only when a process is free. `underway` gets the sum of the unfinished shares.
    """
    waiting = iter(tasks)
    busy: dict[Any, _Worker] = {}
    idle: list[_Worker] = []
    try:
        while True:
            while len(busy) < processes and (named := next(waiting, None)):
                worker = idle.pop() if idle else _Worker()
                worker.name, worker.share, busy[worker.line] = named[0], 0.0, worker
                with suppress(OSError):  # That it has died is found out below.
                    worker.line.send((work, named[1]))
            if not busy:
                return
            for line in wait(list(busy)):
                worker = busy[line]
                try:
                    finished, value = worker.line.recv()
                except (EOFError, OSError):
                    yield worker.name, busy.pop(line).stop()
                    continue
                if finished:
                    idle.append(busy.pop(line))
                    yield worker.name, value
                else:
                    worker.share = value
                    underway(sum(other.share for other in busy.values()))
    finally:
        for worker in (*busy.values(), *idle):
            worker.stop()


def serve() -> None:
    line = Connection(int(sys.argv[1]))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            work, task = line.recv()
            line.send((True, work(task, lambda stage, share: line.send((False, share)))))


def _end_with_parent() -> None:
    """Standard input closes however the parent ends."""
    os.read(0, 1)
    os._exit(1)
