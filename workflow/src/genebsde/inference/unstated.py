"""What one snapshot cannot check and no option states, so that the intervals must doubt it."""

from collections.abc import Collection
from typing import Any

import numpy as np

from genebsde.experiment.quantity import Quantity
from genebsde.inference.plan import Plan
from genebsde.model.expression import symbols
from genebsde.model.values import followers, id_of
from genebsde.options.kinds import Settings
from genebsde.problem import Problem, Unstated

NOISES = ("noise_cv", "noise_sd")
WHOLE_WITHIN = 0.01
LEAST_BIAS = 0.005
"""In sds. Values below 0 that would move the mean by less need no noise to explain them."""
NOISE_DOUBT = 0.5


def unstated(plan: Plan, settings: Settings, drawn: Collection[str]) -> Unstated | None:
    """None if the model is to be taken as it is. `drawn` are the values that have draws."""
    problem, model, course = plan.problem, plan.problem.model, plan.problem.course
    if settings["exact"] or (course and len(course.snapshots) > 1):
        return None
    if plan.calibration:
        return Unstated((), False, ())
    given = [*drawn, *(settings["rate_sd"] or ()), *(u.name for u in problem.unknowns)]
    known = {id_of(model, name) for name in given}
    known |= followers(model, known).keys()
    return Unstated(
        rates=tuple(r.id for r in model.reactions if known.isdisjoint(symbols(r.rate))),
        variation=not (problem.varied or settings["vary"]),
        noise=tuple(_noiseless(problem)),
    )


def with_evident_noise(problem: Problem, settings: Settings) -> Settings | None:
    """Values below 0 molecules are the instrument's noise, and show about how large it is.

    None if there are none, or the options say what the noise is.
    """
    names, noise = _noiseless(problem), dict[str, Any]()
    if settings["exact"] or settings["method"] == "paper" or problem.values is None:
        return None
    for name, column in names.items():
        values = problem.values[:, column]
        if -np.minimum(values, 0.0).mean() > LEAST_BIAS * values.std():
            below = np.sqrt(np.square(values[values < 0]).mean())
            noise[name] = float(below * problem.effects.scale.get(name, 1.0))
    if not noise:
        return None
    doubts = {str(Quantity.of("noise_sd", name)): NOISE_DOUBT for name in noise}
    return {
        **settings,
        "noise_sd": {**(settings["noise_sd"] or {}), **noise},
        "rate_sd": {**(settings["rate_sd"] or {}), **doubts},
    }


def _noiseless(problem: Problem) -> dict[str, int]:
    """The species whose values are not whole and have no stated noise, with their columns."""
    stated = {q.subject for q in problem.effects.values if q.kind in NOISES}
    if problem.values is None:
        columns = [marginal.centres for marginal in problem.marginals or ()]
        columns = [2 * own for own in columns]  # a bin of counts may be centred between two
    else:
        columns = list(problem.values.T)
    names = [problem.model.species_ids[place] for place in problem.observed]
    return {
        name: column
        for column, (name, own) in enumerate(zip(names, columns, strict=True))
        if name not in stated and np.abs(own - np.rint(own)).max() > WHOLE_WITHIN
    }
