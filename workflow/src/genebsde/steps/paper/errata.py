"""Two corrections to the paper, shown by running them."""

from pathlib import Path

from genebsde.steps.paper.formats import Cell, Column, exact, write_table
from genebsde.steps.paper.published import read_published
from genebsde.steps.paper.tables import all_rows
from genebsde.storage import load_arrays

RATE_COLUMNS = (
    exact("time", "Time"),
    Column("published_mean", "Table I μ", stored=".2f"),
    Column("printed_mean", "Printed rates μ"),
    Column("corrected_mean", "Corrected rates μ"),
    Column("published_sd", "Table I σ", stored=".2f"),
    Column("printed_sd", "Printed rates σ"),
    Column("corrected_sd", "Corrected rates σ"),
)
BIN_COLUMNS = (
    exact("gene", "Gene"),
    exact("time", "Time"),
    Column("ssa_mean", "SSA μ"),
    Column("paper_mean", "BSDE μ, paper's bins"),
    Column("centred_mean", "BSDE μ, centred bins"),
    Column("paper_offset", "Offset, paper's bins"),
    Column("centred_offset", "Offset, centred bins"),
)


def write_rates_table(published: Path, printed: Path, corrected: Path, files: list[Path]) -> None:
    """The self-regulating gene's SSA with the rates in the paper's text, and with ours."""
    table = {row.time: row.values for row in read_published(published) if row.table == 1}
    runs = {
        name: {row["time"]: row for row in all_rows(file, name) if not row["branch"]}
        for name, file in (("printed", printed), ("corrected", corrected))
    }
    rows = []
    for time, values in table.items():
        row: dict[str, Cell] = {"time": time}
        for moment in ("mean", "sd"):
            row[f"published_{moment}"] = values[f"ssa_{moment}"]
            for name, run in runs.items():
                row[f"{name}_{moment}"] = run.get(time, {}).get(f"ssa_{moment}")
        rows.append(row)
    write_table(files, RATE_COLUMNS, rows)


def write_bins_table(paper: Path, centred: Path, files: list[Path]) -> None:
    """How far the BSDE's means lie above the SSA's, with bins [k, k + 1) and [k − ½, k + ½)."""
    runs = {"paper": load_arrays(paper), "centred": load_arrays(centred)}
    truth = runs["paper"]["ssa_mean"][0]
    rows = []
    for gene in range(truth.shape[1]):
        for moment, time in enumerate(runs["paper"]["times"]):
            row = {"gene": gene + 1, "time": float(time), "ssa_mean": float(truth[moment, gene])}
            for name, run in runs.items():
                row[f"{name}_mean"] = float(run["bsde_mean"][0, moment, gene])
                row[f"{name}_offset"] = row[f"{name}_mean"] - row["ssa_mean"]
            rows.append(row)
    write_table(files, BIN_COLUMNS, rows)
