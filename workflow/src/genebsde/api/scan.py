"""`scan`: one model, fitted to each gene of a table."""

import inspect
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from genebsde.api.folder import Writers, locked, update_folder
from genebsde.api.infer import given_calibration, infer
from genebsde.api.journal import Journal
from genebsde.api.scanning.all_genes import Survey
from genebsde.api.scanning.kept_genes import FOLDER, forget_genes
from genebsde.api.scanning.one_gene import FITTED, TABLES, Outcome
from genebsde.api.scanning.saved_genes import FITS, fits_text, joinable, with_saved
from genebsde.model.load import ModelSource
from genebsde.progress import Progress, silent
from genebsde.simulation.native import thread_count
from genebsde.snapshot.formats.table import listing
from genebsde.tabular import stream_csv

MOST_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class ScanResult:
    """Each table is a fresh copy, and begins with `gene`."""

    _outcomes: Mapping[str, Outcome]
    _record: Mapping[str, Any]

    @property
    def genes(self) -> pd.DataFrame:
        """`status` is "fitted" or the reason why not, and `warnings` has their codes."""
        rows = [
            (gene, o.status, o.miss, " ".join(dict.fromkeys(w["code"] for w in o.warnings)))
            for gene, o in self._outcomes.items()
        ]
        table = pd.DataFrame(rows, columns=["gene", "status", "miss", "warnings"])
        return table.astype({"miss": float})

    @property
    def warnings(self) -> pd.DataFrame:
        """The `code` and `message` of each gene's warnings."""
        outcomes = self._outcomes.items()
        rows = [(gene, w["code"], w["message"]) for gene, o in outcomes for w in o.warnings]
        return pd.DataFrame(rows, columns=["gene", "code", "message"])

    @property
    def summary(self) -> pd.DataFrame:
        """As `Result.summary`, for each gene that was fitted."""
        return self.table("summary")

    @property
    def parameters(self) -> pd.DataFrame | None:
        """As `Result.parameters`. None without a fit."""
        return None if (table := self.table("parameters")).empty else table

    @property
    def left_out(self) -> pd.DataFrame | None:
        """As `Result.left_out`. None if nothing was left out."""
        return None if (table := self.table("left_out")).empty else table

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The settings, the inputs' checksums, and each gene's seed."""
        return json.loads(json.dumps(self._record))

    def table(self, name: str) -> pd.DataFrame:
        """By the name of its file. One that has nothing to say is only a header."""
        if name not in TABLES:
            return getattr(self, name)
        rows = [
            {"gene": gene, **dict(zip(columns, values, strict=True))}
            for gene, outcome in self._outcomes.items()
            for part in [outcome.tables.get(name, {})]
            for columns in [["gene_" if column == "gene" else column for column in part]]
            for values in zip(*part.values(), strict=True)
        ]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["gene"])

    def page(self) -> str:
        """The text of report.html."""
        from genebsde.report.scan_page import scan_page  # matplotlib is slow to import

        return scan_page(self.diagnostics, *map(self.table, ("genes", *TABLES)))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, diagnostics.json and report.html, as `Result.save` does.

        Other genes that the same scan saved there stay. What a scan kept of these genes in this
        folder, in order to resume, is then removed.

        Raises:
            InputError: The folder has other genes' fits from another model, table or options.
        """
        path = Path(folder).expanduser()
        update_folder(
            path,
            lambda: ScanResult(*with_saved(path, self._outcomes, self._record))._contents(),
            always=("genes.csv",),
        )
        forget_genes(path, self._outcomes)
        return path

    def _contents(self) -> tuple[Writers, dict[str, Any]]:
        tables = {name: self.table(name) for name in ("genes", "warnings", *TABLES)}
        writers: dict[str, Any] = {
            f"{name}.csv": partial(stream_csv, table=table)
            for name, table in tables.items()
            if name in ("warnings", "summary") or not table.empty
        }
        writers["report.html"] = lambda file: file.write_text(self.page(), "utf-8")
        writers[FITS] = lambda file: file.write_text(fits_text(self._outcomes), "utf-8")
        return writers, self.diagnostics

    def __repr__(self) -> str:
        failed = [f"{g}: {o.status}" for g, o in self._outcomes.items() if o.status != FITTED]
        count = len(self._outcomes)
        lines = [f"Fitted {count - len(failed):,} of {count:,} genes.", *failed[:MOST_SHOWN]]
        return "\n".join(lines + ["The table of genes has the rest."] * (len(failed) > MOST_SHOWN))


def remarks(result: ScanResult) -> Iterator[str]:
    """A line for each thing that should not be overlooked."""
    reasons = result.diagnostics.get("why_not_genes", {})
    for reason in dict.fromkeys(reasons.values()):
        columns = listing(column for column in reasons if reasons[column] == reason)
        yield f"Not taken for a gene: {columns}. {reason}"
    for species, column in result.diagnostics["beside"].items():
        yield f"{species} is read from the column {column!r}, beside every gene."
    if failed := (result.genes["status"] != FITTED).sum():
        yield f"Warning (not_fitted): {failed:,} of the genes could not be fitted. See genes.csv."
    for code, count in result.warnings.groupby("code")["gene"].nunique().items():
        yield f"Warning ({code}): for {count:,} of the genes. See warnings.csv."


def scan(
    model: ModelSource,
    snapshot: Any,
    time: float | None = None,
    at: ArrayLike | None = None,
    *,
    each: str,
    genes: Iterable[str] | str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> ScanResult:
    """`infer`, with each gene of a table in turn as one species of the model.

    Args:
        model: As for `infer`.
        snapshot: A table with a column for each gene, as a path or a DataFrame, or AnnData.
        time: As for `infer`.
        at: As for `infer`.
        each: The species that each gene stands for.
        genes: Only these, or those in this file. The default is every gene.
        resume: A folder in which each gene is kept as it ends, so that the same call goes on from
            there after a stop. Saving the result in that folder removes them.
        progress: Called with what is being done, and the finished share of the whole scan.
        **options: Any other argument of `infer`. `threads` is the number of processes, and each
            gene's seed follows from `seed` and its name.

    Raises:
        InputError: The model, the table or an argument cannot be used for any gene.
    """
    arguments = inspect.signature(infer).bind(model, snapshot, time, at, **options)
    arguments.apply_defaults()
    settings = {**arguments.arguments, "each": each, "genes": genes}
    settings["calibration"] = given_calibration(settings["calibration"])
    processes = thread_count(settings["threads"])
    survey = Survey(model, snapshot, settings)
    journal = None
    if resume is not None:
        with locked(folder := Path(resume).expanduser()):
            joinable(folder, survey.genes, survey.record)  # before the fits, which may take hours
        journal = Journal(folder / FOLDER)
    return ScanResult(survey.outcomes(survey.genes, processes, journal, progress), survey.record)
