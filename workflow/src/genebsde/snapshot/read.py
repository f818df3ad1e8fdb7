"""The one entry point for measurements."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.courses.columns import CourseColumns
from genebsde.snapshot.courses.tracks import with_tracks
from genebsde.snapshot.data import PER_CELL, Snapshot
from genebsde.snapshot.formats.fcs.decoding import Decoding, Spillover
from genebsde.snapshot.formats.frames import memory_table
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.histograms.read import histograms_in_memory
from genebsde.snapshot.sample_sheet import open_sheet, read_samples
from genebsde.snapshot.source import Detour, Reading, from_table, read_source
from genebsde.snapshot.tables.column_per_time import TIMES
from genebsde.snapshot.tables.compensation import read_spillover
from genebsde.snapshot.tables.matching import species_id


def read_snapshot(
    source: Any,
    model: Model | str | Path | Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    genes_in_rows: bool = False,
    linear: bool = False,
    wide: str | None = None,
    time_column: str | None = None,
    file_column: str | None = None,
    set_from: Mapping[str, Any] | None = None,
    replicate: str | None = None,
    condition: str | None = None,
    per_cell: Mapping[str, Any] | None = None,
    cell_column: str | None = None,
    group: str | None = None,
    compensate: Any = None,
) -> Snapshot:
    """Read the measurements of many cells, in the source's own units.

    Args:
        source: The path of a table, histogram, FCS or h5ad file; a DataFrame; an array of shape
            (cells, species); an AnnData object; or a mapping from species to values, or to
            (edges, counts).
        model: Its species are matched to columns by id or name. Without a model, every column
            of numbers but the time is read under its own name.
        columns: The column of each species that is named otherwise; None keeps a species hidden.
        where: Only rows that pass are read. For each column, give a value, a list of values, or
            signs and values as in `{">=": 500, "<": 900}` and `{"!=": "dead"}`.
        sheet: The sheet of a workbook, the layer of AnnData, or the data set of an FCS file. For
            AnnData, also a mapping from species to their layers.
        genes_in_rows: The table has a column for each cell.
        linear: The values are amounts, even if they look like logarithms or normalised values.
        wide: The table has a column for each time, named by its heading, of this species.
        time_column: The column of each row's time, in a time course.
        file_column: `source` is a sample sheet, and this column names a file in each row,
            relative to the sheet. A column that the sheet lacks is looked for in each file.
        set_from: For each parameter that differs between conditions, the column of its values.
        replicate: The column that names each row's replicate.
        condition: The column in which each label is a condition.
        per_cell: For each name, the column of a number that was measured in each cell.
        cell_column: Rows with one label here, in one condition and replicate, are one cell.
        group: A column of labels such as fates, or a gate such as "GFP>500".
        compensate: An FCS file's own spillover matrix is applied unless this is False, or the file
            is compensated already. True applies it where the file leaves that unclear. A path or a
            DataFrame gives another, with a column for each channel and a row for each dye.

    Raises:
        InputError: If the source cannot be read, or could be read in more than one way.
    """
    if model is not None and not isinstance(model, Model):
        from genebsde.model.load import load_model

        model = load_model(model)
    if wide is not None:
        if time_column is not None or genes_in_rows:
            other = "--genes-in-rows" if genes_in_rows else "--time-column"
            raise InputError(f"With --wide, each column is a time. Leave out {other}.")
        wide, time_column = tidy(species_id(wide, model, "--wide")), TIMES
    reading = Reading(
        model,
        _mapping(columns, "columns", "{'GFP': 'FITC-A'}"),
        _mapping(where, "where", "{'time': 30, 'FSC-A': {'>=': 500}}"),
        course=CourseColumns(
            time_column,
            _named(set_from, "set_from", "{'inducer': 'dose'}"),
            replicate,
            condition,
            cell_column,
            _named(per_cell, "per_cell", "{'volume': 'area'}"),
        ),
        decoding=Decoding(
            compensate if isinstance(compensate, bool | None) else read_spillover(compensate),
            linear=linear,
        ),
        wide=wide,
        genes_in_rows=genes_in_rows,
        group=_group(group),
        **_parts(sheet),
    )
    if isinstance(source, Detour):
        source, reading = source.source, replace(reading, detour=source.open)
    if isinstance(source, Snapshot):
        is_told = reading.row_names or sheet or genes_in_rows or reading.decoding.compensate
        if is_told or file_column is not None:
            raise InputError(
                "This snapshot is already read. Give where, group, sheet, compensate and the "
                "columns of a time course to read_snapshot, with its source."
            )
        return _rematched(source, reading)
    if file_column is not None:
        snapshot = read_samples(source, file_column, reading)
    else:
        snapshot = read_source(source, reading)
    if isinstance(given := reading.decoding.compensate, Spillover):
        content = repr((snapshot.checksum, given.channels, given.matrix.tolist(), given.dyes))
        snapshot = replace(snapshot, checksum=hashlib.sha256(content.encode()).hexdigest())
    return with_tracks(snapshot)


def read_start_table(
    source: Any, model: Model, sheet: Any = None, linear: bool = False, **how: Any
) -> Snapshot:
    """As `read_snapshot`, for the cells that a simulation starts from."""
    given = {name: value for name, value in how.items() if value} | _parts(sheet)
    reading = Reading(model, **given, decoding=Decoding(linear=linear), of_starts=True)
    return (_rematched if isinstance(source, Snapshot) else read_source)(source, reading)


def sheet_files(
    source: Any,
    file_column: str,
    *,
    where: Mapping[str, Any] | None = None,
    sheet: Any = None,
    time_column: Any = None,
    set_from: Mapping[str, Any] | None = None,
) -> list[Path]:
    """The files that `read_snapshot` would read from this sample sheet. None of them is opened.

    Raises:
        InputError: If the sheet cannot be read, or a file is missing or listed twice.
    """
    course = CourseColumns(time_column, set_from or {})
    reading = Reading(where=where or {}, course=course, **_parts(sheet))
    return open_sheet(source, file_column, reading).files


def _parts(sheet: Any) -> dict[str, Any]:
    """The command line cannot tell a species' layer from a workbook's sheet called t=30."""
    if not isinstance(sheet, Mapping):
        return {"sheet": None if sheet is None else str(sheet)}
    layers = {str(species): str(layer) for species, layer in sheet.items()}
    return {"sheet": ", ".join(map("=".join, layers.items())) or None, "layers": layers}


def _group(asked: Any) -> str | None:
    if asked is not None and not (isinstance(asked, str | int) and str(asked).strip()):
        raise InputError(f"--group takes one column, or a gate such as 'GFP>500', not {asked!r}.")
    return None if asked is None else str(asked).strip()


def _mapping(value: Any, name: str, example: str) -> Mapping[str, Any]:
    if value and not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping, as in {example}, and not {value!r}.")
    return value or {}


def _named(value: Any, name: str, example: str) -> dict[str, str]:
    return {tidy(key): tidy(column) for key, column in _mapping(value, name, example).items()}


def _rematched(snapshot: Snapshot, reading: Reading) -> Snapshot:
    """A snapshot that was read earlier, perhaps without the model, under the model's names."""
    model = reading.model
    in_order = model is None or snapshot.species == tuple(
        name for name in model.species_ids if name in snapshot.species
    )
    if in_order and not reading.columns:
        return snapshot
    parts: Any = snapshot.marginals if snapshot.values is None else snapshot.values.T
    source = dict(zip(snapshot.species, parts, strict=True))
    matched = histograms_in_memory(source, model, reading.columns)
    if matched is None:
        table = replace(memory_table(source, (), by_position=False), label=snapshot.source)
        if snapshot.times is not None or snapshot.files is not None:
            # Its other columns would differ between the times, which this table lacks.
            table = replace(table, annotations_from=len(table.names), genes=len(table.names))
        matched = from_table(table, replace(reading, decoding=Decoding(linear=True)))
    per_cell = {name: getattr(snapshot, name) for name in PER_CELL}
    renamed = dict(zip(matched.columns, matched.species, strict=True))
    return replace(
        snapshot,
        detectors=tuple(renamed.get(name, "") for name in snapshot.detectors),
        cut_species=tuple(renamed.get(name, "") for name in snapshot.cut_species),
        species=matched.species,
        columns=matched.columns,
        values=matched.values,
        marginals=matched.marginals,
        warnings=(*snapshot.warnings, *matched.warnings),
        **{name: array[matched.rows] for name, array in per_cell.items() if array is not None},
    )
