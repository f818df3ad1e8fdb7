"""Which effect of real cells, if it were stated, would explain snapshots that the model misses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from genebsde.errors import SimulationError
from genebsde.experiment.quantity import Quantity
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.opening import BLUNTNESS, FIRST_JITTER
from genebsde.joint.fitting.prior import build_prior
from genebsde.joint.fitting.search import Search, adequate
from genebsde.joint.fitting.unknowns import build_unknown_space, measured_sds
from genebsde.model.expression import symbols
from genebsde.problem import Unknown

MOST_VARIED, MOST_SPECIES = 6, 5
AFFORDABLE_LAWS = 1e8
STEPS = 8
EXPLAINED, MOST_LEFT = 0.05, 0.02
"""What may be left of the squared miss: as a share, and in variances."""
MOST_NAMED = 3


def explanations(search: Search, fit: Fit) -> list[str]:
    """Options with their values, each of which a short fit finds enough. The best is first."""
    laws = search.cost * search.efforts.rough.slopes * max(len(search.unknowns), 1)
    if laws > AFFORDABLE_LAWS or len(search.forward.problem.observed) > MOST_SPECIES:
        return []
    found, enough = [], min(EXPLAINED * fit.excess, MOST_LEFT)
    for added in _candidates(search.forward):
        try:
            richer, trial = _fitted_with(search, fit, added)
            if trial.excess < 3 * enough or adequate(trial):
                trial = richer.polish(trial)
        except SimulationError:
            continue
        if trial.excess < enough or adequate(trial):
            values = richer.forward.unknowns.values(trial.law.unknowns)
            options = (unknown.name.option(f"{values[unknown.name]:.2g}") for unknown in added)
            found.append((trial.excess, " ".join(options)))
    return [options for _, options in sorted(found)[:MOST_NAMED]]


def _candidates(forward: Forward) -> Iterator[tuple[Unknown, ...]]:
    problem, model = forward.problem, forward.problem.model
    taken = {*problem.effects.values, *(unknown.name for unknown in problem.unknowns)}
    sds = measured_sds(problem, forward.targets)
    names = list(sds)
    groups = [
        [Unknown(Quantity.of("capture", name), 0.7, 0.0, 1.0) for name in names],
        [Unknown(Quantity.of("noise_cv", name), 0.1, 0.0, 2.0) for name in names],
        [Unknown(Quantity.of("noise_sd", name), sd / 2, 0.0) for name, sd in sds.items()],
    ]
    # Those nearest to what was measured come first.
    reactions = sorted(
        model.reactions, key=lambda r: set(names).isdisjoint({*r.reactants, *r.products})
    )
    laws = [*(reaction.rate for reaction in reactions), *model.rate_rules.values()]
    used = (name for law in laws for name in sorted(symbols(law)))
    rates = [name for name in dict.fromkeys(used) if model.parameters.get(name)]
    groups += [[Unknown(Quantity.of("vary", name), 0.2, 0.0, 3.0)] for name in rates[:MOST_VARIED]]
    for group in groups:
        if new := tuple(unknown for unknown in group if unknown.name not in taken):
            yield new


def _fitted_with(search: Search, fit: Fit, added: tuple[Unknown, ...]) -> tuple[Search, Fit]:
    """Its history is dropped: it is no part of the answer."""
    forward = search.forward
    problem = replace(forward.problem, unknowns=(*forward.problem.unknowns, *added))
    space = build_unknown_space(problem, forward.targets)
    forward = replace(forward, problem=problem, unknowns=space)
    scorer = replace(search.fitter.scorer, forward=forward, bluntness=0.0)
    fitter = replace(
        search.fitter, scorer=scorer, prior=build_prior(forward, search.guess), history=[]
    )
    law = replace(fit.law, unknowns=np.append(fit.law.unknowns, space.guess[-len(added) :]))
    jitters = tuple(block_diag(j, FIRST_JITTER**2 * np.eye(len(added))) for j in fit.linear.jitters)
    effort = replace(search.efforts.rough, steps=STEPS)
    near = replace(fitter, scorer=replace(scorer, bluntness=BLUNTNESS)).fit(law, jitters, effort)
    return replace(search, fitter=fitter), fitter.fit(near.law, near.linear.jitters, effort)
