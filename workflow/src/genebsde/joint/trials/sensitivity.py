"""How means and variances follow the start and each reaction's rate.

Every simulated cell gets its own random changes to all of them at once. A regression over the cells
then gives all the slopes from one run, however large the network is.
"""

from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.experiment.quantity import Quantity
from genebsde.joint.score.regression import Regression
from genebsde.joint.trials.forward import Forward
from genebsde.joint.trials.unknowns import build_unknown_space
from genebsde.model.network import with_factors
from genebsde.problem import Unknown

START_STEP = 0.3
"""As a share of its mean."""
FURTHEST, FEWEST_PASSING = 2.5, 1000
SHARES = (1.0, 0.2, 0.02)
"""Of the changes. Near a threshold, the whole of them can make cells grow without bound."""


@dataclass(frozen=True)
class Slopes:
    """Of shape (changes, moments, outputs), for the mean and the variance of each output. If there
    are groups, its covariance with each measured value follows.

    The outputs are what would be measured, and then the amounts by condition, time and species.
    """

    start: Floats
    """By each free species' start, in molecules."""
    rates: Floats
    """By the logarithm of each reaction's rate."""
    varied: Floats
    """Without the variances: by the logarithm of each parameter that differs between cells."""
    log_sds: Floats
    """Of those parameters."""


def single_cell_slopes(forward: Forward, cells: Floats, times: Floats, step: float) -> Slopes:
    """About these `cells`, as `Forward.run` takes them, by log rates of about that `step`."""
    free, forward = len(forward.space.free), _with_factors(forward)
    reactions = len(forward.problem.model.reactions)
    steps = np.append(START_STEP * cells[:, :free].mean(axis=0) + 1, np.full(reactions, step))
    normal = forward.rng.standard_normal((len(cells), len(steps))).clip(-FURTHEST, FURTHEST)

    for share in SHARES:
        moves = share * steps * normal
        changed = np.hstack([cells[:, :free] + moves[:, :free], cells[:, free:], moves[:, free:]])
        try:
            run = forward.trial(changed, times)
            break
        except SimulationError:
            if share == SHARES[-1]:
                raise
    depths, before = forward.depth_in_cuts(run.ends[0]), np.cov(normal.T)
    kept = depths <= np.sort(depths)[:FEWEST_PASSING][-1]
    amounts = (run.amounts(number)[kept].reshape(kept.sum(), -1) for number in run.paths)
    outputs, normal = np.hstack([run.ends[0][kept], *amounts]), normal[kept] - normal[kept].mean(0)
    outputs -= outputs.mean(axis=0)
    plain = np.linalg.solve(normal.T @ normal, normal.T @ outputs)
    regression, left = Regression(normal, len(steps)), outputs - normal @ plain
    seen = left.T[: run.ends[0].shape[1] * bool(forward.problem.groups), :, None]
    seconds = (regression.slopes(left * other) for other in (left, *seen))
    slopes = np.stack([regression.slopes(outputs), *seconds], axis=1)
    # A start that is all but forgotten still decides how far the past must move, so it is kept.
    slopes[:free, 0] = plain[:free]
    # A gate takes back some of each change, by choosing the cells that had less of it.
    selected = np.linalg.solve(np.atleast_2d(before), np.atleast_2d(np.cov(normal.T)))
    slopes = np.tensordot(selected / (share * steps)[:, None], slopes, 1)
    logs = np.log([*run.cells.factors.values()]).reshape(-1, len(cells))[:, kept]
    logs = logs[logs.std(axis=1) > 0]
    varied = logs @ left / len(left) / logs.var(axis=1)[:, None]
    return Slopes(slopes[:free], slopes[free:], varied, logs.std(axis=1))


def _with_factors(forward: Forward) -> Forward:
    """With a factor on each rate law as further unknowns."""
    problem, model = forward.problem, forward.problem.model
    model, names = with_factors(model, [f"factor_{n}_" for n in range(len(model.reactions))])
    factors = (Unknown(Quantity.of("set", name), 1.0, 0.0) for name in names)
    problem = replace(problem, model=model, unknowns=(*problem.unknowns, *factors))
    return replace(
        forward,
        problem=problem,
        space=replace(forward.space, model=model),
        unknowns=build_unknown_space(problem, forward.targets),
    )
