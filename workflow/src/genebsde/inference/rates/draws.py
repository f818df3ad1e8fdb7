"""What is known about the rates, as draws: from relative sds, or from a posterior sample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Floats
from genebsde.draws import normal_scores, principal_axes
from genebsde.errors import InputError, Notice
from genebsde.experiment.cells import log_sd
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME, EFFECTS, INSTRUMENT, Quantity
from genebsde.inference.rates.table import DrawTable, read_draws
from genebsde.model.network import Model
from genebsde.model.settings import is_finite_number, suggestion

DRAWS = 4_000
MOST_PARAMETERS = 50
LARGEST_RELATIVE_SD = 2.0

LEAST_MOVE = 0.04
"""In logarithms. The effect of a smaller change in the rates drowns in Monte Carlo error."""


@dataclass(frozen=True)
class ParameterDraws:
    """Draw i is `centre + scores[i] @ axes`, in logarithms for a parameter that keeps its sign."""

    names: tuple[str, ...]
    signs: Floats
    """+1 or −1 for a parameter on the log scale, and 0 for one on its own scale."""
    centre: Floats
    axes: Floats
    """Shape (axes, parameters): one sd along each direction of independent variation."""
    scores: Floats
    """Shape (draws, axes)."""
    warnings: tuple[Notice, ...] = ()
    source: str = ""
    checksum: str = ""
    """Of the table of draws, if there is one."""

    def values(self, scores: Floats) -> dict[Quantity, float]:
        """The parameters at one row of scores, within the draws' range or `LEAST_MOVE`."""
        least = LEAST_MOVE * np.abs(self.signs)
        offsets = np.vstack([self.scores @ self.axes, -least, least])
        place = self.centre + np.clip(scores @ self.axes, offsets.min(axis=0), offsets.max(axis=0))
        return {
            Quantity.parse(name): float(sign * np.exp(value) if sign else value)
            for name, sign, value in zip(self.names, self.signs, place, strict=True)
        }

    def stretch(self, scores: Floats) -> float:
        """The factor on `scores` that moves some parameter by `LEAST_MOVE`; at least 1."""
        moves = np.abs(scores @ self.axes)
        if moves[self.signs == 0].any():
            return 1.0
        return max(1.0, LEAST_MOVE / float(moves.max()))


def parameter_draws(
    model: Model,
    relative_sd: Mapping[str, float] | None,
    rate_draws: Any,
    seed: int,
    effects: Effects | None = None,
) -> ParameterDraws | None:
    """None if no parameter is uncertain. Both kinds may be given, for different parameters."""
    rng = np.random.default_rng([seed, *b"rates"])
    stated = {str(q): value for q, value in Experiment(model, effects or Effects()).values.items()}
    parts = [] if relative_sd is None else [_from_relative_sds(stated, relative_sd, rng)]
    table = (
        None
        if rate_draws is None
        else read_draws(rate_draws, model.parameters, _effect_names(model))
    )
    if table:
        parts.append(_from_table(stated, _of_stated(table, stated), rng))
    names = tuple(name for part in parts for name in part.names)
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"{', '.join(twice)} has both a relative sd and a column of draws. Give only one."
        )
    if len(names) > MOST_PARAMETERS:
        raise InputError(
            f"{len(names)} parameters are uncertain, and the limit is {MOST_PARAMETERS}. "
            "Keep those that matter most."
        )
    if not names:
        return None
    parts = [part for part in parts if part.names]
    return ParameterDraws(
        names,
        np.concatenate([part.signs for part in parts]),
        np.concatenate([part.centre for part in parts]),
        block_diag(*(part.axes for part in parts)),
        np.hstack([part.scores for part in parts]),
        tuple(notice for part in parts for notice in part.warnings),
        *((table.source, table.checksum) if table else ()),
    )


def _effect_names(model: Model) -> set[Quantity]:
    return {CYCLE_TIME, CYCLE_CV} | {
        Quantity.of(kind, name)
        for kind in EFFECTS
        for name in (model.species_ids if kind in INSTRUMENT else model.parameters)
        if kind != "division"
    }


