"""Which column holds which species."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from genebsde.errors import InputError, Notice
from genebsde.model.network import Model, Output, Species
from genebsde.snapshot.formats.names import (
    is_misspelling,
    mentions,
    plain,
    suggestion,
    tidy,
    without_unit,
)
from genebsde.snapshot.formats.numerals import is_number
from genebsde.snapshot.formats.table import Table, excerpt, listing, typed
from genebsde.snapshot.formats.units import split_time

_SPELLINGS: tuple[Callable[[str], str], ...] = (tidy, plain, without_unit)
"""From the strictest comparison to the loosest."""
_FILE_NAME = re.compile(r"\.(csv|tsv|txt|xlsx|fcs|lmd|h5ad|gz)\s*$", re.IGNORECASE)
NO_COLUMN = ("", "none")


def describe_columns(table: Table) -> str:
    if not table.headed:
        return f"It has no header, so its columns are numbered 1 to {len(table.names)}."
    names = (" = ".join(dict.fromkeys(table.names_of(c))) for c in range(len(table.names)))
    shown = listing(filter(None, names), most=30)
    return (f"Its columns are: {shown}." if shown else "Its columns have no names.") + table.hint


def _all_names(table: Table) -> list[str]:
    return [name for column in range(len(table.names)) for name in table.names_of(column)]


def _index(table: Table, spelling: Callable[[str], str]) -> dict[str, list[int]]:
    index: dict[str, list[int]] = {}
    for column in range(len(table.names)):
        for key in {spelling(name) for name in table.names_of(column) if name}:
            index.setdefault(key, []).append(column)
    return index


def _only(found: list[int], name: str, table: Table) -> int:
    if len(found) > 1:
        rivals = listing(f"{table.names[column]!r} (#{column + 1})" for column in found)
        raise InputError(
            f"{table.label} has more than one column for {name!r}: {rivals}. Rename the others, "
            f"or choose by position, as in --column SPECIES=#{found[0] + 1}."
        )
    return found[0]


class MissingColumnError(InputError):
    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def find_column(table: Table, asked: Any) -> int:
    """The column that the user named, or gave as `#3`."""
    name = tidy(asked)
    numbered = name.startswith("#") and name[1:].isdecimal() and name not in table.names
    if numbered and 1 <= int(name[1:]) <= len(table.names):
        return int(name[1:]) - 1
    if table.names.count(name) == 1:
        return table.names.index(name)
    for spelling in _SPELLINGS:
        if found := _index(table, spelling).get(spelling(name)):
            return _only(found, name, table)
    raise MissingColumnError(
        f"{table.label} has no column {name!r}.{suggestion(name, _all_names(table))} "
        f"{describe_columns(table)}",
        name,
    )


def holds_numbers(table: Table, column: int) -> bool:
    return any(map(is_number, table.load(column)[:1000].tolist()))


def has_column(table: Table, asked: Any) -> bool:
    with suppress(MissingColumnError):
        return asked is not None and find_column(table, asked) >= 0
    return False


def spellings_of(species: str, model: Model | None) -> list[str]:
    return [
        species,
        *(s.name for s in (model.species if model else ()) if s.id == species and s.name),
    ]


def species_id(name: Any, model: Model | None, option: str = "--column") -> str:
    asked = tidy(name)
    if model is None or asked in model.species_ids:
        return asked
    found = [s.id for s in model.species if plain(asked) in (plain(s.id), plain(s.name or s.id))]
    if len(found) == 1:
        return found[0]
    if any(plain(asked) in (plain(o.id), plain(o.name)) for o in model.outputs):
        raise InputError(_not_measurable(asked, model))
    form = "The form is SPECIES=COLUMN, and the" if option == "--column" else "The"
    raise InputError(
        f"{option} names {asked!r}, which is not a species of the model."
        f"{suggestion(asked, model.species_ids)} {form} species are: {listing(model.species_ids)}."
    )


def _not_measurable(name: str, model: Model) -> str:
    return (
        f"{name!r} is computed by an assignment rule of the model, and only species can be "
        f"measured: {listing(model.species_ids)}. If it is proportional to one of them, use "
        "--column SPECIES=COLUMN with --scale and --offset."
    )


def match_columns(
    table: Table, model: Model | None, columns: Mapping[str, Any], reserved: Sequence[int] = ()
) -> tuple[dict[str, int], list[Notice]]:
    """The column of each measured species, in the model's order. `reserved` are not candidates."""
    if model is None:
        return _without_model(table, columns, reserved), []
    given = {species_id(name, model): column for name, column in columns.items()}
    chosen = {
        name: find_column(table, column)
        for name, column in given.items()
        if tidy(column).lower() not in NO_COLUMN
    }
    if not table.headed and not given and len(table.names) == len(model.species) == 1:
        chosen = {model.species[0].id: 0}
    for spelling in _SPELLINGS:
        index = _index(table, spelling)
        for attribute in ("id", "name"):
            taken = {*chosen.values(), *reserved, *_output_columns(table, model, tidy)}
            for species in model.species:
                name = getattr(species, attribute)
                found = [c for c in index.get(spelling(name), []) if c not in taken]
                if found and species.id not in chosen and species.id not in given:
                    chosen[species.id] = _only(found, name, table)
    _refuse_shared(chosen, table)
    taken_away = _reserved_species(table, model, {*chosen, *given}, reserved)
    if not chosen:
        raise InputError(taken_away[0] if taken_away else _nothing_matches(table, model))
    notices = [Notice("snapshot_notice", message) for message in taken_away]
    notices += _look_alikes(table, model, {*chosen, *given}, {*chosen.values(), *reserved})
    return {name: chosen[name] for name in model.species_ids if name in chosen}, notices


