"""A table with a row for each snapshot file, which gives its time, conditions and replicate."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.arrays import Flags
from genebsde.errors import InputError, Notice
from genebsde.snapshot.courses import joining
from genebsde.snapshot.courses.columns import CourseColumns, find_course, read_course
from genebsde.snapshot.courses.groups import Grouping, find_grouping, has_grouping, read_grouping
from genebsde.snapshot.courses.tracks import with_recurring_labels
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.detect import file_table, named_table
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import suggestion, tidy
from genebsde.snapshot.formats.table import MissingSheetError, Table, excerpt, listing
from genebsde.snapshot.histograms.read import refuse_histograms
from genebsde.snapshot.source import Reading, possible_tracks, read_one
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.labels import is_blank
from genebsde.snapshot.tables.matching import (
    MissingColumnError,
    describe_columns,
    find_column,
    has_column,
)
from genebsde.snapshot.tables.pooling import check_pooling, time_columns
from genebsde.snapshot.tables.selection import Gate, dropped_notice, find_gates, select_rows

_MOST_ALIKE = 3
"""If more files than this have the same notice, it is given once."""


@dataclass(frozen=True)
class SampleSheet:
    table: Table
    checksum: str
    column: int
    """The one that names the files."""
    course: CourseColumns
    """Those that the sheet itself has."""
    gates: Mapping[int, Gate]
    selected: Flags
    files: list[Path]
    """One for each selected row."""
    notices: list[Notice]
    took_sheet: bool
    """Whether --sheet named a part of the sample sheet itself."""


def open_sheet(source: Any, file_column: Any, reading: Reading) -> SampleSheet:
    """Checks the list of files, and reads none of them."""
    table, checksum, took_sheet = _open(source, [str(file_column), *reading.row_names], reading)
    column = find_column(table, file_column)
    names = [str(cell).strip() for cell in table.load(column).tolist()]
    folder = Path(source).expanduser().parent if checksum else Path()
    comments, struck_out = _comments(table, column, folder)
    listed = ~comments
    check_field_counts(table, listed, listed)
    where = {name: value for name, value in reading.where.items() if has_column(table, name)}
    course = find_course(table, reading.course.each(lambda c: c if has_column(table, c) else None))
    gates = find_gates(table, where, course.quantities)
    selected, untested, removed = select_rows(table, gates, listed)
    if not selected.any():
        raise InputError(f"{table.label} lists no file. It needs one row for each.")
    seen: dict[tuple[int, int], int] = {}
    files = []
    for at in np.flatnonzero(selected).tolist():
        files.append(path := _locate(names[at], folder, table.place(at), table.names[column]))
        status = path.stat()
        if (first := seen.setdefault((status.st_dev, status.st_ino), at)) != at:
            raise InputError(
                f"{table.place(at)} lists {path} again, after {table.row_word} "
                f"{table.rows[first]}, so its cells would count twice. List each file once."
            )
    dropped = {"a # before it, as a comment": struck_out, "no value to test with --where": untested}
    notices = dropped_notice(table, dropped)
    notices += removed.notices(table) + table.remarks([column])
    return SampleSheet(table, checksum, column, course, gates, selected, files, notices, took_sheet)


def _open(source: Any, names: list[str], reading: Reading) -> tuple[Table, str, bool]:
    wanted = Wanted(names, of_text=True)
    if reading.sheet is not None and isinstance(source, str | os.PathLike):
        content, checksum = read_content(path := Path(source).expanduser())
        with suppress(MissingSheetError):
            return file_table(path, content, wanted, reading.sheet), checksum, True
    return *named_table(source, wanted, "the sample sheet", each="file"), False


def _comments(table: Table, column: int, folder: Path) -> tuple[Flags, Flags]:
    """The rows that a # makes comments, and those of them that would otherwise list a file.

    It is part of a label in `# 1`, in a file's name, and where every file's row begins with it.
    """
    firsts = [tidy(cell) for cell in table.load(0).tolist()]
    names = [str(cell).strip() for cell in table.load(column).tolist()]
    comments = np.array([first.startswith("# ") for first in firsts])
    exists = np.array([_find(name, folder) is not None for name in names])
    if column == 0:
        comments &= ~exists
        return comments, comments & [_find(name[2:], folder) is not None for name in names]
    numbered = np.array([bool(re.fullmatch(r"# \d\S*", first)) for first in firsts])
    comments &= ~(numbered & [not is_blank(name) for name in names])
    if all(first.startswith("#") for first in compress(firsts, exists)):
        comments &= ~exists
    return comments, comments & exists


def _find(name: str, folder: Path) -> Path | None:
    # A sheet that was written on Windows has backslashes between folders.
    spellings = dict.fromkeys((name, name.replace("\\", "/"), tidy(name)))
    paths = (folder / (Path.home() / s[2:] if s.startswith("~/") else s) for s in spellings)
    return next(filter(os.path.isfile, paths), None)


def _locate(name: str, folder: Path, place: str, heading: str) -> Path:
    if is_blank(name):
        raise InputError(f"{place} names no file in {heading!r}. Fill it in, or remove the row.")
    if found := _find(name, folder):
        return found
    near, path = "", folder / name.replace("\\", "/")
    with suppress(OSError, ValueError):
        near = suggestion(path.name, (other.name for other in path.parent.iterdir()))
    raise InputError(
        f"{place} names the file {excerpt(name)!r}, which does not exist.{near} "
        f"Names are relative to {folder.absolute()}."
    )


def read_samples(source: Any, file_column: Any, reading: Reading) -> Snapshot:
    """The cells of every file. A column that the sheet lacks is looked for in each file."""
    sheet = open_sheet(source, file_column, reading)
    table = sheet.table
    time_unit = reading.model.time_unit if reading.model else ""
    own, notices = read_course(table, sheet.course, sheet.selected, time_unit)
    grouping = find_grouping(table, reading.group) if has_grouping(table, reading.group) else None
    own |= read_grouping(table, grouping, sheet.selected)
    setups = joining.survey(sheet.files, reading.sheet)
    in_files = replace(
        reading,
        where={name: value for name, value in reading.where.items() if not has_column(table, name)},
        course=reading.course.each(lambda name: None if has_column(table, name) else name),
        decoding=replace(reading.decoding, ruled_out=joining.ruled_out(setups)),
        group=None if grouping else reading.group,
    )
    parts, labels = [], []
    untracked = reading.course.time is not None and reading.course.cell is None
    for part, part_table in _read_files(sheet, in_files):
        parts.append(part)
        labels.append(possible_tracks(part_table, part, in_files) if untracked else {})
    _refuse_mismatches(parts)
    snapshot = joining.joined(parts, own, table.rows[sheet.selected], reading.course)
    shared = [name for name in labels[0] if all(name in other for other in labels)]
    columns = {name: np.concatenate([other[name] for other in labels]) for name in shared}
    notices += joining.differences(setups, parts, in_files.where)
    notices += [*sheet.notices, *_pooled(sheet, parts, snapshot, grouping), *_passed_on(parts)]
    digest = hashlib.sha256("\n".join([sheet.checksum, *(p.checksum for p in parts)]).encode())
    for values in own.values() if not sheet.checksum else ():
        digest.update(repr(np.asarray(values).tolist()).encode())
    source_name = str(Path(source).expanduser()) if sheet.checksum else table.label
    snapshot = replace(
        snapshot, warnings=tuple(notices), source=source_name, checksum=digest.hexdigest()
    )
    return with_recurring_labels(snapshot, columns, f"the files of {table.label}")


def _read_files(sheet: SampleSheet, reading: Reading) -> Iterator[tuple[Snapshot, Table]]:
    """--sheet picks from every file that has such a part, and must be of use somewhere."""
    misses = []
    for path in sheet.files:
        try:
            try:
                part, table = read_one(path, reading)
            except MissingSheetError as error:
                if error.has_several and not sheet.took_sheet:
                    raise
                misses.append(error)
                part, table = read_one(path, replace(reading, sheet=None))
        except MissingColumnError as error:
            if error.name not in map(tidy, reading.row_names):
                raise
            raise InputError(
                f"{sheet.table.label} has no column {error.name!r}."
                f"{suggestion(error.name, sheet.table.names)} {describe_columns(sheet.table)} "
                f"Nor has its file: {error}"
            ) from None
        if part.values is None:
            refuse_histograms(str(path), "a sample sheet")
        yield part, table
    if len(misses) == len(sheet.files) and not sheet.took_sheet:
        raise misses[0]


def _refuse_mismatches(parts: list[Snapshot]) -> None:
    first = parts[0]
    seen: dict[str, Snapshot] = {}
    for part in parts:
        if {*part.species} != {*first.species}:
            odd = min({*part.species} ^ {*first.species})
            raise InputError(
                f"{first.source} measures {listing(first.species)}, but {part.source} measures "
                f"{listing(part.species)}. Every file needs the same species: name the columns "
                f"alike, or leave one out with --column {odd}=none."
            )
        if (twin := seen.setdefault(part.checksum, part)) is not part:
            raise InputError(
                f"{part.source} is a copy of {twin.source}, so its cells would count twice. "
                "Export it again, or remove its row from the sample sheet."
            )


def _pooled(
    sheet: SampleSheet, parts: list[Snapshot], cells: Snapshot, grouping: Grouping | None
) -> list[Notice]:
    """Judges the sheet's other columns as if they stood beside each cell."""
    at = np.repeat(np.flatnonzero(sheet.selected), [part.cells for part in parts])
    load = sheet.table.load
    table = replace(
        sheet.table,
        load=lambda column: load(column)[at],
        pick=lambda rows: lambda column: load(column)[at[rows]],
        rows=sheet.table.rows[at],
    )
    used = {sheet.column, *sheet.course.all}
    used |= {grouping.column} - {*time_columns(table)} if grouping else set()
    return check_pooling(table, np.ones(len(at), bool), used, sheet.gates, cells)


def _passed_on(parts: list[Snapshot]) -> list[Notice]:
    """A plate of files would bury every other warning under its own, so those alike are joined."""
    kinds: dict[tuple[str, str], list[tuple[Notice, str]]] = {}
    for part in parts:
        for notice in part.warnings:
            wording = re.sub(r"\b[\d.,]+\b|[ ,%-]+", "", notice.message.replace(part.source, ""))
            kinds.setdefault((notice.code, wording), []).append((notice, part.source))
    notices = []
    for alike in kinds.values():
        if len(alike) <= _MOST_ALIKE:
            notices += [notice for notice, _ in alike]
            continue
        (first, _), others = alike[0], [Path(source).name for _, source in alike[1:]]
        notices.append(
            replace(first, message=f"{first.message} Likewise {listing(others, most=6)}.")
        )
    return notices
