"""How near the answer comes to cells that it never saw, beside a guess without a model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.draws import between_times, quantiles
from genebsde.experiment.effects import USUAL
from genebsde.experiment.exposure import exposures
from genebsde.experiment.instrument import measure
from genebsde.experiment.quantity import INSTRUMENT, Quantity
from genebsde.inference.course import snapshots_of
from genebsde.inference.limits import clipped_like
from genebsde.inference.model_free import neighbours_shares
from genebsde.inference.per_cell import per_cell_values
from genebsde.inference.plan import Plan
from genebsde.problem import Estimate
from genebsde.snapshot.data import Snapshot


def left_out_scores(plan: Plan, estimate: Estimate) -> Iterator[dict[str, Any]]:
    """For each left-out snapshot and species. `estimate` is at the times of `plan.problem`."""
    if plan.left_out is None:
        return
    problem, roles = plan.problem, plan.roles
    fitted = estimate.calibration.unknowns if estimate.calibration else ()
    effects = problem.effects.with_values({unknown.name: unknown.guess for unknown in fitted})
    rng = np.random.default_rng([problem.seed, *b"left out"])
    span, named = problem.end_time - problem.start_time, plan.named(estimate)

    def snapshots(cells: Snapshot) -> Iterator[tuple[int, float, Floats, Integers]]:
        for condition, time, rows in snapshots_of(cells, pooled=False):
            number, values = plan.conditions.index(condition), np.asarray(cells.values)[rows]
            yield number, problem.end_time if time is None else time, values, rows

    curves: dict[int, dict[float, Floats]] = {}
    for number, time, values, _ in snapshots(plan.measured):
        curves.setdefault(number, {})[time] = quantiles(values)
    per_cell = per_cell_values(plan.left_out, problem.model)
    places = exposures(problem.experiment, [*curves], problem.times, span)
    for number, time, values, rows in snapshots(plan.left_out):
        moment = problem.times.tolist().index(time)
        row, measured = number * len(problem.times) + moment, quantiles(values)
        if number in curves:
            guess = between_times(curves[number], time)
        else:
            shares = neighbours_shares(places[[*curves], moment], places[number, moment])
            guess = np.tensordot(shares, [between_times(c, time) for c in curves.values()], 1)
        for column, place in enumerate(roles.observed_places):
            name, own = roles.species[place], values[:, column]
            perfect, interval = (
                molecules * roles.scale[place] + roles.offset[place]
                for molecules in (estimate.paths[:, row, place], estimate.mean_interval[row, place])
            )
            instrument: dict[str, Any] = {
                kind: getattr(effects, kind).get(name, USUAL[kind]) for kind in INSTRUMENT
            }
            if (captures := per_cell.get(Quantity.of("capture", name))) is not None:
                instrument["capture"] = np.resize(rng.permutation(captures[rows]), len(perfect))
            ours = quantiles(clipped_like(_as_measured(perfect, instrument, rng), own))
            offset, sd = effects.offset[name], own.std(ddof=1) or effects.scale[name]
            low, high = (interval - offset) * np.mean(instrument["capture"]) + offset
            yield {
                "condition": named[number],
                "time": time,
                "species": name,
                "cells": len(own),
                "distance": np.abs(ours - measured[:, column]).mean() / sd,
                "interpolation": np.abs(guess - measured)[:, column].mean() / sd,
                "measured_mean": own.mean(),
                "mean_low": low,
                "mean_high": high,
                "measured_se": own.std(ddof=1) / np.sqrt(len(own)),
            }


def _as_measured(perfect: Floats, instrument: dict[str, Any], rng: np.random.Generator) -> Floats:
    """What the real instrument would show, where a perfect one shows these values."""
    molecules: Any = (perfect - instrument["offset"]) / instrument["scale"]
    if np.min(instrument["capture"]) < 1:
        molecules = np.rint(np.maximum(molecules, 0)).astype(np.int64)
    return measure(molecules, rng, **instrument)
