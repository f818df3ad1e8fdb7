"""What `infer` returns."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from genebsde.api.folder import write_folder
from genebsde.errors import Notice
from genebsde.inference import tables
from genebsde.inference.findings import Findings
from genebsde.tabular import stream_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The population at the times asked for, in the snapshot's units.

    It cannot be changed: each table or mapping that it gives is a fresh copy.
    """

    _findings: Findings

    @property
    def summary(self) -> pd.DataFrame:
        """For each time and species: mean, sd, quantiles, and 95% intervals for mean and sd."""
        return tables.summary_table(self._findings)

    @property
    def samples(self) -> pd.DataFrame:
        """`cell`, `time` and each species. One `cell` is one path, and all weigh the same."""
        return tables.samples_table(self._findings)

    @property
    def cell_pasts(self) -> pd.DataFrame | None:
        """Each measured cell's own past, by its `row`. None if no single cell is traced."""
        if not tables.traces_cells(self._findings):
            return None
        return pd.concat(tables.cell_past_parts(self._findings), ignore_index=True)

    @property
    def sample_rows(self) -> pd.DataFrame | None:
        """The `row` of the snapshot in which each `cell` of the samples ends, or None likewise."""
        traced = tables.traces_cells(self._findings)
        return tables.sample_rows_table(self._findings) if traced else None

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The warnings, settings, input checksums and details of the fit."""
        return self._findings.diagnostics

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each has a `code` and a `message`. The gravest come first."""
        return tuple(Notice(**warning) for warning in self.diagnostics["warnings"])

    def plot(self, species: str | Sequence[str] | None = None) -> "Figure":
        """A row for each species: its distribution through time, paths, and the fit at T."""
        from genebsde.report.figures import overview  # matplotlib is slow to import

        return overview(self._findings, [species] if isinstance(species, str) else species)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, diagnostics.json and report.html, and return the folder.

        An earlier result there is replaced as a whole. Any other file is left alone.
        """
        from genebsde.report.page import report_page

        findings, folder = self._findings, Path(folder).expanduser()
        writers: dict[str, Callable[[Path], object]] = {
            "samples.csv": lambda file: stream_csv(file, self.samples),
            "summary.csv": lambda file: stream_csv(file, self.summary),
            "report.html": lambda file: file.write_text(report_page(findings), "utf-8"),
        }
        if tables.traces_cells(findings):
            writers |= {
                "cell_pasts.csv": lambda file: stream_csv(file, tables.cell_past_parts(findings)),
                "sample_rows.csv": lambda file: stream_csv(
                    file, tables.sample_rows_table(findings)
                ),
            }
        write_folder(folder, writers, self.diagnostics)
        return folder

    def __repr__(self) -> str:
        record = self.diagnostics
        lines = [
            f"Inferred from {record['cells']:,} cells by the {record['settings']['method']} method",
            self.summary.to_string(index=False, float_format="{:.6g}".format, max_rows=60),
            *(notice.line for notice in self.warnings),
        ]
        return "\n".join(lines)
