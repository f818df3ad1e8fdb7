"""How near the answer comes to cells that it never saw, beside plain interpolation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import quantiles
from genebsde.experiment.effects import USUAL, Effects
from genebsde.experiment.instrument import measure
from genebsde.inference.course import snapshots_of
from genebsde.inference.plan import Plan
from genebsde.problem import Estimate


def left_out_scores(plan: Plan, estimate: Estimate) -> Iterator[dict[str, Any]]:
    """For each left-out snapshot and species. `estimate` is at the times of `plan.problem`."""
    if plan.left_out is None:
        return
    problem, roles = plan.problem, plan.roles
    fitted = estimate.calibration.unknowns if estimate.calibration else ()
    effects = problem.effects.with_values({unknown.name: unknown.guess for unknown in fitted})
    rng = np.random.default_rng([problem.seed, *b"left out"])
    curves: dict[tuple[float, ...], dict[Any, Floats]] = {}
    for condition, time, cells in snapshots_of(plan.measured):
        curve = curves.setdefault(tuple(condition.values()), {})
        curve[time] = quantiles(np.asarray(plan.measured.values)[cells])
    for condition, time, cells in snapshots_of(plan.left_out):
        key, values = tuple(condition.values()), np.asarray(plan.left_out.values)[cells]
        moment = list(curves).index(key) * len(problem.times) + problem.times.tolist().index(time)
        between, measured = _interpolated(curves[key], time), quantiles(values)
        for column, place in enumerate(roles.observed_places):
            name = roles.species[place]
            perfect = estimate.paths[:, moment, place] * roles.scale[place] + roles.offset[place]
            ours = quantiles(_as_measured(perfect, name, effects, rng))
            sd = values[:, column].std(ddof=1) or effects.scale[name]
            yield {
                "condition": condition,
                "time": time,
                "species": name,
                "cells": len(cells),
                "distance": np.abs(ours - measured[:, column]).mean() / sd,
                "interpolation": np.abs(between - measured)[:, column].mean() / sd,
            }


def _interpolated(curve: dict[Any, Floats], time: Any) -> Floats:
    """Before the first snapshot there is only that one to go by."""
    after = min(measured for measured in curve if measured > time)
    before = max((measured for measured in curve if measured < time), default=None)
    if before is None:
        return curve[after]
    return curve[before] + (time - before) / (after - before) * (curve[after] - curve[before])


def _as_measured(perfect: Floats, name: str, effects: Effects, rng: np.random.Generator) -> Floats:
    """What the real instrument would show, where a perfect one shows these values."""
    instrument = {
        kind: getattr(effects, kind).get(name, usual)
        for kind, usual in USUAL.items()
        if kind != "vary"
    }
    molecules: Any = (perfect - instrument["offset"]) / instrument["scale"]
    if instrument["capture"] < 1:
        molecules = np.rint(np.maximum(molecules, 0)).astype(np.int64)
    return measure(molecules, rng, **instrument)
