"""Files that are whole or absent: atomic writes, and arrays stored with a format version."""

import hashlib
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.errors import GenebsdeError, InputError

ARRAY_FORMAT = 1


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """Yield a scratch path, with the target's suffix, that replaces the target on success.

    A link stays a link: it is the file behind it that is replaced.
    """
    real = Path(os.path.realpath(target))
    scratch = real.with_name(f".partial-{uuid.uuid4().hex[:8]}-{Path(target).name}")
    try:
        if Path(target).exists() and not Path(target).is_file():
            raise InputError(f"Cannot write {target}: it is a folder or a device. Name a file.")
        real.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(real)
    except OSError as error:
        raise GenebsdeError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Check that the folder is writable and the disk has room."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_text(target: str | Path, text: str) -> None:
    with atomic_path(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def save_arrays(target: str | Path, arrays: Mapping[str, Any]) -> None:
    with atomic_path(target) as scratch, scratch.open("wb") as stream:
        np.savez(stream, allow_pickle=False, format=ARRAY_FORMAT, **arrays)


def load_arrays(source: str | Path) -> dict[str, np.ndarray]:
    """Read what `save_arrays` wrote. The archive's checksums catch a damaged file."""
    try:
        with Path(source).open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        version = int(arrays.pop("format"))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise GenebsdeError(
            f"Cannot read {source}: it is missing, cut short or damaged. Delete it and run again."
        ) from error
    if version > ARRAY_FORMAT:
        raise GenebsdeError(f"{source} has format {version}, from a newer genebsde. Upgrade.")
    return arrays
