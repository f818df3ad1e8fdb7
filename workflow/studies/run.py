"""Runs cases through the public `infer`, and writes their rows."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from genebsde import GenebsdeError, InputError, compare, infer, scan
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.pipeline.job import usage
from genebsde.storage import save_arrays
from genebsde.tabular import write_csv
from studies.case import JOINT, Answer, Arguments, Case, Columns, Truth, grouped, places
from studies.rows import rows_of

FORMAT = 1
REPORTED = ["mean", "mean_low", "mean_high", "sd", "sd_low", "sd_high", "determined"]


def run_batch(
    folder: Path,
    family: str,
    make: str,
    numbers: Sequence[int | str],
    settings: Mapping[str, Any],
    threads: int,
    **files: Path,
) -> None:
    """The workflow's job. What is kept of a case goes into a folder with its number."""
    settings = {**settings, **files}
    rows = [run_number(family, make, n, settings, threads, folder / str(n)) for n in numbers]
    write_csv(folder / "rows.csv", pd.concat(rows, ignore_index=True))


def run_number(
    family: str,
    make: str,
    number: int | str,
    settings: Mapping[str, Any],
    threads: int = 1,
    folder: Path | None = None,
) -> pd.DataFrame:
    """`family` is "study/name", and `make` names the function that makes its cases."""
    first, _, repeat = str(number).partition("+")
    case = resolve_name(make)(first if repeat else number, **settings)
    rows = run_case(_reseeded(case, int(repeat)) if repeat else case, threads, folder)
    study, name = family.split("/")
    labels = {"study": study, "family": name, "number": number, "case": f"{family}/{number}"}
    return pd.DataFrame(labels, index=rows.index).join(rows).assign(format=FORMAT)


def _reseeded(case: Case, repeat: int) -> Case:
    """The same cells and truth, with other random numbers in `infer`."""
    *earlier, last = (
        {**own, "seed": derive_seed(own["seed"], "repeat", repeat)}
        for own in (*case.earlier, case.arguments)
    )
    return replace(case, arguments=last, earlier=earlier)


def run_case(case: Case, threads: int = 1, folder: Path | None = None) -> pd.DataFrame:
    """The rows of every method. Each also has a column with its distance, to pair them by."""
    _warm_up()
    chains = {JOINT: [*case.earlier, case.arguments]} | {n: [a] for n, a in case.rivals.items()}
    runs = {name: _run(chain, threads) for name, chain in chains.items()}
    results = {name: found for name, (found, _) in runs.items() if found}
    ranks = _ranks(results) if case.ranked and len(results) == len(runs) else {}
    truth = case.truth()
    answers = {
        name: replace(
            _read(found[-1], case.condition, truth.tracked) if found else Answer(),
            run={**run, **ranks.get(name, {})},
            inferred=True,
        )
        for name, (found, run) in runs.items()
    }
    if case.beside and JOINT in results:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            answers |= case.beside(results[JOINT], answers[JOINT])
    if folder and case.shown:
        _keep(folder, results, answers, truth)
    rows = pd.concat(
        [rows_of(answer, truth).assign(method=name) for name, answer in answers.items()],
        ignore_index=True,
    )
    place = rows.groupby(["about", "dose", "time", "species"], dropna=False).ngroup()
    paired = rows.assign(place=place).pivot(index="place", columns="method", values="distance")
    paired = paired.drop(columns=JOINT).loc[place].set_index(rows.index)
    return rows.join(paired).assign(**{"right": False, **case.labels})


def read_rows(files: Iterable[Path]) -> pd.DataFrame:
    texts = dict.fromkeys(["family", "number", "species", "warnings", "suggested"], str)
    parts = []
    for file in files:
        part = pd.read_csv(file, dtype=texts, keep_default_na=False, na_values=[""])
        if set(part.get("format", ())) != {FORMAT}:
            raise InputError(f"{file} holds no rows of this version. Delete it and run again.")
        parts.append(part.fillna({"warnings": "", "suggested": ""}))
    return pd.concat(parts, ignore_index=True)


@cache
def _warm_up() -> None:
    """No case should be timed with the loading of libraries and of the simulators."""
    cells = pd.DataFrame({"X": np.random.default_rng(0).poisson(5, 100)})
    for engine in ("native", "hybrid"):
        model = {"model": "X = 5; => X; 5; X => ; X", "engine": engine, "samples": 100}
        _run([{**model, "snapshot": cells, "time": 0.5, "at": [0]}], 1)


