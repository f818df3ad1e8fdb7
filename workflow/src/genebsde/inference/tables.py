"""The tables of a result, in the snapshot's units. Each condition's values lead its rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Floats, Integers
from genebsde.experiment.design import Named
from genebsde.inference.calibration import parse_calibration
from genebsde.inference.course import conditions_of
from genebsde.inference.findings import Findings
from genebsde.model.network import unused_id
from genebsde.problem import GROUP_FIGURES

STATISTICS = ("mean", "sd", "q05", "q50", "q95")
ROWS_IN_A_PART = 200_000
ROUNDING = 1e-10


def summary_table(findings: Findings) -> pd.DataFrame:
    estimate, roles = findings.estimate, findings.roles
    paths = estimate.paths
    q05, q50, q95 = np.quantile(paths, [0.05, 0.5, 0.95], axis=0)
    in_molecules = {
        "mean": paths.mean(axis=0),
        "sd": paths.std(axis=0, ddof=1),
        "q05": q05,
        "q50": q50,
        "q95": q95,
    }
    for name, interval in (("mean", estimate.mean_interval), ("sd", estimate.sd_interval)):
        in_molecules[f"{name}_low"] = interval[..., 0].copy()
        in_molecules[f"{name}_high"] = interval[..., 1].copy()
    for name in ("sd", "sd_low", "sd_high"):  # cells that are all alike differ only by rounding
        in_molecules[name][in_molecules[name] < ROUNDING * (1 + np.abs(q50))] = 0.0
    basis = _basis(findings)
    return _table(
        findings,
        np.arange(len(basis)).repeat(len(findings.times) * len(roles.species)),
        {
            "time": np.tile(findings.times.repeat(len(roles.species)), len(basis)),
            "species": list(roles.species) * paths.shape[1],
            **{name: _measured(findings, name, v).ravel() for name, v in in_molecules.items()},
            "determined": findings.determined.ravel(),
            "basis": basis.ravel().repeat(len(roles.species)).tolist(),
        },
    )


def _basis(findings: Findings) -> np.ndarray:
    """Shape (conditions, times): where each stands to the snapshots of its own condition."""
    snapshot, times = findings.snapshot, findings.times
    basis = np.full((len(_conditions(findings)), len(times)), "unseen", dtype=object)
    seen, places = conditions_of(snapshot)
    alone = [findings.diagnostics["settings"]["time"]]
    for place in range(len(seen)):
        own = np.unique(alone if snapshot.times is None else snapshot.times[places == place])
        cases = [np.isin(times, own), times < own[0], times > own[-1]]
        basis[place] = np.select(cases, ["measured", "before", "after"], "between")
    return basis


def samples_table(findings: Findings) -> pd.DataFrame:
    """Paths are numbered on through the conditions, so that one `cell` is always one path."""
    species, times = findings.roles.species, findings.times
    conditions = len(_conditions(findings))
    values = _measured(findings, "amount", findings.estimate.paths)
    values = values.reshape(len(values), conditions, len(times), -1).swapaxes(0, 1)
    paths, taken = conditions * values.shape[1], set(species)
    return _table(
        findings,
        np.arange(conditions).repeat(values.shape[1] * len(times)),
        {
            unused_id("cell", taken): np.repeat(np.arange(paths), len(times)),
            unused_id("time", taken): np.tile(times, paths),
            **dict(zip(species, values.reshape(-1, len(species)).T, strict=True)),
        },
    )


def sample_rows_table(findings: Findings) -> pd.DataFrame:
    """The snapshot's row in which each sampled path ends. Empty unless cells are traced."""
    sources = findings.estimate.source_cells
    sources = np.zeros(0, dtype=np.int64) if sources is None else sources
    paths = np.flatnonzero(sources >= 0)  # a predicted condition has no rows to end in
    return _of_cells(findings, sources[paths], {}, first={"cell": paths})


