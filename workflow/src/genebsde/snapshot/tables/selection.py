"""Picks the rows that hold data and meet `--where`, and counts those that are left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.table import Table, excerpt, listing
from genebsde.snapshot.tables import checks
from genebsde.snapshot.tables.comparing import ORDERS, Column
from genebsde.snapshot.tables.labels import label
from genebsde.snapshot.tables.matching import MissingColumnError, find_column
from genebsde.snapshot.tables.numbers import read_numbers
from genebsde.snapshot.tables.summaries import labelled_rows, unlabelled_summaries

_FORM = 'Give a value, a list of values, or signs and values as in {">=": 500, "<": 900}.'


@dataclass
class Gate:
    """What a column must hold: one of `equal` if it has any, and every one of `limits`."""

    equal: list[Any] = field(default_factory=list)
    limits: list[tuple[str, Any]] = field(default_factory=list)
    """A sign other than =, and its value."""
    is_time: bool | None = None
    """Whether it holds times or else doses, if another option has said that it holds either."""


def find_gates(
    table: Table, where: Mapping[str, Any], quantities: Mapping[int, bool] | None = None
) -> dict[int, Gate]:
    """By column. Two spellings of a column's name make one gate."""
    gates: dict[int, Gate] = {}
    for name, asked in where.items():
        column = _gated_column(table, name)
        gate = gates.setdefault(column, Gate(is_time=(quantities or {}).get(column)))
        for sign, given in (asked if isinstance(asked, Mapping) else {"=": asked}).items():
            values = list(given) if pd.api.types.is_list_like(given) else [given]
            if not values or sign not in ("=", "!=", *ORDERS):
                raise InputError(f"--where {name} cannot be {excerpt(asked)}. {_FORM}")
            if sign in ORDERS and len(values) > 1:
                raise InputError(f"--where {name}{sign} needs one number, not {excerpt(given)}.")
            if sign == "=":
                gate.equal += values
            else:
                gate.limits += [(sign, value) for value in values]
        if not gate.equal and not gate.limits:
            raise InputError(f"--where {name} is empty. {_FORM}")
    return gates


def _gated_column(table: Table, name: str) -> int:
    try:
        return find_column(table, name)
    except MissingColumnError as error:
        if not {"<", ">"} & {*str(name)}:
            raise
        advice = "Give each test a --where of its own, with <, <=, >, >=, = or !=."
        raise MissingColumnError(f"{error} {advice}", name) from None


@dataclass(frozen=True)
class Removed:
    """What `--where` took away."""

    by_column: Mapping[int, int]
    """How many rows would have been read, but for this column."""
    by_limits: Mapping[str, int]
    """Of the rows that = chose, how many fail each other test."""
    chosen: int
    total: int
    namesakes: list[str]
    """A sentence for each label that was told from another of the same number."""

    def notices(self, table: Table) -> list[Notice]:
        counts = ", ".join(f"{count:,} fail {test}" for test, count in self.by_limits.items())
        message = (
            f"--where removed {self.total:,} of {self.chosen:,} {table.row_word}s of "
            f"{table.label} ({self.total / max(self.chosen, 1):.1%}): {counts}."
            + "".join(map(table.unit_of, self.by_column))
        )
        notices = [Notice("rows_dropped", message)] if self.by_limits else []
        return notices + [Notice("snapshot_notice", message) for message in self.namesakes]


