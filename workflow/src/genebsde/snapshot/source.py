"""One file or object: finds its format, then the species, then the cells."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from genebsde.errors import InputError
from genebsde.model.network import Model, Output, Species
from genebsde.snapshot.cells import read_cells
from genebsde.snapshot.courses.columns import CourseColumns, find_course
from genebsde.snapshot.courses.groups import find_grouping, group_columns
from genebsde.snapshot.courses.tracks import identifiers, with_recurring_labels
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.detect import file_table, refuse_10x_folder, refuse_compensation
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
from genebsde.snapshot.tables.amounts import check_amounts
from genebsde.snapshot.tables.column_per_time import stacked
from genebsde.snapshot.tables.genes_in_rows import refuse_genes_in_rows, transposed
from genebsde.snapshot.tables.layers import with_layers
from genebsde.snapshot.tables.matching import match_columns, modelled_columns, passed_over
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
    detour: "Opener | None" = None
    layers: Mapping[str, str] = field(default_factory=dict)
    """By species, the layer of AnnData that it is read from."""
    wide: str | None = None
    genes_in_rows: bool = False
    group: str | None = None

    @property
    def row_names(self) -> list[str]:
        """What the options that select and label rows expect to find in the file."""
        return [str(name) for name in (*self.where, *self.course.all, *group_columns(self.group))]


Opener = Callable[[Any, Reading], tuple[Table, str, Reading]]
"""Gives a source's table, the checksum of any file that it came from, and how to read it."""


@dataclass(frozen=True)
class Detour:
    """A source for `read_snapshot`, whose files or objects are opened in another way."""

    source: Any
    open: Opener


def read_source(source: Any, reading: Reading) -> Snapshot:
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
    elif reading.decoding.compensate:
        refuse_compensation(f"this {type(source).__name__}")
    elif histograms := histograms_in_memory(source, reading.model, reading.columns):
        if reading.row_names:
            use = "--where" if reading.where else "a time course or --group"
            refuse_histograms("The mapping", use)
        return replace(histograms, source="the histograms", checksum=_checksum(histograms))
    snapshot, table = read_one(source, reading)
    if snapshot.times is None or snapshot.tracks is not None:
        return snapshot
    return with_recurring_labels(snapshot, possible_tracks(table, snapshot, reading), table.label)


def open_table(source: Any, reading: Reading) -> tuple[Table, str]:
    """With a row for each cell. The checksum is that of any file."""
    checksum, wanted = "", _wanted(reading)
    sheet = None if reading.layers else reading.sheet
    if isinstance(source, str | os.PathLike):
        refuse_10x_folder(path := Path(source))
        content, checksum = read_content(path)
        # In other files, --sheet t=30 names a sheet.
        sheet = sheet if content is None or content.startswith(b"\x89HDF") else reading.sheet
        table = file_table(path, content, wanted, sheet, reading.decoding)
    elif hasattr(source, "obs") and hasattr(source, "layers"):
        from genebsde.snapshot.formats.annotated import annotated_table

        table = annotated_table(source, "the AnnData object", sheet, reading.decoding.linear)
    elif reading.layers:
        raise InputError(f"This {type(source).__name__} has no layers. Leave out sheet.")
    elif isinstance(source, np.ndarray | list) and (reading.wide or reading.genes_in_rows):
        raise InputError("An array names no times or genes. Give a DataFrame.")
    else:
        species = reading.model.species_ids if reading.model else ()
        table = memory_table(source, species, by_position=bool(reading.columns))
    if isinstance(table, Described) and (reading.wide or reading.genes_in_rows):
        option = "--wide" if reading.wide else "--genes-in-rows"
        raise InputError(f"{table.label} says itself which are its cells. Leave out {option}.")
    if reading.wide:
        return stacked(table, reading.wide, reading.model, reading.row_names), checksum
    if reading.genes_in_rows:
        return transposed(table), checksum
    refuse_genes_in_rows(table, wanted)
    return table, checksum


