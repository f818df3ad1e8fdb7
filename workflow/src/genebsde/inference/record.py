"""The diagnostics of a result: what went in, and what was found, as strict JSON."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from genebsde import __version__
from genebsde.errors import Notice, gravest_first
from genebsde.experiment.quantity import EFFECTS
from genebsde.inference.comparing.same_cells import described_cells
from genebsde.inference.findings import FORMAT
from genebsde.inference.plan import Plan
from genebsde.inference.rates.draws import ParameterDraws
from genebsde.inference.request import Request
from genebsde.model.network import Model
from genebsde.model.values import stated_values
from genebsde.options.inference import INFER
from genebsde.options.kinds import Settings, options_of
from genebsde.problem import Estimate

_RECORDED_ELSEWHERE = ("rate_draws", "calibration", "schedule", "seed", "threads")


def inputs_of(
    model: Model, source: str, plan: Plan, draws: ParameterDraws | None
) -> dict[str, Any]:
    """A model that came from no file is identified by its content."""
    checksum = model.checksum or hashlib.sha256(repr(model).encode()).hexdigest()
    inputs = {"model": {"source": source, "sha256": checksum}}
    others: dict[str, Any] = {
        "snapshot": plan.snapshot,
        "rate_draws": draws,
        "calibration": plan.calibration,
    }
    others["schedule"] = plan.protocols
    for name, given in others.items():
        if given is not None and (given.checksum or given is plan.snapshot):
            inputs[name] = {"source": given.source, "sha256": given.checksum}
    return inputs


def record_text(
    plan: Plan,
    request: Request,
    settings: Settings,
    estimate: Estimate,
    notices: Iterable[Notice],
    inputs: Mapping[str, Any],
    left_out: list[dict[str, Any]],
) -> str:
    model = plan.problem.model
    record = {
        "format": FORMAT,
        "version": __version__,
        "seed": request.seed,
        "warnings": [asdict(notice) for notice in gravest_first(notices)],
        "settings": _settings(plan, request, settings),
        "inputs": inputs,
        "model": {
            "name": model.name,
            "time_unit": model.time_unit,
            "species": {s.id: {"name": s.name, "start": s.initial} for s in model.species},
            "parameters": stated_values(model),
        },
        "cells": plan.problem.cells,
        "conditions": plan.named(estimate),
        "unseen_conditions": plan.unseen,
        "measured": described_cells(plan.measured, plan.problem.end_time),
        "left_out": left_out,
        "fit": estimate.details,
    }
    return json.dumps(plain_json(record))


def _settings(plan: Plan, request: Request, settings: Settings) -> dict[str, Any]:
    """What was worked out stands in place of what was given."""
    roles, snapshot, problem = plan.roles, plan.snapshot, plan.problem
    known = [name for name in roles.observed if name not in roles.inferred]
    resolved = {
        "method": request.method,
        "time": problem.end_time,
        "at": plan.times,
        "start_time": problem.start_time,
        "start": request.start,
        "samples": request.samples,
        "columns": dict(zip(snapshot.species, snapshot.columns, strict=True)),
        "known": [] if request.start == "steady" else known,
        "unknown": [name for name in roles.hidden if name in roles.inferred],
        **{str(kind): getattr(problem.effects, kind) for kind in EFFECTS},
        **vars(problem.effects.growth),
        "fit": request.fit,
        "leave_out": [*request.leave_out, *request.left_conditions],
        "predict": request.predict,
    }
    return resolved | {
        option.name: option.kind.empty if settings[option.name] is None else settings[option.name]
        for option in options_of(INFER)
        if option.name not in (*resolved, *_RECORDED_ELSEWHERE)
    }


def plain_json(value: Any) -> Any:
    """What strict JSON can hold; a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
