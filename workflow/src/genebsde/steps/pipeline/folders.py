"""Finds a folder that cannot be written before a run starts, since Snakemake does not say why."""

from collections.abc import Iterable
from pathlib import Path

from genebsde.errors import GenebsdeError
from genebsde.writable import nearest_existing, probe_folder


def check_writable(folders: Iterable[Path]) -> None:
    for folder in sorted(set(map(nearest_existing, set(folders)))):
        try:
            probe_folder(folder)
        except OSError as error:
            raise GenebsdeError(
                f"Cannot write in {folder.absolute()}: {error.strerror}. Make it a writable "
                "folder with room, or choose another with --directory."
            ) from error
