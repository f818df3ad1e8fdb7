"""One file or object: finds its format, then the species, then the cells."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.model.network import Model, Output, Species
from genebsde.snapshot.cells import read_cells
from genebsde.snapshot.courses.columns import CourseColumns, find_course
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.detect import file_table, refuse_compensation
from genebsde.snapshot.formats.fcs.decoding import Decoding
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.frames import memory_table
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.histograms.layout import HEADINGS
from genebsde.snapshot.histograms.read import (
    histograms_in_memory,
    read_histograms,
    refuse_histograms,
)
from genebsde.snapshot.tables.matching import match_columns, passed_over
from genebsde.snapshot.tables.pooling import time_columns
from genebsde.snapshot.tables.selection import find_gates


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_snapshot` that say how to read."""

    model: Model | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    course: CourseColumns = field(default_factory=CourseColumns)
    decoding: Decoding = field(default_factory=Decoding)
    of_starts: bool = False
    """A cell goes on from its true counts, whatever the instrument showed."""

    @property
    def row_names(self) -> list[str]:
        """What the options that select and label rows expect to find in the file."""
        accented = [value for value in self.where.values() if not str(value).isascii()]
        return [str(name) for name in (*self.where, *self.course.all, *_words(accented))]


def _words(value: Any) -> list[Any]:
    parts = value.values() if isinstance(value, Mapping) else value
    is_nested = isinstance(value, Mapping | list | tuple | set)
    return [word for part in parts for word in _words(part)] if is_nested else [value]


def read_source(source: Any, reading: Reading) -> Snapshot:
    model = reading.model
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        content, checksum = read_content(path)
        table = file_table(path, content, _wanted(reading), reading.sheet, reading.decoding)
        return replace(from_table(table, reading), source=str(path), checksum=checksum)
    if reading.decoding.compensate:
        refuse_compensation(f"this {type(source).__name__}")
    if hasattr(source, "obs") and hasattr(source, "layers"):
        from genebsde.snapshot.formats.annotated import annotated_table

        table = annotated_table(source, "the AnnData object", reading.sheet)
    elif histograms := histograms_in_memory(source, model, reading.columns):
        if reading.course.all or reading.where:
            refuse_histograms("The mapping", "--where" if reading.where else "a time course")
        return _with_checksum(replace(histograms, source="the histograms"))
    else:
        species = model.species_ids if model else ()
        table = memory_table(source, species, by_position=bool(reading.columns))
    return _with_checksum(replace(from_table(table, reading), source=table.label))


def _wanted(reading: Reading) -> list[str]:
    model = reading.model
    named: tuple[Species | Output, ...] = (*model.species, *model.outputs) if model else ()
    names = [name for item in named for name in (item.id, item.name)]
    asked = (*names, *reading.columns.values(), *reading.row_names, *HEADINGS)
    return [str(name) for name in asked if name]


@np.errstate(over="ignore", invalid="ignore")  # Judging values near 1e308 can overflow.
def from_table(table: Table, reading: Reading) -> Snapshot:
    model, columns = reading.model, reading.columns
    course = find_course(table, reading.course)
    if histograms := read_histograms(table, model, columns, reading.where, bool(course.all)):
        return histograms
    gates = find_gates(table, reading.where, course.quantities)
    # A column that is cut to a range still measures something; one held at a value does not.
    labels = [c for c, gate in gates.items() if len(gate.equal) == 1 or (gate.equal and not model)]
    reserved = [*labels, *course.all]
    # Without a model, a column of times would pass for a species, and its times be pooled.
    reserved += [] if model else time_columns(table)
    chosen, notices = match_columns(table, model, columns, reserved)
    if model and not reading.of_starts:
        notices += passed_over(table, model, columns, chosen)
    snapshot = read_cells(table, chosen, gates, course, model)
    return replace(snapshot, warnings=(*snapshot.warnings, *notices))


def _with_checksum(snapshot: Snapshot) -> Snapshot:
    """Data that came from no file is identified by its species and numbers."""
    digest = hashlib.sha256("\n".join((*snapshot.species, *snapshot.setting_names)).encode())
    arrays = [part for m in snapshot.marginals or () for part in (m.edges, m.counts)]
    for array in (*arrays, snapshot.values, snapshot.times, snapshot.settings, snapshot.replicates):
        if array is not None:
            digest.update(array.tobytes())
    return replace(snapshot, checksum=digest.hexdigest())
