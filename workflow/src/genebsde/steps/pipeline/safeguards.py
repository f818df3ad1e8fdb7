"""Around a run: folders that cannot be written, stale locks, and what jobs said in their logs."""

import fcntl
import platform
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from genebsde.errors import GenebsdeError
from genebsde.writable import nearest_existing, probe_folder

WARNING_RULES = ("write_scan", "check_memory", "fit_analysis")
"""Those that work on the user's own networks and cells. Others provoke warnings on purpose."""


def check_writable(folders: Iterable[Path]) -> None:
    """Snakemake would fail later, and not say why."""
    for folder in sorted(set(map(nearest_existing, set(folders)))):
        try:
            probe_folder(folder)
        except OSError as error:
            raise GenebsdeError(
                f"Cannot write in {folder.absolute()}: {error.strerror}. Make it a writable "
                "folder with room, or choose another with --directory."
            ) from error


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


def failure_messages(logs: Path, since: float) -> list[str]:
    """Each distinct error in the logs written after the time `since`."""
    messages: dict[str, Path] = {}
    for log, text in _written(logs, since):
        _, found, message = text.rpartition("\nError: ")
        if found:
            messages.setdefault(message.strip(), log)
    return [f"Error: {message}\n  (from {log})" for message, log in messages.items()]


def warning_messages(logs: Path, since: float) -> list[str]:
    return [
        f"{line} (from {log})"
        for rule in WARNING_RULES
        for log, text in _written(logs / rule, since)
        for line in text.splitlines()
        if line.startswith("Warning (")
    ]


def _written(logs: Path, since: float) -> Iterator[tuple[Path, str]]:
    for log in sorted(logs.rglob("*.log")):
        if log.parent.name != "cluster" and log.stat().st_mtime >= since:
            yield log, log.read_text("utf-8", "replace")
