"""Chooses the reader for a file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from genebsde.errors import InputError
from genebsde.snapshot.formats.delimited import read_delimited
from genebsde.snapshot.formats.fcs.decoding import Decoding
from genebsde.snapshot.formats.fcs.read import read_fcs
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.frames import memory_table
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.many_columns import read_many_columns
from genebsde.snapshot.formats.table import MissingSheetError, Table

FCS = (b"FCS1.", b"FCS2.", b"FCS3.")
_CONVERT = (
    "Convert it to h5ad, as with scanpy.read_10x_mtx(FOLDER).write_h5ad('cells.h5ad'), and give "
    "that file."
)
_PLAINLY = Decoding()
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML file (the model comes before the snapshot)",
}


def file_table(
    path: Path,
    content: bytes | None,
    names: list[str] | Wanted,
    sheet: str | None,
    decoding: Decoding = _PLAINLY,
) -> Table:
    """The format is told from the content. Slow imports wait until they are needed."""
    label, wanted = str(path), names if isinstance(names, Wanted) else Wanted(names)
    if content and content.startswith(FCS):
        return read_fcs(content, label, sheet, decoding)
    if decoding.compensate:
        refuse_compensation(label)
    if content is None or content.startswith(b"\x89HDF"):
        from genebsde.snapshot.formats.annotated import read_h5ad

        return read_h5ad(content or path, label, sheet, decoding.linear)
    if content.startswith(b"PK\x03\x04"):
        from genebsde.snapshot.formats.workbook import read_workbook

        return read_workbook(content, label, wanted, sheet)
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{label} is {kind}. Give the cells as CSV, TSV, xlsx, FCS or h5ad.")
    if content[:20].lower().removeprefix(b"\xef\xbb\xbf").startswith(b"%%matrixmarket"):
        raise InputError(f"{label} is a MatrixMarket file, which names no genes. {_CONVERT}")
    if sheet is not None:
        raise MissingSheetError(f"{label} is a text file and has no sheets. Leave out --sheet.")
    return read_many_columns(content, label, wanted) or read_delimited(content, label, wanted)


def refuse_10x_folder(path: Path) -> None:
    if path.is_dir() and any(any(path.glob(f"{'*/' * depth}*.mtx*")) for depth in range(3)):
        raise InputError(f"{path} is a 10x folder, with a MatrixMarket file. {_CONVERT}")


def refuse_compensation(label: str) -> NoReturn:
    raise InputError(f"--compensate applies to FCS files, and {label} is none. Leave it out.")


def named_table(source: Any, wanted: Wanted, label: str, *, each: str) -> tuple[Table, str]:
    """A table with a row for `each` of something other than cells, and its file's checksum.

    `label` names one that is in memory.
    """
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            content, checksum = read_content(path)
            return file_table(path, content, wanted, None), checksum
        if hasattr(source, "keys") or hasattr(source, "columns"):
            return replace(memory_table(source, (), by_position=False), label=label), ""
    except InputError as error:
        reason = str(error).replace("row for each cell", f"row for each {each}")
        raise InputError(reason.replace("There are no cells", "There are no rows")) from None
    raise InputError(
        f"A {type(source).__name__} does not name the columns of {label}. Give a path, a "
        "DataFrame, or a mapping from each name to its values."
    )
