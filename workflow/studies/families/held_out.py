"""The studies of data/case_studies/protocols.yaml: real cells, some fitted and others held out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde import GenebsdeError, simulate
from genebsde.arrays import Floats
from studies.baselines import each_cell, interpolated
from studies.case import JOINT, Answer, Case, Cells, Place, Truth, When, grouped, places
from studies.families.splits import read_series, split
from studies.families.transport import transport_scores

Protocol = Mapping[str, Any]

LABELS = ["time", "dose", "block", "replicate"]
"""Any other column is a species."""
FORECAST_CELLS = 10_000
RESAMPLES, RESAMPLED_CELLS = 1000, 2_000_000


def held_out_case(
    fold: str,
    protocol: Protocol,
    measurements: Path,
    seed: int | None = None,
    genes: Sequence[str] = (),
    **sources: Any,
) -> Case:
    """A `seed` replaces the protocol's. `genes` limits a scan."""
    training, snapshot, scored = split(measurements, protocol, fold)
    if genes and "each" in protocol.get("calibrate", {}):
        training, scored = (part[["time", *genes]] for part in (training, scored))
    own = dict(protocol["folds"][fold])
    if seed is not None:
        protocol, own = {**protocol, "seed": seed}, own | {"seed": seed}
    return case_of(protocol, own, training, snapshot, scored, **sources)


def case_of(
    protocol: Protocol,
    own: Mapping[str, Any],
    training: pd.DataFrame,
    snapshot: pd.DataFrame,
    scored: pd.DataFrame,
    model: Path | str,
    samples: int,
    published: Path | None = None,
    series: Path | None = None,
) -> Case:
    """`own` has the fold's options, which go to the run that answers."""
    rewinds, seed = "rewind" in protocol, protocol["seed"]

    def run(cells: pd.DataFrame, options: Mapping[str, Any], **more: Any) -> dict[str, Any]:
        shared = {"model": model, "snapshot": cells.reset_index(drop=True), "seed": seed}
        return {
            **shared,
            **options,
            **more,
            "samples": min(samples, options.get("samples", samples)),
        }

    chain = []
    if series:
        chain.append(run(read_series(series), protocol["earlier"], time_column="time", at=[0]))
    if "calibrate" in protocol:
        asked = {"at": protocol.get("train", [0])} if rewinds else own
        chain.append(run(training, protocol["calibrate"], time_column="time", **asked))
    if rewinds:
        chain.append(run(snapshot, protocol["rewind"], **own))
    condition = "dose" if "dose" in scored and not rewinds else None
    species = list(scored.columns.drop(LABELS, errors="ignore"))
    fitted, given, truth = (
        {when: part[species] for when, part in grouped(cells, condition).items()}
        for cells in (training, snapshot if rewinds else training, scored)
    )

    def forecast(source: Path | str, dose: float | None, **options: Any) -> Cells:
        """Cells simulated forward, with each species as its instrument shows it."""
        times = sorted({time for d, time in (*truth, *given) if d == dose})
        cells = simulate(source, times, FORECAST_CELLS, threads=1, seed=seed, **options)
        shown = {name: cells.get(f"{name}_measured", cells[name]) for name in species}
        parts = grouped(pd.DataFrame({**shown, "time": cells["time"]}), None)
        return {(dose, time): part[species] for (_, time), part in parts.items()}

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        floors = {
            p: sampling_floor(truth[p[:2]][p[2]].to_numpy(float), seed) for p in places(truth)
        }
        found = {"sampling_floor": Answer(columns={p: {"distance": d} for p, d in floors.items()})}
        if "each" in chain[-1]:
            return found | _of_scan(results[-1], answer, chain[-1]["capture"])
        # The baselines start from the next snapshot after a time, or else from the last.
        sources = {when: end for when in truth if (end := _next(given, when))}
        found["no_change"] = each_cell({when: given[end] for when, end in sources.items()})
        # Other series were treated otherwise, so nothing lies between their snapshots.
        inside = [when for when in truth if "block" not in training and _is_inside(fitted, when)]
        found["interpolation"] = Answer({when: interpolated(fitted, when) for when in inside})
        if "calibrate" not in protocol:
            return found
        fit, stated = results[-1 - rewinds], protocol["calibrate"]
        options = {"calibration": fit, "engine": fit.diagnostics["fit"]["engine"]["name"]}
        alone: dict[When, pd.DataFrame] = {}
        for dose in dict.fromkeys(dose for dose, _ in truth):
            # Without a rewinding, a fold's values are only first guesses.
            values = own.get("set", {}) if rewinds else {} if dose is None else {"dose": dose}
            alone |= forecast(model, dose, set=values, **options)
        found["model_alone"] = Answer(alone)
        if published:
            start = stated.get("start", "initial")
            found["published_rates"] = Answer(forecast(published, None, start=start))
        offset, noise = (_instrument(kind, species, stated, fit) for kind in ("offset", "noise_sd"))
        found["scaling"] = each_cell(
            {
                when: scaled(given[end], alone[end].mean(), alone[when].mean(), offset)
                for when, end in sources.items()
            }
        )
        # An answer is free of the instrument's noise, which the held-out cells have.
        rng = np.random.default_rng(seed)
        clean = {when: answer.cells[when][species] for when in truth}
        noisy = {w: c + noise.to_numpy() * rng.standard_normal(c.shape) for w, c in clean.items()}
        columns = dict(answer.columns)
        if "reported" in protocol:
            for place, scores in transport_scores(
                clean, fitted, truth, np.random.default_rng(seed)
            ).items():
                question = ("between", "forecast").index(scores["question"])
                theirs = {name: both[question] for name, both in protocol["reported"].items()}
                columns[place] = {**columns[place], **scores, **theirs}
        return found | {JOINT: replace(answer, cells=noisy, columns=columns)}

    return Case(
        chain[-1],
        lambda: Truth(truth, tracked=protocol["data"] == "egfp", real=True),
        {"held_out": True, "end": own.get("time", np.nan)},
        condition,
        chain[:-1],
        beside=beside,
        shown=True,
    )


