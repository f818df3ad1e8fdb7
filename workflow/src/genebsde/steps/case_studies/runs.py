"""The runs of `infer` in a study. Neither is given the cells that score it."""

from pathlib import Path
from typing import Any

from genebsde import infer


def calibrate(model: Path, training: Path, folder: Path, **options: Any) -> None:
    infer(model, training, time_column="time", **options).save(folder)


def rewind(
    model: Path, snapshot: Path, folder: Path, calibration: list[Path], **options: Any
) -> None:
    """`calibration` has one folder, or none to keep the model's values."""
    infer(model, snapshot, calibration=next(iter(calibration), None), **options).save(folder)
