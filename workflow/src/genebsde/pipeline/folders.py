"""Finds a folder that cannot be written before a run starts, since Snakemake does not say why."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from genebsde.errors import GenebsdeError


def check_writable(folders: Iterable[Path]) -> None:
    """A folder that is yet to be made stands for the nearest one above it."""
    nearest = {
        next(path for path in (f, *f.parents) if os.path.lexists(path)) for f in set(folders)
    }
    for folder in sorted(nearest):
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"\0")
        except OSError as error:
            raise GenebsdeError(
                f"Cannot write in {folder.absolute()}: {error.strerror}. Make it a writable "
                "folder with room, or choose another with --directory."
            ) from error