def passed_over(
    table: Table, model: Model, columns: Mapping[str, Any], chosen: Mapping[str, int]
) -> list[Notice]:
    """`simulate` writes what its instrument showed beside the true counts."""
    given = {species_id(name, model) for name in columns}
    return [
        Notice(
            "snapshot_notice",
            f"{table.label} has {name}_measured too, but {name} is read. Give --column "
            f"{name}={name}_measured for what the instrument showed, or --column {name}={name} "
            "for the true counts.",
        )
        for name in chosen
        if name not in given and f"{name}_measured" in table.names
    ]


def _reserved_species(
    table: Table, model: Model, settled: set[str], reserved: Sequence[int]
) -> list[str]:
    """A message for each species whose column is taken by another option."""
    return [
        f"Column {table.names[column]!r} of {table.label} selects or labels the rows, so "
        f"{species.id} is taken as hidden. Selecting cells by a species biases its past. If it "
        f'was measured, give --column "{species.id}={table.names[column]}"; if not, give '
        f"--column {species.id}=none."
        for species in model.species
        for column in dict.fromkeys(reserved)
        if species.id not in settled
        and {species.id, species.name or species.id} & {*table.names_of(column)}
    ]


def _without_model(
    table: Table, columns: Mapping[str, Any], reserved: Sequence[int]
) -> dict[str, int]:
    if columns:
        return {name: find_column(table, column) for name, column in columns.items()}
    chosen = {
        name: _only([c for c, other in enumerate(table.names) if other == name], name, table)
        for column, name in enumerate(table.names)
        if name and not name.startswith("Unnamed: ")
        if column not in reserved and holds_numbers(table, column)
    }
    if not chosen:
        raise InputError(f"{table.label} has no column of numbers. {describe_columns(table)}")
    return chosen


def _output_columns(table: Table, model: Model, spelling: Callable[[str], str]) -> list[int]:
    keys = {spelling(name) for output in model.outputs for name in (output.id, output.name) if name}
    keys -= {spelling(name) for species in model.species for name in (species.id, species.name)}
    return [c for c, name in enumerate(table.names) if spelling(name) in keys] if keys else []


def modelled_columns(table: Table, model: Model | None) -> list[int]:
    """Those named after a species or output, hidden or not, as `simulate` writes them."""
    named: tuple[Species | Output, ...] = (*model.species, *model.outputs) if model else ()
    keys = {plain(name) for item in named for name in (item.id, item.name) if name}
    keys |= {f"{key}measured" for key in keys}
    return [c for c in range(table.genes, len(table.names)) if without_unit(table.names[c]) in keys]


def _refuse_shared(chosen: dict[str, int], table: Table) -> None:
    owners: dict[int, str] = {}
    for name, column in chosen.items():
        if owners.setdefault(column, name) != name:
            raise InputError(
                f"Column {table.names[column]!r} of {table.label} would stand for both "
                f"{owners[column]} and {name}. Give it to one with --column SPECIES=COLUMN."
            )


def _nothing_matches(table: Table, model: Model) -> str:
    if outputs := _output_columns(table, model, without_unit):
        return f"{table.label}: column {_not_measurable(table.names[outputs[0]], model)}"
    names = _all_names(table)
    top = [names[0], *map(str, table.load(0)[:5])]
    if len(names) == 1 and any(all(mark in cell for cell in top) for mark in ",;|"):
        return (
            f"{table.label} has all its fields in one column, as in {excerpt(top[0])!r}. "
            "Split them (in Excel: Data, Text to Columns), or give the file as it was exported."
        )
    hints = [
        f" For {species.id}:{hint}"
        for species in model.species[:6]
        if (hint := suggestion(species.id, names) or suggestion(species.name, names))
    ]
    keys = {plain(name) for s in model.species for name in (s.id, s.name) if name}
    firsts = (table.load(column)[:50].tolist() for column in range(min(len(table.names), 5)))
    if any(plain(str(cell)) in keys for cells in firsts for cell in cells):
        hints = [" It seems to have species in rows; it needs a row for each cell."]
    if sum(bool(table.headed and split_time(name)) for name in table.names) > 1:
        hints = [" If it has a column for each time, give --wide SPECIES."]
    tops = {name: str(table.load(c)[0]) for c, name in enumerate(table.names[:20])}
    if files := [name for name, top in tops.items() if _FILE_NAME.search(top)]:
        hints = [f" If it is a sample sheet, give {typed('--file-column', files[0])}."]
    return (
        f"No column of {table.label} matches a species of the model "
        f"({listing(model.species_ids)}).{''.join(hints)} {describe_columns(table)} "
        "Say which is which with --column SPECIES=COLUMN."
    )


def _look_alikes(table: Table, model: Model, settled: set[str], used: set[int]) -> list[Notice]:
    """Keep a species from turning hidden only because its column has another name."""
    notices = []
    used = used | set(_output_columns(table, model, without_unit))
    for species in model.species:
        if species.id in settled:
            continue
        pairs = [
            (column, written, name)
            for column in range(len(table.names))
            if column not in used
            for written in table.names_of(column)
            for name in {species.id, species.name or species.id}
            if mentions(written, name) or is_misspelling(written, name)
            if holds_numbers(table, column)
        ]
        if not pairs:
            continue
        # An instrument's list of genes is full of similar names, and has no slips of the hand.
        slips = [pair for pair in pairs if table.hand_edited and is_misspelling(*pair[1:])]
        written = (slips or pairs)[0][1]
        message = (
            f"{table.label} has no column for {species.id}, but has {written!r}. To use it, give "
            f'--column "{species.id}={written}"; if {species.id} was not measured, give '
            f"--column {species.id}=none."
        )
        if slips:
            raise InputError(message)
        notices.append(Notice("snapshot_notice", f"{species.id} is taken as hidden. {message}"))
    return notices