def _from_relative_sds(
    stated: Mapping[str, float], relative_sd: Mapping[str, float], rng: np.random.Generator
) -> ParameterDraws:
    """Independent and log-normal, with the model's value as the median."""
    if not isinstance(relative_sd, Mapping):
        raise InputError("rate_sd must map parameters to relative sds, as in {'rho_1': 0.1}.")
    for name, sd in relative_sd.items():
        if name not in stated:
            raise InputError(
                f"A relative sd is given for {name!r}, but the model has no parameter of that "
                f"name. {suggestion(name, stated)}"
            )
        if not (is_finite_number(sd) and 0 <= sd <= LARGEST_RELATIVE_SD):
            raise InputError(
                f"The relative sd of {name} is {sd}, but must be a number from 0 to "
                f"{LARGEST_RELATIVE_SD:g}. It is a share of the value: write 0.1 for 10%."
            )
        if sd and not stated[name]:
            raise InputError(
                f"{name} is 0 in the model, so a relative sd says nothing about it. "
                "Give a table of draws instead."
            )
    names = tuple(name for name in stated if relative_sd.get(name))
    values = np.array([stated[name] for name in names])
    axes = np.diag([log_sd(relative_sd[name]) for name in names])
    scores = normal_scores(DRAWS, len(names), rng)
    return ParameterDraws(names, np.sign(values), np.log(np.abs(values)), axes, scores)


def _of_stated(table: DrawTable, stated: Mapping[str, float]) -> DrawTable:
    """A fit's draws may hold effects that this run does without."""
    kept = np.array([name in stated for name in table.names])
    if kept.all():
        return table
    names = np.array(table.names)
    options = [
        Quantity.parse(name).option(f"{np.median(column):.4g}")
        for name, column in zip(names[~kept], table.values.T[~kept], strict=True)
    ]
    message = (
        f"The draws of {', '.join(names[~kept])} cannot be used, since this run states no such "
        f"effect. If it holds for these cells, add {' '.join(options)}; or give --calibration, "
        "which takes all of an earlier fit."
    )
    if not kept.any():
        raise InputError(message)
    notices = (*table.warnings, Notice("model_notice", message))
    used = tuple(names[kept].tolist())
    return replace(table, names=used, values=table.values[:, kept], warnings=notices)


def _from_table(
    stated: Mapping[str, float], table: DrawTable, rng: np.random.Generator
) -> ParameterDraws:
    """The draws themselves, along the principal axes of their correlation matrix."""
    # Even steps through the shuffled weights give every row its due share of the draws.
    order = rng.permutation(len(table.values))
    steps = np.searchsorted(table.weights[order].cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS)
    values = table.values[rng.permutation(order[steps])]
    signs = np.where((np.sign(values) == np.sign(values[0])).all(axis=0), np.sign(values[0]), 0.0)
    places = np.log(np.abs(values), out=values.copy(), where=signs != 0)
    centre, axes, scores = principal_axes(places)
    warnings = (*table.warnings, *_off_centre(stated, table.names, values))
    return ParameterDraws(table.names, signs, centre, axes, scores, warnings)


def _off_centre(
    stated: Mapping[str, float], names: tuple[str, ...], values: Floats
) -> Iterator[Notice]:
    for name, column in zip(names, values.T, strict=True):
        low, median, high = np.quantile(column, [0.025, 0.5, 0.975])
        option = Quantity.parse(name).option(f"{median:.4g}")
        value = stated[name]
        if not (low <= value <= high or np.isclose(value, median, atol=0)):
            yield Notice(
                "model_notice",
                f"The model has {name} = {value:g}, outside the middle 95% of its draws ({low:.4g} "
                f"to {high:.4g}). The estimate uses the model's value, and the intervals stretch "
                f"to hold both. To centre it on the draws, use {option}.",
            )
