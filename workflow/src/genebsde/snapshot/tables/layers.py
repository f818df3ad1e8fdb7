"""Species that are read from different layers of an AnnData."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.errors import InputError, Notice
from genebsde.model.network import Model
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.names import plain, tidy
from genebsde.snapshot.formats.table import Table, typed
from genebsde.snapshot.tables.matching import (
    NO_COLUMN,
    find_column,
    has_column,
    species_id,
    spellings_of,
)


def with_layers(
    table: Described,
    model: Model | None,
    columns: Mapping[str, Any],
    layers: Mapping[str, str],
    open_layer: Callable[[str], Table],
) -> tuple[Table, dict[str, Any]]:
    """The table with a further column for each species of `layers`, and each species' column."""
    asked = {species_id(name, model): column for name, column in columns.items()}
    layers = {species_id(name, model, "--sheet"): layer for name, layer in layers.items()}
    hidden = {name for name, column in asked.items() if tidy(column).lower() in NO_COLUMN}
    namesakes = {plain(layer): layer for layer in table.layers if layer not in ("X", "raw")}
    for species in sorted(asked.keys() - hidden - layers.keys()):
        layer = namesakes.get(plain(species))
        if layer and asked[species] not in table.names[table.genes :]:
            raise InputError(
                f"{table.label} has a layer {layer!r}, but {species} would be read from X. Give "
                f"{typed('--sheet', f'{species}={layer}')}, or {typed('--sheet', f'{species}=X')}."
            )
    for species in sorted(layers.keys() - hidden):
        other = open_layer(layers[species].strip())
        assert isinstance(other, Described)
        column = _gene(other, asked.get(species), species, model)
        asked[species] = f"{other.names[column]} ({layers[species].strip()})"
        if asked[species] not in table.names:
            table = _with_column(table, asked[species], other, column)
    return table, asked


def _gene(table: Table, asked: Any, species: str, model: Model | None) -> int:
    if asked is None:
        asked = next((n for n in spellings_of(species, model) if has_column(table, n)), None)
    if asked is None:
        raise InputError(
            f"{table.label} has no gene {species!r}. Name its gene with --column {species}=GENE."
        )
    # A scan tells two genes of one name apart as in 1-Mar (#7).
    return find_column(table, re.sub(r".* \((#\d+)\)$", r"\1", str(asked)))


def _with_column(table: Described, name: str, other: Described, column: int) -> Described:
    new = len(table.names)

    def load(place: int) -> np.ndarray:
        return other.load(column) if place == new else table.load(place)

    def check(measured: list[int], gated: list[int]) -> None:
        if new in measured:
            other.check([column], [])
        if rest := [place for place in measured if place != new]:
            table.check(rest, [place for place in gated if place != new])

    def remarks(chosen: list[int]) -> list[Notice]:
        rest = [place for place in chosen if place != new]
        notices = other.remarks([column]) if new in chosen else []
        return [*dict.fromkeys(notices + (table.remarks(rest) if rest else []))]

    return replace(
        table,
        names=(*table.names, name),
        aliases=(*table.aliases, ()),
        load=load,
        pick=None,
        check=check,
        remarks=remarks,
    )
