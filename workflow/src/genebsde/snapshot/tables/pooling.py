"""Notices when a table holds several times or experiments that were not told apart."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from genebsde.arrays import Flags, Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.names import plain, split_qualifier
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import Table, listing, typed
from genebsde.snapshot.formats.units import TIME_HEADING, heading_words, split_time
from genebsde.snapshot.tables.differences import find_differences
from genebsde.snapshot.tables.labels import factorize, is_blank, read_labels
from genebsde.snapshot.tables.selection import Gate

_MOST_GROUPS = 12
"""A column such as `doubling time` with more values than this describes cells, and not groups."""
_MOST_NOTICES = 3
_CONDITION = re.compile(
    r"condition|treatment|genotype|strain|dose|drug|inducer|celltype"
    r"|(observable|(simulation|preequilibration)?condition)id"
)
_GROUP = re.compile(r"(sample|group)(name|id)?|population|cellline")
"""These may instead name each cell."""
_ENDS_AS_CONDITION = re.compile(
    r"(.* )?(condition|treatment|genotype|strain|dose|drug|inducer|conc|concentration)"
    r"( (id|name|index|label|group|[munp]m|[mun]g( per)? ml))?"
)
"""Word by word, as in `Dex_Conc`. With many values, such a column measures each cell."""
_LONG_FORM = re.compile(r"(variable|species|gene|channel|marker|observable|target)(name|id)?|name")
"""In a table with one column of values, these say what each row measures."""
_ABBREVIATION = re.compile(r"(?!day)[a-z]{1,3}", re.IGNORECASE)
_FEWEST_AT_A_TIME = 10


def _annotations(table: Table) -> dict[int, str]:
    """The plain names of the columns that could say which group a cell belongs to."""
    named = list(enumerate(table.names))[table.annotations_from :]
    return {column: plain(split_qualifier(name)[0]) for column, name in named}


def time_columns(table: Table) -> list[int]:
    """Those that are headed as times. Genes are abbreviated too, so there the values must agree."""
    return [
        column
        for column, key in _annotations(table).items()
        if TIME_HEADING.fullmatch(key)
        if not _ABBREVIATION.fullmatch(table.names[column]) or _holds_samples(table.load(column))
    ]


def _holds_samples(cells: np.ndarray) -> bool:
    """Whether the rows of each value stand together, or no value is rare as high counts are."""
    codes, labels = read_labels(cells)
    codes = codes[~np.array([*map(is_missing, labels)])[codes]]
    sizes = np.unique(codes, return_counts=True)[1]
    is_worded = any(split_time(label) and not is_number(label) for label in labels[:100])
    if is_worded or np.count_nonzero(np.diff(codes)) < max(len(sizes), 1) <= len(codes) / 2:
        return True
    are_steps = {*filter(is_number, labels)} == {*map(str, range(len(sizes)))}  # 0, 1, 2 and so on
    return bool(len(sizes) and sizes.min() >= max(_FEWEST_AT_A_TIME, are_steps * sizes.max() / 10))


def check_pooling(
    table: Table,
    selected: Flags,
    used: Collection[int],
    where: Mapping[int, Gate],
    cells: Snapshot | None = None,
    modelled: Collection[int] = (),
) -> list[Notice]:
    """Refuse to pool several times, and point out groups, by their column's name or by the cells.

    `cells` are those of the `selected` rows. What their course tells apart is not pooled.
    """
    used = {*used, *(column for column, gate in where.items() if len(gate.equal) == 1)}
    strata = strata_of(cells) if cells else np.zeros(selected.sum(), int)
    found: dict[int, str] = {}
    differing: list[int] = []
    for column, values, is_time in _named_groups(table, selected, used, strata):
        if is_time and not (column in where and where[column].equal):
            name = table.names[column]
            raise InputError(
                f"{_listed(table, column, values)} A snapshot is one time: choose it, as in "
                f"{typed('--where', f'{name}={values[-1]}')}, or give infer the time course with "
                f"{typed('--time-column', name)}. If the rows do belong together, rename that "
                "column."
            )
        found[column] = ""
    if cells is not None and cells.values is not None:
        found |= dict.fromkeys(_mixed_species(table, selected, used, cells.species), "")
        skipped = {*used, *modelled, *_clocks(table)}
        columns = (c for c in range(table.genes, len(table.names)) if c not in skipped)
        for d in find_differences(table, columns, np.flatnonzero(selected), cells.values, strata):
            means = f"{d.means[0]:.4g} to {d.means[1]:.4g}"
            remark = f" {cells.species[d.species]} differs between them (means from {means})."
            found[d.column] = remark
            differing.append(d.column)
    # Where a species is seen to differ comes first, the largest difference leading.
    order = [*dict.fromkeys([*differing, *found])]
    messages = [_pooled(table, c, selected, found[c], cells) for c in order[:_MOST_NOTICES]]
    if more := [repr(table.names[column]) for column in order[_MOST_NOTICES:]]:
        messages[-1] += f" So are the values of {listing(more, most=8)}."
    return [Notice("snapshot_notice", message) for message in messages]


def _listed(table: Table, column: int, values: list[str]) -> str:
    shown = listing((value or "(empty)" for value in values[:8]), most=8, total=len(values))
    return f"{table.label} has {len(values):,} values of {table.names[column]!r}: {shown}."


def _pooled(table: Table, column: int, selected: Flags, remark: str, cells: Snapshot | None) -> str:
    values = read_labels(table.load(column)[selected])[1]
    name = table.names[column] or f"#{column + 1}"
    species = {*map(plain, cells.species if cells else ())}
    own = [value for value in values if plain(value) in species]
    example = next((value for value in (*own, *values[::-1]) if not is_blank(value)), "")
    advice = f"To take one, use {typed('--where', f'{name}={example}')}."
    if column >= table.annotations_from and not own:
        is_time = "time" in name.lower() or column in time_columns(table)
        options = (
            typed("--time-column", name) if is_time else "--set-from, --condition or --replicate"
        )
        advice += f" To keep them apart in infer, use {options}."
    return f"{_listed(table, column, values)}{remark} They are pooled as one population. {advice}"


def _clocks(table: Table) -> list[int]:
    """A cytometer's Time is when each cell passed the laser."""
    scatter = (re.match(r"[fs]sc(?![a-z])", name, re.IGNORECASE) for name in table.names)
    is_cytometer = table.row_word == "event" or any(scatter)
    named = enumerate(table.names if is_cytometer else ())
    return [column for column, name in named if plain(split_qualifier(name)[0]) == "time"]


