"""The runs of `infer` in a study. Neither is given the cells that score it."""

from pathlib import Path
from typing import Any

from genebsde import infer


def calibrate(
    model: Path, training: Path, folder: Path, options: dict[str, Any], samples: int, threads: int
) -> None:
    result = infer(model, training, time_column="time", samples=samples, threads=threads, **options)
    result.save(folder)


def rewind(
    model: Path,
    snapshot: Path,
    calibration: list[Path],
    folder: Path,
    options: dict[str, Any],
    samples: int,
    threads: int,
) -> None:
    """`calibration` has one folder, or none to keep the model's values."""
    fitted = next(iter(calibration), None)
    result = infer(model, snapshot, calibration=fitted, samples=samples, threads=threads, **options)
    result.save(folder)
