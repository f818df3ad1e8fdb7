"""What a long run keeps in a hidden folder, so that it can go on after a stop.

Each result is a file that is named by the digest of its inputs. One that is damaged or of another
format is computed again, and a journal that cannot be written only loses the chance to go on.
"""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from genebsde.api.digest import digest
from genebsde.errors import GenebsdeError, InputError
from genebsde.recall import Arrays, recalling
from genebsde.storage import load_arrays, save_arrays

NAME = ".genebsde-resume"
SECONDS_BEFORE_KEEPING = 3.0


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder, self._began = folder, time.monotonic()
        self._earlier = {file.stem for file in folder.glob("*.npz")}

    @property
    def is_empty(self) -> bool:
        return not self._earlier

    def load(self, key: str) -> Arrays | None:
        if key not in self._earlier:
            return None
        try:
            return load_arrays(self._folder / f"{key}.npz")
        except GenebsdeError:
            return None

    def keep(self, key: str, arrays: Arrays) -> None:
        with suppress(OSError, GenebsdeError):
            save_arrays(self._folder / f"{key}.npz", arrays)

    def drop(self, is_spent: Callable[[str], bool]) -> None:
        """Remove the results with such keys, and the folder if no other is left."""
        with suppress(OSError):
            for key in filter(is_spent, self._earlier):
                (self._folder / f"{key}.npz").unlink(missing_ok=True)
            self._folder.rmdir()

    def __call__(self, compute: Callable[[], Arrays], inputs: Any) -> Arrays:
        """The `Store` of `recall`, which keeps nothing of a brief run."""
        key = digest(inputs) if self._earlier else ""
        if (arrays := self.load(key)) is not None:
            return arrays
        arrays = compute()
        if time.monotonic() - self._began >= SECONDS_BEFORE_KEEPING:
            self.keep(key or digest(inputs), arrays)
        return arrays


@contextmanager
def resumable(folder: Path, suffix: str = "") -> Iterator[Journal]:
    """Do the work and save its result within this. The journal in `folder` then has no more use."""
    hidden, existed = folder / f"{NAME}{suffix}", folder.exists()
    journal, is_new = Journal(hidden), not hidden.exists()
    try:
        with recalling(journal):
            yield journal
    except InputError:
        if is_new:  # A slip in a repeated command must not cost the work of the first.
            shutil.rmtree(hidden, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                folder.rmdir()
        raise
    shutil.rmtree(hidden, ignore_errors=True)
