"""Refuses columns that hold logarithms, z-scores or normalised values."""

import re
from collections.abc import Sequence

import numpy as np

from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats import transformed
from genebsde.snapshot.formats.names import without_unit
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.formats.transformed import IF_LINEAR, LARGEST_LOGARITHM, NEEDS_AMOUNTS
from genebsde.snapshot.tables.numbers import roughly

DESCRIBES_CELL = re.compile(
    r"unnamed.*|id|idx|index|no|nr|number|label|type|totals?|sum|left|right|cent(re|er)|bin"
    r"|(cell|row|barcode|sample|group|batch|replicate|rep|well|plate|lane|field|fov|image|donor"
    r"|patient|mouse|animal|experiment|condition|treatment|genotype|strain|celltype|timepoint)"
    r"(id|no|nr|num|number|index|name|label)?"
    r"|.*(cluster|leiden|louvain|dose|concentration|pseudotime|sizefactor|doublet|score).*"
    r"|(cell|nucleus|nuclear)?(area|volume|size)|(umap|tsne|pc)\d+|origident|.*snnres.*"
    r"|(log1p)?(n(genes|counts?|features?|umis?)|totalcounts|totalumis?|pctcounts|percent|libsize).*"
)
"""Plain names of columns of numbers that measure no species."""
_SAYS_LOGARITHM = re.compile(
    r"(?<![A-Za-z])(?i:log(2|10|1p|norm|counts|cpm|icle)?|ln|a(rc)?sinh|z[ _-]?scored?)(?![a-z])"
)
_SAYS_NORMALISED = re.compile(r"[\W_](cpm|tpm|[fr]pkm|cp10k)(?![a-z\d])", re.IGNORECASE)


@np.errstate(all="ignore")
def check_amounts(table: Table, columns: Sequence[int]) -> list[Notice]:
    """Judges these columns as one: a species, or all the genes of a scan."""
    rows = transformed.sampled_rows(len(table.rows), len(table.names))
    name, pick = table.names[columns[0]], table.picked(rows)
    if len(columns) == 1:
        in_full = roughly(table.load(columns[0]))[:, None]
        sample, about = in_full[rows], f"Column {name!r} of {table.label}"
    else:
        sample, about = np.array([roughly(pick(c)) for c in columns]).T, table.label
        some = columns[:: -(-len(columns) // 20)] if np.any(sample < 0) else columns[:1]
        in_full = np.column_stack([roughly(table.load(column)) for column in some])
    others = {*range(table.genes, len(table.names))} - {*columns} if table.hand_edited else set()
    near = sorted(others, key=lambda column: abs(column - columns[0]))
    measured = [c for c in near if not DESCRIBES_CELL.fullmatch(without_unit(table.names[c]))]
    beside = np.array([roughly(pick(c)) for c in measured]).reshape(-1, len(rows)).T
    sizes = [roughly(pick(c)) for c in near if transformed.LIBRARY_SIZE.match(table.names[c])]
    verdict = transformed.judge(sample, in_full, beside, sizes)
    known = sample[np.isfinite(sample)]
    is_small = verdict is transformed.AMOUNTS and np.abs(known).max() <= LARGEST_LOGARITHM
    if len(columns) == 1 and table.hand_edited and verdict is transformed.AMOUNTS:
        if is_small and _SAYS_LOGARITHM.search(name):
            verdict = transformed.Verdict("transformed values, as its name says", transformed=True)
        elif _SAYS_NORMALISED.search(name):
            verdict = transformed.NORMALISED
    if verdict.transformed:
        raise InputError(
            f"{about} holds {verdict.holds}, {NEEDS_AMOUNTS} Export the counts or intensities "
            f"from before they were transformed. {IF_LINEAR}"
        )
    # Zeros that stand apart from the other values are the mark of log(1 + x).
    rest = known[known != 0]
    is_varied = is_small and len({*rest}) > max(len(rest) / 5, 20)
    if is_varied and len(rest) < 0.95 * len(known) and rest.min() > rest.max() / 20:
        doubt = f"{about} may hold logarithms, {NEEDS_AMOUNTS} The values are used as they are."
        return [Notice("snapshot_notice", f"{doubt} {IF_LINEAR}")]
    return []
