"""Random sets of four models of one time course, for `compare` to rank.

The truth is a circuit with one extension. Its rivals are the circuit alone, the circuit with
another extension in its place, and the truth with a third, which it does not need.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from genebsde.simulation.seeds import derive_seed, stream
from studies.case import Case, Truth
from studies.families.courses import Course, draw_course, without_forecasts
from studies.families.series import measured_cells

TRUE_KINDS = ("variation", "amount", "late")
EXTENSIONS = (*TRUE_KINDS, "drift", "noise")
SAMPLES = 200
"""The ranking does not use them."""


def rivals_case(number: int, seed: int) -> Case:
    kind = TRUE_KINDS[number % len(TRUE_KINDS)]
    course = draw_course(seed, number, wrong=True, kind=kind)
    cells = measured_cells(course.series, stream(seed, "stress", "rivals", number, "cells"))
    others = [other for other in EXTENSIONS if other != kind]
    needless, instead = stream(seed, "stress", "rivals", number).choice(others, 2, replace=False)
    sets = {"true": [kind], "needless": [kind, needless], "lacking": [], "other": [instead]}
    options = {"seed": derive_seed(seed, "rivals", number), "samples": SAMPLES}
    fits = {name: _extended(course, cells, kinds) | options for name, kinds in sets.items()}
    labels = {**course.labels, "right": True}
    condition = without_forecasts(course.series).condition
    return Case(fits.pop("true"), Truth, labels, condition, rivals=fits, ranked=True)


def _extended(course: Course, cells: pd.DataFrame, kinds: Iterable[str]) -> dict[str, Any]:
    """It is told which rate varies. No first guess depends on the size of the true extension."""
    circuit, series, guesses = (
        course.circuit,
        without_forecasts(course.series),
        dict(course.guesses),
    )
    vary = {}
    for kind in kinds:
        if kind == "variation":
            rate = next(iter(series.flaw.vary), "k")
            vary[rate] = guesses[f"vary.{rate}"] = 0.1
        elif kind == "noise":
            guesses["noise_cv.X"] = 0.1
        elif kind == "amount":
            decay = f"g*X*((X + 1)/{circuit.levels['X']:.4g})^(order - 1)"
            circuit, guesses["order"] = replace(circuit, decay=decay).with_values(order=1), 1.0
        elif kind == "late":
            late = replace(circuit, response=f"{circuit.response}*(time > lag)")
            circuit, guesses["lag"] = late.with_values(lag=0.2), 0.2
        else:
            drifting = replace(circuit, response=f"{circuit.response}*growth^time")
            circuit, guesses["growth"] = drifting.with_values(growth=1), 1.0
    effects = {**series.setup.effects, "vary": vary}
    setup = replace(series.setup, model=circuit.model(), effects=effects)
    return replace(series, setup=setup).fit(cells, guesses)