def cell_past_parts(findings: Findings) -> Iterator[pd.DataFrame]:
    """The table of each measured cell's past, in parts, since it may have millions of rows."""
    pasts, times, species = findings.estimate.cell_pasts, findings.times, findings.roles.species
    if pasts is None:
        yield pd.DataFrame(columns=["row", "time", "species", *STATISTICS])
        return
    per_cell = len(times) * len(species)
    cells = max(ROWS_IN_A_PART // per_cell, 1)
    for first in range(0, len(pasts), cells):
        part = pasts[first : first + cells]
        columns = {
            "time": np.tile(np.repeat(times, len(species)), len(part)),
            "species": np.tile(np.array(species, dtype=object), len(part) * len(times)),
            **{
                name: _measured(findings, name, part[..., index]).ravel()
                for index, name in enumerate(STATISTICS)
            },
        }
        table = _of_cells(findings, first + np.arange(len(part)).repeat(per_cell), columns)
        later = np.isnan(columns["mean"])  # after the cell was measured
        yield table[~later] if later.any() else table


def cell_rates_table(findings: Findings) -> pd.DataFrame:
    """Empty unless parameters differ between traced cells."""
    rates, names = findings.estimate.cell_rates, findings.diagnostics["fit"].get("varied", [])
    rates = np.zeros((0, len(names), len(STATISTICS))) if rates is None else rates
    columns = {
        "name": names * len(rates),
        **{name: rates[..., i].ravel() for i, name in enumerate(STATISTICS) if name != "sd"},
    }
    return _of_cells(findings, np.arange(len(rates)).repeat(len(names)), columns)


def groups_table(findings: Findings) -> pd.DataFrame:
    """Empty without groups. One with too few cells has rows with no figures."""
    estimate, times, species = findings.estimate, findings.times, findings.roles.species
    groups = findings.diagnostics["fit"].get("groups", [])
    shape = len(groups), len(times), len(species)
    pasts = np.zeros((*shape, len(GROUP_FIGURES)))
    if estimate.group_pasts is not None:
        grid = estimate.example_times[: estimate.group_pasts.shape[1]]
        pasts = estimate.group_pasts[:, grid.searchsorted(times)]

    def each(key: str, kind: type) -> np.ndarray:
        return np.array([group[key] for group in groups], kind).repeat(shape[1] * shape[2])

    figures: dict[str, np.ndarray] = {
        name: _measured(findings, name, pasts[..., index]).ravel()
        for index, name in enumerate(GROUP_FIGURES)
    }
    # A group's past is known no better than the population's.
    whole = findings.determined.reshape(-1, *shape[1:])[[group["condition"] for group in groups]]
    figures["determined"] = (whole & (pasts[..., GROUP_FIGURES.index("determined")] == 1)).ravel()
    columns = {
        "group": each("group", object),
        "time": np.tile(times.repeat(len(species)), len(groups)),
        "species": list(species) * (len(groups) * len(times)),
        "cells": each("cells", int),
    }
    return _table(findings, each("condition", int), columns | figures)


def left_out_table(findings: Findings) -> pd.DataFrame:
    """Empty unless cells were left out. Releases up to 0.2.1 did not keep the means."""
    scores, conditions = findings.diagnostics.get("left_out", []), _conditions(findings)
    places = np.array([conditions.index(score["condition"]) for score in scores], dtype=np.int64)
    keys = (
        "time",
        "species",
        "distance",
        "interpolation",
        "measured_mean",
        "mean_low",
        "mean_high",
    )
    return _table(findings, places, {k: [score.get(k, np.nan) for score in scores] for k in keys})


def parameters_table(findings: Findings) -> pd.DataFrame:
    estimates = parse_calibration(findings.calibration).estimates
    return pd.DataFrame(
        {
            "name": [str(unknown.name) for unknown in estimates.unknowns],
            "value": [unknown.guess for unknown in estimates.unknowns],
            "low": estimates.intervals[:, 0],
            "high": estimates.intervals[:, 1],
            "determined": estimates.determined,
        }
    )


def draws_table(findings: Findings) -> pd.DataFrame:
    estimates = parse_calibration(findings.calibration).estimates
    return pd.DataFrame(
        estimates.draws, columns=[str(unknown.name) for unknown in estimates.unknowns]
    )


TABLES: dict[str, Callable[[Findings], pd.DataFrame | Iterable[pd.DataFrame]]] = {
    "summary": summary_table,
    "samples": samples_table,
    "cell_pasts": cell_past_parts,
    "sample_rows": sample_rows_table,
    "cell_rates": cell_rates_table,
    "groups": groups_table,
    "left_out": left_out_table,
    "parameters": parameters_table,
    "draws": draws_table,
}
"""By the name of the file, and of the result's member."""


def tables_of(findings: Findings) -> list[str]:
    """Those of `TABLES` that these findings have anything for."""
    estimate = findings.estimate
    names = ["summary", "samples"]
    names += ["cell_pasts", "sample_rows"] * (estimate.cell_pasts is not None)
    names += ["cell_rates"] * (estimate.cell_rates is not None and estimate.cell_rates.size > 0)
    names += ["groups"] * (estimate.group_pasts is not None)
    names += ["left_out"] * bool(findings.diagnostics.get("left_out"))
    return names + ["parameters", "draws"] * bool(findings.calibration)


def _of_cells(
    findings: Findings,
    cells: Integers,
    columns: Mapping[str, Any],
    first: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A table whose rows are about these measured cells, with where each stands in its source."""
    snapshot = findings.snapshot
    place = {} if snapshot.files is None else {"file": snapshot.files[cells]}
    place["row"] = cells if snapshot.rows is None else snapshot.rows[cells]
    places = conditions_of(snapshot)[1][cells]
    return _table(findings, places, {**(first or {}), **place, **columns})


def _conditions(findings: Findings) -> list[Named]:
    return findings.diagnostics.get("conditions", [{}])


def _table(findings: Findings, places: Integers, columns: Mapping[str, Any]) -> pd.DataFrame:
    """`places` gives each row's condition."""
    conditions, taken = pd.DataFrame(_conditions(findings)), set(columns)
    named = {
        unused_id(str(name), taken): own.to_numpy()[places] for name, own in conditions.items()
    }
    return pd.DataFrame({**named, **columns})


def _measured(findings: Findings, statistic: str, molecules: Floats) -> Floats:
    """Species are on the last axis. An sd or a difference does not move with the offset."""
    roles = findings.roles
    is_level = not statistic.startswith(("sd", "difference"))
    return molecules * roles.scale + (roles.offset if is_level else 0.0)
