"""From a loaded model and a read snapshot to the findings, by either method."""

import hashlib
import json
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from genebsde import __version__
from genebsde.errors import InputError, Notice, gravest_first
from genebsde.inference import data_notices
from genebsde.inference.findings import FORMAT, Findings
from genebsde.inference.rates.draws import parameter_draws
from genebsde.inference.rates.uncertainty import Method, widen
from genebsde.inference.request import MethodName, Request
from genebsde.inference.roles import Roles, assign_roles, blinded, in_molecules
from genebsde.inference.verdict import determined_rows, with_verdict
from genebsde.model.network import Model
from genebsde.options.inference import INFER, ROLES
from genebsde.options.kinds import Settings, pick
from genebsde.problem import Estimate, Problem
from genebsde.progress import Progress
from genebsde.snapshot.data import Snapshot

FEWEST_CELLS = 10
WORKING_COPIES = 3
_RECORDED_ELSEWHERE = ("rate_draws", "seed", "threads")


def find(
    model: Model,
    source: str,
    snapshot: Snapshot,
    request: Request,
    settings: Settings,
    progress: Progress,
) -> Findings:
    """`source` names the model's file, and `settings` holds every option of `infer`."""
    roles = assign_roles(model, snapshot, **pick(settings, ROLES))
    _check_size(snapshot, roles, request)
    snapshot = in_molecules(snapshot, roles)
    problem = build_problem(model, snapshot, roles, request, settings["threads"])
    draws = parameter_draws(
        problem.model, settings["rate_sd"], settings["rate_draws"], problem.seed
    )
    method = _method(request.method)
    # BLAS sums in an order that depends on its threads, and a seed must decide the result.
    with threadpool_limits(1, "blas"), _warnings_as_notices() as from_model:
        estimate = widen(method, problem, method(problem, progress), draws, progress)
    determined = determined_rows(estimate, snapshot, roles)
    estimate = with_verdict(estimate, determined, request.times, roles.species, request.end_time)
    notices = [
        *estimate.warnings,
        *_data_notices(request.method, problem, estimate, roles),
        *snapshot.warnings,
        *data_notices.unused_starts(settings["set"] or (), roles),
        *(Notice("model_notice", note) for note in model.notes),
        *from_model,
    ]
    inputs = {
        "model": {"source": source, "sha256": model.checksum or _digest(model)},
        "snapshot": {"source": snapshot.source, "sha256": snapshot.checksum},
    }
    if draws and draws.checksum:
        inputs["rate_draws"] = {"source": draws.source, "sha256": draws.checksum}
    record = {
        "format": FORMAT,
        "version": __version__,
        "seed": request.seed,
        "warnings": [asdict(notice) for notice in gravest_first(notices)],
        "settings": _settings(request, snapshot, roles, settings),
        "inputs": inputs,
        "model": _describe_model(problem.model),
        "cells": problem.cells,
        "fit": estimate.details,
    }
    return Findings(
        roles, snapshot, request.times, estimate, determined, json.dumps(_plain(record))
    )


def build_problem(
    model: Model, snapshot: Snapshot, roles: Roles, request: Request, threads: int
) -> Problem:
    """`snapshot` is in molecules."""
    return Problem(
        model=blinded(model, roles),
        observed=tuple(roles.observed_places),
        values=snapshot.values,
        marginals=snapshot.marginals,
        cells=snapshot.cells,
        start_time=request.start_time,
        end_time=request.end_time,
        times=request.times,
        start=request.start,
        samples=request.samples,
        seed=request.seed,
        threads=threads,
    )


def _method(name: MethodName) -> Method:
    """Each is slow to import, and a run needs one."""
    if name == "paper":
        from genebsde.paper_method.method import infer_paper

        return infer_paper
    from genebsde.joint.method import infer_joint

    return infer_joint


def _check_size(snapshot: Snapshot, roles: Roles, request: Request) -> None:
    if snapshot.cells < FEWEST_CELLS:
        raise InputError(
            f"Too few cells in {snapshot.source or 'the snapshot'}: {snapshot.cells}, and a "
            f"distribution needs at least {FEWEST_CELLS}. Check --where, or pool replicates."
        )
    traced = request.method == "joint" and snapshot.values is not None
    rows = request.samples + 5 * snapshot.cells * traced
    needed = WORKING_COPIES * 8 * rows * len(request.times) * len(roles.species)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise InputError(
            f"The result would need {needed // 10**9:,} GB of memory, and this machine has "
            f"{memory // 10**9:,} GB. Ask for fewer times (--at) or samples (--samples)."
        )


@contextmanager
def _warnings_as_notices() -> Iterator[list[Notice]]:
    """The simulator's remarks on the model belong with the result. Others pass through."""
    notices: list[Notice] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield notices
    for warning in caught:
        if issubclass(warning.category, UserWarning):
            notices.append(Notice("model_notice", str(warning.message)))
        else:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )


def _data_notices(
    method: MethodName, problem: Problem, estimate: Estimate, roles: Roles
) -> Iterator[Notice]:
    yield from data_notices.few_cells(problem)
    if method == "paper":
        yield from data_notices.low_counts_for_paper(problem, estimate)
    else:
        yield from data_notices.low_counts_for_joint(problem)
    yield from data_notices.unscaled_fractions(problem, roles)


def _settings(
    request: Request, snapshot: Snapshot, roles: Roles, settings: Settings
) -> dict[str, Any]:
    """What was worked out stands in place of what was given."""
    places = roles.observed_places
    resolved = {
        "method": request.method,
        "time": request.end_time,
        "at": request.times,
        "start_time": request.start_time,
        "start": request.start,
        "samples": request.samples,
        "columns": dict(zip(snapshot.species, snapshot.columns, strict=True)),
        "scale": dict(zip(roles.observed, roles.scale[places], strict=True)),
        "offset": dict(zip(roles.observed, roles.offset[places], strict=True)),
        "known": [name for name in roles.observed if name not in roles.inferred],
        "unknown": [name for name in roles.hidden if name in roles.inferred],
    }
    given = {
        option.name: option.kind.empty if settings[option.name] is None else settings[option.name]
        for group in INFER
        for option in group.options
        if option.name not in (*resolved, *_RECORDED_ELSEWHERE)
    }
    return resolved | {name: given.pop(name) for name in ("where", "set")} | given


def _describe_model(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "time_unit": model.time_unit,
        "species": {s.id: {"name": s.name, "start": s.initial} for s in model.species},
        "parameters": model.parameters,
    }


def _digest(model: Model) -> str:
    """A model that came from no file is identified by its content."""
    return hashlib.sha256(repr(model).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """What strict JSON can hold; a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
