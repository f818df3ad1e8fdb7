"""The CPU time and memory of a case study's fit, on one core."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from genebsde.simulation.kernel.cache import load_kernel
from genebsde.steps.benchmarks.commands import JOINT_MEGABYTES
from genebsde.steps.benchmarks.findings import Finding, save_findings
from genebsde.steps.benchmarks.machine import take_cores
from genebsde.steps.case_studies.held_out.runs import calibrate
from genebsde.steps.pipeline.job import usage


def time_fit(
    model: Path,
    training: Path,
    findings: Path,
    *,
    study: str,
    options: dict[str, Any],
    samples: int,
    threads: int,
) -> None:
    """Reading the table and writing the report count. Imports and compiling do not."""
    take_cores(threads)
    load_kernel()
    load_kernel(engine="hybrid")
    began = time.monotonic()
    before = usage(began)
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        calibrate(model, training, Path(scratch, "fit"), options, samples, threads=1)
    after, genes = usage(began), ", ".join(options.get("genes", ()))
    found = [
        Finding(study, "fit, CPU time", after["cpu_s"] - before["cpu_s"], "s", note=genes),
        Finding(study, "fit, peak memory", after["peak_mb"], "MB", at_most=JOINT_MEGABYTES),
    ]
    save_findings(findings, found, full_size=True)
