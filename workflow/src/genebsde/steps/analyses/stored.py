"""Snapshots and findings as files of plain arrays, for the steps to hand on."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.errors import Notice, gravest_first
from genebsde.inference.findings import Findings
from genebsde.inference.roles import Roles
from genebsde.inference.verdict import Circumstances, determined_rows, with_verdict
from genebsde.problem import Estimate
from genebsde.snapshot.data import Marginal, Snapshot
from genebsde.storage import load_arrays, save_arrays

Arrays = Mapping[str, Any]

_TEXTS = ("calibration", "fitted_model")
_NAMES = [field.name for field in fields(Snapshot) if field.type == tuple[str, ...]]


def save_snapshot(file: Path, snapshot: Snapshot) -> None:
    save_arrays(file, _snapshot_arrays(snapshot))


def load_snapshot(file: Path) -> Snapshot:
    return _snapshot(load_arrays(file))


def save_findings(file: Path, findings: Findings) -> None:
    """The estimate's warnings, details and calibration are kept only as text."""
    arrays = {"times": findings.times, "record": findings.record, "determined": findings.determined}
    arrays |= {name: getattr(findings, name) for name in _TEXTS}
    arrays |= _arrays_of(findings.estimate, "estimate") | _arrays_of(findings.roles, "roles")
    arrays["roles"] = json.dumps(_fields_of(findings.roles, tuple))
    save_arrays(file, arrays | _snapshot_arrays(findings.snapshot))


def load_findings(file: Path) -> Findings:
    arrays = load_arrays(file)
    names: Arrays = {key: tuple(ids) for key, ids in json.loads(str(arrays["roles"])).items()}
    roles, snapshot = Roles(**names, **_under(arrays, "roles")), _snapshot(arrays)
    estimate = Estimate(**_under(arrays, "estimate"))
    judged = "determined" in arrays
    determined = arrays["determined"] if judged else determined_rows(estimate, snapshot, roles)
    texts = {name: str(arrays.get(name, "")) for name in ("record", *_TEXTS)}
    found = Findings(roles, snapshot, arrays["times"], estimate, determined, **texts)
    return found if judged else _with_former_horizon(found)


def _with_former_horizon(found: Findings) -> Findings:
    """Release 0.1.0 stored no verdict on rows, and gave some forgotten times narrow intervals."""
    record, times, roles = found.diagnostics, found.times, found.roles
    given = (times == record["settings"]["start_time"]) & (not roles.inferred)
    determined = found.determined & ((times >= record["fit"]["determined_from"]) | given)[:, None]
    notices = tuple(Notice(**notice) for notice in record["warnings"])
    estimate = replace(found.estimate, warnings=notices, details=record["fit"])
    stand_ins = tuple(record["fit"].get("lost_times", ()))
    estimate = replace(estimate, horizon=record["fit"]["determined_from"], stand_in_times=stand_ins)
    settings, uncertain = record["settings"], "rate_uncertainty" in record["fit"]
    run = Circumstances(settings["method"], record["cells"], settings["time"], uncertain)
    estimate = with_verdict(estimate, determined, times, roles, run)
    record |= {
        "warnings": [*map(asdict, gravest_first(estimate.warnings))],
        "fit": estimate.details,
    }
    return replace(found, determined=determined, record=json.dumps(record))


def _snapshot_arrays(snapshot: Snapshot) -> dict[str, Any]:
    about = _fields_of(snapshot, str) | {
        **{key: getattr(snapshot, key) for key in _NAMES},
        "warnings": [asdict(notice) for notice in snapshot.warnings],
    }
    arrays = {"snapshot": json.dumps(about), **_arrays_of(snapshot, "snapshot")}
    for index, marginal in enumerate(snapshot.marginals or ()):
        arrays |= _arrays_of(marginal, f"marginal{index}")
    return arrays


def _snapshot(arrays: Arrays) -> Snapshot:
    about = json.loads(str(arrays["snapshot"]))
    about |= {key: tuple(about.get(key, ())) for key in _NAMES}
    about["warnings"] = tuple(Notice(**notice) for notice in about["warnings"])
    parts = (_under(arrays, f"marginal{index}") for index in range(len(about["species"])))
    marginals = tuple(Marginal(**part) for part in parts if part)
    return Snapshot(**about, **_under(arrays, "snapshot"), marginals=marginals or None)


def _fields_of(instance: Any, kind: type) -> dict[str, Any]:
    values = {field.name: getattr(instance, field.name) for field in fields(instance)}
    return {name: value for name, value in values.items() if isinstance(value, kind)}


def _arrays_of(instance: Any, prefix: str) -> dict[str, Any]:
    return {f"{prefix}.{name}": array for name, array in _fields_of(instance, np.ndarray).items()}


def _under(arrays: Arrays, prefix: str) -> dict[str, Any]:
    return {key.partition(".")[2]: a for key, a in arrays.items() if key.startswith(f"{prefix}.")}
