"""The tables of a result, in the snapshot's units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.inference.findings import Findings
from genebsde.model.network import unused_id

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
    return pd.DataFrame(
        {
            "time": np.repeat(findings.times, len(roles.species)),
            "species": list(roles.species) * len(findings.times),
            **{name: _measured(findings, name, v).ravel() for name, v in in_molecules.items()},
            "determined": findings.determined.ravel(),
        }
    )


def samples_table(findings: Findings) -> pd.DataFrame:
    species, times = findings.roles.species, findings.times
    values = _measured(findings, "amount", findings.estimate.paths)
    taken = set(species)
    return pd.DataFrame(
        {
            unused_id("cell", taken): np.repeat(np.arange(len(values)), len(times)),
            unused_id("time", taken): np.tile(times, len(values)),
            **dict(zip(species, values.reshape(-1, len(species)).T, strict=True)),
        }
    )


def traces_cells(findings: Findings) -> bool:
    return findings.estimate.cell_pasts is not None


def sample_rows_table(findings: Findings) -> pd.DataFrame:
    """The snapshot's row in which each sampled path ends. Empty unless cells are traced."""
    sources = findings.estimate.source_cells
    rows = np.zeros(0, dtype=int) if sources is None else _rows(findings)[sources]
    return pd.DataFrame({"cell": np.arange(len(rows)), "row": rows})


def cell_past_parts(findings: Findings) -> Iterator[pd.DataFrame]:
    """The table of each measured cell's past, in parts, since it may have millions of rows."""
    pasts, times, species = findings.estimate.cell_pasts, findings.times, findings.roles.species
    if pasts is None:
        yield pd.DataFrame(columns=["row", "time", "species", *STATISTICS])
        return
    rows, per_cell = _rows(findings), len(times) * len(species)
    cells = max(ROWS_IN_A_PART // per_cell, 1)
    for first in range(0, len(pasts), cells):
        part = pasts[first : first + cells]
        yield pd.DataFrame(
            {
                "row": np.repeat(rows[first : first + cells], per_cell),
                "time": np.tile(np.repeat(times, len(species)), len(part)),
                "species": np.tile(np.array(species, dtype=object), len(part) * len(times)),
                **{
                    name: _measured(findings, name, part[..., index]).ravel()
                    for index, name in enumerate(STATISTICS)
                },
            }
        )


def _rows(findings: Findings) -> np.ndarray:
    snapshot = findings.snapshot
    return np.arange(snapshot.cells) if snapshot.rows is None else snapshot.rows


def _measured(findings: Findings, statistic: str, molecules: Floats) -> Floats:
    """Species are on the last axis. An sd does not move with the offset."""
    roles = findings.roles
    return molecules * roles.scale + (0.0 if statistic.startswith("sd") else roles.offset)
