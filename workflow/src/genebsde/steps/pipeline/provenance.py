"""The record of a run: its resolved config, seed, package versions and code revision."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from genebsde import __version__
from genebsde.steps.pipeline.fingerprint import digest
from genebsde.steps.pipeline.layout import PACKAGE, workflow_root
from genebsde.steps.pipeline.revision import code_revision
from genebsde.storage import write_text

FORMAT = 1


def record_run(results: Path, config: Mapping[str, Any], command: Sequence[str]) -> None:
    """Write provenance.json. Results outlive the run that made them, so runs/ keeps each record."""
    started = datetime.now(UTC)
    record = {
        "format": FORMAT,
        "version": __version__,
        "revision": code_revision(workflow_root()),
        "source_hash": digest(PACKAGE.rglob("*.py")),
        "started": started.isoformat(timespec="seconds"),
        "command": list(command),
        "seed": config["seed"],
        "config": config,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": dict(sorted((str(d.name), d.version) for d in metadata.distributions())),
    }
    text = json.dumps(record, indent=2, default=str) + "\n"
    write_text(results / "provenance.json", text)
    write_text(results / "runs" / f"{started:%Y%m%dT%H%M%S.%f}.json", text)
