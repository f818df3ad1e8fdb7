"""Reads a table of posterior draws: a row for each draw, and a column for each parameter."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.detect import named_table
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import is_misspelling, plain, split_qualifier, tidy
from genebsde.snapshot.formats.table import Table, listing
from genebsde.snapshot.tables.matching import describe_columns, holds_numbers
from genebsde.snapshot.tables.selection import dropped_notice, read_body

FEWEST_DRAWS = 20

_BOOKKEEPING = re.compile(r"|\.?(chain|draw|iter(ation)?|sample|index|id)|unnamed: .*|.*__", re.I)
"""Columns that samplers add, which nobody expects to be used."""
_WEIGHT = re.compile(r"\.?(w|weights?)", re.I)
_TRANSFORMED = re.compile(r"\b(log|ln|lg|logit|sqrt|exp|sd|se|std|var)(\b|\d)", re.I)


@dataclass(frozen=True)
class DrawTable:
    names: tuple[str, ...]
    values: Floats
    """Shape (draws, names)."""
    weights: Floats
    """Shape (draws,), summing to 1."""
    warnings: tuple[Notice, ...]
    source: str
    checksum: str


def read_draws(
    source: Any, parameters: Collection[str], effects: Collection[str] = ()
) -> DrawTable:
    """`source` is a path in any format that a table of cells can have, a DataFrame or a mapping.

    A column stands for one of `effects`, such as vary.k, only if it has exactly that name.
    """
    try:
        table, checksum = named_table(
            source, Wanted([*parameters, *effects]), "the table", each="draw"
        )
        chosen = _match(table, parameters, effects)
        others = [column for column in range(len(table.names)) if column not in chosen.values()]
        weight = [column for column in others if _WEIGHT.fullmatch(table.names[column])][:1]
        numbers, notices = _numbers(table, [*chosen.values(), *weight])
        values = numbers[:, : len(chosen)]
        weights = _checked_weights(table, numbers[:, -1] if weight else np.ones(len(values)))
    except InputError as error:
        raise InputError(f"The draws of the rates cannot be used. {error}") from None
    notices += _unused_notice(table, [column for column in others if column not in weight])
    checksum = (
        checksum or hashlib.sha256("\n".join(chosen).encode() + numbers.tobytes()).hexdigest()
    )
    return DrawTable(tuple(chosen), values, weights, tuple(notices), table.label, checksum)


def _without_unit(name: str) -> str:
    """Rates have units of every form, so any bracket is dropped unless it changes the meaning."""
    stem, remark = split_qualifier(name)
    is_index = re.fullmatch(r"[\d, ]+", remark)
    is_unit = name.endswith((")", "]")) and not is_index and not _TRANSFORMED.search(remark)
    return plain(stem if is_unit else name)


def _match(table: Table, parameters: Collection[str], effects: Collection[str]) -> dict[str, int]:
    """The column of each parameter that has one. Case counts only where it tells two apart."""
    dotted = [name for name in table.names if name in effects]
    if len(dotted) > len({*dotted}):
        raise InputError(f"{table.label} has {max(dotted, key=dotted.count)} twice. Keep one.")
    chosen = {name: table.names.index(name) for name in dotted}
    for spelling in (tidy, plain, _without_unit):
        keys = Counter(spelling(name) for name in parameters)
        free = {c: spelling(name) for c, name in enumerate(table.names) if c not in chosen.values()}
        for name in parameters:
            found = [column for column, key in free.items() if key == spelling(name)]
            if name in chosen or not found:
                continue
            if len(found) > 1 or keys[spelling(name)] > 1:
                rivals = listing(repr(table.names[column]) for column in found)
                raise InputError(
                    f"In {table.label}, it is not clear whether {rivals} stands for {name}. "
                    "Keep one column for each parameter, named exactly as in the model."
                )
            chosen[name] = found[0]
    _refuse_slips(table, parameters, chosen)
    if not chosen:
        raise InputError(
            f"No column of {table.label} names a parameter of the model ({listing(parameters)}). "
            f"{describe_columns(table)} It needs a row for each draw, and a column for each "
            "uncertain parameter."
        )
    return {name: chosen[name] for name in (*parameters, *dotted) if name in chosen}


def _refuse_slips(table: Table, parameters: Collection[str], chosen: dict[str, int]) -> None:
    """Keep a parameter from counting as exact, or taking another's draws, through a wrong name."""
    renamed = {plain(name) for name, column in chosen.items() if table.names[column] != name}
    for column, written in enumerate(table.names):
        if column in chosen.values() or _BOOKKEEPING.fullmatch(written):
            continue
        if plain(written).endswith("0") and f"{plain(written)[:-1]}1" in renamed:
            raise InputError(
                f"{table.label} has {written!r}, so its columns seem to count from 0 where the "
                "model counts from 1. Name them exactly as in the model."
            )
        for name in parameters:
            if name not in chosen and is_misspelling(written, name):
                raise InputError(
                    f"{table.label} has no column for {name}, but has {written!r}. Rename it, with "
                    "its values on the parameter's own scale, or remove it."
                )


def _numbers(table: Table, columns: list[int]) -> tuple[Floats, list[Notice]]:
    body = read_body(table, columns, {}, of_cells=True)
    numbers = np.column_stack([body.values[column] for column in columns])
    missing = np.isnan(numbers) & body.selected[:, None]
    kept = body.selected & ~missing.any(axis=1)
    gappy = listing(repr(table.names[c]) for c in np.array(columns)[missing.any(axis=0)])
    if gappy and not kept.any():
        raise InputError(
            f"Every row of {table.label} lacks a value in {gappy}. Fill them in, or remove the "
            "column."
        )
    dropped = {**body.dropped, f"a missing value in {gappy}": body.selected & ~kept}
    return numbers[kept], [*dropped_notice(table, dropped), *body.notices]


def _checked_weights(table: Table, weights: Floats) -> Floats:
    if len(weights) and (weights.min() < 0 or not weights.any()):
        raise InputError(f"The weights in {table.label} must be 0 or more, and not all 0.")
    shares = weights / weights.sum()
    effective = round(1 / (shares @ shares)) if len(shares) else 0
    if effective < FEWEST_DRAWS:
        raise InputError(
            f"There are in effect {effective} complete draws in {table.label}, too few for a 95% "
            f"interval. Give at least {FEWEST_DRAWS}, or a relative sd for each parameter."
        )
    return shares


def _unused_notice(table: Table, columns: list[int]) -> list[Notice]:
    unused = [
        repr(table.names[column])
        for column in columns
        if not _BOOKKEEPING.fullmatch(table.names[column]) and holds_numbers(table, column)
    ]
    message = f"These columns of {table.label} name no parameter, and were not used: "
    return [Notice("model_notice", f"{message}{listing(unused)}.")] if unused else []
