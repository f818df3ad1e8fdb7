"""The diagnostics of entries that share their cells → their ranking."""

import json
from pathlib import Path

import pandas as pd

from genebsde.api.compare import COLUMNS, Comparison
from genebsde.errors import InputError
from genebsde.inference.comparing.ranking import rank
from genebsde.report.comparison import comparison_page, refusal_page
from genebsde.storage import write_text
from genebsde.tabular import write_csv


def write_comparison(diagnostics: list[Path], table: Path, page: Path) -> None:
    """Nobody asked for this by name, so entries that prove unlike must not fail the workflow."""
    try:
        entries = rank({file.parent.name: json.loads(file.read_bytes()) for file in diagnostics})
    except InputError as error:
        write_csv(table, pd.DataFrame(columns=COLUMNS))
        write_text(page, refusal_page(str(error)))
    else:
        write_csv(table, Comparison(entries).table)
        write_text(page, comparison_page(entries))