def _named_groups(
    table: Table, selected: Flags, used: Collection[int], strata: Integers
) -> Iterator[tuple[int, list[str], bool]]:
    """Each column that is named as groups are, its values, and whether they are surely times."""
    clocks, times = _clocks(table), time_columns(table)
    for column, key in _annotations(table).items():
        is_time, is_group = column in times, bool(_GROUP.fullmatch(key))
        is_sure = (is_time and column not in clocks) or is_group or _CONDITION.fullmatch(key)
        words = " ".join(heading_words(split_qualifier(table.names[column])[0]))
        is_measured = not is_sure and ("time" in key or _ENDS_AS_CONDITION.fullmatch(words))
        if column in used or not (is_sure or is_measured or is_time):
            continue
        cells = table.load(column)[selected]
        if is_measured and len(factorize(cells)[1]) > 10 * _MOST_GROUPS:
            continue
        values = _distinct(cells, strata, is_missing if is_time else is_blank)
        names_each_cell = len(values) > len(cells) / 2
        may_name_cells = is_group or (is_measured and "time" not in key)
        if len(values) > 1 and not (
            (is_measured and len(values) > _MOST_GROUPS) or (may_name_cells and names_each_cell)
        ):
            yield column, values, is_time and not names_each_cell


def _mixed_species(
    table: Table, selected: Flags, used: Collection[int], species: Collection[str]
) -> Iterator[int]:
    """Columns by which only some of the rows are of a species that is read."""
    for column, key in _annotations(table).items():
        if column not in used and _LONG_FORM.fullmatch(key):
            labels = read_labels(table.load(column)[selected])[1]
            names = {plain(label) for label in labels if not is_blank(label)}
            if len(names) > 1 and names & {*map(plain, species)}:
                yield column


def _distinct(cells: np.ndarray, strata: Integers, is_gap: Callable[[str], bool]) -> list[str]:
    """The column's values, if any time, condition and replicate has more than one."""
    codes, labels = read_labels(cells)
    known = ~np.array([is_gap(label) for label in labels], bool)[codes]
    one_of_each = np.zeros(strata.max(initial=0) + 1, int)
    one_of_each[strata[known]] = codes[known]
    mixed = np.any(one_of_each[strata[known]] != codes[known])
    return [label for label in labels if mixed and not is_gap(label)]


def strata_of(snapshot: Snapshot) -> Integers:
    """For each cell, a number from 0 that it shares with its time, conditions and replicate."""
    strata = np.zeros(snapshot.cells, np.int64)
    settings = () if snapshot.settings is None else snapshot.settings.T
    for values in (snapshot.times, snapshot.replicates, snapshot.conditions, *settings):
        if values is not None:
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            strata = pd.factorize(strata * len(distinct) + codes)[0]
    return strata
