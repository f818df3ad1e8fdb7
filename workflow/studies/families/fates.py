"""Random networks whose cells have fates, labels that mean nothing, or a gate to pass.

A group's rows have its number as their `dose`, and those of its difference are `compared`. The
truth is of all such cells, and in the rows that are `own` of the measured cells' very ancestors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from genebsde.simulation.seeds import derive_seed, stream
from studies.case import JOINT, Answer, Case, Columns, Place, Truth, places
from studies.families.snapshots import draw_setup
from studies.rows import moments
from studies.simulator.population import Setup

SIZES, PASSING, TRUTH_CELLS = (600, 4000), 1000, 30_000
SHARES = (0.5, 0.25, 0.1)
LONGEST = 2.0
"""In lifetimes. Ancestors further back hardly differ, and would flatter the intervals."""
FIGURES = {"": "mean", " difference": "difference", " own": "mean", " own difference": "difference"}


def fate_case(
    number: int,
    seed: int,
    labels: int = 0,
    rate_sd: float = 0.0,
    stated: bool = True,
    timed: bool = False,
) -> Case:
    """A fate's odds follow the measured state. So many `labels` are drawn at random instead.

    With `rate_sd`, the cells' decay rates are off by that much, and `infer` is told so. Unless that
    is `stated`, it is told nothing, and has its default doubt.
    """
    setup, about, rng = _setup(number, seed, "fates")
    rates = [name for name in setup.model.parameters if name.startswith("decay_") and rate_sd]
    off = {name: setup.model.parameters[name] * rng.lognormal(0, rate_sd) for name in rates}
    real = replace(setup, model=setup.model.with_parameters(off))
    cells = SIZES[number // 5 % len(SIZES)]
    sample = real.population(cells, seed, "cells")
    snapshot, pilot = sample.snapshot, real.population(cells, seed, "pilot").snapshot
    weights = rng.normal(size=pilot.shape[1]) / np.maximum(pilot.std().to_numpy(), 1)
    scores, steepness = pilot.to_numpy() @ weights, rng.choice([2.0, 5.0, 1000.0])
    threshold = np.quantile(scores, 1 - SHARES[number % len(SHARES)])

    def fates(measured: pd.DataFrame, use: str) -> np.ndarray:
        own = stream(seed, "fates", number, use)
        if labels:
            return own.integers(labels, size=len(measured))
        odds = steepness * (measured.to_numpy() @ weights - threshold) / scores.std()
        return 1 * (own.random(len(measured)) < expit(odds))

    def truth() -> Truth:
        others = real.population(TRUTH_CELLS, seed, "moments")
        columns = _true_groups(setup, others.past, fates(others.snapshot, "moments"), labels > 0)
        own = _true_groups(setup, sample.past, fates(snapshot, "cells"), is_random=False, own=True)
        return Truth(columns=columns | own)

    told = {"rate_sd": dict.fromkeys(rates, rate_sd)} if stated else {"exact": False}
    plain = _arguments(setup, snapshot, seed, **told)
    labelled = snapshot.assign(fate=fates(snapshot, "cells"))
    return Case(
        plain | {"snapshot": labelled, "group": "fate"},
        truth,
        about | {"cells": cells, "right": True},
        rivals={"plain": plain} if timed else {},
        beside=_read_groups,
    )


def gated_case(number: int, seed: int) -> Case:
    """Only the cells that pass are given, as if the others had never been seen."""
    setup, about, rng = _setup(number, seed, "gates")
    name, share = str(rng.choice(setup.observed)), SHARES[number % len(SHARES)]
    side, pilot = int(rng.choice([1, -1])), setup.population(2000, seed, "pilot").snapshot
    limit = float(side * np.quantile(side * pilot[name], 1 - share))
    snapshot = setup.population(int(1.5 * PASSING / share), seed, "cells").snapshot
    snapshot = snapshot[side * snapshot[name] >= side * limit].head(PASSING)

    def truth() -> Truth:
        others = setup.population(int(min(5000 / share, TRUTH_CELLS)), seed, "moments")
        past = setup.by_time(others.past[side * others.snapshot[name] >= side * limit])
        return Truth(
            past, {place: {"given": _is_given(setup, *place[1:])} for place in places(past)}
        )

    arguments = _arguments(setup, snapshot, seed, where={name: {">=" if side > 0 else "<=": limit}})
    return Case(arguments, truth, about | {"cells": len(snapshot), "share": share, "right": True})


def _setup(number: int, seed: int, use: str) -> tuple[Setup, dict[str, Any], np.random.Generator]:
    """Every fourth has unequal, settled or noisy cells."""
    setup, about = draw_setup(derive_seed(seed, use), number, effects=number % 4 == 3)
    shrink = LONGEST / 5
    times = np.round(setup.times * shrink, 6)
    return replace(setup, end_time=times[-1], times=times), about, stream(seed, use, number)


def _arguments(setup: Setup, snapshot: pd.DataFrame, seed: int, **more: Any) -> dict[str, Any]:
    return setup.arguments(snapshot) | {"seed": derive_seed(seed, "fates", setup.name), **more}


def _is_given(setup: Setup, time: float, species: str) -> bool:
    is_stated = species in setup.hidden and species not in setup.unknown and not setup.settling
    return time == setup.end_time or (time == 0 and is_stated)


def _true_groups(
    setup: Setup, past: np.ndarray, fates: np.ndarray, is_random: bool, own: bool = False
) -> dict[Place, Columns]:
    columns: dict[Place, Columns] = {}
    for fate in np.unique(fates):
        for moment, column in np.ndindex(past.shape[1:]):
            time, name = float(setup.times[moment]), setup.model.species_ids[column]
            cells = past[:, moment, column].astype(float)
            ours, theirs = (
                moments(cells[side], not own) for side in (fates == fate, fates != fate)
            )
            given = {"given": _is_given(setup, time, name), "own": float(own)}
            name += " own" * own
            difference = {
                "true_mean": ours["true_mean"] - theirs["true_mean"],
                "true_mean_error": np.hypot(ours["true_mean_error"], theirs["true_mean_error"]),
            }
            if is_random:
                ours, difference = moments(cells), dict.fromkeys(difference, 0.0)
            columns[fate, time, name] = ours | given | {"compared": 0.0}
            columns[fate, time, f"{name} difference"] = (
                ours | difference | given | {"compared": 1.0}
            )
    return columns


def _read_groups(results: Sequence[Any], answer: Answer) -> Mapping[str, Answer]:
    columns: dict[Place, Columns] = {
        (float(row["group"]), row["time"], row["species"] + suffix): {
            **{f"mean{end}": row[figure + end] for end in ("", "_low", "_high")},
            "determined": row["determined"],
        }
        for row in results[-1].groups.to_dict("records")
        for suffix, figure in FIGURES.items()
    }
    return {JOINT: replace(answer, cells={}, columns=columns)}
