"""Random sets of four models of one time course, for `compare` to rank.

The truth is a circuit with one extension. Its rivals are the circuit alone, the circuit with
another extension in its place, and the truth with a third, which it does not need.
"""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.api.compare import COLUMNS, compare
from genebsde.api.infer import InferenceWarning
from genebsde.errors import GenebsdeError
from genebsde.experiment.effects import Effects
from genebsde.simulation.seeds import derive_seed, stream
from genebsde.steps.stress.courses.cases import CourseCase, draw_course
from genebsde.steps.stress.courses.trial import fit_course
from genebsde.steps.stress.courses.truth import measured_cells
from genebsde.tabular import write_csv

TRUE_KINDS = ("variation", "amount", "late")
EXTENSIONS = (*TRUE_KINDS, "drift", "noise")
SAMPLES = 200
"""The ranking does not use them."""


def draw_rivals(seed: int, number: int) -> tuple[CourseCase, dict[str, CourseCase]]:
    """The case, and what is fitted to it under each name."""
    kind = TRUE_KINDS[number % len(TRUE_KINDS)]
    case = draw_course(seed, number, wrong=True, kind=kind)
    others = [other for other in EXTENSIONS if other != kind]
    needless, instead = stream(seed, "stress", "rivals", number).choice(others, 2, replace=False)
    sets = {"true": [kind], "needless": [kind, needless], "lacking": [], "other": [instead]}
    return case, {name: _extended(case, kinds) for name, kinds in sets.items()}


def _extended(case: CourseCase, kinds: Iterable[str]) -> CourseCase:
    """It is told which rate varies. No first guess depends on the size of the true extension."""
    circuit, setup, guesses = case.circuit, case.course.setup, dict(case.guesses)
    assert circuit is not None
    vary = {}
    for kind in kinds:
        if kind == "variation":
            rate = next(iter(case.course.flaw.vary), "k")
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
    effects = Effects(vary=vary, before=setup.effects.before)
    setup = replace(setup, model=circuit.model(), effects=effects)
    return replace(case, course=replace(case.course, setup=setup), guesses=guesses)


def rank_rivals(seed: int, number: int) -> pd.DataFrame:
    """A row for each model. `needless_wins` is from comparing that one with the truth alone."""
    case, rivals = draw_rivals(seed, number)
    cells = measured_cells(case.course, stream(seed, "stress", "rivals", number, "cells"))
    labels = {"case": number, "kind": case.labels["kind"], "size": case.labels["size"]}
    options = {"seed": derive_seed(seed, "rivals", number), "threads": 1, "samples": SAMPLES}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InferenceWarning)
            fits = {name: fit_course(one, cells, False, options) for name, one in rivals.items()}
        every, pair = compare(fits), compare({name: fits[name] for name in ("true", "needless")})
    except GenebsdeError as error:
        table = pd.DataFrame({"name": list(rivals)}).reindex(columns=COLUMNS)
        return table.assign(**labels, tied=False, needless_wins=False, refusal=str(error))
    return every.table.assign(
        **labels,
        tied=np.isin(every.table["name"], every.tied),
        needless_wins="true" not in pair.tied,
        refusal="",
    )


def rank_batch(rankings: Path, numbers: list[int], seed: int) -> None:
    write_csv(rankings, pd.concat(rank_rivals(seed, number) for number in numbers))
