"""Times `scan` on two-state genes at steady state, and counts the intervals that hold the truth."""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.simulation.seeds import stream
from studies.benchmarks.findings import Finding, save_findings
from studies.benchmarks.machine import take_cores
from studies.benchmarks.timing import run_genebsde

CELLS = 600
RANGES = {"k_on": (0.3, 3.0), "k_off": (1.0, 10.0), "make": (20.0, 200.0)}
"""In units of the rate of decay. True values are log-uniform, and every guess is the middle."""
MODEL = """
off => on; k_on * off
on => off; k_off * on
=> mRNA; make * on
mRNA => ; decay * mRNA
off = 1; on = 0; mRNA = 0; decay = 1
""" + "; ".join(f"{name} = {np.sqrt(low * high):.3g}" for name, (low, high) in RANGES.items())


def two_state_genes(genes: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The counts and the true values. The steady law is Poisson(make × Beta(k_on, k_off))."""
    counts, truths = {}, []
    for gene in (f"G{number + 1}" for number in range(genes)):
        rng = stream(seed, "scan benchmark", gene)
        true = {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in RANGES.items()}
        counts[gene] = rng.poisson(true["make"] * rng.beta(true["k_on"], true["k_off"], CELLS))
        truths += [(gene, name, value) for name, value in true.items()]
    return pd.DataFrame(counts), pd.DataFrame(truths, columns=["gene", "name", "truth"])


def time_scan(findings: Path, *, genes: int, seed: int, threads: int) -> None:
    cores = take_cores(threads)
    counts, truths = two_state_genes(genes, seed)
    with tempfile.TemporaryDirectory() as scratch:
        model, table, out = (Path(scratch, name) for name in ("model.ant", "cells.csv", "out"))
        model.write_text(MODEL + "\n", "utf-8")
        counts.to_csv(table, index=False)
        before = _cpu_seconds()
        usage = run_genebsde(
            *("scan", model, table, "--each", "mRNA", "--time", 1, "--at", 1, "--start", "steady"),
            *("--fit", ",".join(RANGES), "--samples", 2000, "--threads", cores, "--out", out),
        )
        seconds = _cpu_seconds() - before
        # A gene that was not fitted holds nothing.
        rows = truths.merge(pd.read_csv(out / "parameters.csv"), how="left")
    held = rows["truth"].between(rows["low"], rows["high"])
    case = f"scan, {genes:,} two-state genes of {CELLS} cells"
    determined = f"{rows['determined'].eq(True).mean():.0%} of the values are determined"
    found = [
        Finding(case, "CPU time for each gene", seconds / genes, "s", at_most=1),
        Finding(
            case, "Peak memory of one process", usage.megabytes, "MB", at_most=2000 / (cores + 1)
        ),
        Finding(case, "Genes fitted", rows.dropna()["gene"].nunique(), "genes", at_least=genes),
        Finding(case, "Intervals that hold the truth", 100 * held.mean(), "%", 90, 99, determined),
    ]
    for name in RANGES:
        own = rows["name"] == name
        width = (rows["high"] / rows["low"])[own].median()
        note = f"The median interval spans a factor of {width:.2g}"
        found.append(Finding(case, f"Those of {name}", 100 * held[own].mean(), "%", 90, 99, note))
    save_findings(findings, found, full_size=genes >= 100)


def _cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