def _next(seen: Cells, when: When) -> When | None:
    times = [time for dose, time in seen if dose == when[0]]
    return (when[0], min((t for t in times if t > when[1]), default=max(times))) if times else None


def _is_inside(seen: Cells, when: When) -> bool:
    """Between two snapshots of its dose, or between two doses at its time."""
    dose, time = when
    if times := [t for d, t in seen if d == dose]:
        return min(times) < time < max(times)
    doses = [d or 0.0 for d, t in seen if t == time]
    return bool(doses) and min(doses) < (dose or 0.0) < max(doses)


def _instrument(kind: str, species: Sequence[str], stated: Protocol, fit: Any) -> pd.Series:
    values = fit.parameters.set_index("name")["value"]
    return pd.Series(
        {s: values.get(f"{kind}.{s}", stated.get(kind, {}).get(s, 0)) for s in species}
    )


def scaled(cells: Any, mean_now: Any, mean_then: Any, offset: Any) -> Any:
    """Each cell moved along the model's mean curve."""
    return offset + (cells - offset) * (mean_then - offset) / (mean_now - offset)


def sampling_floor(truth: Floats, seed: int) -> float:
    """The mean distance of a perfect answer from a sample as large as `truth`, by the bootstrap."""
    resamples = min(RESAMPLES, RESAMPLED_CELLS // len(truth))
    samples = np.random.default_rng(seed).choice(truth, (resamples, len(truth)))
    return float(np.abs(np.sort(samples) - np.sort(truth)).mean() / (truth.std(ddof=1) or np.nan))


def _of_scan(result: Any, answer: Answer, capture: Mapping[str, float]) -> dict[str, Answer]:
    """Each gene stands as a species. The means are in measured counts."""
    if len(failed := result.genes[result.genes["status"] != "fitted"]):
        # To score the rest would flatter the method.
        gene, status = failed.iloc[0][["gene", "status"]]
        raise GenebsdeError(f"{len(failed)} genes were not fitted. The first is {gene}: {status}")
    summary = result.summary.set_index(["gene", "time", "species"])
    ours: dict[Place, dict[str, Any]] = {}
    simple: dict[Place, dict[str, Any]] = {}
    for left in result.left_out.to_dict("records"):
        place, own = (
            (None, left["time"], left["gene"]),
            summary.loc[left["gene"], left["time"], left["species"]],
        )
        ours[place] = {key: left[key] for key in ("distance", "mean_low", "mean_high")}
        ours[place] |= {
            "mean": own["mean"] * capture[left["species"]],
            "determined": own["determined"],
        }
        simple[place] = {"distance": left["interpolation"]}
    return {JOINT: replace(answer, columns=ours), "interpolation": Answer(columns=simple)}
