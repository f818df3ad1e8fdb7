"""A stored calibration laid under a run's own options.

An option of the run always wins, since it describes this sample: its dose, or that day's gain. A
value that it replaces, or that `--fit` names again, takes nothing from the calibration's estimate.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from genebsde.errors import InputError, Notice
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME, Quantity
from genebsde.inference.calibration import StoredCalibration, given_starts, marginal
from genebsde.inference.structure import difference
from genebsde.model.network import Model
from genebsde.problem import Calibration

DOUBTS = ("model_misfit", "not_converged")


@dataclass(frozen=True)
class Inheritance:
    """What a run takes from a calibration."""

    values: dict[Quantity, float]
    prior: Calibration | None
    notices: tuple[Notice, ...]


def inherit(
    stored: StoredCalibration,
    model: Model,
    measured: Collection[str],
    stated: Collection[str],
    own: Collection[str],
    steady: bool,
) -> Inheritance:
    """The run's options give the values `stated`. Its `own` are fitted, or come from a table."""
    if how := difference(stored.structure, model):
        raise InputError(
            f"The calibration {stored.source} was made for another model, {stored.model}: {how}. "
            "Give the model that was calibrated, or calibrate this one with --fit."
        )

    given = {*stated, *own}
    if doses := [name for name in stored.set_from if name in model.parameters.keys() - given]:
        raise InputError(
            f"The calibration {stored.source} took {', '.join(doses)} from a column or a schedule, "
            "and nothing says what these cells had. Give "
            f"{' '.join(f'--set {name}=VALUE' for name in doses)} or a --schedule, or for measured "
            f"cells name a column with --set-from {doses[0]}=COLUMN or --per-cell."
        )

    def applies(quantity: Quantity) -> bool:
        if quantity.of_instrument:
            return quantity.subject in measured
        if not quantity.of_parameter:
            return quantity in (CYCLE_TIME, CYCLE_CV)
        return quantity.subject in model.parameters and (steady or quantity.kind != "before")

    stored = stored.in_units_of(model)
    values = {n: value for n, value in stored.values.items() if applies(n) and n not in stated}
    # A model's file may hold infinity, which cannot be set.
    values = {n: v for n, v in values.items() if math.isfinite(v) or v != model.parameters.get(n)}
    prior = marginal(stored.estimates, values.keys() - {*own})
    return Inheritance(
        values,
        prior,
        tuple(Notice("model_notice", text) for text in _remarks(stored, given)),
    )


def _remarks(stored: StoredCalibration, own: Collection[str]) -> Iterator[str]:
    if doubts := [code for code in DOUBTS if code in stored.warnings]:
        yield (
            f"The calibration was made with the warning {' and '.join(doubts)}, and that doubt "
            "holds for this result too. See its report."
        )
    if replaced := [u.name for u in stored.estimates.unknowns if u.name in own]:
        yield (
            f"The calibration's estimate of {', '.join(replaced)} is not used, since this run "
            "gives or fits its own."
        )
    for name in map(Quantity.parse, stored.set_from):
        if name not in own and name in stored.values:
            yield (
                f"The calibration took {name} from a column. For these cells it is "
                f"taken as {stored.values[name]:g}: say what it was with {name.option('VALUE')}."
            )


def other_starts(
    stored: StoredCalibration, blinded: Model, stated: Collection[str]
) -> list[Notice]:
    """No start is inherited, though one that was given may fix a total such as a gene's copies."""
    return [
        Notice(
            "model_notice",
            f"{name} started at {stored.starts[name]} molecules in the calibration, and starts at "
            f"{start} here. Confirm or change that with --set {name}=VALUE.",
        )
        for name, start in given_starts(blinded).items()
        if stored.starts.get(name, start) != start and name not in stated
    ]
