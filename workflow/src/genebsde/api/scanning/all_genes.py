"""The fits of many genes: checked once, shared among processes, and kept as they end."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from genebsde import __version__
from genebsde.api.digest import digest
from genebsde.api.journal import Journal
from genebsde.api.scanning.gene_list import listed_genes
from genebsde.api.scanning.kept_genes import KeptGenes
from genebsde.api.scanning.one_gene import Outcome, Task, failure, findings_of, fit_gene
from genebsde.api.workers import Crash, in_processes
from genebsde.errors import InputError
from genebsde.experiment.checked_effects import species_id
from genebsde.inference.calibration import read_calibration
from genebsde.inference.record import plain_json
from genebsde.inference.request import make_request
from genebsde.inference.roles import species_named
from genebsde.inference.sample_doses import read_with_doses
from genebsde.inference.sizes import check_request
from genebsde.model.load import ModelSource, is_model_text, load_model
from genebsde.options.inference import INFER, READING
from genebsde.options.kinds import Settings, options_of, pick
from genebsde.options.model import MODEL
from genebsde.progress import Progress, silent
from genebsde.simulation.seeds import derive_seed
from genebsde.snapshot.genes import Genes

FORMAT = 1
GENES_TRIED = 20
"""An error that so many genes share, from all over the table, is the fault of the command."""
_CRASHED = "Its process crashed"


class _Begun(Exception):
    """A method reports progress only once nothing is left to refuse."""


class Survey:
    """`settings` holds `each`, `genes` and every option of `infer`."""

    def __init__(self, model: ModelSource, source: Any, settings: Settings) -> None:
        request, asked = make_request(settings), listed_genes(settings["genes"])
        self._model = load_model(model, **pick(settings, MODEL))
        check_request(request, len(self._model.species))
        self._each = self._species(settings)

        def opened(how: Settings) -> Genes:
            reading = pick(how, *(group for group in READING if group is not MODEL))
            return Genes(source, self._model, self._each, reading)

        self._table, settings = read_with_doses(opened, self._model, settings)
        self._settings = pick(settings, *INFER) | {"threads": 1}
        self._files = _contents(self._settings)
        if settings["calibration"] is not None:
            self._settings["calibration"] = read_calibration(settings["calibration"])
        named = self._table.names if asked is None else map(self._table.named, asked)
        self.genes = list(dict.fromkeys(named))
        self._refuse_common_error()
        is_path = isinstance(model, str | os.PathLike) and not is_model_text(model)
        origin = {"source": model if is_path else self._model.name, "sha256": self._model.checksum}
        stated = {
            option.name: value if isinstance(value, str | os.PathLike) or _is_plain(value) else "…"
            for option in options_of(INFER)
            if option.name != "threads"
            for value in [settings[option.name]]
        }
        self._command = digest((self._model, self._each, self._settings, self._files))
        tables = [source["sha256"] for source in self._table.inputs]
        self.record = plain_json(
            {
                "format": FORMAT,
                "version": __version__,
                "fingerprint": digest((self._command, tables)),
                "seed": request.seed,
                "settings": {"each": self._each, "genes": asked, **stated},
                "inputs": {"model": origin, "snapshot": self._table.inputs},
                "model": {"name": self._model.name, "time_unit": self._model.time_unit},
                "not_genes": self._table.passed_over if asked is None else [],
                "why_not_genes": self._table.reasons if asked is None else {},
                "beside": self._table.beside,
                "seeds": {gene: self._seed(gene) for gene in self.genes},
            }
        )

    def outcomes(
        self, genes: Sequence[str], processes: int, journal: Journal | None, progress: Progress
    ) -> dict[str, Outcome]:
        from_files = all(source["sha256"] for source in self._table.inputs)
        kept = journal and KeptGenes(journal, self._command, from_files=from_files)
        done = dict(kept.earlier(genes, self._task)) if kept else {}
        stage = f"Fitting {len(genes):,} gene{'s' * (len(genes) != 1)}"
        begun: dict[str, Task] = {}

        def report() -> None:
            progress(stage, len(done) / max(len(genes), 1))

        def tasks() -> Iterator[tuple[str, Task]]:
            for gene in [gene for gene in genes if gene not in done]:
                if isinstance(task := self._task(gene), Outcome):
                    done[gene] = task
                    continue
                begun[gene] = task
                yield gene, task

        report()
        for gene, outcome in in_processes(partial(fit_gene, progress=silent), tasks(), processes):
            if isinstance(outcome, Crash):
                cause = " It may have run out of memory." * ("SIGKILL" in outcome.how)
                outcome = Outcome(f"{_CRASHED}: {outcome.how}.{cause}", lasting=False)
            done[gene], task = outcome, begun.pop(gene)
            if kept and outcome.lasting:
                kept.keep(gene, task.cells, outcome)
            report()
        report()
        return {gene: done[gene] for gene in genes}

    def _species(self, settings: Settings) -> str:
        if not isinstance(settings["each"], str):
            raise InputError(f"--each takes the name of one species, not {settings['each']!r}.")
        each = species_id(self._model, settings["each"], "--each")
        if each in species_named(self._model, list(settings["columns"] or ()), "--column"):
            raise InputError(f"--each reads every gene as {each}, so leave out --column {each}.")
        return each

    def _seed(self, gene: str) -> int:
        """Short enough to survive a spreadsheet or JavaScript."""
        return derive_seed(self._settings["seed"], "gene", gene) % 10**15

    def _task(self, gene: str) -> Task | Outcome:
        try:
            cells = self._table.snapshot(gene)
        except Exception as error:
            return failure(error)
        return Task(self._model, self._each, cells, self._settings | {"seed": self._seed(gene)})

    def _refuse_common_error(self) -> None:
        tried, errors = self.genes[:: -(-len(self.genes) // GENES_TRIED)], []
        for gene in tried:
            if not (error := self._refusal(gene)):
                return
            errors.append(error)
        pairs = zip(tried, errors, strict=True)
        alike = {error.replace(repr(gene), "").partition(" Did you")[0] for gene, error in pairs}
        if len(alike) == 1 or len(tried) == len(self.genes):
            raise InputError(errors[0])

    def _refusal(self, gene: str) -> str:
        def stop(stage: str, share: float) -> None:
            raise _Begun

        if isinstance(task := self._task(gene), Outcome):
            return task.status if task.lasting else ""
        try:
            findings_of(task, stop)
        except Exception as error:
            return str(error) if isinstance(error, InputError) else ""
        return ""


def was_cut_short(outcome: Outcome) -> bool:
    """By a crash or for want of memory, which a job with more resources may get past."""
    return not outcome.lasting and any(s in outcome.status for s in (_CRASHED, "MemoryError"))


def _contents(settings: Settings) -> list[str]:
    """Digests of the files that options name, since a name says nothing of an edit."""
    given = (settings[option.name] for option in options_of(INFER) if option.is_path)
    files = (Path(path).expanduser() for path in given if isinstance(path, str | os.PathLike))
    return [digest(file.read_bytes()) for file in files if file.is_file()]


def _is_plain(value: Any) -> bool:
    return isinstance(value, int | float | list | tuple | dict | np.ndarray | np.generic | None)