def has_layers_to_choose(table: Table, reading: Reading) -> TypeGuard[Described]:
    is_annotated = isinstance(table, Described) and table.layers
    return bool(is_annotated and (reading.layers or not reading.sheet))


def open_layer(source: Any, reading: Reading, layer: str) -> Table:
    return open_table(source, replace(reading, sheet=layer, layers={}))[0]


def _open_cells(source: Any, reading: Reading) -> tuple[Table, str, Reading]:
    table, checksum = open_table(source, reading)
    if has_layers_to_choose(table, reading):
        layer = cache(partial(open_layer, source, reading))
        table, columns = with_layers(table, reading.model, reading.columns, reading.layers, layer)
        reading = replace(reading, columns=columns)
    return table, checksum, reading


def read_one(source: Any, reading: Reading) -> tuple[Snapshot, Table]:
    table, checksum, reading = (reading.detour or _open_cells)(source, reading)
    snapshot, name = from_table(table, reading), str(source) if checksum else table.label
    return replace(snapshot, source=name, checksum=checksum or _checksum(snapshot)), table


def possible_tracks(table: Table, cells: Snapshot, reading: Reading) -> dict[str, np.ndarray]:
    """The columns that `--cell-column` could name."""
    used = {*find_course(table, reading.course).all, *modelled_columns(table, reading.model)}
    return identifiers(table, cells, used | {*map(table.names.index, cells.columns)})


def _wanted(reading: Reading) -> list[str]:
    if reading.wide or reading.genes_in_rows:  # Their headings are times, or cells.
        return reading.row_names if reading.wide else []
    model = reading.model
    named: tuple[Species | Output, ...] = (*model.species, *model.outputs) if model else ()
    names = [name for item in named for name in (item.id, item.name)]
    asked = (*names, *reading.columns.values(), *reading.row_names, *HEADINGS)
    return [str(name) for name in asked if name]


@np.errstate(over="ignore", invalid="ignore")  # Judging values near 1e308 can overflow.
def from_table(table: Table, reading: Reading) -> Snapshot:
    model, columns = reading.model, reading.columns
    course = find_course(table, reading.course)
    needs_cells = bool(course.all) or reading.group is not None
    if histograms := read_histograms(table, model, columns, reading.where, needs_cells):
        return histograms
    grouping = find_grouping(table, reading.group)
    gates = find_gates(table, reading.where, course.quantities)
    # A column that is cut to a range still measures something; one held at a value does not.
    labels = [c for c, gate in gates.items() if len(gate.equal) == 1 or (gate.equal and not model)]
    reserved = [*labels, *course.all]
    reserved += [grouping.column] if grouping and not (grouping.tests or model) else []
    # Without a model, a column of times would pass for a species, and its times be pooled.
    reserved += [] if model else time_columns(table)
    chosen, notices = match_columns(table, model, columns, reserved)
    if model and not reading.of_starts:
        notices += passed_over(table, model, columns, chosen)
    if isinstance(table, Described):
        gated = [*gates, *([grouping.column] if grouping else [])]
        table.check([*chosen.values(), *course.per_cell.values()], gated)
    if not reading.decoding.linear:
        for column in chosen.values():
            notices += check_amounts(table, [column]) if column >= table.genes else []
    snapshot = read_cells(table, chosen, gates, course, model, grouping)
    return replace(snapshot, warnings=(*snapshot.warnings, *notices))


def _checksum(snapshot: Snapshot) -> str:
    """Data that came from no file is identified by its species and numbers."""
    names = (
        snapshot.species,
        snapshot.setting_names,
        snapshot.condition_names,
        snapshot.per_cell_names,
    )
    digest = hashlib.sha256("\n".join(sum(names, ())).encode())
    arrays = [part for m in snapshot.marginals or () for part in (m.edges, m.counts)]
    course = (snapshot.times, snapshot.settings, snapshot.replicates, snapshot.conditions)
    for array in (*arrays, snapshot.values, *course, snapshot.per_cell, snapshot.tracks):
        if array is not None:
            digest.update(array.tobytes())
    return digest.hexdigest()
