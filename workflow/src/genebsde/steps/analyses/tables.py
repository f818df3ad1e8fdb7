"""Findings → the tables of one analysis, and one table of all analyses."""

from pathlib import Path

import pandas as pd

from genebsde.api.folder import diagnostics_text
from genebsde.inference import tables
from genebsde.steps.analyses.stored import load_findings
from genebsde.storage import write_text
from genebsde.tabular import write_csv


def write_tables(
    findings: Path,
    summary: Path,
    samples: Path,
    cell_pasts: Path,
    sample_rows: Path,
    diagnostics: Path,
) -> None:
    """A rule's outputs are fixed, so where no cell is traced those two tables are only headers."""
    found = load_findings(findings)
    write_csv(summary, tables.summary_table(found))
    write_csv(samples, tables.samples_table(found))
    write_csv(cell_pasts, tables.cell_past_parts(found))
    write_csv(sample_rows, tables.sample_rows_table(found))
    write_text(diagnostics, diagnostics_text(found.diagnostics))


def write_overview(findings: list[Path], overview: Path) -> None:
    """Every summary, with the codes of its warnings, so that none of many reports is overlooked."""
    write_csv(overview, map(_labelled_summary, findings))


def _labelled_summary(findings: Path) -> pd.DataFrame:
    found = load_findings(findings)
    summary = tables.summary_table(found)
    summary.insert(0, "analysis", findings.parent.name)
    codes = dict.fromkeys(warning["code"] for warning in found.diagnostics["warnings"])
    return summary.assign(warnings=" ".join(codes))
