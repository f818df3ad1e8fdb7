"""Findings → the tables of one analysis, and one table of all analyses."""

from pathlib import Path

import pandas as pd

from genebsde.api.folder import diagnostics_text
from genebsde.inference import tables
from genebsde.inference.findings import Findings
from genebsde.steps.analyses.stored import load_findings
from genebsde.storage import write_text
from genebsde.tabular import write_csv


def write_tables(findings: Path, diagnostics: Path, **files: Path) -> None:
    """A rule's outputs are fixed, so a table that has nothing to say is only a header."""
    found = load_findings(findings)
    _write(found, files)
    write_text(diagnostics, diagnostics_text(found.diagnostics))


def write_calibration(findings: Path, calibration: Path, fitted: Path, **files: Path) -> None:
    found = load_findings(findings)
    _write(found, files)
    write_text(calibration, found.calibration)
    write_text(fitted, found.fitted_model)


def _write(found: Findings, files: dict[str, Path]) -> None:
    for name, file in files.items():
        write_csv(file, tables.TABLES[name](found))


def write_overview(findings: list[Path], overview: Path) -> None:
    """Every summary, with the codes of its warnings, so that none of many reports is overlooked."""
    table = pd.concat(map(_labelled_summary, findings))
    usual = table.loc[:, "time":"warnings"].columns  # after the conditions of any entry
    write_csv(overview, table[[*table.columns.difference(usual, sort=False), *usual]])


def _labelled_summary(findings: Path) -> pd.DataFrame:
    found = load_findings(findings)
    summary = tables.summary_table(found)
    summary.insert(0, "analysis", findings.parent.name)
    codes = dict.fromkeys(warning["code"] for warning in found.diagnostics["warnings"])
    return summary.assign(warnings=" ".join(codes))
