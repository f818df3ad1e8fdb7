"""Other starts, far from the one that was found, that explain the snapshots as well.

An interval from the slopes at one start holds only while the map from start to end is near
linear. A network that contracts its starts onto a cycle or a slow curve leaves a long, bent
valley of them, so the search is begun again from the ends of the first guess's cloud.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting import chance
from genebsde.joint.fitting.first_guess import CLOUD
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.search import Search, adequate, better, plausible
from genebsde.joint.fitting.spread_search import groups_law
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.model.drift import Drift

ANCHORS, STEPS = 4, 12
LOOSE = 0.01
"""The start is loose if the slopes leave it this uncertain, as a share of its amounts."""
BENT = 0.02
ALLOWED, DISTINCT = 0.002, 0.001
SWAP_BELOW = 0.7


def with_rivals(search: Search, fit: Fit, *met: Fit) -> tuple[Fit, list[Fit]]:
    """The most central of the fits that the data allow, finished, and the others."""
    forward = search.forward
    if not forward.space.free or forward.showing_start or not _may_have_rivals(search, fit):
        return fit, list(met)
    # With an effort of its own a rival is never polished, which would cost half as much again.
    fits, effort = [fit], replace(search.efforts.rough, steps=STEPS)
    for anchored, law, jitters in _beginnings(search.following(fit), fit):
        try:
            rival = anchored.fitter.fit(law, jitters, effort, lambda here: not _is_new(here, fits))
        except SimulationError:
            continue
        if not _competes(rival, fits[0], rough=True) or not _is_new(rival, fits):
            continue
        if not adequate(fits[0]) and better(rival, fits[0]):
            fits.insert(0, search.finish(rival))
        elif _competes(rival, fits[0]):
            fits.append(rival)
    fits = [other for other in fits if other is fits[0] or _competes(other, fits[0])]
    central = _central(search, fits)
    if central is not fits[0] and _competes(finished := search.finish(central), fits[0]):
        return replace(finished, in_valley=True), [
            other for other in fits if other is not central
        ] + list(met)
    return replace(fits[0], in_valley=True), [*fits[1:], *met]


def _may_have_rivals(search: Search, fit: Fit) -> bool:
    scale = search.fitter.prior.scale
    widest = np.linalg.eigvalsh(_position_covariance(fit) / np.outer(scale, scale))[-1]
    return (widest > LOOSE**2 or not adequate(fit)) and _bend(search) > BENT


def _bend(search: Search) -> float:
    """How far the drift is from linear over the cloud of starts, as a share of its variation."""
    forward, cloud = search.forward, search.guess
    if forward.problem.model.events or forward.problem.model.driven:
        return 1.0
    run = forward.trial(StartLaw((), search.unknowns).completed(cloud[:200]), search.times)
    worst, model = 0.0, forward.problem.model
    for condition, paths in run.paths.items():
        own = {name: values[0] for name, values in run.cells.parameters(condition).items()}
        drift = Drift(model.with_parameters(own))
        for moment in (0, len(search.times) // 4, len(search.times) // 2):
            states = paths[:, moment].astype(float)
            rates = np.nan_to_num(drift(search.times[moment], states.T).T)
            design = np.column_stack([np.ones(len(states)), states])
            rest = rates - design @ np.linalg.lstsq(design, rates)[0]
            worst = max(worst, float((rest.std(axis=0) / (rates.std(axis=0) + 1e-9)).max()))
    return worst


def _beginnings(search: Search, fit: Fit) -> Iterator[tuple[Search, StartLaw, tuple[Floats, ...]]]:
    """Each is held near where it begins only by the weak prior, which is centred there."""
    prior, law, size = search.fitter.prior, fit.law, search.guess.shape[1]
    here = _position(law)
    pooled = np.vstack([search.guess, law.draw(CLOUD // 10, search.forward.rng)[:, :size]])
    count = max(min(ANCHORS // len(law.groups), 2 * size), 2)
    for anchor in _far_apart(pooled / prior.scale, here / prior.scale, count) * prior.scale:
        shift = np.rint(anchor - here)
        upper = search.forward.space.upper
        groups = tuple(replace(g, median=np.clip(g.median + shift, 0, upper)) for g in law.groups)
        fitter = replace(search.fitter, prior=replace(prior, centre=anchor))
        jitter = search.jitter(0.1 * (np.cov(search.guess.T).reshape(size, size) + np.eye(size)))
        yield replace(search, fitter=fitter), replace(law, groups=groups), (jitter,) * len(groups)
    if search.forward.problem.start == "auto" and law.is_point:
        yield search, *groups_law(search, search.guess, np.ones((1, len(search.guess))))


def _far_apart(cloud: Floats, taken: Floats, count: int) -> Floats:
    """Members of the cloud, each far from those before it. The farthest few are mere strays."""
    distances, chosen = np.linalg.norm(cloud - taken, axis=1), []
    for _ in range(count):
        chosen.append(cloud[distances.argsort()[int(0.98 * len(cloud))]])
        distances = np.minimum(distances, np.linalg.norm(cloud - chosen[-1], axis=1))
    return np.array(chosen)


def _competes(rival: Fit, best: Fit, rough: bool = False) -> bool:
    allowed = plausible(rival) if rough else rival.p_value > ALLOWED
    return allowed or (not adequate(best) and rival.excess < (2.0 if rough else 1.25) * best.excess)


def _is_new(rival: Fit, known: list[Fit]) -> bool:
    """Whether it lies outside what the slopes at every known fit already allow."""
    for fit in known:
        if fit.law.is_point and not rival.law.is_point:
            continue
        noise = 1 + fit.linear.yardstick.cells / rival.linear.yardstick.cells
        apart = _position(rival.law) - _position(fit.law)
        covariance = noise * _position_covariance(fit) + np.eye(len(apart)) / 4
        if apart @ np.linalg.solve(covariance, apart) < chance.critical(DISTINCT, len(apart)):
            return False
    return True


def _position(law: StartLaw) -> Floats:
    return law.shares @ np.array([group.median for group in law.groups])


def _position_covariance(fit: Fit) -> Floats:
    linear = fit.linear
    lever = np.zeros((len(_position(fit.law)), linear.slopes.shape[1]))
    for group, response, (median, _, _, share) in zip(
        fit.law.groups, linear.responses, linear.blocks(), strict=True
    ):
        lever[:, median] = group.share * np.diag(response.sd)
        lever[:, share] = group.median - _position(fit.law)
    movable = linear.movable(as_point=fit.law.is_point)
    curvature = linear.curvature()[np.ix_(movable, movable)]
    return lever[:, movable] @ np.linalg.solve(curvature, lever[:, movable].T)


def _central(search: Search, fits: list[Fit]) -> Fit:
    """The first, unless another of its kind is much nearer to all the rest."""
    positions = np.array([_position(fit.law) for fit in fits]) / search.fitter.prior.scale
    reach = np.linalg.norm(positions[:, None] - positions, axis=2).max(axis=1)
    reach[0] *= SWAP_BELOW
    reach[[fit.law.is_point != fits[0].law.is_point for fit in fits]] = np.inf
    return fits[int(reach.argmin())]
