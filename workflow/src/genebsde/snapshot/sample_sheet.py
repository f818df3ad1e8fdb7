"""A table with a row for each snapshot file, which gives its time, conditions and replicate."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Flags
from genebsde.errors import InputError, Notice
from genebsde.snapshot.courses.columns import CourseColumns, find_course, read_course
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.detect import file_table
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.frames import memory_table
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import suggestion, tidy
from genebsde.snapshot.formats.numerals import is_missing
from genebsde.snapshot.formats.table import MissingSheetError, Table, excerpt, listing
from genebsde.snapshot.histograms.read import refuse_histograms
from genebsde.snapshot.source import Reading, read_source
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.labels import is_blank
from genebsde.snapshot.tables.matching import MissingColumnError, describe_columns, find_column
from genebsde.snapshot.tables.pooling import check_pooling
from genebsde.snapshot.tables.selection import Gate, dropped_notice, find_gates, select_rows

_MOST_ALIKE = 3
"""If more files than this have the same notice, it is given once."""


@dataclass(frozen=True)
class SampleSheet:
    table: Table
    checksum: str
    column: int
    """The one that names the files."""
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
    listed = np.array([not tidy(cell).startswith("# ") for cell in table.load(0).tolist()])
    listed[0] &= not all(map(is_missing, table.row_text(0)))  # A row of units, with none to give.
    check_field_counts(table, listed, listed)
    where = {name: value for name, value in reading.where.items() if _has(table, name)}
    gates = find_gates(table, where)
    selected, untested, removed = select_rows(table, gates, listed)
    if not selected.any():
        raise InputError(f"{table.label} lists no file. It needs one row for each.")
    folder = Path(source).expanduser().parent if checksum else Path()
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
    notices = dropped_notice(table, {"no value to test with --where": untested})
    notices += removed.notices(table, {}) + table.remarks([column])
    return SampleSheet(table, checksum, column, gates, selected, files, notices, took_sheet)


def _open(source: Any, names: list[str], reading: Reading) -> tuple[Table, str, bool]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        content, checksum = read_content(path)
        beside = [
            name
            for _, folders, files in islice(os.walk(path.parent), 50)
            for name in folders + files
        ]
        wanted = Wanted(names, of_text=True, values=beside)
        with suppress(MissingSheetError):
            if reading.sheet is not None:
                table = file_table(path, content, wanted, reading.sheet)
                return table, checksum, True
        return file_table(path, content, wanted, None), checksum, False
    if not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise InputError(
            f"With --file-column, give a sample sheet and not this {type(source).__name__}: a "
            "path or a DataFrame, with a row for each file."
        )
    table = memory_table(source, (), by_position=True)
    return replace(table, label="the sample sheet"), "", False


def _has(table: Table, name: Any) -> bool:
    with suppress(MissingColumnError):
        return name is not None and find_column(table, name) >= 0
    return False


def _locate(name: str, folder: Path, place: str, heading: str) -> Path:
    if is_blank(name):
        raise InputError(f"{place} names no file in {heading!r}. Fill it in, or remove the row.")
    # A sheet that was written on Windows has backslashes between folders.
    spellings = dict.fromkeys((name, name.replace("\\", "/"), tidy(name)))
    paths = [folder / (Path.home() / s[2:] if s.startswith("~/") else s) for s in spellings]
    if found := next(filter(os.path.isfile, paths), None):
        return found
    near = ""
    with suppress(OSError, ValueError):
        near = suggestion(paths[-1].name, (other.name for other in paths[-1].parent.iterdir()))
    raise InputError(
        f"{place} names the file {excerpt(name)!r}, which does not exist.{near} "
        f"Names are relative to {folder.absolute()}."
    )


def read_samples(source: Any, file_column: Any, reading: Reading) -> Snapshot:
    """The cells of every file. A column that the sheet lacks is looked for in each file."""
    sheet = open_sheet(source, file_column, reading)
    table = sheet.table
    time, replicate = (_has(table, name) for name in (reading.time_column, reading.replicate))
    set_from = {name: c for name, c in reading.set_from.items() if _has(table, c)}
    course = find_course(
        table,
        reading.time_column if time else None,
        set_from,
        reading.replicate if replicate else None,
    )
    own = read_course(table, course, sheet.selected)
    in_files = replace(
        reading,
        where={name: value for name, value in reading.where.items() if not _has(table, name)},
        time_column=None if time else reading.time_column,
        set_from={name: c for name, c in reading.set_from.items() if name not in set_from},
        replicate=None if replicate else reading.replicate,
    )
    parts = list(_read_files(sheet, in_files))
    _refuse_mismatches(parts)
    snapshot = _joined(sheet, parts, own, tuple(map(tidy, reading.set_from)))
    notices = [*sheet.notices, *_pooled(sheet, course, parts, snapshot), *_passed_on(parts)]
    digest = hashlib.sha256("\n".join([sheet.checksum, *(p.checksum for p in parts)]).encode())
    for values in own.values() if not sheet.checksum else ():
        digest.update(repr(np.asarray(values).tolist()).encode())
    source_name = str(Path(source).expanduser()) if sheet.checksum else table.label
    return replace(
        snapshot, warnings=tuple(notices), source=source_name, checksum=digest.hexdigest()
    )


def _read_files(sheet: SampleSheet, reading: Reading) -> Iterator[Snapshot]:
    """--sheet picks from every file that has such a part, and must be of use somewhere."""
    misses = []
    for path in sheet.files:
        try:
            try:
                part = read_source(path, reading)
            except MissingSheetError as error:
                if error.has_several and not sheet.took_sheet:
                    raise
                misses.append(error)
                part = read_source(path, replace(reading, sheet=None))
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
        yield part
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


def _joined(
    sheet: SampleSheet, parts: list[Snapshot], own: dict[str, Any], names: tuple[str, ...]
) -> Snapshot:
    """`own` has the fields that the sheet gives, with an entry for each file."""
    first = parts[0]
    file = np.repeat(np.arange(len(parts)), [part.cells for part in parts])

    def stacked(name: str) -> Any:
        if name in own:
            return own[name][file]
        arrays = [getattr(part, name) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    settings = dict(
        zip(own.get("setting_names", ()), own.get("settings", np.empty((0, 0))).T, strict=True)
    )
    settings = {name: values[file] for name, values in settings.items()}
    for place, name in enumerate(first.setting_names):
        settings[name] = np.concatenate([np.asarray(part.settings)[:, place] for part in parts])
    replicates, labels = stacked("replicates"), own.get("replicate_names", ())
    if first.replicates is not None:
        named = [np.array(part.replicate_names, object)[part.replicates] for part in parts]
        replicates, labels = pd.factorize(np.concatenate(named))
    values = [np.asarray(p.values)[:, [*map(p.species.index, first.species)]] for p in parts]
    return Snapshot(
        species=first.species,
        columns=first.columns,
        values=np.concatenate(values),
        rows=stacked("rows"),
        times=stacked("times"),
        files=sheet.table.rows[sheet.selected][file],
        replicates=replicates,
        replicate_names=tuple(labels),
        settings=np.column_stack([settings[name] for name in names]) if names else None,
        setting_names=names,
    )


def _pooled(
    sheet: SampleSheet, course: CourseColumns, parts: list[Snapshot], cells: Snapshot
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
    used = {sheet.column, *course.all}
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
