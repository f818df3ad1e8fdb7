"""The CPU time and memory of a case study's fit, on one core."""

import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from genebsde import infer, scan
from genebsde.simulation.kernel.cache import load_kernel
from genebsde.steps.pipeline.job import usage
from genebsde.tabular import write_csv
from studies.benchmarks.commands import JOINT_MEGABYTES
from studies.benchmarks.findings import Finding, save_findings
from studies.benchmarks.machine import take_cores
from studies.families.held_out import held_out_case


def time_fit(
    findings: Path,
    *,
    study: str,
    fold: str,
    settings: Mapping[str, Any],
    threads: int,
    **files: Any,
) -> None:
    """Reading the table and writing the report count. Imports and compiling do not."""
    take_cores(threads)
    load_kernel()
    load_kernel(engine="hybrid")
    arguments = dict(held_out_case(fold, **settings, **files).arguments)
    fit: Any = scan if "each" in arguments else infer
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        write_csv(table := Path(scratch, "cells.csv"), arguments.pop("snapshot"))
        began = time.monotonic()
        before = usage(began)
        fit(**arguments, snapshot=table, threads=1).save(Path(scratch, "fit"))
    after, genes = usage(began), ", ".join(settings["genes"]) if fit is scan else ""
    found = [
        Finding(study, "fit, CPU time", after["cpu_s"] - before["cpu_s"], "s", note=genes),
        Finding(study, "fit, peak memory", after["peak_mb"], "MB", at_most=JOINT_MEGABYTES),
    ]
    save_findings(findings, found, full_size=True)
