"""Tables I to IV: the BSDE's means and standard deviations beside the SSA's."""

from pathlib import Path

from genebsde.steps.paper.formats import Cell, Column, exact, write_table
from genebsde.storage import load_arrays

COLUMNS = (
    exact("table", None),
    exact("network", None),
    exact("gene", "Gene"),
    exact("time", "Time"),
    exact("branch", "Branch"),
    Column("bsde_mean", "BSDE μ"),
    Column("bsde_sd", "BSDE σ"),
    Column("ssa_mean", "SSA μ"),
    Column("ssa_sd", "SSA σ"),
    Column("err_mean_pct", "Error in μ (%)"),
    Column("err_sd_pct", "Error in σ (%)"),
)
MOMENTS = ("bsde_mean", "bsde_sd", "ssa_mean", "ssa_sd")
TABLE_OF_STARTS = 4


def write_paper_table(statistics: Path, files: list[Path], network: str, table: int) -> None:
    write_table(files, COLUMNS, paper_rows(statistics, network, table))


def write_network_table(statistics: Path, files: list[Path], network: str) -> None:
    """Every time and species, for all cells together and then for each of several branches."""
    columns = [*COLUMNS[1:3], exact("species", "Species"), *COLUMNS[3:]]
    rows = all_rows(statistics, network)
    if len({row["branch"] for row in rows}) == 2:
        rows = [row for row in rows if not row["branch"]]
    else:
        rows = [{**row, "branch": row["branch"] or "all cells"} for row in rows]
    write_table(files, columns, rows)


def paper_rows(statistics: Path, network: str, table: int) -> list[dict[str, Cell]]:
    """Table IV has the start of each branch; the others have all cells at every time."""
    rows = [{"table": table, **row} for row in all_rows(statistics, network)]
    if table == TABLE_OF_STARTS:
        return [row for row in rows if row["branch"] and row["time"] == 0]
    return [row for row in rows if not row["branch"]]


def all_rows(statistics: Path, network: str) -> list[dict[str, Cell]]:
    arrays = load_arrays(statistics)
    rows: list[dict[str, Cell]] = []
    for gene, species in enumerate(arrays["species"]):
        for group, branch in enumerate(arrays["groups"]):
            for moment, time in enumerate(arrays["times"]):
                values = {name: float(arrays[name][group, moment, gene]) for name in MOMENTS}
                rows.append(
                    {
                        "network": network,
                        "gene": gene + 1,
                        "species": str(species),
                        "time": float(time),
                        "branch": str(branch),
                        **values,
                        "err_mean_pct": percent_error(values["bsde_mean"], values["ssa_mean"]),
                        "err_sd_pct": percent_error(values["bsde_sd"], values["ssa_sd"]),
                    }
                )
    return rows


def percent_error(bsde: float, ssa: float) -> float | None:
    return 100 * abs((ssa - bsde) / ssa) if ssa else None