def _run(chain: Sequence[Arguments], threads: int) -> tuple[list[Any], Columns]:
    """The results, or none after a refusal, and what they cost and warned of."""
    results: list[Any] = []
    with suppress(OSError):
        # Linux then forgets the earlier peak, which would hide some of this run's memory.
        Path("/proc/self/clear_refs").write_text("5")
    began = time.monotonic()
    before, resident = usage(began), _peak_mb()
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for arguments in chain:
                method: Any = scan if "each" in arguments else infer
                earlier = {"calibration": results[-1]} if results else {}
                results.append(method(**arguments, **earlier, threads=threads))
    except GenebsdeError as error:
        results, said = [], {"refused": True, "warnings": f"refused: {error}"}
    after = usage(began)
    if results:
        said = _said(results)
    return results, said | {
        "seconds": after["cpu_s"] - before["cpu_s"],
        "wall": after["wall_s"],
        "threads": threads,
        "peak": _peak_mb(),
        "added": _peak_mb() - resident,
    }


def _peak_mb() -> float:
    """Of this process alone where that is known: any child that it forked begins as large."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return usage(0)["peak_mb"]


def _said(results: Sequence[Any]) -> dict[str, Any]:
    if _is_scan(results[-1]):
        return {"warnings": " ".join(results[-1].warnings["code"].unique())}
    codes = dict.fromkeys(notice.code for result in results for notice in result.warnings)
    suggestions = results[0].diagnostics["fit"].get("suggestions", ())
    return {"warnings": " ".join(codes), "suggested": " ".join(s["cause"] for s in suggestions)}


def _is_scan(result: Any) -> bool:
    return hasattr(result, "genes")


def _read(result: Any, condition: str | None, tracked: bool) -> Answer:
    """A scan keeps no cells, so its case reads it."""
    if _is_scan(result):
        return Answer()
    summary, species = result.summary, list(result.summary["species"].unique())
    pasts, rates = (result.cell_pasts, result.cell_rates) if tracked else (None, None)
    values = result.parameters
    return Answer(
        cells={when: part[species] for when, part in grouped(result.samples, condition).items()},
        columns={
            (*when, name): row
            for when, part in grouped(summary, condition).items()
            for name, row in part.set_index("species")[REPORTED].to_dict("index").items()
        },
        pasts={
            (*when, name): own.sort_values("row")
            for when, part in ({} if pasts is None else grouped(pasts, condition)).items()
            for name, own in part.groupby("species")
        },
        rates={} if rates is None else dict(list(rates.sort_values("row").groupby("name"))),
        values={} if values is None else values.set_index("name").to_dict("index"),
    )


def _ranks(results: Mapping[str, Sequence[Any]]) -> dict[str, Columns]:
    """`wins` is from comparing a rival with the case's own run alone. A refusal ranks none."""
    fits = {name: found[-1] for name, found in results.items()}
    with suppress(GenebsdeError):
        tied = compare(fits).tied
        return {
            name: {
                "tied": float(name in tied),
                "wins": float(
                    name != JOINT and JOINT not in compare({JOINT: fits[JOINT], name: fit}).tied
                ),
            }
            for name, fit in fits.items()
        }
    return {}


def _keep(
    folder: Path, results: Mapping[str, Sequence[Any]], answers: Mapping[str, Answer], truth: Truth
) -> None:
    """The reports, and for the figures the cells of a case that has one condition."""
    for name, found in results.items():
        for step, result in enumerate(found[::-1]):
            result.save(folder / (name, "calibration", "earlier")[step])
    arrays = {}
    for name, answer in {"truth": Answer(truth.cells), **answers}.items():
        for dose, moment, species in places(answer.cells):
            if dose is None:
                arrays[f"{name} {moment:g} {species}"] = answer.cells[dose, moment][species]
    for (_, moment, species), own in answers[JOINT].pasts.items():
        arrays[f"each {moment:g} {species}"] = own[["mean", "q05", "q95"]]
    save_arrays(folder / "cells.npz", {key: np.asarray(a, float) for key, a in arrays.items()})
