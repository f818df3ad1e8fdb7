"""The coverage study: over many small snapshots, how often do the intervals hold the truth?"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from genebsde.arrays import Flags
from genebsde.joint.method import infer_joint
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.pipeline.schema import refusal
from genebsde.steps.validation.cases import Case
from genebsde.steps.validation.rate_coverage import rate_coverage
from genebsde.steps.validation.trials import Entry, infer_quietly
from genebsde.storage import load_arrays, save_arrays

STATISTICS = ("mean", "sd")
ALARMS = ("past_forgotten", "model_misfit", "not_converged")
SAMPLES = 5000
LEAST_REPEATS = 100
COVERAGE_TARGET, ALARM_TARGET = (90.0, 99.0), (0.0, 5.0)

COLUMNS = [
    exact("case", "Case"),
    exact("measure", "Measure"),
    exact("repeats", "Repeats"),
    Column("percent", "Share (%)", ".1f"),
    Column("least", "Least (%)", ".1f"),
    Column("most", "Most (%)", ".1f"),
    exact("verdict", "Verdict"),
]


def repeat_inference(
    sbml: Path, snapshots: Path, intervals: Path, case: Entry, repeats: list[int], seed: int
) -> None:
    trial, cells = Case.read(sbml, case), load_arrays(snapshots)["cells"]
    bounds, alarms = [], []
    for repeat in repeats:
        own_seed = derive_seed(seed, "coverage", trial.name, repeat)
        result = infer_quietly(trial, cells[repeat], samples=SAMPLES, seed=own_seed, threads=1)
        summary = result.summary
        bounds.append([summary[[f"{name}_low", f"{name}_high"]] for name in STATISTICS])
        alarms.append(any(notice.code in ALARMS for notice in result.warnings))
    save_arrays(intervals, {"bounds": np.array(bounds), "alarms": np.array(alarms)})


def repeat_with_uncertain_rates(
    sbml: Path,
    held: Path,
    case: Entry,
    rate_sd: Mapping[str, float],
    cells: int,
    repeats: list[int],
    seed: int,
) -> None:
    trial = Case.read(sbml, case)
    if unknown := rate_sd.keys() - trial.model.parameters.keys():
        problem = f"{min(unknown)} is not a parameter of the model."
        raise refusal(["coverage", "rate_sd", trial.name], problem)
    table = rate_coverage(
        infer_joint,
        trial.model,
        rate_sd,
        end_time=trial.end_time,
        times=trial.times.tolist(),
        cells=cells,
        repeats=len(repeats),
        seed=derive_seed(seed, "rate coverage", trial.name, repeats[0]),
    )
    groups = table.groupby(["rates", "statistic"])["held"]
    save_arrays(held, {" ".join(k): v.to_numpy().reshape(len(repeats), -1) for k, v in groups})


def write_coverage(
    truths: list[Path],
    intervals: list[Path],
    held: list[Path],
    files: list[Path],
    cases: Sequence[str],
    rate_cases: Sequence[str],
) -> None:
    rows = []
    for name, file in zip(cases, truths, strict=True):
        truth, found = load_arrays(file), _joined(intervals, name)
        for index, statistic in enumerate(STATISTICS):
            low, high = found["bounds"][:, index].transpose(2, 0, 1)
            hits = (low <= truth[statistic].ravel()) & (truth[statistic].ravel() <= high)
            rows.append(_row(name, f"{statistic} covered", hits, COVERAGE_TARGET))
        rows.append(_row(name, "false alarms", found["alarms"][:, None], ALARM_TARGET))
    for name in rate_cases:
        found = _joined(held, name)
        for rates, how in (("exact", "taken as exact"), ("uncertain", "given as uncertain")):
            for statistic in STATISTICS:
                measure = f"{statistic} covered, wrong rates {how}"
                target = COVERAGE_TARGET if rates == "uncertain" else None
                rows.append(_row(name, measure, found[f"{rates} {statistic}"], target))
    write_table(files, COLUMNS, rows)


def _joined(batches: list[Path], case: str) -> dict[str, np.ndarray]:
    parts = [load_arrays(file) for file in batches if file.parent.name == case]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _row(case: str, measure: str, hits: Flags, target: tuple[float, float] | None) -> Row:
    """`hits` has a row for each repeat, and a column for each time and species."""
    shares = 100 * hits.mean(axis=0)
    verdict = ""
    if target and len(hits) < LEAST_REPEATS:
        verdict = "not comparable"
    elif target:
        met = target[0] <= shares.mean() <= target[1]
        verdict = f"{'within' if met else 'OUTSIDE'} {target[0]:g}–{target[1]:g}"
    return {
        "case": case,
        "measure": measure,
        "repeats": len(hits),
        "percent": float(shares.mean()),
        "least": float(shares.min()),
        "most": float(shares.max()),
        "verdict": verdict,
    }
