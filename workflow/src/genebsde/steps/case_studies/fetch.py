"""Takes a data set from a folder, or else from its source, and checks that it is the right one."""

import hashlib
from http.client import HTTPException
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit
from urllib.request import urlopen

from genebsde.errors import GenebsdeError, InputError
from genebsde.storage import atomic_path

MOST_BYTES = 50_000_000
TIMEOUT_SECONDS = 60
_BY_HAND = "put the file in a folder, and name that in the config as case_studies.folder."


def fetch(checked: Path, folder: str | None, url: str, sha256: str) -> None:
    """In `folder`, the file has the name of `checked` or the name that it has at `url`."""
    local = _local_file(folder, [checked.name, Path(urlsplit(url).path).name])
    print(f"Reading {local or url}")
    content = _read(local) if local else _download(url)
    found = hashlib.sha256(content).hexdigest()
    if found != sha256.lower():
        fault = f"{local or url} has SHA-256 {found}, where {sha256} is expected."
        if local:
            raise InputError(f"{fault} Replace it with an unchanged copy of {url}")
        raise GenebsdeError(f"{fault} It was cut short or has changed. Run again, or {_BY_HAND}")
    with atomic_path(checked) as scratch:
        scratch.write_bytes(content)


def _local_file(folder: str | None, names: list[str]) -> Path | None:
    if not folder:
        return None
    place = Path(folder).expanduser()
    if not place.is_dir():
        raise InputError(
            f"Config key case_studies.folder: {place.absolute()} is not a folder. "
            "Correct it, or leave it out to download the data."
        )
    return next((place / name for name in names if (place / name).is_file()), None)


def _read(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return _within_limit(stream, str(file))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Make it readable.") from error


def _download(url: str) -> bytes:
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            return _within_limit(response, url)
    except (OSError, HTTPException) as error:
        raise GenebsdeError(
            f"Cannot download {url} ({error}). Check the network and run again, or {_BY_HAND}"
        ) from error


def _within_limit(stream: BinaryIO, source: str) -> bytes:
    content = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{source} holds more than {MOST_BYTES / 1e6:g} MB, so it is not the data set. "
            "Check the config under case_studies."
        )
    return content
