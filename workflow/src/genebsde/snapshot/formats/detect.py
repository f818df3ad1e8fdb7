"""Chooses the reader for a file."""

from pathlib import Path

from genebsde.errors import InputError
from genebsde.snapshot.formats.delimited import read_delimited
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.table import MissingSheetError, Table

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML file (the model comes before the snapshot)",
}


def file_table(
    path: Path, content: bytes | None, names: list[str] | Wanted, sheet: str | None
) -> Table:
    """The format is told from the content. Each reader is imported only if it is needed."""
    label, wanted = str(path), names if isinstance(names, Wanted) else Wanted(names)
    if content is None or content.startswith(b"\x89HDF"):
        from genebsde.snapshot.formats.annotated import read_h5ad

        return read_h5ad(content or path, label, sheet)
    if content.startswith(b"PK\x03\x04"):
        from genebsde.snapshot.formats.workbook import read_workbook

        return read_workbook(content, label, wanted, sheet)
    if content.startswith((b"FCS1.", b"FCS2.", b"FCS3.")):
        from genebsde.snapshot.formats.fcs.read import read_fcs

        return read_fcs(content, label, sheet)
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{label} is {kind}. Give the cells as CSV, TSV, xlsx, FCS or h5ad.")
    if sheet is not None:
        raise MissingSheetError(f"{label} is a text file and has no sheets. Leave out --sheet.")
    return read_delimited(content, label, wanted)
