"""A table of many genes, which is opened once and then read as a snapshot for each in turn."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.names import plain, suggestion, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.histograms.read import refuse_histograms
from genebsde.snapshot.read import read_snapshot
from genebsde.snapshot.source import Detour, Reading, has_layers_to_choose, open_layer, open_table
from genebsde.snapshot.tables.amounts import DESCRIBES_CELL, check_amounts
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.layers import with_layers
from genebsde.snapshot.tables.matching import (
    MissingColumnError,
    describe_columns,
    find_column,
    holds_numbers,
    species_id,
)
from genebsde.snapshot.tables.numbers import roughly
from genebsde.snapshot.tables.pooling import time_columns

_FEWEST_COUNTED = 10


@dataclass(frozen=True)
class _Opened:
    table: Table
    checksum: str
    genes: Mapping[str, int]
    others: Mapping[int, str]
    """The columns that are read beside each gene, with the names that the options know them by."""
    reasons: Mapping[int, str]
    """Why each of those is no gene."""
    layer: Callable[[str], Table]

    @property
    def headings(self) -> list[str]:
        return [self.table.names[column] for column in self.genes.values()]

    def named_as(self, first: "_Opened") -> "_Opened":
        """Positions tell genes of one name apart only in files that have the same genes."""
        if self.headings == first.headings:
            return replace(self, genes=dict(zip(first.genes, self.genes.values(), strict=True)))
        names = self.table.names
        return replace(self, genes={n: c for n, c in self.genes.items() if n == names[c]})


class Genes:
    """`how` has the keywords of `read_snapshot`. In a sample sheet, the first file has the list."""

    def __init__(self, source: Any, model: Model, each: str, how: Mapping[str, Any]) -> None:
        if isinstance(source, Snapshot):
            raise InputError("This snapshot is already read. Give scan the table itself.")
        if how.get("group") is not None:
            raise InputError("A scan gives no groups. Leave out --group, or infer one gene.")
        if how.get("wide") is not None:
            raise InputError("A table for --wide has one species, so give it to infer.")
        self._source, self._model, self._each, self._how = source, model, each, how
        self._opened: dict[Any, _Opened] = {}
        self.beside: dict[str, str] = {}
        """The column of each other species that was read with the latest gene."""
        try:
            self.snapshot(None)
        except InputError as error:
            # Anything later, but for an option's column, may be the fault of the first gene alone.
            if not self._opened or isinstance(error, MissingColumnError):
                raise
        if not self._opened:
            refuse_histograms("The mapping", "scan")
        self._first = next(iter(self._opened.values()))

    @property
    def names(self) -> list[str]:
        if not self._first.genes:
            table = self._first.table
            raise InputError(
                f"{table.label} has no column that seems to be a gene. {describe_columns(table)} "
                "Name them with --genes."
            )
        return list(self._first.genes)

    @property
    def passed_over(self) -> list[str]:
        """The columns of numbers that were not taken for genes, unless the format tells."""
        table, others = self._first.table, self._first.others
        numeric = (c for c in others if c < (table.genes or np.inf) and holds_numbers(table, c))
        return [table.names[column] or f"#{column + 1}" for column in numeric]

    @property
    def reasons(self) -> dict[str, str]:
        """For every column that is no gene, why not."""
        names = self._first.table.names
        return {
            names[c] if names[c] and names.count(names[c]) == 1 else f"#{c + 1}": reason
            for c, reason in self._first.reasons.items()
        }

    @property
    def inputs(self) -> list[dict[str, str]]:
        return [{"source": o.table.label, "sha256": o.checksum} for o in self._opened.values()]

    def named(self, asked: str) -> str:
        """The table's own name for a gene, or `asked` if it has none."""
        if asked in self._first.genes:
            return asked
        with suppress(InputError):
            column = _column_of(asked, self._first, loosely=True)
            names = (name for name, place in self._first.genes.items() if place == column)
            return next(names, self._first.table.names[column] or asked)
        return asked

    def snapshot(self, gene: str | None) -> Snapshot:
        following: set[str] = set()  # Species that are another layer of the same gene.

        def narrow(source: Any, reading: Reading) -> tuple[Table, str, Reading]:
            key = (source if isinstance(source, Path) else None, reading.sheet)
            if key not in self._opened:
                new = _open(source, reading, self._each)
                first = next(iter(self._opened.values()), None)
                self._opened[key] = new.named_as(first) if first else new
            opened = self._opened[key]
            name = next(iter(opened.genes), "") if gene is None else gene
            column = _column_of(name, opened)
            table = _narrowed(opened.table, {**opened.others, column: name})
            columns = {**reading.columns, self._each: name}
            if has_layers_to_choose(table, reading):
                given = {*map(plain, columns)}
                asked = (species_id(s, self._model, "--sheet") for s in reading.layers)
                following.update(species for species in asked if plain(species) not in given)
                columns |= dict.fromkeys(following, name)
                table, columns = with_layers(
                    table, self._model, columns, reading.layers, opened.layer
                )
            decoding = replace(reading.decoding, linear=True)  # The whole table was judged.
            return table, opened.checksum, replace(reading, columns=columns, decoding=decoding)

        cells = read_snapshot(Detour(self._source, narrow), self._model, **self._how)
        if self._each not in cells.species:
            raise InputError(f"The column {gene!r} cannot be read as {self._each}. Rename it.")
        self.beside = dict(zip(cells.species, cells.columns, strict=True))
        for species in {self._each, *following}:
            self.beside.pop(species, None)
        return cells


