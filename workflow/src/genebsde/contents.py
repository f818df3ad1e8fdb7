"""From the bytes of a user's file to what it holds: unpacked, and as text."""

import io
import math
from typing import TextIO

from genebsde.errors import InputError

# Among all code pages, the few letters of a table pass for Chinese: µM is one character in Big5.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def unpacked(content: bytes, label: str, limit: int) -> bytes:
    """It stops one byte past the `limit`, so that the caller can refuse a larger file."""
    from xopen import xopen

    try:
        with xopen(io.BytesIO(content), "rb", threads=0) as stream:
            return stream.read(limit + 1)
    except MemoryError:
        raise
    except Exception as error:  # Each kind of compression has errors of its own.
        raise InputError(
            f"{label} cannot be unpacked: it is cut short or damaged. Copy it again."
        ) from error


def open_text(content: bytes, label: str) -> TextIO:
    """Every kind of line end is read as a newline."""
    from charset_normalizer import from_bytes

    # Its scores favour prose, and `°C` is less like prose than `Â°C`. With only one byte to score,
    # it takes the first encoding in which the whole file is valid.
    found = from_bytes(
        content,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    ).best()
    if found is None or "\0" in str(found):
        raise InputError(
            f"{label} is not a text file, or is cut short or damaged. Save it again as UTF-8 text."
        )
    return io.TextIOWrapper(io.BytesIO(found.output()), "utf_8")
