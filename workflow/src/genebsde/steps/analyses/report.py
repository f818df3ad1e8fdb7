"""Findings → the page."""

from pathlib import Path

from genebsde.report.page import report_page
from genebsde.steps.analyses.stored import load_findings
from genebsde.storage import write_text


def write_report(findings: Path, page: Path) -> None:
    write_text(page, report_page(load_findings(findings)))
