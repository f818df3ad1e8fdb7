"""Each published number beside ours, with its tolerance and a verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from genebsde.errors import GenebsdeError
from genebsde.steps.paper.formats import Cell, Column, Row, exact, write_table
from genebsde.steps.paper.published import TRAJECTORIES, Published, read_published, tolerances
from genebsde.steps.paper.tables import paper_rows
from genebsde.storage import write_text

WITHIN, OUTSIDE, NOT_COMPARABLE = "reproduced", "outside", "not comparable"
MOST_LISTED = 10

COLUMNS = (
    exact("table", "Table"),
    exact("network", "Network"),
    exact("gene", "Gene"),
    exact("time", "Time"),
    exact("branch", "Branch"),
    exact("quantity", "Quantity"),
    Column("published", "Published", stored=".2f"),
    Column("ours", "Ours"),
    Column("difference", "Difference"),
    Column("tolerance", "Tolerance"),
    exact("verdict", "Verdict"),
)


def write_reproduction(
    published: Path,
    statistics: list[Path],
    files: list[Path],
    tables: Mapping[str, int],
    trajectories: int,
) -> None:
    write_table(files, COLUMNS, _compare_files(published, statistics, tables, trajectories))


def check_reproduction(
    published: Path,
    statistics: list[Path],
    verdict: Path,
    tables: Mapping[str, int],
    trajectories: int,
) -> None:
    """Fail if a number is outside. This is a step of its own so that the table is kept."""
    rows = _compare_files(published, statistics, tables, trajectories)
    if outside := [row for row in rows if row["verdict"] == OUTSIDE]:
        listed = "".join(f"\n  {_describe(row)}" for row in outside[:MOST_LISTED])
        raise GenebsdeError(
            f"{len(outside)} of {len(rows)} published numbers are outside their tolerance. "
            f"results/tables/reproduction.md has them all.{listed}"
        )
    counts = Counter(row["verdict"] for row in rows)
    lines = [f"{count} of {len(rows)} published numbers: {name}" for name, count in counts.items()]
    if trajectories != TRAJECTORIES:
        lines.append(f"The paper has {TRAJECTORIES:,} trajectories; this run has {trajectories:,}.")
    write_text(verdict, "\n".join([*lines, ""]))


def compare(published: list[Published], ours: Sequence[Row], trajectories: int) -> list[Row]:
    found = {(row["table"], row["gene"], row["time"], row["branch"]): row for row in ours}
    rows: list[Row] = []
    for entry in published:
        match = found.get((entry.table, entry.gene, entry.time, entry.branch))
        bounds = tolerances(entry, published)
        place = {key: getattr(entry, key) for key in ("table", "network", "gene", "time", "branch")}
        for quantity, value in entry.values.items():
            own = match[quantity] if match else None
            difference = own - value if isinstance(own, float) else None
            if match is None or trajectories != TRAJECTORIES:
                verdict = NOT_COMPARABLE
            elif difference is not None and abs(difference) <= bounds[quantity]:
                verdict = WITHIN
            else:
                verdict = OUTSIDE
            numbers: dict[str, Cell] = {"published": value, "ours": own, "difference": difference}
            judgement: dict[str, Cell] = {"tolerance": bounds[quantity], "verdict": verdict}
            rows.append({**place, "quantity": quantity, **numbers, **judgement})
    return rows


def _compare_files(
    published: Path, statistics: list[Path], tables: Mapping[str, int], trajectories: int
) -> list[Row]:
    ours = [
        row
        for file, (network, table) in zip(statistics, tables.items(), strict=True)
        for row in paper_rows(file, network, table)
    ]
    return compare(read_published(published), ours, trajectories)


def _describe(row: Row) -> str:
    branch = f", branch {row['branch']}" if row["branch"] else ""
    ours = "none" if row["ours"] is None else f"{row['ours']:.2f}"
    return (
        f"table {row['table']}, gene {row['gene']}, t = {row['time']:g}{branch}, "
        f"{row['quantity']}: ours {ours}, published {row['published']:g} ± {row['tolerance']:.2f}"
    )
