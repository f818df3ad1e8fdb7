"""What jobs said in their logs, which Snakemake's own account of a run leaves out."""

from collections.abc import Iterator
from pathlib import Path

WARNING_RULES = ("write_scan", "check_memory", "fit_analysis")
"""Those that work on the user's own networks and cells. Others provoke warnings on purpose."""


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
