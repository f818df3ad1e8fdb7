"""Takes a data set from a folder, or else from its source, and checks that it is the right one."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit
from zipfile import ZipFile, ZipInfo

import pooch

from genebsde.errors import GenebsdeError, InputError
from genebsde.storage import atomic_path

_BY_HAND = "put the file in a folder, and name that in the config as case_studies.folder."


def fetch(
    checked: Path, folder: str | None, url: str, sha256: str, members: Sequence[str] = ()
) -> None:
    """In `folder`, the file has the name of `checked` or the name that it has at `url`.

    With `members`, `url` is their folder, `sha256` is of them all joined in the order of their
    names, and `checked` is a zip archive of them. In `folder`, a member may lack its inner folders.
    """
    names = sorted(members)
    addresses = [f"{url.rstrip('/')}/{name}" for name in names] or [url]
    aliases = [[name, re.sub("/.*/", "/", name)] for name in names]
    aliases = aliases or [[checked.name, Path(urlsplit(url).path).name]]
    local = [_local_file(folder, each) for each in aliases]
    contents = [_read(file, address) for file, address in zip(local, addresses, strict=True)]
    if (found := hashlib.sha256(b"".join(contents)).hexdigest()) != sha256.lower():
        own = next(filter(None, local), None)
        source = f"The data set {checked.stem} in {folder}" if own and members else own or url
        fault = f"{source} has SHA-256 {found}, where {sha256} is expected."
        if own:
            raise InputError(f"{fault} Replace it with an unchanged copy of {url}")
        raise GenebsdeError(f"{fault} It was cut short or has changed. Run again, or {_BY_HAND}")
    with atomic_path(checked) as scratch:
        if not members:
            scratch.write_bytes(contents[0])
            return
        with ZipFile(scratch, "w") as archive:
            for name, content in zip(names, contents, strict=True):
                archive.writestr(ZipInfo(name), content)


def _local_file(folder: str | None, names: list[str]) -> Path | None:
    """It may lie in the folder itself, or in one directly below it."""
    if not folder:
        return None
    place = Path(folder).expanduser()
    if not place.is_dir():
        raise InputError(
            f"Config key case_studies.folder: {place.absolute()} is not a folder. "
            "Correct it, or leave it out to download the data."
        )
    files = (below / name for below in (place, *sorted(place.glob("*/"))) for name in names)
    return next(filter(os.path.isfile, files), None)


def _read(file: Path | None, url: str) -> bytes:
    try:
        with TemporaryDirectory() as scratch:
            return Path(file or pooch.retrieve(url, None, "file", scratch)).read_bytes()
    except OSError as error:
        if file:
            raise InputError(f"Cannot read {file}: {error.strerror}. Make it readable.") from error
        raise GenebsdeError(
            f"Cannot download {url} ({error}). Check the network and run again, or {_BY_HAND}"
        ) from error
