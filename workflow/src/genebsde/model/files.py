"""A model file's bytes, and its text in whichever encoding it was saved."""

import re
from pathlib import Path

from genebsde.contents import open_text, unpacked
from genebsde.errors import InputError
from genebsde.model.limits import MAX_FILE_BYTES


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


def decode(data: bytes) -> str:
    if data.startswith(b"PK\x03\x04"):
        raise InputError("This is a zip, COMBINE or Excel archive. Give the unpacked model.")
    data = within_limit(unpacked(data, "The file", MAX_FILE_BYTES))
    text = open_text(data, "This").read().lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError("The file is empty. Give an Antimony, SBML or YAML model.")
    return text


def without_fence(text: str) -> str:
    """A model copied from a Markdown page, without the backticks around it, on the same lines."""
    fenced = re.fullmatch(r"(\s*)```\w*[ \t]*([\r\n].*)```", text.rstrip(), re.DOTALL)
    return fenced[1] + fenced[2] if fenced else text
