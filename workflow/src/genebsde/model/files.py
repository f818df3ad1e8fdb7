"""A model file's bytes, and its text in whichever encoding it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from genebsde.errors import InputError
from genebsde.model.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GZIP = b"\x1f\x8b"
_ARCHIVES = {b"PK\x03\x04": "zip, COMBINE or Excel", b"BZh": "bzip2", b"\xfd7zXZ": "compressed xz"}
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


def read_bytes(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, RuntimeError) as error:  # the second is for an unknown ~user
        reason = getattr(error, "strerror", None) or "No such file or directory"
        raise InputError(f"{reason}. Give the path of an Antimony, SBML or YAML model.") from error
    return within_limit(data)


def within_limit(data: bytes) -> bytes:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"The file is over the limit of {MAX_FILE_BYTES / 1e6:g} MB for a model.")
    return data


def _unpacked(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            return within_limit(stream.read(MAX_FILE_BYTES + 1))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError("The gzip file is cut short or damaged. Copy it again.") from error


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be assumed."""
    if data.startswith(_GZIP):
        data = _unpacked(data)
    for start, kind in _ARCHIVES.items():
        if data.startswith(start):
            raise InputError(f"This is a {kind} archive. Give the unpacked model.")
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(_encoding(data))
    except (UnicodeError, LookupError):
        # Ids and numbers are ASCII, so a wrong code page can spoil only names and comments.
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        notes = ("Letters that are not UTF-8 were read as Windows-1252, so check the names.",)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(
            "This is not a text file, or it is damaged. Give an Antimony, SBML or YAML model."
        )
    if not text.strip():
        raise InputError("The file is empty. Give an Antimony, SBML or YAML model.")
    return text, notes


def without_fence(text: str) -> str:
    """A model copied from a Markdown page, without the backticks around it, on the same lines."""
    fenced = re.fullmatch(r"(\s*)```\w*[ \t]*([\r\n].*)```", text.rstrip(), re.DOTALL)
    return fenced[1] + fenced[2] if fenced else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\x00" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(data)
    # An editor that re-saves UTF-16 as UTF-8 leaves the old declaration behind.
    if declared and not declared[1].lower().startswith((b"utf", b"ucs", b"unicode")):
        return declared[1].decode()
    return "utf-8"
