"""Notices when a table holds several times or experiments that were not told apart."""

import re
from collections.abc import Collection

import numpy as np

from genebsde.arrays import Flags, Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.course import strata_of
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.labels import read_labels
from genebsde.snapshot.names import plain, split_qualifier
from genebsde.snapshot.numerals import is_missing
from genebsde.snapshot.table import Table, listing

_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)"
_TIME = re.compile(
    rf"(t|(elapsed|sampl(e|ing))?time(points?)?|zeit(punkt)?|temps|tiempo)(in)?{_TIME_UNIT}?_*"
    rf"|(time|{_TIME_UNIT})(after|post|since)\w+|minutes?|hours?|days?|frame|tp|[hd]p[ift]"
)
_MOST_GROUPS = 12
"""A column such as `doubling time` with more values than this describes cells, and not groups."""
_CONDITION = re.compile(r"condition|treatment|genotype|strain|dose|drug|inducer|celltype")
_GROUP = re.compile(r"(sample|group)(name|id)?|population|cellline")
"""These may instead name each cell."""


def _annotations(table: Table) -> dict[int, str]:
    """The plain names of the columns that could say which group a cell belongs to."""
    named = list(enumerate(table.names))[table.annotations_from :]
    return {column: plain(split_qualifier(name)[0]) for column, name in named}


def time_columns(table: Table) -> list[int]:
    """Those that are surely not species. `T` is a gene's name as well."""
    keys = _annotations(table)
    return [c for c, key in keys.items() if _TIME.fullmatch(key) and table.names[c] != "T"]


def check_pooling(
    table: Table, selected: Flags, used: Collection[int], cells: Snapshot | None = None
) -> list[Notice]:
    """Refuse to pool several times, and point out pooled conditions."""
    # A cytometer's Time is when each cell passed the laser.
    cytometer = any(re.match(r"[fs]sc(?![a-z])", name, re.IGNORECASE) for name in table.names)
    notices = []
    strata = strata_of(cells) if cells else np.zeros(selected.sum(), int)
    for column, key in _annotations(table).items():
        name, is_time = table.names[column], bool(_TIME.fullmatch(key))
        is_group = bool(_GROUP.fullmatch(key))
        if column in used or not (
            is_time or is_group or _CONDITION.fullmatch(key) or "time" in key
        ):
            continue
        values = _distinct(table.load(column)[selected], strata)
        is_measured = "time" in key and (not is_time or (cytometer and key == "time"))
        if len(values) < 2 or (is_measured and len(values) > _MOST_GROUPS):
            continue
        if is_group and len(values) > selected.sum() / 2:
            continue
        found = f"{table.label} has {len(values):,} values of {name!r}: {listing(values, most=8)}."
        option = f'--where "{name}={values[-1]}"' if " " in name else f"--where {name}={values[-1]}"
        if is_time and len(values) <= selected.sum() / 2:
            raise InputError(
                f"{found} A snapshot is one time: choose it, as in {option}, or give infer "
                f"the time course with --time-column {name}. If the rows "
                "do belong together, rename that column."
            )
        message = f"{found} They are pooled as one population. To take one, use {option}."
        notices.append(Notice("snapshot_notice", message))
    return notices


def _distinct(cells: np.ndarray, strata: Integers) -> list[str]:
    """The column's values, if any time, condition and replicate has more than one."""
    codes, labels = read_labels(cells)
    known = ~np.array([is_missing(label) for label in labels])[codes]
    one_of_each = np.zeros(strata.max() + 1, int)
    one_of_each[strata[known]] = codes[known]
    mixed = np.any(one_of_each[strata[known]] != codes[known])
    return [label for label in labels if mixed and not is_missing(label)]