def _column_of(gene: str, opened: _Opened, *, loosely: bool = False) -> int:
    """Only what a user typed may be spelt loosely: `Dl` in one file is not `dl` in another."""
    table = opened.table
    if gene in opened.genes:
        return opened.genes[gene]
    for spelling in (tidy, plain) if loosely else (tidy,):
        columns = range(len(table.names))
        found = [c for c in columns if spelling(gene) in map(spelling, table.names_of(c))]
        if len(found) == 1 and gene:
            return found[0]
    raise InputError(f"{table.label} has no gene {gene!r}.{suggestion(gene, opened.genes)}")


def _open(source: Any, reading: Reading, each: str) -> _Opened:
    layers = {plain(species): layer for species, layer in reading.layers.items()}
    own = (
        replace(reading, sheet=layers[plain(each)], layers={}) if plain(each) in layers else reading
    )
    table, checksum = open_table(source, own)
    if not table.headed:
        raise InputError(f"{table.label} has no header. Give it a first row with the genes' names.")
    others = _used_columns(table, reading, each)
    reasons = dict.fromkeys(
        range(table.genes or len(table.names), len(table.names)), "It is in obs."
    )
    reasons |= dict.fromkeys(others, "An option names it, or it holds another species.")
    if not table.genes:
        reasons = dict.fromkeys(time_columns(table), "It is named like a time.") | reasons
        top = table.picked(np.arange(min(len(table.rows), 2 * _FEWEST_COUNTED)))
        for column in range(len(table.names)):
            if column not in reasons and (why := _why_no_gene(table, column, top(column).tolist())):
                reasons[column] = why
    candidates = [column for column in range(len(table.names)) if column not in reasons]
    if candidates and not table.genes and not reading.decoding.linear:
        doubts, remarks = check_amounts(table, candidates), table.remarks
        table = replace(table, remarks=lambda chosen: remarks(chosen) + doubts)
    uses = Counter(table.names)
    # A spreadsheet turns both MARCH1 and MARC1 into 1-Mar.
    genes = {
        f"{table.names[c]} (#{c + 1})" if uses[table.names[c]] > 1 else table.names[c]: c
        for c in candidates
    }
    if table.fields is not None and candidates:
        cells = np.array([is_number(cell) for cell in table.load(candidates[0]).tolist()])
        check_field_counts(table, cells, cells)
    last = len(table.names) - 1
    if candidates and table.names[0] and not table.names[last] and holds_numbers(table, last):
        raise InputError(
            f"The last column of {table.label} has no name, as when a table from R is opened in a "
            "spreadsheet. Move the names one column to the right, or name that column."
        )
    reasons = dict(sorted(reasons.items()))
    rest = {column: others.get(column, table.names[column]) for column in reasons}
    layer = cache(partial(open_layer, source, reading))
    return _Opened(table, checksum, genes, rest, reasons, layer)


def _used_columns(table: Table, reading: Reading, each: str) -> dict[int, str]:
    """Those that the options name, and those of the model's other species."""
    given = {plain(str(species)) for species in reading.columns}
    species = [s for s in reading.model.species if s.id != each] if reading.model else []
    spellings = ({plain(s.id), plain(s.name or s.id)} for s in species)
    keys = {key for spelt in spellings if not spelt & given for key in spelt}
    used = {
        column: name
        for column, name in enumerate(table.names)
        if keys & {*map(without_unit, table.names_of(column))}
    }
    for asked in (*reading.row_names, *filter(None, reading.columns.values())):
        with suppress(InputError):  # It is reported when the cells are read.
            column = find_column(table, asked)
            # A position would be another column's in the narrow table, so it becomes a name.
            used[column] = tidy(asked) if tidy(asked).startswith("#") else table.names[column]
    return used


def _why_no_gene(table: Table, column: int, top: list[Any]) -> str:
    """An empty column is a gene, and so is one with any number, so that each gets its status."""
    name = table.names[column]
    if not name:
        return "It has no name."
    if DESCRIBES_CELL.fullmatch(without_unit(name)):
        return "Its name is one that describes a cell."
    if not any(map(is_number, top)):
        cells = {*map(str, table.load(column).tolist())}
        return "" if any(map(is_number, cells)) or all(map(is_missing, cells)) else "It holds text."
    written = [cell for cell in top if cell != ""]
    if len(written) < _FEWEST_COUNTED or len({*written}) < len(written) - 1:
        return ""
    first = (first := roughly(np.array(top, object)))[np.isfinite(first)]
    if len(first) < _FEWEST_COUNTED or np.any(first % 1) or len({*first}) < len(first):
        return ""
    # Row numbers may begin again in each sample, and the rows may be filtered or shuffled.
    whole = (whole := roughly(table.load(column)))[np.isfinite(whole)]
    counts_rows = np.all(np.diff(first) == 1) or np.all(np.diff(np.sort(whole)) == 1)
    return "It numbers the rows." if counts_rows or np.all(np.diff(whole) > 0) else ""


def _narrowed(table: Table, names: Mapping[int, str]) -> Table:
    """Without the other genes, which would be searched for groups and for misspelt species."""
    kept = sorted(names)
    if isinstance(table, Described):
        check = table.check
        table = replace(table, check=lambda *uses: check(*([kept[c] for c in use] for use in uses)))
    return replace(
        table,
        names=tuple(names[column] for column in kept),
        aliases=tuple(table.names_of(column)[1:] for column in kept),
        load=cache(lambda column: table.load(kept[column])),
        pick=None,
        annotations_from=sum(column < table.annotations_from for column in kept),
        genes=sum(column < table.genes for column in kept),
        fields=None,
        units={place: table.units[c] for place, c in enumerate(kept) if c in table.units},
        ends_abruptly=table.ends_abruptly and kept[-1] == len(table.names) - 1,
        remarks=lambda chosen: table.remarks([kept[column] for column in chosen]),
    )
