"""Draws of uncertain rates as a prior for the joint method, just as those of a calibration are."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from genebsde.draws import ENDS
from genebsde.experiment.quantity import Quantity
from genebsde.inference.rates.draws import ParameterDraws
from genebsde.problem import Calibration, Problem, Unknown


def with_prior(problem: Problem, draws: ParameterDraws) -> Problem:
    """They join any calibration that the problem has, as independent of it.

    A value that is fitted too keeps its bounds, and has this prior in place of the wide one.
    """
    fitted = {unknown.name: unknown for unknown in problem.unknowns}
    places = draws.centre + draws.scores @ draws.axes
    values = np.where(draws.signs == 0, places, draws.signs * np.exp(places * np.abs(draws.signs)))
    stated, unknowns = problem.experiment.values, []
    for name, column in zip(map(Quantity.parse, draws.names), values.T, strict=True):
        is_positive = min(stated[name], column.min()) > 0 and name.kind != "offset"
        unit = None if is_positive else float(np.abs(column - stated[name]).max()) or 1.0
        low = 0.0 if min(stated[name], column.min()) >= 0 and name.kind != "offset" else -np.inf
        high = 1.0 if name.is_chance else np.inf
        unknowns.append(fitted.get(name, Unknown(name, stated[name], low, high, unit)))
    none = np.zeros((len(unknowns),) * 2)
    ends, known = np.quantile(values, ENDS, axis=0).T, np.ones(len(unknowns), dtype=bool)
    held = Calibration(tuple(unknowns), none, ends, known, values)
    if other := problem.calibration:
        held = replace(
            other,
            unknowns=(*other.unknowns, *unknowns),
            uncertainty=block_diag(other.uncertainty, none),
            intervals=np.vstack([other.intervals, ends]),
            determined=np.append(other.determined, known),
            draws=np.hstack([np.resize(other.draws, (len(values), len(other.unknowns))), values]),
        )
    added = (unknown for unknown in unknowns if unknown.name not in fitted)
    return replace(problem, unknowns=(*problem.unknowns, *added), calibration=held)
