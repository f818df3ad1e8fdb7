"""What `infer` returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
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
        return self._table("cell_pasts")

    @property
    def sample_rows(self) -> pd.DataFrame | None:
        """The `row` of the snapshot in which each `cell` of the samples ends, or None likewise."""
        return self._table("sample_rows")

    @property
    def cell_rates(self) -> pd.DataFrame | None:
        """Each measured cell's own value of each varied parameter. None if none varies."""
        return self._table("cell_rates")

    @property
    def groups(self) -> pd.DataFrame | None:
        """The past of each `group`, and its difference from the other cells. None without any."""
        return self._table("groups")

    @property
    def parameters(self) -> pd.DataFrame | None:
        """Each fitted value, its 95% interval and whether it is determined. None without a fit."""
        return self._table("parameters")

    @property
    def draws(self) -> pd.DataFrame | None:
        """The joint uncertainty of the fitted values, a row for each draw. None likewise."""
        return self._table("draws")

    @property
    def left_out(self) -> pd.DataFrame | None:
        """How far the answer and plain interpolation miss the left-out cells. None without any."""
        return self._table("left_out")

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The warnings, settings, input checksums and details of the fit."""
        return self._findings.diagnostics

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each has a `code` and a `message`. The gravest come first."""
        return tuple(Notice(**warning) for warning in self.diagnostics["warnings"])

    def plot(self, species: str | Sequence[str] | None = None, kind: str = "details") -> "Figure":
        """A figure with a row for each species.

        Args:
            species: Those to draw. The default is the first 24, measured ones first.
            kind: "answer" draws the report's first picture: the course over time, and with doses
                the dose–response. "details" draws each condition's distributions, paths and fit.
        """
        from genebsde.report.plots import plot  # matplotlib is slow to import

        return plot(self._findings, [species] if isinstance(species, str) else species, kind)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, diagnostics.json, report.html and any calibration; return the folder.

        An earlier result there is replaced as a whole. Any other file is left alone.
        """
        from genebsde.report.page import report_page

        findings, folder = self._findings, Path(folder).expanduser()

        def table(name: str, file: Path) -> None:
            stream_csv(file, tables.TABLES[name](findings))

        def text(content: str, file: Path) -> None:
            file.write_text(content, "utf-8")

        texts = {
            "report.html": report_page(findings),
            "calibration.json": findings.calibration,
            "fitted.xml": findings.fitted_model,
        }
        writers = {f"{name}.csv": partial(table, name) for name in tables.tables_of(findings)}
        writers |= {name: partial(text, content) for name, content in texts.items() if content}
        write_folder(folder, writers, self.diagnostics)
        return folder

    def _table(self, name: str) -> pd.DataFrame | None:
        if name not in tables.tables_of(self._findings):
            return None
        table = tables.TABLES[name](self._findings)
        return table if isinstance(table, pd.DataFrame) else pd.concat(table, ignore_index=True)

    def __repr__(self) -> str:
        record = self.diagnostics
        lines = [
            f"Inferred from {record['cells']:,} cells by the {record['settings']['method']} method",
            tables_text(self, most_rows=60),
            *(notice.line for notice in self.warnings),
        ]
        return "\n".join(lines)


def tables_text(result: Result, most_rows: int | None = None) -> str:
    """The summary, and any groups, fitted values and left-out scores, as they are printed."""
    if (groups := result.groups) is not None:
        groups = groups.drop(columns=["sd", "q05", "q50", "q95"])
    texts = [
        table.to_string(index=False, float_format="{:.6g}".format, max_rows=most_rows)
        for table in (result.summary, groups, result.parameters, result.left_out)
        if table is not None
    ]
    assumed = result.diagnostics["fit"].get("assumed")
    return "\n\n".join(texts + ([assumed["text"]] if assumed else []))
