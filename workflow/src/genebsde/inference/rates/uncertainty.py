"""Carry the uncertainty of the rates through a method that can only be run again, as the paper's.

A fit for every draw would cost too much. Instead the method is run at both ends of each axis of the
draws, a monotone curve through those answers stands in for it, and the curves are summed over the
axes for every draw. Sampling error is then added to each draw, as an independent term.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import ENDS, Z, follow, normal_scores
from genebsde.errors import InputError, Notice
from genebsde.experiment.quantity import Quantity
from genebsde.inference.rates.draws import DRAWS, ParameterDraws
from genebsde.problem import Estimate, Problem
from genebsde.progress import Progress, silent

Method = Callable[[Problem, Progress], Estimate]

FEWEST_SAMPLES, MOST_SAMPLES = 5_000, 20_000
RETREATS = (1.0, 0.5, 0.25)
"""Where a refit fails, it is tried at these shares of the way from the centre."""

STAGE = "Varying the rates"


class _Refits:
    """How the means and sds, of shape (times, species, 2), move when the rates do.

    Every fit is quick and has the same seed, so that Monte Carlo error mostly cancels.
    """

    def __init__(self, method: Method, problem: Problem, draws: ParameterDraws) -> None:
        self._method, self._draws = method, draws
        samples = int(np.clip(problem.cells, FEWEST_SAMPLES, MOST_SAMPLES))
        self._problem = replace(problem, quick=True, samples=samples)
        self._baseline = method(self._problem, silent)
        self.failures: list[str] = []

    def change(self, scores: Floats, plausible: bool = True) -> Floats | None:
        """The change from the answer at the model's own rates, or None if there is no answer.

        A failure is recorded only at `plausible` rates, which lie within their uncertainty.
        """
        values = self._draws.values(scores)
        stated = self._problem.experiment.values
        moved = {k: v for k, v in values.items() if abs(v - stated[k]) > 1e-12 * abs(v)}
        if not moved:
            return np.zeros_like(_moments(self._baseline))
        try:
            problem, factor, shift = _with_values(self._problem, moved)
            refit = self._method(problem, silent)
        except InputError as error:
            reason = str(error).split(". ")[0].rstrip(".")
        else:
            if {*refit.stand_in_times} <= {*self._baseline.stand_in_times}:
                moments = _moments(refit) * factor[:, None] + np.outer(shift, [1, 0])
                return moments - _moments(self._baseline)
            reason = "The snapshot no longer determines every time asked for"
        if plausible:
            settings = ", ".join(f"{name} = {value:.4g}" for name, value in moved.items())
            self.failures.append(f"With {settings}: {reason}.")
        return None


def _with_values(
    problem: Problem, values: Mapping[Quantity, float]
) -> tuple[Problem, Floats, Floats]:
    """The problem under other values, and the factor and shift that take its molecules back."""
    possible = {q: min(value, 1) if q.kind == "capture" else value for q, value in values.items()}
    moved = problem.experiment.with_values(possible)
    model, old, new = moved.model, problem.effects, moved.effects
    factor, shift = np.ones(len(model.species)), np.zeros(len(model.species))
    for name, scale in old.scale.items():
        place = model.species_ids.index(name)
        factor[place] = new.scale[name] / scale
        shift[place] = (new.offset[name] - old.offset[name]) / scale
    seen = list(problem.observed)
    cells = None if problem.values is None else (problem.values - shift[seen]) / factor[seen]
    marginals = problem.marginals and tuple(
        replace(histogram, edges=(histogram.edges - shift[place]) / factor[place])
        for place, histogram in zip(seen, problem.marginals, strict=True)
    )
    changed = replace(problem, model=model, effects=new, values=cells, marginals=marginals)
    return changed, factor, shift


def widen(
    method: Method,
    problem: Problem,
    estimate: Estimate,
    draws: ParameterDraws | None,
    progress: Progress = silent,
) -> Estimate:
    """`estimate`, which `method` made from `problem`, with intervals that allow for `draws`."""
    if draws is None:
        return estimate
    progress(STAGE, 0.0)
    refits = _Refits(method, problem, draws)
    axes = len(draws.axes)
    centre = refits.change(np.zeros(axes))
    if centre is None:
        raise InputError(f"There is no answer at the middle of the draws. {refits.failures[0]}")
    curves = []
    for axis in range(axes):
        curves.append(_response(refits, draws, axis, centre))
        progress(STAGE, (axis + 1) / axes)

    value = _moments(estimate)
    sampling = np.stack([estimate.mean_interval, estimate.sd_interval], axis=2)
    below, above = np.moveaxis(np.abs(sampling - value[..., None]), -1, 0) / Z
    noise = normal_scores(DRAWS, 1, np.random.default_rng([problem.seed, *b"sampling"]))[..., None]
    ends = np.empty_like(sampling)
    for time in range(len(value)):
        outcomes = (
            value[time] + centre[time] + noise * np.where(noise < 0, below[time], above[time])
        )
        for scores, (knots, changes) in zip(draws.scores.T, curves, strict=True):
            outcomes += follow(knots, changes[:, time], scores)
        ends[time] = np.moveaxis(np.quantile(outcomes, ENDS, axis=0), 0, -1)
    # No true mean or sd is below 0, and doubt about the rates never narrows an interval.
    low = np.minimum(np.maximum(ends[..., 0], 0), sampling[..., 0])
    ends = np.stack([low, np.maximum(ends[..., 1], sampling[..., 1])], axis=-1)
    described = {"parameters": list(draws.names), "failed_refits": len(refits.failures)}
    return replace(
        estimate,
        mean_interval=ends[:, :, 0],
        sd_interval=ends[:, :, 1],
        warnings=(
            *estimate.warnings,
            *draws.warnings,
            *_failure_notice(refits.failures),
        ),
        grid=None,  # it knows nothing of the rates
        horizon=None,
        details={**estimate.details, "rate_uncertainty": described},
    )


def _response(
    refits: _Refits, draws: ParameterDraws, axis: int, centre: Floats
) -> tuple[Floats, Floats]:
    """Scores along one axis, in order, and the change from the centre at each."""
    direction = np.eye(len(draws.axes))[axis]
    scores = draws.scores[:, axis]
    ends = np.quantile(scores, ENDS)
    if np.abs(ends).max() < 1e-6:  # nearly all draws are alike, and a few stand apart
        ends = np.array([scores.min(), scores.max()])
    points = {0.0: np.zeros_like(centre)}
    for end in ends[np.abs(ends) >= 1e-6]:
        for share in dict.fromkeys([draws.stretch(end * direction), *RETREATS]):
            if (change := refits.change(share * end * direction, share <= 1)) is not None:
                points[share * end] = change - centre
                break
    if len(points) == 1 and np.abs(ends).max() >= 1e-6:
        raise InputError(
            "The uncertainty of the rates cannot be carried, since small changes to them leave no "
            f"answer. {refits.failures[-1]} Ask for later times, or give a narrower uncertainty."
        )
    knots = sorted(points)
    return np.array(knots), np.array([points[knot] for knot in knots])


def _moments(estimate: Estimate) -> Floats:
    return np.stack([estimate.paths.mean(axis=0), estimate.paths.std(axis=0)], axis=-1)


def _failure_notice(failures: list[str]) -> list[Notice]:
    if not failures:
        return []
    message = (
        f"There is no answer for some rates within their stated uncertainty. {failures[0]} The "
        "intervals there are extended from rates nearer the middle, and may be too narrow. "
        "Ask for later times, or narrow the uncertainty."
    )
    return [Notice("not_converged", message)]
