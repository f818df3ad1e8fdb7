"""What a long run keeps in a hidden folder, so that it can go on after a stop.

Each result is a file that is named by the digest of its inputs. One that is damaged or of another
format is computed again, and a journal that cannot be written only loses the chance to go on.
"""

import shutil
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.api.digest import digest
from genebsde.errors import GenebsdeError, InputError
from genebsde.recall import Arrays, recalling
from genebsde.storage import ARRAY_FORMAT, load_arrays

NAME = ".genebsde-resume"
SECONDS_BEFORE_KEEPING = 3.0
LEAST_SECONDS = 0.005
NUMBERS_PER_SECOND = 5e6
"""A result that is computed faster than this would take over a tenth as long again to pack."""
MOST_BYTES, BYTES_LEFT_FREE = 4e9, 1e9


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder, self._began = folder, time.monotonic()
        self._earlier = {file.stem for file in folder.glob("*.npz")}
        self._room = MOST_BYTES

    @property
    def is_empty(self) -> bool:
        return not self._earlier

    def load(self, key: str) -> Arrays | None:
        if key not in self._earlier:
            return None
        try:
            arrays = load_arrays(self._folder / f"{key}.npz")
        except GenebsdeError:
            return None
        kinds = arrays.pop("kinds").tolist()
        return {name: a.astype(kind) for (name, a), kind in zip(arrays.items(), kinds, strict=True)}

    def keep(self, key: str, arrays: Arrays) -> None:
        file, arrays = self._folder / f"{key}.npz", {n: np.asarray(a) for n, a in arrays.items()}
        about = {"format": ARRAY_FORMAT, "kinds": [array.dtype.str for array in arrays.values()]}
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._room < 0 or shutil.disk_usage(self._folder).free < BYTES_LEFT_FREE:
                return
            # As `np.savez_compressed`, which has no fast setting.
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for name, array in {**about, **arrays}.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, _narrowed(np.asarray(array)), allow_pickle=False)
            self._room -= file.stat().st_size

    def drop(self, is_spent: Callable[[str], bool]) -> None:
        """Remove the results with such keys, and the folder if no other is left."""
        with suppress(OSError):
            for key in filter(is_spent, self._earlier):
                (self._folder / f"{key}.npz").unlink(missing_ok=True)
            self._folder.rmdir()

    def __call__(self, compute: Callable[[], Arrays], inputs: Any) -> Arrays:
        """The `Store` of `recall`, which keeps what is worth it."""
        key = digest(inputs) if self._earlier else ""
        if (arrays := self.load(key)) is not None:
            return arrays
        started = time.monotonic()
        arrays, now = compute(), time.monotonic()
        packing = max(sum(map(np.size, arrays.values())) / NUMBERS_PER_SECOND, LEAST_SECONDS)
        if now - self._began >= SECONDS_BEFORE_KEEPING and now - started >= packing:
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


def _narrowed(array: np.ndarray) -> np.ndarray:
    """Most counts need one byte of their eight."""
    if array.dtype.kind != "i" or not array.size or array.min() < 0:
        return array
    return array.astype(np.min_scalar_type(array.max()))
