"""A table of many genes, which is opened once and then read as a snapshot for each in turn."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.names import plain, suggestion, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.histograms.read import refuse_histograms
from genebsde.snapshot.read import read_snapshot
from genebsde.snapshot.source import Detour, Reading, open_table
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.labels import to_float
from genebsde.snapshot.tables.matching import describe_columns, find_column, holds_numbers
from genebsde.snapshot.tables.pooling import time_columns

_LABEL = re.compile(
    r"unnamed.*|id|idx|index|no|nr|number|label|type|left|right|cent(re|er)|bin"
    r"|(cell|row|barcode|sample|group|batch|replicate|rep|well|plate|lane|field|fov|image|donor"
    r"|patient|mouse|animal|experiment|condition|treatment|genotype|strain|celltype|timepoint)"
    r"(id|no|nr|num|number|index|name|label)?"
    r"|.*(cluster|leiden|louvain|dose|concentration|pseudotime|sizefactor|doublet|score).*"
    r"|(cell|nucleus|nuclear)?(area|volume|size)|(umap|tsne|pc)\d+|origident|.*snnres.*"
    r"|(log1p)?(n(genes|counts?|features?|umis?)|totalcounts|totalumis?|pctcounts|percent|libsize).*"
)
"""Plain names of columns of numbers that describe a cell."""
_GENE_HEADING = re.compile(r"(gene|feature|transcript)s?(id|name|symbol)?|symbol")
_CELL_NAME = re.compile(r".*[ACGT]{12,}.*|(?i:cell)[ _.-]?\d+")
_FEWEST_COUNTED = 10


@dataclass(frozen=True)
class _Opened:
    table: Table
    checksum: str
    genes: Mapping[str, int]
    others: Mapping[int, str]
    """The columns that are read beside each gene, with the names that the options know them by."""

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
        self._source, self._model, self._each, self._how = source, model, each, how
        self._opened: dict[Any, _Opened] = {}
        self.beside: dict[str, str] = {}
        """The column of each other species that was read with the latest gene."""
        try:
            self.snapshot(None)
        except InputError:
            if not self._opened:  # Anything later may be the fault of the first gene alone.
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
        def narrow(source: Any, reading: Reading) -> tuple[Table, str, Reading]:
            key = (source if isinstance(source, Path) else None, reading.sheet)
            if key not in self._opened:
                new = _sorted_out(*open_table(source, reading), self._each)
                first = next(iter(self._opened.values()), None)
                self._opened[key] = new.named_as(first) if first else new
            opened = self._opened[key]
            name = next(iter(opened.genes), "") if gene is None else gene
            column = _column_of(name, opened)
            table = _narrowed(opened.table, {**opened.others, column: name})
            reading = replace(reading, columns={**reading.columns, self._each: name})
            return table, opened.checksum, reading

        cells = read_snapshot(Detour(self._source, narrow), self._model, **self._how)
        if self._each not in cells.species:
            raise InputError(f"The column {gene!r} cannot be read as {self._each}. Rename it.")
        self.beside = dict(zip(cells.species, cells.columns, strict=True))
        del self.beside[self._each]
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


def _sorted_out(table: Table, checksum: str, reading: Reading, each: str) -> _Opened:
    _check_layout(table)
    others = _used_columns(table, reading, each)
    times = set(time_columns(table))
    candidates = [c for c in range(table.genes or len(table.names)) if c not in others]
    if not table.genes:
        top = table.picked(np.arange(min(len(table.rows), 50)))
        candidates = [
            c for c in candidates if c not in times and _is_gene(table, c, top(c).tolist())
        ]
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
    rest = sorted({*range(len(table.names))} - {*candidates})
    return _Opened(table, checksum, genes, {c: others.get(c, table.names[c]) for c in rest})


def _check_layout(table: Table) -> None:
    if not table.headed:
        raise InputError(f"{table.label} has no header. Give it a first row with the genes' names.")
    in_rows = _GENE_HEADING.fullmatch(plain(table.names[0])) and not holds_numbers(table, 0)
    of_cells = sum(bool(_CELL_NAME.fullmatch(name)) for name in table.names) > len(table.names) / 2
    if not table.genes and (in_rows or of_cells):
        raise InputError(
            f"{table.label} seems to have its genes in rows. It needs a row for each cell and a "
            "column for each gene: transpose it, or give an h5ad file."
        )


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


def _is_gene(table: Table, column: int, top: list[Any]) -> bool:
    """An empty column counts, so that its gene gets a reason."""
    name = table.names[column]
    if not name or _LABEL.fullmatch(without_unit(name)):
        return False
    if not (any(map(is_number, top)) or all(map(is_missing, top))):
        return False
    first = _numbers(top[: 2 * _FEWEST_COUNTED])
    if len(first) < _FEWEST_COUNTED or np.any(first % 1) or len({*first}) < len(first):
        return True
    # Row numbers may begin again in each sample, and the rows may be filtered or shuffled.
    whole = _numbers(table.load(column).tolist())
    counts_rows = np.all(np.diff(first) == 1) or np.all(np.diff(np.sort(whole)) == 1)
    return not (counts_rows or np.all(np.diff(whole) > 0))


def _numbers(cells: list[Any]) -> Floats:
    values = np.array([to_float(cell) for cell in cells])
    return values[np.isfinite(values)]


def _narrowed(table: Table, names: Mapping[int, str]) -> Table:
    """Without the other genes, which would be searched for groups and for misspelt species."""
    kept = sorted(names)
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
