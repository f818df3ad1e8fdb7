"""Compares a column with the values of `--where`: as labels, as numbers, or in a unit."""

import operator
import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.snapshot.formats import units
from genebsde.snapshot.formats.numerals import is_number
from genebsde.snapshot.formats.table import Table, excerpt, listing
from genebsde.snapshot.tables.checks import refuse_unreadable
from genebsde.snapshot.tables.labels import is_blank, label, read_labels, refuse_spellings, to_float
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import read_numbers
from genebsde.snapshot.tables.quantities import Quantities, read_quantities

ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WELL = re.compile(r"\d+e\d+", re.IGNORECASE)


class Column:
    """Text is compared in any case. Only times and doses are numbers however they are written."""

    def __init__(self, table: Table, column: int, is_time: bool | None) -> None:
        """`is_time` is None unless the column is known to hold times or doses."""
        self.table, self.column, self.name = table, column, table.names[column]
        self.is_time = units.names_a_time(self.name) if is_time is None else is_time
        self.is_quantity = is_time is not None or self.is_time or units.names_a_dose(self.name)
        self.cells = table.load(column)
        self.values = np.full(len(self.cells), np.nan)
        with suppress(InputError):  # A label such as 1,234 need not be one number.
            if holds_numbers(table, column):
                self.values = read_numbers(table, column).values
        # Only what is no number needs a label, and a channel has millions of distinct numbers.
        worded = np.isnan(self.values)
        codes, self.labels = read_labels(self.cells[worded])
        self.codes = np.full(len(self.cells), -1)
        self.codes[worded] = codes
        self.blank = self._having([is_blank(text) for text in self.labels])
        self.namesakes: dict[str, list[str]] = {}
        """For a label that was asked for, the others that are the same number."""

    @cached_property
    def quantities(self) -> Quantities:
        return read_quantities(self.table, self.column, of_time=self.is_time)

    def _having(self, flags: list[bool]) -> Flags:
        return np.array([*flags, False])[self.codes]

    def equals(self, value: Any) -> Flags:
        text = label(value).casefold()
        if text in ("", "nan"):
            return self.blank
        alike = [other.casefold() == text for other in self.labels]
        if label(value) in self.labels and not self.is_quantity:
            spellings = [other for other, flag in zip(self.labels, alike, strict=True) if flag]
            refuse_spellings(self.table, self.column, spellings)
        values, number = self.values, to_float(value)
        if self.is_quantity and (any(self.labels) or not is_number(value)):
            with suppress(InputError):
                values, number = self._in_one_unit(value, ~self.blank)
        same = np.isclose(values, number, 2e-7 if self.cells.dtype == np.float32 else 1e-14, 0)
        if not self.is_quantity and self.cells.dtype.kind != "f":
            same[same] = self._as_written(value, self.cells[same])
        equal = self._having(alike) | same
        if not equal.any() and is_number(value) and self.cells.dtype.kind not in "iuf":
            codes, labels = read_labels(self.cells)  # As it is written, such as 1,000.
            return np.array([other == text for other in labels])[codes]
        return equal

    def _as_written(self, value: Any, cells: np.ndarray) -> Flags:
        """Which of these cells, all equal to `value` as numbers, are the label that it means."""
        codes, labels = read_labels(cells)
        meant = [other for other in labels if other.casefold() == label(value).casefold()]
        refuse_spellings(self.table, self.column, meant)
        numerals = [other for other in labels if not _WELL.fullmatch(other)]
        # A float has lost its spelling: YAML and Python read 1.10 as 1.1.
        if len(numerals) > 1 and (not meant or isinstance(value, float)):
            raise InputError(
                f"{self.name} = {excerpt(value)} could be any of {listing(numerals)} in "
                f"{self.table.label}. Give --where each label that you mean as it is written "
                "there, and in quotes in Python or a config."
            )
        if meant and (others := [other for other in numerals if other not in meant]):
            self.namesakes[meant[0]] = others
        return np.array([other in (meant or numerals) for other in labels], bool)[codes]

    def _in_one_unit(self, value: Any, among: Flags) -> tuple[Floats, float]:
        """The column in the unit of `value`, and its number. A bare number has the column's."""
        if is_number(value) and not self.is_quantity and all(map(is_blank, self.labels)):
            return self.values, to_float(value)
        split = units.split_time if self.is_time else units.split_dose
        number, unit = split(value) or (value, "")
        if not unit and len(own := [*self.quantities.units_in(among)]) == 1:
            unit = "" if own == [units.DURATION] else own[0]
        unit = units.DURATION if unit == units.DATED else unit
        return self.quantities.in_unit(unit), to_float(number)

    def meets(self, sign: str, value: Any, among: Flags) -> Flags:
        if sign == "!=":
            return ~self.equals(value)
        values, limit = self._in_one_unit(value, among)
        if (unknown := among & np.isnan(values) & ~self.blank).any() or np.isnan(limit):
            test, numbers = f"--where {self.name}{sign}", self.quantities.numbers
            refuse_unreadable(self.table, self.column, numbers, among, f"{test} compares numbers.")
            if np.isnan(limit):
                raise InputError(f"{test} needs one number, not {excerpt(value)}.")
            if np.any(unknown & ~np.isnan(numbers.values)):
                found = listing(unit or "no unit" for unit in self.quantities.units_in(among))
                raise InputError(
                    f"{test}{excerpt(value)} cannot be compared with that column of "
                    f"{self.table.label}, whose values have: {found}. Give the limit a unit if "
                    f"they have one, and none if not.{self.table.unit_of(self.column)}"
                )
        # A limit of 0.1 is met by the 0.1 that was stored in single precision.
        at_limit = np.isclose(values, limit, 1e-14, 0)
        if self.cells.dtype == np.float32 and abs(limit) < 1e38:
            at_limit |= self.cells == np.float32(limit)
        return np.where(at_limit, "=" in sign, ORDERS[sign](values, limit))

    def present(self, among: Flags) -> str:
        return listing(read_labels(self.cells[among & ~self.blank][:100_000])[1])

    def refuse_merged(self, equal: Flags, among: Flags) -> None:
        empty = self._having([not text for text in self.labels]) & ~equal
        heads_a_gap = (equal[:-1] & empty[1:]).sum() == equal.sum() > 0
        if heads_a_gap and (empty & among).sum() > among.sum() / 2:
            raise InputError(
                f"Column {self.name!r} of {self.table.label} is mostly empty, as with merged "
                "cells. Fill in its value in every row."
            )
