"""The numbers in the paper's tables, and how far a faithful second run may lie from each."""

import csv
from dataclasses import dataclass
from pathlib import Path

from genebsde.errors import GenebsdeError
from genebsde.steps.paper.tables import MOMENTS, TABLE_OF_STARTS

TRAJECTORIES = 20_000
ROWS = 36
QUANTITIES = (*MOMENTS, "err_mean_pct", "err_sd_pct")

# Two runs of 20,000 trajectories differ by chance. An independent implementation stayed within
# these bounds on each of ten seeds.
MEAN_IN_FINAL_SDS = 0.05
RELATIVE_SD = 0.04
START_IN_MOLECULES = 1.5


@dataclass(frozen=True)
class Published:
    """One row of a table."""

    table: int
    network: str
    gene: int
    time: float
    branch: str
    values: dict[str, float]


def read_published(source: Path) -> list[Published]:
    try:
        with source.open(encoding="utf-8", newline="") as stream:
            rows = [_parse(row) for row in csv.DictReader(stream)]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise GenebsdeError(f"Cannot read {source}: {error}. Restore the file.") from error
    if len(rows) != ROWS:
        raise GenebsdeError(f"{source} has {len(rows)} rows, not the paper's {ROWS}. Restore it.")
    return rows


def _parse(row: dict[str, str]) -> Published:
    values = {name: float(row[name]) for name in QUANTITIES if row[name] != ""}
    table, gene, time = int(row["table"]), int(row["gene"]), float(row["time"])
    return Published(table, row["network"], gene, time, row["branch"], values)


def tolerances(row: Published, rows: list[Published]) -> dict[str, float]:
    """A percent error may move by as much as the tolerances of its two terms allow, and no more."""
    if row.table == TABLE_OF_STARTS:
        mean = START_IN_MOLECULES
    else:
        same_gene = (other for other in rows if (other.table, other.gene) == (row.table, row.gene))
        mean = MEAN_IN_FINAL_SDS * max(same_gene, key=lambda other: other.time).values["ssa_sd"]
    values = row.values
    bounds = {"bsde_mean": mean, "ssa_mean": mean}
    bounds |= {name: RELATIVE_SD * values[name] for name in ("bsde_sd", "ssa_sd")}
    for moment in ("mean", "sd"):
        if f"err_{moment}_pct" in values:
            bsde, ssa = f"bsde_{moment}", f"ssa_{moment}"
            largest = (values[bsde] + bounds[bsde]) / (values[ssa] - bounds[ssa])
            bounds[f"err_{moment}_pct"] = 100 * (largest - values[bsde] / values[ssa])
    return bounds
