"""A file's bytes, unpacked and within the size limit."""

import hashlib
from pathlib import Path

from genebsde.contents import unpacked
from genebsde.errors import InputError
from genebsde.snapshot.formats.names import suggestion

MAX_BYTES = 1_000_000_000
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
            content = stream.read(MAX_BYTES + 1)
    except FileNotFoundError as error:
        beside = [other.name for other in path.parent.glob("*")]
        hint = suggestion(path.name, beside) or " Check the path."
        raise InputError(f"The file {path} does not exist.{hint}") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a readable file.") from error
    whole = unpacked(content, str(path), MAX_BYTES)
    check_bytes(str(path), len(whole))
    return whole, hashlib.sha256(content).hexdigest()
