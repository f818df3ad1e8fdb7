"""The runs of `infer` in a study. None is fitted to the cells that score it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde import infer, scan
from genebsde.steps.case_studies.held_out.splits import read_series


def calibrate_earlier(
    model: Path, series: Path, folder: Path, options: dict[str, Any], samples: int, threads: int
) -> None:
    calibrate(model, read_series(series), folder, options, samples, threads)


def calibrate(
    model: Path,
    training: Path | pd.DataFrame,
    folder: Path,
    options: dict[str, Any],
    samples: int,
    threads: int,
    earlier: Sequence[Path] = (),
) -> None:
    """`earlier` has the folder of a calibration on another experiment, or none."""
    options = {"time_column": "time", "calibration": next(iter(earlier), None), **options}
    options["samples"] = min(samples, options.get("samples", samples))
    run: Any = scan if "each" in options else infer
    run(model, training, threads=threads, **options).save(folder)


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
