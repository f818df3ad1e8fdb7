"""A folder of results: replaced as a whole or not at all, and never at the cost of other files.

diagnostics.json lists the checksum of each file written with it. Only a file that still has that
checksum is ever replaced or removed.
"""

import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from genebsde.errors import GenebsdeError, InputError
from genebsde.storage import checksum
from genebsde.writable import nearest_existing, probe_folder

DIAGNOSTICS = "diagnostics.json"
FILES = ("samples.csv", "summary.csv", "cell_pasts.csv", "sample_rows.csv", "report.html")
FILES_OF_OPTIONS = (
    "cell_rates.csv",
    "groups.csv",
    "left_out.csv",
    "parameters.csv",
    "draws.csv",
    "fitted.xml",
    "calibration.json",
)
FILES_OF_COMPARE = ("compare.csv",)
FILES_OF_SCAN = (
    "genes.csv",
    "warnings.csv",
    "summary.csv",
    "parameters.csv",
    "left_out.csv",
    "report.html",
    "fits.json",
)
SCRATCH_PREFIX = ".genebsde-partial-"

Writers = Mapping[str, Callable[[Path], object]]


def diagnostics_text(diagnostics: Mapping[str, Any]) -> str:
    return json.dumps(diagnostics, indent=2) + "\n"


def check_folder(
    folder: Path,
    inputs: Iterable[str | Path] = (),
    also: Collection[str] = (),
    always: Collection[str] = FILES,
) -> list[str]:
    """The names of an earlier result's files. Raises if saving would fail or destroy anything.

    `always` are the command's own names, and `also` the others that will be written. Under any
    other name, a file that no result lists is the user's own, such as a table of draws.
    """
    with locked(folder):
        return _check(folder, inputs, also, always)


def _check(
    folder: Path, inputs: Iterable[str | Path], also: Collection[str], always: Collection[str]
) -> list[str]:
    try:
        nearest = nearest_existing(folder)
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Give --out a folder for the results.")
        probe_folder(nearest)
        written = _written_before(folder)
        ours = (*FILES, *FILES_OF_OPTIONS, *FILES_OF_COMPARE, *FILES_OF_SCAN)
        earlier = (name for name in ours if name in written)
        names = dict.fromkeys((*always, *also, *earlier, DIAGNOSTICS))
        present = [name for name in names if os.path.lexists(folder / name)]
        if "genes.csv" in present and "genes.csv" not in (*always, *also):
            raise InputError(
                f"{folder} holds the results of a scan, which would be lost. Choose another "
                "folder with --out."
            )
        read = {Path(source).expanduser().resolve() for source in inputs}
        for name in present:
            if objection := _objection(folder / name, written, read):
                raise InputError(
                    f"{folder / name} {objection}, and would be lost. Move it, or choose another "
                    "folder with --out."
                )
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Give --out a writable folder with room."
        ) from error
    return present


def write_folder(
    folder: Path,
    writers: Writers,
    diagnostics: Mapping[str, Any],
    always: Collection[str] = FILES,
) -> None:
    """Each writer makes the file of its name. All are complete before any is put in place."""
    update_folder(folder, lambda: (writers, diagnostics), always)


def update_folder(
    folder: Path,
    contents: Callable[[], tuple[Writers, Mapping[str, Any]]],
    always: Collection[str],
) -> None:
    """`contents` may read the earlier result, which no other run changes in the meantime."""
    check_folder(folder, always=always)
    name = DIAGNOSTICS
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            locked(folder) as alone,
            tempfile.TemporaryDirectory(dir=folder, prefix=SCRATCH_PREFIX) as scratch,
        ):
            new, checksums = Path(scratch), {}
            writers, diagnostics = contents()
            for name, write in writers.items():
                write(new / name)
                checksums[name] = checksum(new / name)
            name = DIAGNOSTICS
            (new / name).write_text(diagnostics_text({**diagnostics, "files": checksums}), "utf-8")
            for name in (*writers, DIAGNOSTICS):
                with (new / name).open("rb") as stream:
                    os.fsync(stream.fileno())
            present = _check(folder, (), writers, always)
            _swap(folder, new, present, [DIAGNOSTICS, *writers])
            for abandoned in folder.glob(f"{SCRATCH_PREFIX}*") if alone else ():
                if abandoned.name != new.name:
                    shutil.rmtree(abandoned, ignore_errors=True)
    except OSError as error:
        raise GenebsdeError(
            f"Cannot write {folder / name}: {error.strerror or error}. Check that the folder is "
            "writable and the disk has room. Any earlier results there are unchanged."
        ) from error


def _swap(folder: Path, new: Path, old_names: list[str], new_names: list[str]) -> None:
    """Undone if it is interrupted, so that the folder never mixes two runs.

    diagnostics.json leaves last and arrives first. If the process is killed, it therefore vouches
    for every file that is there, and the next run may replace them.
    """
    moves = [(folder / name, new / f"old-{name}") for name in old_names]
    moves += [(new / name, folder / name) for name in new_names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            with suppress(FileNotFoundError):
                target.replace(source)
        raise


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Two runs into one folder take turns. Yields whether the file system has locks for that."""
    with ExitStack() as stack:
        held = False
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            held = True
        yield held


def _objection(file: Path, written: Mapping[str, str], inputs: set[Path]) -> str:
    if file.resolve() in inputs:
        return "is an input of this run"
    if file.name not in written or file.is_symlink() or not file.is_file():
        return "is not part of an earlier result of genebsde"
    if checksum(file) != written[file.name]:
        return "has been changed since genebsde wrote it"
    return ""


def is_intact(folder: Path, name: str) -> bool:
    """Whether an earlier result has this file, as it was written."""
    return not _objection(folder / name, _written_before(folder), set())


def _written_before(folder: Path) -> dict[str, str]:
    file = folder / DIAGNOSTICS
    if file.is_file():
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            record = json.loads(file.read_bytes())
            if record["format"] and {"samples.csv", "report.html"} & record["files"].keys():
                return {**record["files"], DIAGNOSTICS: checksum(file)}
    return {}
