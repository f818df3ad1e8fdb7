"""The reasons that jobs gave for failing, which Snakemake's own report of a failure leaves out."""

from pathlib import Path


def failure_messages(logs: Path, since: float) -> list[str]:
    """Each distinct error in the logs written after the time `since`."""
    messages: dict[str, Path] = {}
    for log in sorted(logs.rglob("*.log")):
        if log.parent.name != "cluster" and log.stat().st_mtime >= since:
            _, found, message = log.read_text("utf-8", "replace").rpartition("\nError: ")
            if found:
                messages.setdefault(message.strip(), log)
    return [f"Error: {message}\n  (from {log})" for message, log in messages.items()]
