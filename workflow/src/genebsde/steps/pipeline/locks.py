"""Tells the lock of a run that was killed from that of a run which is still going."""

import fcntl
import platform
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO


def clear_stale_locks(locks: Path) -> IO[str] | None:
    """Remove the folder `locks` if no run is alive here. Keep the result open while running.

    Every run holds a shared lock on one file, which the system releases however the run ends.
    Some shared file systems keep such locks to one machine, so another machine's are left alone.
    """
    with suppress(OSError):
        locks.parent.mkdir(exist_ok=True)
        alive = (locks.parent / "alive").open("a+")
        with suppress(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
            alive.seek(0)
            if alive.read() == platform.node():
                shutil.rmtree(locks, ignore_errors=True)
            if not any(locks.glob("*")):
                alive.truncate(0)
                alive.write(platform.node())
                alive.flush()
        fcntl.flock(alive, fcntl.LOCK_SH)
        return alive
    return None
