"""The one entry point for measurements: finds the format, then the species, then the cells."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.model.network import Model, Output, Species
from genebsde.snapshot.cells import read_cells
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.delimited import read_delimited
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.frames import memory_table
from genebsde.snapshot.histogram import histograms_in_memory, read_histograms
from genebsde.snapshot.histogram_layout import HEADINGS
from genebsde.snapshot.matching import find_column, match_columns
from genebsde.snapshot.selection import time_columns
from genebsde.snapshot.table import Table

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML file (the model comes before the snapshot)",
}


def read_snapshot(
    source: Any,
    model: Model | str | Path | Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
) -> Snapshot:
    """Read the measurements of many cells at one time, in the source's own units.

    Args:
        source: The path of a table, histogram, FCS or h5ad file; a DataFrame; an array of shape
            (cells, species); an AnnData object; or a mapping from species to values, or to
            (edges, counts).
        model: Its species are matched to columns by id or name. Without a model, every column
            of numbers but the time is read under its own name.
        columns: The column of each species that is named otherwise; None keeps a species hidden.
        where: Only the rows with these values in these columns are read.
        sheet: The sheet of a workbook, the layer of AnnData, or the data set of an FCS file.

    Raises:
        InputError: If the source cannot be read, or could be read in more than one way.
    """
    if model is not None and not isinstance(model, Model):
        from genebsde.model.load import load_model

        model = load_model(model)
    columns, where = columns or {}, where or {}
    if isinstance(source, Snapshot):
        return _rematched(source, model, columns, bool(where or sheet))
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        content, checksum = read_content(path)
        table = file_table(path, content, _wanted(model, columns, where), sheet)
        snapshot = _from_table(table, model, columns, where)
        return replace(snapshot, source=str(path), checksum=checksum)
    if hasattr(source, "obs") and hasattr(source, "layers"):
        from genebsde.snapshot.formats.annotated import annotated_table

        table = annotated_table(source, "the AnnData object", sheet)
    elif histograms := histograms_in_memory(source, model, columns):
        return _with_checksum(replace(histograms, source="the histograms"))
    else:
        table = memory_table(source, model.species_ids if model else (), by_position=bool(columns))
    return _with_checksum(replace(_from_table(table, model, columns, where), source=table.label))


def _wanted(model: Model | None, columns: Mapping[str, Any], where: Mapping[str, Any]) -> list[str]:
    """The names that mark a row as the header, and tell code pages apart."""
    named: tuple[Species | Output, ...] = (*model.species, *model.outputs) if model else ()
    names = [name for item in named for name in (item.id, item.name)]
    accented = [value for value in where.values() if not str(value).isascii()]
    asked = (*names, *columns.values(), *where, *accented, *HEADINGS)
    return [str(name) for name in asked if name]


def file_table(path: Path, content: bytes | None, wanted: list[str], sheet: str | None) -> Table:
    """The format is told from the content. Each reader is imported only if it is needed."""
    label = str(path)
    if content is None or content.startswith(b"\x89HDF"):
        from genebsde.snapshot.formats.annotated import read_h5ad

        return read_h5ad(content or path, label, sheet)
    if content.startswith(b"PK\x03\x04"):
        from genebsde.snapshot.formats.workbook import read_workbook

        return read_workbook(content, label, wanted, sheet)
    if content.startswith((b"FCS1.", b"FCS2.", b"FCS3.")):
        from genebsde.snapshot.formats.fcs import read_fcs

        return read_fcs(content, label, sheet)
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{label} is {kind}. Give the cells as CSV, TSV, xlsx, FCS or h5ad.")
    if sheet is not None:
        raise InputError(f"{label} is a text file and has no sheets. Leave out --sheet.")
    return read_delimited(content, label, wanted)


def _from_table(
    table: Table, model: Model | None, columns: Mapping[str, Any], where: Mapping[str, Any]
) -> Snapshot:
    if histograms := read_histograms(table, model, columns, where):
        return histograms
    conditions = {find_column(table, name): value for name, value in where.items()}
    # Without a model, a column of times would pass for a species, and its times be pooled.
    reserved = [*conditions, *(() if model else time_columns(table))]
    chosen, notices = match_columns(table, model, columns, reserved)
    snapshot = read_cells(table, chosen, conditions)
    return replace(snapshot, warnings=(*snapshot.warnings, *notices))


def _rematched(
    snapshot: Snapshot, model: Model | None, columns: Mapping[str, Any], selecting: bool
) -> Snapshot:
    """A snapshot that was read earlier, perhaps without the model, under the model's names."""
    if selecting:
        raise InputError("This snapshot is already read. Give where and sheet to read_snapshot.")
    in_order = model is None or snapshot.species == tuple(
        name for name in model.species_ids if name in snapshot.species
    )
    if in_order and not columns:
        return snapshot
    parts: Any = snapshot.marginals if snapshot.values is None else snapshot.values.T
    source = dict(zip(snapshot.species, parts, strict=True))
    matched = histograms_in_memory(source, model, columns) or _from_table(
        replace(memory_table(source, (), by_position=False), label=snapshot.source),
        model,
        columns,
        {},
    )
    return replace(
        matched,
        rows=None if snapshot.rows is None or matched.rows is None else snapshot.rows[matched.rows],
        warnings=(*snapshot.warnings, *matched.warnings),
        source=snapshot.source,
        checksum=snapshot.checksum,
    )


def _with_checksum(snapshot: Snapshot) -> Snapshot:
    """Data that came from no file is identified by its species and numbers."""
    digest = hashlib.sha256("\n".join(snapshot.species).encode())
    arrays = [part for m in snapshot.marginals or () for part in (m.edges, m.counts)]
    for array in arrays if snapshot.values is None else [snapshot.values]:
        digest.update(array.tobytes())
    return replace(snapshot, checksum=digest.hexdigest())