def select_rows(
    table: Table, where: Mapping[int, Gate], among: Flags
) -> tuple[Flags, Flags, Removed]:
    """The rows that pass every gate, and those left out for having no value to test."""
    columns = {column: Column(table, column, gate.is_time) for column, gate in where.items()}
    passing = {column: among.copy() for column in where}
    selected, others = among.copy(), " and meets the other conditions" if len(where) > 1 else ""
    for column, gate in where.items():
        cells, matches = columns[column], [columns[column].equals(v) for v in gate.equal]
        for value, equal in zip(gate.equal, matches, strict=True):
            # One of several values may well be missing from the rows that are left.
            if not (among & equal).any() or not (selected & np.any(matches, axis=0)).any():
                is_gate = label(value).startswith(("<", ">", "!="))
                raise InputError(
                    f"No row of {table.label} has {cells.name} = {excerpt(value)}{others}. "
                    f"Give --where one of: {cells.present(selected)}."
                    + " For several values, repeat --where." * ("," in label(value))
                    + (f" A gate is '{cells.name}>=5', or {{'>=': 5}} in Python." * is_gate)
                )
            cells.refuse_merged(equal, among)
        passing[column] &= np.any(matches, axis=0) if matches else True
        selected &= passing[column]
    chosen, by_limits = selected.copy(), {}
    for column, gate in where.items():
        cells = columns[column]
        for sign, value in gate.limits:
            test, meets = f"{cells.name}{sign}{label(value)}", cells.meets(sign, value, chosen)
            if not (selected & meets).any():
                _refuse_nothing_left(cells, test, selected)
            by_limits[test] = int((chosen & ~meets).sum())
            passing[column] &= meets
            selected &= meets
    checks.refuse_hidden(table, selected)
    possible = np.all([among, *(passing[c] | columns[c].blank for c in where)], axis=0)
    failed = np.sum([~rows for rows in passing.values()], axis=0)
    by_column = {
        c: int((among & ~passing[c] & ~columns[c].blank & (failed == 1)).sum()) for c in where
    }
    total, namesakes = int((chosen & ~selected).sum()), []
    for column, gate in where.items():
        named = {label(value) for value in (*gate.equal, *(value for _, value in gate.limits))}
        namesakes += [
            f"--where takes {excerpt(meant)} in column {table.names[column]!r} of {table.label} "
            f"as a label, which differs from {listing(others)}. If they are one, name each."
            for meant, others in columns[column].namesakes.items()
            if not named >= {*others}
        ]
    removed = Removed(by_column, by_limits, int(chosen.sum()), total, namesakes)
    return selected, possible & ~selected, removed


def _refuse_nothing_left(cells: Column, test: str, before: Flags) -> NoReturn:
    known = cells.values[before & ~np.isnan(cells.values)]
    span = f"run from {known.min():g} to {known.max():g}" if len(known) else "are all excluded"
    raise InputError(
        f"No {cells.table.row_word} of {cells.table.label} is left by --where '{test}': the values "
        f"{span}.{cells.table.unit_of(cells.column)} Widen the gate."
    )


@dataclass(frozen=True)
class Body:
    values: Mapping[int, Floats]
    """By column, for every row of the table; NaN where missing."""
    selected: Flags
    dropped: Mapping[str, Flags]
    """The rows left out, by reason."""
    notices: list[Notice]
    removed: Removed


def read_body(
    table: Table, columns: list[int], where: Mapping[int, Gate], *, of_cells: bool
) -> Body:
    numbers = {column: read_numbers(table, column) for column in columns}
    values = np.column_stack([column.values for column in numbers.values()])
    complete = np.isnan(values).sum(axis=1) == 0
    other = np.zeros(len(values), bool)
    if table.hand_edited:
        other = labelled_rows(table, numbers)
        if of_cells and not table.bare:
            other |= unlabelled_summaries(table, values, ~other)
        checks.check_field_counts(table, ~other, complete)
        checks.check_header(table, numbers)
    selected, untested, removed = select_rows(table, where, ~other)
    checks.check_values(table, numbers, selected, of_cells=of_cells)
    notices = checks.doubts_about_the_end(table, numbers, selected & complete) if of_cells else []
    return Body(
        values={column: parsed.values for column, parsed in numbers.items()},
        selected=selected,
        dropped={
            "a summary, note or repeated header": other,
            "no value to test with --where": untested,
        },
        notices=notices,
        removed=removed,
    )


def dropped_notice(table: Table, dropped: Mapping[str, Flags]) -> list[Notice]:
    reasons = [
        f"{rows.sum():,} with {reason} ({table.places(rows)})"
        for reason, rows in dropped.items()
        if rows.any()
    ]
    total = sum(rows.sum() for rows in dropped.values())
    message = (
        f"{total:,} {table.row_word}{'s' if total > 1 else ''} of {table.label} "
        f"{'were' if total > 1 else 'was'} dropped: {'; '.join(reasons)}."
    )
    return [Notice("rows_dropped", message)] if total else []
