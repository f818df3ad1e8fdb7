"""`compare`: which of several fits to the same cells predicts them best."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde import __version__
from genebsde.api.folder import DIAGNOSTICS, write_folder
from genebsde.api.result import Result
from genebsde.errors import InputError
from genebsde.inference.comparing.ranking import Entry, conclusions, rank
from genebsde.tabular import stream_csv

Folder = str | os.PathLike[str]

FORMAT = 1
COLUMNS = ["name", "rank", "score", "behind", "behind_se"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """A ranking of fits. Printed, it gives the table and says what that means."""

    _entries: list[Entry]

    @property
    def table(self) -> pd.DataFrame:
        """`name`, `rank`, `score`, `behind` and `behind_se`, best first."""
        rows = [
            (entry.name, number, entry.score, entry.behind, entry.behind_se)
            for number, entry in enumerate(self._entries, 1)
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    @property
    def tied(self) -> list[str]:
        """The best fit, and after it those that the data cannot tell from it."""
        return [entry.name for entry in self._entries if entry.is_tied]

    def save(self, folder: Folder) -> Path:
        """Write compare.csv, report.html and diagnostics.json, and return the folder."""
        from genebsde.report.comparison import comparison_page  # matplotlib is slow to import

        folder, page = Path(folder).expanduser(), comparison_page(self._entries)
        if os.path.lexists(folder / "summary.csv"):
            raise InputError(
                f"{folder} holds a fit, whose report would be lost. Choose another folder with "
                "--out."
            )
        writers = {
            "compare.csv": lambda file: stream_csv(file, self.table),
            "report.html": lambda file: file.write_text(page, "utf-8"),
        }
        inputs = {entry.name: entry.record["inputs"] for entry in self._entries}
        record = {"format": FORMAT, "version": __version__, "tied": self.tied, "inputs": inputs}
        write_folder(folder, writers, record)
        return folder

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:z.1f}".format)
        return "\n".join([table, "", *conclusions(self._entries)])


def compare(fits: Mapping[str, Result | Folder] | Iterable[Folder]) -> Comparison:
    """Rank fits to the same cells by how well each predicts a snapshot from the other snapshots.

    Args:
        fits: For each name, a result of `infer` or the folder that it was saved in. Folders may
            also be given as a list, and then have their own names.

    Raises:
        InputError: The fits are of different cells, or one has no scores.
    """
    if not isinstance(fits, Mapping):
        lone = isinstance(fits, str) or not isinstance(fits, Iterable)
        folders: list[Any] = [] if lone else list(fits)
        if lone or not all(isinstance(folder, str | os.PathLike) for folder in folders):
            raise InputError(
                "compare takes a mapping from names to results or folders, such as "
                "{'simple': first, 'richer': second}, or a list of folders."
            )
        fits = _named(folders)
    return Comparison(rank({str(name): _record(name, fit) for name, fit in fits.items()}))


def _named(folders: list[Folder]) -> dict[str, Folder]:
    """Each by its own name, with as many of its parents' as tell it from the others."""
    # Links are not followed, since a link's name is the one that the user knows.
    paths = [Path(os.path.normpath(Path(folder).expanduser().absolute())) for folder in folders]
    named = {}
    for path, folder in zip(paths, folders, strict=True):
        if paths.count(path) > 1:
            raise InputError(f"{folder} is given twice. Name each fit once.")
        depth = 1
        while sum(other.parts[-depth:] == path.parts[-depth:] for other in paths) > 1:
            depth += 1
        named[Path(*path.parts[-depth:]).as_posix()] = folder
    return named


def _record(name: str, fit: Result | Folder) -> dict[str, Any]:
    if isinstance(fit, Result):
        return fit.diagnostics
    if not isinstance(fit, str | os.PathLike):
        raise InputError(f"{name} is a {type(fit).__name__}. Give a result of infer or its folder.")
    folder, advice = Path(fit).expanduser(), "Give the --out folder of a run of genebsde infer."
    if not folder.is_dir():
        raise InputError(f"There is no folder {fit}. {advice}")
    try:
        record = json.loads((folder / DIAGNOSTICS).read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {folder / DIAGNOSTICS}: {error.strerror}. {advice}"
        ) from None
    except ValueError:
        raise InputError(f"{folder / DIAGNOSTICS} is damaged. Fit {name} again.") from None
    keys = {"version", "warnings", "settings", "inputs", "model", "fit"}
    if not isinstance(record, dict) or not keys <= record.keys():
        raise InputError(f"{fit} does not hold one fit. {advice}")
    return record
