"""The time and memory of whole commands, each in a process of its own and with a warm cache."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from genebsde.api.simulate import simulate
from genebsde.errors import GenebsdeError
from genebsde.model.load import load_model
from genebsde.simulation.kernel.cache import load_kernel
from studies.benchmarks.findings import Finding, save_findings
from studies.benchmarks.machine import take_cores
from studies.benchmarks.simulators import gillespy2_seconds
from studies.benchmarks.timing import Usage, run_genebsde

HELP_SECONDS = 0.3
PAPER_METHOD_SECONDS = 8
MANY_OVER_FEW_COPIES = 3
PAST_MEAN_ERROR, PAST_SD_ERROR = 0.05, 5
JOINT_MEGABYTES = 2000
WORKFLOW_SECONDS = 75
JOB_MEGABYTES = 1000
MEMORY_OVER_OUTPUT = 1.25
OUTPUT_TIMES = 21


def time_help(findings: Path, threads: int) -> None:
    take_cores(threads)
    seconds = float(np.median([run_genebsde("--help").seconds for _ in range(9)]))
    found = [Finding("genebsde --help", "time", seconds, "s", at_most=HELP_SECONDS)]
    save_findings(findings, found, full_size=True)


def measure_memory(
    sbml: Path,
    findings: Path,
    network: str,
    end_time: float,
    cells: int,
    full_size: bool,
    threads: int,
) -> None:
    take_cores(threads)
    load_kernel()
    times = _listed(np.linspace(0, end_time, OUTPUT_TIMES).tolist())
    with TemporaryDirectory() as folder:
        command = ("simulate", sbml, "--at", times, "--out", Path(folder, "cells.csv"), "--cells")
        idle, full = run_genebsde(*command, 1), run_genebsde(*command, cells)
    output = 8 * cells * OUTPUT_TIMES * (2 + len(load_model(sbml).species)) / 1e6
    ratio = (full.megabytes - idle.megabytes) / output
    case = f"{network}, {cells:,} cells"
    found = [
        Finding(case, "simulate, time", full.seconds, "s", note=f"{OUTPUT_TIMES} times, to CSV"),
        Finding(case, "simulate, table", output, "MB"),
        Finding(case, "simulate, peak memory", full.megabytes, "MB"),
        Finding(case, "simulate, peak memory for 1 cell", idle.megabytes, "MB"),
        Finding(case, "simulate, growth over table", ratio, "times", at_most=MEMORY_OVER_OUTPUT),
    ]
    save_findings(findings, found, full_size)


def time_paper_method(
    sbml: Path,
    findings: Path,
    network: str,
    times: list[float],
    cells: int,
    full_size: bool,
    threads: int,
) -> None:
    take_cores(threads)
    _infer("paper", sbml, times, cells)  # fills the caches, such as matplotlib's list of fonts
    seconds = _infer("paper", sbml, times, cells).seconds
    case = f"{network}, {cells:,} cells"
    found = [Finding(case, "infer paper, time", seconds, "s", at_most=PAPER_METHOD_SECONDS)]
    save_findings(findings, found, full_size)


def time_joint_method(
    sbml: Path,
    simulators: Path,
    findings: Path,
    network: str,
    times: list[float],
    cells: int,
    over_gillespy2: float,
    full_size: bool,
    threads: int,
) -> None:
    take_cores(threads)
    load_kernel(engine="hybrid")
    usage = _infer("joint", sbml, times, cells)
    peer = gillespy2_seconds(simulators, cells)
    case = f"{network}, {cells:,} cells"
    found = [
        Finding(case, "infer joint, time", usage.seconds, "s"),
        Finding(
            case,
            "infer joint, over GillesPy2",
            peer and usage.seconds / peer,
            "times",
            at_most=over_gillespy2,
            note="GillesPy2 compiles the network, and simulates as many cells",
        ),
        Finding(case, "infer joint, peak memory", usage.megabytes, "MB", at_most=JOINT_MEGABYTES),
    ]
    save_findings(findings, found, full_size)


def compare_copy_numbers(findings: Path, cells: int, full_size: bool, threads: int) -> None:
    """`infer` on one gene that rises from half its steady level, and whose law is known."""
    take_cores(threads)
    load_kernel()
    load_kernel(engine="hybrid")
    end_time, past = 100, 50
    kept_now, kept_then = np.exp(-0.01 * np.array([end_time, past]))
    random, found, seconds = np.random.default_rng(1), [], []
    for copies in (100, 1_000_000):
        counts = random.binomial(copies // 2, kept_now, cells)
        counts += random.poisson(copies * (1 - kept_now), cells)
        with TemporaryDirectory() as folder:
            model, snapshot, out = (
                Path(folder, name) for name in ("gene.ant", "cells.csv", "past")
            )
            model.write_text(f"X = 0\n=> X; {0.01 * copies}\nX => ; 0.01 * X\n")
            pd.DataFrame({"X": counts}).to_csv(snapshot, index=False)
            options = ("--time", end_time, "--at", past, "--out", out)
            seconds.append(run_genebsde("infer", model, snapshot, *options).seconds)
            row = pd.read_csv(out / "summary.csv").set_index("time").loc[past]
        mean = copies * (1 - kept_then / 2)
        sd = np.sqrt(copies * (1 - kept_then) * (1 + kept_then / 2))
        of_mean, of_sd = float(abs(row["mean"] - mean) / sd), float(100 * abs(row["sd"] / sd - 1))
        case = f"one gene, {copies:,} copies"
        found += [
            Finding(case, "infer joint, time", seconds[-1], "s"),
            Finding(case, "error of the past mean", of_mean, "sd", at_most=PAST_MEAN_ERROR),
            Finding(case, "error of the past sd", of_sd, "%", at_most=PAST_SD_ERROR),
        ]
    ratio = seconds[1] / seconds[0]
    found.append(
        Finding(case, "time over 100 copies", ratio, "times", at_most=MANY_OVER_FEW_COPIES)
    )
    save_findings(findings, found, full_size)


def time_workflow(findings: Path, config: dict[str, Any], full_size: bool, threads: int) -> None:
    """The `paper` target in an empty folder."""
    cores = take_cores(threads)
    with TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps(config))
        usage = run_genebsde("reproduce", "--directory", folder, "--cores", cores, "paper")
        peak, job = _largest_job(Path(folder, "logs"))
    found = [
        Finding("paper target", "time", usage.seconds, "s", at_most=WORKFLOW_SECONDS),
        Finding("paper target", "largest job", peak, "MB", at_most=JOB_MEGABYTES, note=job),
    ]
    save_findings(findings, found, full_size)


def _largest_job(logs: Path) -> tuple[float, str]:
    """Each job's log ends with what it used, in units of 2²⁰ bytes."""
    peaks = [
        (json.loads(line.removeprefix("Used: "))["peak_mb"], log.relative_to(logs).with_suffix(""))
        for log in logs.rglob("*.log")
        for line in log.read_text(errors="replace").splitlines()
        if line.startswith("Used: ")
    ]
    if not peaks:
        raise GenebsdeError(f"No log in {logs} says how much memory its job used.")
    peak, job = max(peaks)
    return peak * 2**20 / 1e6, job.as_posix()


def _infer(method: str, sbml: Path, times: list[float], cells: int) -> Usage:
    """From a simulated snapshot at the last of the times, with default options."""
    *earlier, end_time = times
    with TemporaryDirectory() as folder:
        snapshot = Path(folder, "cells.csv")
        simulate(sbml, [end_time], cells, seed=1).iloc[:, 2:].to_csv(snapshot, index=False)
        options = ("--time", end_time, "--at", _listed(earlier), "--method", method)
        return run_genebsde("infer", sbml, snapshot, *options, "--out", Path(folder, "past"))


def _listed(times: list[float]) -> str:
    return ",".join(map(str, times))
