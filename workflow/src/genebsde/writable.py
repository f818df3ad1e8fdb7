"""Whether a folder can be written. Unlike `storage`, this loads no NumPy at start-up."""

import os
import tempfile
from pathlib import Path


def nearest_existing(folder: Path) -> Path:
    """A folder that is yet to be made stands for the nearest one above it."""
    return next(path for path in (folder, *folder.parents) if os.path.lexists(path))


def probe_folder(folder: Path) -> None:
    """Raises `OSError` unless a byte can be written there."""
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\0")
