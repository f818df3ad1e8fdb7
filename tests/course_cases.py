"""A dosed gene whose law is Poisson's, and a stand-in method that answers from that law.

They let the options, tables and report be tested exactly, apart from any fitting.
"""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import poisson

from genebsde.inference import run
from genebsde.inference.course import snapshots_of
from genebsde.model.expression import Symbol, product
from genebsde.model.network import Model, Reaction, Species
from genebsde.problem import Calibration, Course, Estimate
from genebsde.snapshot.data import PER_CELL
from inference_cases import quietly

TRUE = {"birth": 4.0, "death": 0.05, "dose": 1.0}
COLUMNS = {"time_column": "hours", "set_from": {"dose": "uM"}}
GENE = Model(
    "dosed gene",
    (Species("on", "on", 1), Species("X", "X", 0)),
    {"birth": 2.0, "death": 0.05, "dose": 1.0},
    (
        Reaction("make", {}, {"X": 1}, product(*map(Symbol, ("birth", "dose", "on")))),
        Reaction("lose", {"X": 1}, {}, product(Symbol("death"), Symbol("X"))),
    ),
)


def mean_at(time, dose=1.0):
    return dose * TRUE["birth"] / TRUE["death"] * -np.expm1(-TRUE["death"] * np.asarray(time))


def course(times=(5, 10, 40), doses=(3.0, 1.0), cells=300):
    hours, doses = (a.ravel().repeat(cells) for a in np.meshgrid(times, doses))
    rng = np.random.default_rng(0)
    table = {"hours": hours, "uM": doses, "X": rng.poisson(mean_at(hours, doses))}
    return pd.DataFrame(table).iloc[rng.permutation(len(hours))].reset_index(drop=True)


def exact_method(problem, progress, **truths):
    """Any value that is fitted comes out as in `truths` or `TRUE`, or stays at its guess."""
    rng, samples = np.random.default_rng(1), problem.samples
    layout = problem.course or Course(
        np.full(problem.cells, problem.end_time), np.zeros(problem.cells, int)
    )
    doses = np.array(
        [{**problem.model.parameters, **c.settings}["dose"] for c in layout.treatments]
    )
    values = {u.name: (TRUE | truths).get(u.name, u.guess) for u in problem.unknowns}
    effects = problem.effects
    gain = effects.with_values(values).scale["X"] / effects.scale["X"]

    def paths(times, count):
        means = mean_at(times, doses[:, None]).ravel()
        counts = gain * rng.poisson(means, (count, len(means)))
        return np.stack([np.ones_like(counts), counts], axis=-1)

    sampled, grid = paths(problem.times, samples), np.linspace(0, problem.end_time, 20)
    own = mean_at(problem.times, doses[layout.conditions, None])
    own = np.where(problem.times > layout.times[:, None], np.nan, own)
    pairs = sorted({*zip(layout.conditions.tolist(), layout.times.tolist(), strict=True)})
    fitted = np.array([gain * rng.poisson(mean_at(t, doses[c]), (samples, 1)) for c, t in pairs])
    last = layout.times == problem.end_time
    ends = [np.flatnonzero(last & (layout.conditions == c)) for c in range(len(doses))]
    on_grid = mean_at(grid, doses[:, None]).reshape(-1, 1)
    quantiles = gain * np.hstack([on_grid, poisson.ppf([0.05, 0.5, 0.95], on_grid)])
    quantiles = np.stack([np.ones_like(quantiles), quantiles], axis=1)
    varied = list(effects.vary)
    start = {"share": 1.0, "mean": {"on": 1, "X": 0}, "sd": {"on": 0, "X": 0}}
    return Estimate(
        paths=sampled,
        mean_interval=sampled.mean(axis=0)[..., None] + [-0.1, 0.1],
        sd_interval=sampled.std(axis=0)[..., None] * [0.9, 1.1],
        fitted_end=fitted[-1],
        example_times=grid,
        example_paths=paths(grid, 10),
        details={
            "start": {
                "kind": "steady" if problem.start == "steady" else "point",
                "groups": [start],
            },
            "determined_from": 0.0,
            "engine": {"name": "native", "checked": None},
            "varied": varied,
            "snapshots": [
                {
                    "time": time,
                    "condition": condition,
                    "cells": int(np.sum((layout.times == time) & (layout.conditions == condition))),
                    "distance": {"X": 0.0625},
                    "replicate_distance": None if layout.replicates is None else {"X": 0.125},
                }
                for condition, time in pairs
            ],
        },
        source_cells=np.concatenate([rng.choice(cells, samples) for cells in ends]),
        cell_pasts=np.broadcast_to(own[:, :, None, None], (*own.shape, 2, 5)),
        cell_rates=problem.values[:, -1:, None] + np.zeros((len(varied), 1)) + np.arange(5),
        fitted_snapshots=fitted,
        calibration=_calibration(problem.unknowns, values, rng) if values else None,
        grid_quantiles=quantiles,
        grid_mean_interval=quantiles[..., :1] + [-0.1, 0.1],
    )


def _calibration(unknowns, values, rng):
    """The sd of the i-th coordinate is (i + 1)%, and any two have a correlation of 0.5."""
    unknowns = tuple(replace(unknown, guess=values[unknown.name]) for unknown in unknowns)
    sds = np.arange(1, len(unknowns) + 1) / 100
    covariance = (np.outer(sds, sds) + np.diag(sds**2)) / 2
    moves = rng.multivariate_normal(0 * sds, covariance, 400)
    draws = np.column_stack(
        [u.value(u.coordinate(u.guess) + move) for u, move in zip(unknowns, moves.T, strict=True)]
    )
    intervals = np.quantile(draws, [0.025, 0.975], axis=0).T
    return Calibration(unknowns, covariance, intervals, sds > 0, draws)


def answered(cells=None, at=(0, 10, 40), model=GENE, edit=None, truths=None, **options):
    """`infer` with the stand-in, whose estimate `edit` may change."""

    def method(problem, progress):
        return (edit or (lambda same: same))(exact_method(problem, progress, **truths or {}))

    options = options if "time" in options else COLUMNS | options
    with mock.patch.object(run, "_method", lambda name: method):
        return quietly(model, course() if cells is None else cells, at=at, **options)


def unseeing(findings, condition, time):
    """The same answer, as if that condition and that last time had been left out of the fit."""
    record, snapshot, roles = findings.diagnostics, findings.snapshot, findings.roles
    kept, cells = [], []
    for number, (own, when, rows) in enumerate(snapshots_of(snapshot)):
        if own != condition and when != time:
            kept.append(number)
            cells += rows.tolist()
            continue
        for place, mean in zip(roles.observed_places, snapshot.values[rows].mean(0), strict=True):
            mean = mean * roles.scale[place] + roles.offset[place]
            score = {"condition": own, "time": when, "species": roles.species[place]}
            score |= {"cells": len(rows), "distance": 0.04, "interpolation": 0.2}
            score |= {"measured_mean": mean, "mean_low": 0.9 * mean, "mean_high": 1.1 * mean}
            record["left_out"].append(score)
    arrays = {name: getattr(snapshot, name) for name in ("values", *PER_CELL)}
    snapshot = replace(snapshot, **{name: a[cells] for name, a in arrays.items() if a is not None})
    record["fit"]["snapshots"] = [record["fit"]["snapshots"][number] for number in kept]
    record["settings"]["time"] = snapshot.times.max()
    fitted = findings.estimate.fitted_snapshots[kept]
    estimate = replace(findings.estimate, fitted_snapshots=fitted, cell_pasts=None)
    return replace(findings, snapshot=snapshot, estimate=estimate, record=json.dumps(record))
