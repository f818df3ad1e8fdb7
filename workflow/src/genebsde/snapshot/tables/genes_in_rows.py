"""Tables with a column for each cell: `--genes-in-rows` reads them, and nothing else may."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

import numpy as np

from genebsde.errors import InputError
from genebsde.snapshot.formats.names import plain, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import Table, listing
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.summaries import LABEL

GENE_HEADING = re.compile(
    r"(ensembl|entrez|external|ncbi)?(gene|feature|transcript)s?(id|name|symbol)?s?"
    r"|(hgnc|mgi)?symbols?|(ensembl|entrez|refseq|target)id|locus(tag)?"
)
_DESCRIBES_GENE = re.compile(
    r"chr(om(osome)?)?|start|end|strand|(gene|effective|transcript)?length|width|entrez(gene)?(id)?"
    r"|description|(gene)?(bio)?type|unnamed.*"
)
_CELL_HEADING = re.compile(r"(cell|barcode|sample|well|track|event)s?(id|name|barcode)?")
_CELL_NAME = re.compile(r".*[ACGT]{12,}.*|(?i:cell)[ _.-]?\d+|(GSM|[DES]RR)\d+|[a-p]{8}-\d")
"""Barcodes, numbers, the archives' samples and Xenium's cells."""
_GENE_ID = re.compile(
    r"(.*[|_:])?(ENS[A-Z]*[GT]|FBgn|WBGene|AT\wG|[NX][MR]_|XLOC_|(?i:gene)[ _]?)[\d.]+([|_:].*)?"
    r"|Y[A-P][LR]\d{3}[WC]\S*"
)
_SYMBOL = re.compile(r"[A-Za-z][A-Za-z\d.-]{1,14}")
_NUMBERING = re.compile(r"(?<![A-Za-z])[A-P]\d\d?(?!\d)|\d+")
_TOP = 50


def refuse_genes_in_rows(table: Table, wanted: Collection[str]) -> None:
    """`wanted` has the names that the model and the options expect of columns."""
    if not table.hand_edited or not table.headed or len(table.names) < 3:
        return
    top = table.picked(np.arange(min(len(table.rows), _TOP)))
    column = next((c for c in (0, 1) if _holds_names(top(c).tolist())), None)
    if GENE_HEADING.fullmatch(key := plain(table.names[0])) and key.endswith("id"):
        column = 0  # Entrez names genes by numbers.
    if column is None or _CELL_HEADING.fullmatch(plain(table.names[column])):
        return
    keys = {*map(without_unit, wanted)}
    labels = [tidy(cell) for cell in top(column).tolist()]
    if 2 * len({*labels}) <= len(labels):
        return
    headings = [name for name in table.names[column + 1 :][:500] if name]
    seems_so = (
        GENE_HEADING.fullmatch(plain(table.names[column]))
        or _likeness_to_genes(labels) > _likeness_to_genes(headings)
        or _likeness_to_genes(headings) == 0
        or keys & {*map(without_unit, labels)}
    )
    if seems_so and keys.isdisjoint(map(without_unit, table.names)):
        some = listing(labels, most=3, total=len(table.rows))
        raise InputError(
            f"{table.label} seems to have its genes in rows ({some}). For species in rows and a "
            f"column for each cell, give --genes-in-rows. If the rows are cells, head column "
            f"{column + 1} with 'cell'."
        )


def _holds_names(cells: Sequence[object]) -> bool:
    words = (cell for cell in cells if not (is_number(cell) or is_missing(cell)))
    return not all(map(is_number, cells[-3:])) and 2 * sum(1 for _ in words) > len(cells)


def _likeness_to_genes(names: Sequence[str]) -> int:
    """Genes have short names of their own, while cells are numbered or have barcodes."""

    def mostly(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(name)) for name in names) > len(names)

    if mostly(_CELL_NAME):
        return 0
    stems = {_NUMBERING.sub("", name) for name in names}
    is_varied = len(stems) > max(len(names) / 4, 1)
    return 2 if mostly(_GENE_ID) or (mostly(_SYMBOL) and is_varied) else 1


def transposed(table: Table) -> Table:
    """The headings become the first column. A row of times or labels becomes a column too."""
    top = table.picked(np.arange(min(len(table.rows), _TOP)))
    keys = [plain(name) if table.headed else "" for name in table.names]
    about_genes = {c for c, key in enumerate(keys) if _DESCRIBES_GENE.fullmatch(key)}
    naming = [
        c
        for c, key in enumerate(keys)
        if GENE_HEADING.fullmatch(key) or _holds_names(top(c).tolist())
    ]
    about_genes |= {0} if naming[:1] == [1] and not keys[0] else set()  # The rows' numbers.
    cells = sorted({*range(len(keys))} - about_genes - {*naming})
    if not naming or not cells:
        raise InputError(
            f"With --genes-in-rows, {table.label} needs the genes' names in its first column, and "
            "then a column for each cell."
        )
    if table.headed and table.names[0] and not table.names[-1] and table.names[cells[0]]:
        if len(cells) > 1 and any(map(is_number, top(cells[-1]).tolist())):
            raise InputError(
                f"The last column of {table.label} has no name. If it is a cell, name it."
            )
        cells.pop()
    odd = [
        c for c in cells if not (re.search(r"\d", keys[c]) or _CELL_NAME.fullmatch(table.names[c]))
    ]
    odd = [c for c in odd if not LABEL.fullmatch(table.names[c])]  # Those are dropped as summaries.
    if 0 < len(odd) <= len(cells) / 5:
        raise InputError(
            f"In {table.label}, the cells are numbered, but not these columns: "
            f"{listing(table.names[c] or f'#{c + 1}' for c in odd)}. Remove them if they describe "
            "the genes, or number them if they are cells."
        )
    naming = [c for c in naming if c not in about_genes] or naming
    naming.sort(
        key=lambda c: (not re.search("symbol|name", keys[c]), not GENE_HEADING.match(keys[c]))
    )
    spellings = [[tidy(name) for name in table.load(column).tolist()] for column in naming]
    names = [next(filter(None, each), "") for each in zip(*spellings, strict=True)]
    # A header of numbers was read as a row, and a remark is none.
    rows = [
        row
        for row, name in enumerate(names)
        if name and not name.startswith("#") and not GENE_HEADING.fullmatch(plain(name))
        if table.fields is None or table.fields[row] > 1
    ]
    listed = np.isin(np.arange(len(names)), rows)
    check_field_counts(table, listed, listed)
    corner = table.names[naming[0]] if table.headed else ""
    headings = np.array([table.names[column] for column in cells], object)

    @lru_cache(maxsize=64)
    def load(column: int) -> np.ndarray:
        if column == 0:
            return headings
        row = table.picked(np.array([rows[column - 1]]))
        return np.concatenate([row(cell) for cell in cells])

    def pick(positions: np.ndarray) -> Callable[[int], np.ndarray]:
        block = np.array([table.load(cells[at])[rows] for at in positions]).T
        return lambda column: block[column - 1] if column else headings[positions]

    return Table(
        label=table.label,
        names=(
            "cell" if not corner or GENE_HEADING.fullmatch(plain(corner)) else corner,
            *(names[row] for row in rows),
        ),
        aliases=((), *(tuple(each[row] for each in spellings[1:]) for row in rows)),
        load=load,
        pick=pick,
        rows=np.array(cells) + 1,
        row_word="column",
        delimiter=table.delimiter,
        remarks=lambda _: table.remarks(cells),
    )
