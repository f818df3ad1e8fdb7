"""A file's bytes, unpacked and within the size limit."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zlib
from pathlib import Path

from genebsde.errors import InputError
from genebsde.snapshot.formats.names import suggestion

MAX_BYTES = 1_000_000_000
_UNPACKERS = ((rb"\x1f\x8b", gzip.open), (rb"BZh\d1AY", bz2.open), (rb"\xfd7zXZ", lzma.open))
_HDF5 = b"\x89HDF"


def check_bytes(label: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{label} holds more than {MAX_BYTES / 1e9:g} GB when unpacked, which is the limit. "
            "Save only the columns and the time that you need."
        )


def read_content(path: Path) -> tuple[bytes | None, str]:
    """The unpacked content and the file's SHA-256. An HDF5 file, read in place, has no content."""
    try:
        with path.open("rb") as stream:
            if stream.peek(4).startswith(_HDF5):
                return None, hashlib.file_digest(stream, "sha256").hexdigest()
            check_bytes(str(path), path.stat().st_size)
            content = _read_within_limit(stream, str(path))
    except FileNotFoundError as error:
        beside = [other.name for other in path.parent.glob("*")]
        hint = suggestion(path.name, beside) or " Check the path."
        raise InputError(f"The file {path} does not exist.{hint}") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a readable file.") from error
    return _unpacked(content, str(path)), hashlib.sha256(content).hexdigest()


def _read_within_limit(stream: io.BufferedIOBase, label: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(1 << 24):
        content.write(piece)
        check_bytes(label, content.tell())
    return content.getvalue()


def _unpacked(content: bytes, label: str) -> bytes:
    for magic, unpack in _UNPACKERS:
        if re.match(magic, content):
            try:
                with unpack(io.BytesIO(content)) as stream:
                    return _read_within_limit(stream, label)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{label} cannot be unpacked: it is cut short or damaged. Copy it again."
                ) from error
    return content
