"""The genes that a stopped scan had ended, in a journal."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from pathlib import Path

from genebsde.api.digest import digest
from genebsde.api.journal import NAME, Journal
from genebsde.api.scanning.one_gene import Outcome, Task
from genebsde.snapshot.data import Snapshot

FOLDER = f"{NAME}-genes"


class KeptGenes:
    """`command` is the digest of all that a fit depends on, but for the gene and its cells."""

    def __init__(self, journal: Journal, command: str, *, from_files: bool) -> None:
        self._journal, self._command, self._from_files = journal, command, from_files

    def keep(self, gene: str, cells: Snapshot, outcome: Outcome) -> None:
        about = {"files": cells.checksum, "cells": _digest_of(cells)}
        self._journal.keep(self._key(gene), about | {"outcome": json.dumps(asdict(outcome))})

    def earlier(
        self, genes: Iterable[str], task_of: Callable[[str], Task | Outcome]
    ) -> Iterator[tuple[str, Outcome]]:
        """Reading a gene is slow, so its cells are compared only if the files may have changed."""
        files = None
        for gene in genes:
            if not (kept := self._journal.load(self._key(gene))):
                continue
            if str(kept["files"]) != files:
                task = task_of(gene)
                if not isinstance(task, Task) or _digest_of(task.cells) != str(kept["cells"]):
                    continue
                files = task.cells.checksum if self._from_files else None
            yield gene, Outcome(**json.loads(str(kept["outcome"])))

    def _key(self, gene: str) -> str:
        return f"{_stem(gene)}-{self._command}"


def forget_genes(folder: Path, genes: Iterable[str]) -> None:
    """Those of any command. Other genes stay, for a larger scan that was stopped."""
    stems = set(map(_stem, genes))
    Journal(folder / FOLDER).drop(lambda key: key.partition("-")[0] in stems)


def _stem(gene: str) -> str:
    return hashlib.sha256(gene.encode(errors="backslashreplace")).hexdigest()[:16]


def _digest_of(cells: Snapshot) -> str:
    """Without the file's checksum, so that another gene's cells may be mended."""
    return digest(replace(cells, checksum=""))
