"""Draws of the unknowns that follow a curved ridge.

Slopes hold only nearby. So along each loose axis the unknowns are moved outwards, the others and
the start make up for it, and the cells are simulated again. Curves through those points then stand
in for a fit of every draw. A calibration's draws and uncertain rates are followed in the same way.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.draws import ENDS, Z, follow, normal_scores, principal_axes
from genebsde.errors import SimulationError
from genebsde.joint.fitting.departure import LEAST_SHARE
from genebsde.joint.fitting.engine import PILOT_CELLS
from genebsde.joint.fitting.forward import Run
from genebsde.joint.fitting.prior import STRAIGHT_WITHIN, UNKNOWN_SD
from genebsde.joint.fitting.start_law import StartLaw
from genebsde.joint.fitting.step import LONGEST_MOVE
from genebsde.joint.fitting.unknowns import STEPS
from genebsde.joint.posterior.weighing import Weighed
from genebsde.joint.trust import STAGE, departing
from genebsde.joint.trust.propagation import Propagation, explanatory
from genebsde.progress import Progress

DRAWS = 4000
FEW_CELLS, MOST_CELLS = (500, 4000), 20_000
CORRECTIONS, STANDARD_ERRORS = 2, 2.0
MOST_COST_GROWTH = 4.0
"""Of the usual work for a cell. Rates far too high are not worth what they cost to try."""


@dataclass(frozen=True)
class Node:
    """Cells that were simulated at one score along an axis."""

    score: float
    bend: Floats
    """The step in δ from the straight line to the law that was simulated."""
    left: Floats
    """The further step that its miss calls for."""
    cells: int
    moments: Floats
    """Shape (2, conditions, times, species): the means and variances."""
    explanatory: list[Floats]
    """The means of what each snapshot would have seen."""


@dataclass(frozen=True)
class Axis:
    direction: Floats
    """The step in δ for a score of 1, if the ridge were straight."""
    scores: Floats
    """One for each draw."""
    nodes: tuple[Node, ...] = ()

    def curve(self, straight: Floats, bends: list[Floats]) -> Floats:
        """For each draw, what changes by `straight` for each score, and by `bends` at the nodes."""
        if not self.nodes:
            return np.outer(self.scores, straight)
        knots = np.array([0.0, *(node.score for node in self.nodes)])
        values = np.outer(knots, straight) + np.array([0 * straight, *bends])
        return follow(np.sort(knots), values[knots.argsort()], self.scores)


@dataclass(frozen=True)
class Ridges:
    loose: list[Axis]
    """Those that the cells leave open. They take the place of their share of the fit's error."""
    given: list[Axis]
    """Those of a calibration or of uncertain rates, which add to it."""
    draws: Floats
    """Shape (draws, unknowns): from the estimates, in their coordinates."""
    chance: Floats
    """The covariance that the fit's weights imply."""


def beyond_noise(values: Floats, variance: Floats) -> Floats:
    """What a simulation's own noise could have given is left out."""
    return values * np.maximum(1 - STANDARD_ERRORS**2 * variance / (values * values + 1e-300), 0.0)


def follow_ridges(
    weighed: Weighed,
    propagation: Propagation,
    as_point: bool,
    progress: Progress,
    *,
    straight: bool = False,
) -> Ridges:
    """If `straight`, nothing is simulated."""
    linear, rng = propagation.linear, weighed.search.forward.rng
    own, inverse = linear.unknowns, propagation.inverses[as_point]
    lever = inverse[own]
    if not len(lever):
        return Ridges([], [], np.zeros((DRAWS, 0)), lever[:, own])
    weights, shift = propagation.through_fit(lever), lever @ linear.pull()
    covariances = (
        weights.T @ weights + propagation.beforehand(lever) @ lever.T + np.outer(shift, shift)
    )
    tracked = propagation.by_tracks(weights)
    covariances = covariances + tracked + departing.covariances(weighed, weights)
    variances, vectors = np.linalg.eigh(covariances)
    roots = vectors * np.sqrt(np.maximum(variances, 0.0))[:, None] @ vectors.mT
    normal = normal_scores(DRAWS, len(lever), rng)
    draws = np.einsum("dij,dj->di", roots[np.arange(DRAWS) % len(roots)], normal)

    tracer = _Tracer(weighed, propagation, inverse)
    variances, vectors = np.linalg.eigh(
        np.median(covariances, axis=0) if len(roots) > 1 else covariances[0]
    )
    loose, with_start = [], np.linalg.solve(lever[:, own], lever).T
    wide = (variances > STRAIGHT_WITHIN**2) & (not straight)
    for variance, vector in zip(variances[wide], vectors.T[wide], strict=True):
        direction = with_start @ vector * np.sqrt(variance)
        scores = draws @ vector / np.sqrt(variance)
        draws = draws - np.outer(scores, direction[own])
        loose.append(tracer.loose(Axis(direction, scores), vector))
        progress(STAGE, len(loose) / int(wide.sum()))
    given = [
        axis if straight else tracer.given(axis)
        for axis in _given_axes(weighed, inverse @ propagation.precision[:, own])
    ]
    for axis in (*loose, *given):
        bends = [tracer.bend(node)[own] for node in axis.nodes]
        draws = draws + axis.curve(axis.direction[own], bends)
    return Ridges(loose, given, draws, lever[:, own] + tracked)


def _given_axes(weighed: Weighed, carry: Floats) -> Iterator[Axis]:
    """`carry` takes a change in the prior's centre to the fit's."""
    offsets = weighed.search.fitter.prior.given
    if offsets.any():
        centre, axes, scores = principal_axes(offsets)
        scores = np.resize(weighed.search.forward.rng.permutation(scores), (DRAWS, len(axes)))
        yield Axis(carry @ centre, np.ones(DRAWS))
        yield from (Axis(carry @ axis, own) for axis, own in zip(axes, scores.T, strict=True))


class _Tracer:
    def __init__(self, weighed: Weighed, propagation: Propagation, inverse: Floats) -> None:
        search, self.linear = weighed.search, propagation.linear
        self.forward, yardstick = search.forward, self.linear.yardstick
        self.scorer, self.times, self.inverse = search.fitter.scorer, search.times, inverse
        worth = yardstick.sampled_cells.max() * yardstick.kept[yardstick.shares > LEAST_SHARE].max(
            initial=0
        )
        self.cells = int(np.clip(worth, np.clip(4 * worth, *FEW_CELLS), MOST_CELLS))
        self.noise = float(yardstick.each_cells.mean() / self.cells)
        """Of a whitened residual's simulation, as a variance."""

    def bend(self, node: Node) -> Floats:
        response = self.inverse @ self.linear.slopes.T
        return beyond_noise(node.bend + node.left, self.noise * np.square(response).sum(axis=1))

    def given(self, axis: Axis) -> Axis:
        """The snapshots do not judge these draws. Where one cannot be simulated, a nearer is."""
        reach, nodes = np.abs(axis.direction[self.linear.unknowns]).max(), []
        for end in sorted({*np.quantile(axis.scores, ENDS)}):
            for share in (1.0, 0.5, 0.25) if abs(end) * reach > STRAIGHT_WITHIN else ():
                if found := self._node(axis, share * end, 0 * axis.direction, self.inverse):
                    nodes.append(found[0])
                    break
        return replace(axis, nodes=tuple(nodes))

    def loose(self, axis: Axis, vector: Floats) -> Axis:
        """The scores on each side are stretched or shrunk to what the snapshots allow there."""
        own, scores, nodes = self.linear.unknowns, axis.scores, list[Node]()
        # The others may make up for a bend, but not wander off along ridges of their own.
        held = np.zeros_like(self.inverse)
        held[own, own] = (
            1e6 * np.outer(vector, vector) + np.eye(len(vector)) / (3 * STRAIGHT_WITHIN) ** 2
        )
        inverse: Any = np.linalg.solve(np.eye(len(held)) + self.inverse @ held, self.inverse)
        for sign in (-1, 1):
            found, reach, bound = self._side(axis, sign, inverse)
            side = sign * np.minimum(np.abs(axis.scores) * reach / Z, bound)
            scores, nodes = np.where(sign * axis.scores > 0, side, scores), nodes + found
        return Axis(axis.direction, scores, tuple(nodes))

    def _side(self, axis: Axis, sign: int, inverse: Floats) -> tuple[list[Node], float, float]:
        """The nodes, the score to which the snapshots allow it to go, and that of any bound."""
        moves = sign * axis.direction[self.linear.unknowns]
        here, upper = self.linear.law.unknowns, self.forward.unknowns.upper
        room = np.where(moves > 0, upper - here, here) / STEPS
        leading = np.abs(moves) > np.abs(moves).max() / 2
        bound, sd = (room[leading] / np.abs(moves[leading])).min(), np.linalg.norm(moves)
        if bound * sd < STRAIGHT_WITHIN:
            return [], Z, bound

        # The weights need not be the inverse of the errors, so a score of 1 is the unit.
        unit = np.square(self.linear.slopes @ axis.direction).sum() + self._prior(axis.direction)
        nodes, reaches = list[Node](), list[float]()

        def visit(score: float, bend: Floats) -> bool:
            """Each node says where the interval would end, if the miss grew as a parabola."""
            score = min(score, bound)
            if not (found := self._node(axis, sign * score, bend, inverse)):
                return False
            node, deviance = found
            deviance += self._prior(node.score * axis.direction + node.bend)
            reach = score * Z * np.sqrt(unit / max(deviance, 1e-12))
            if is_allowed := reach > score / np.sqrt(2):
                nodes.append(node)
                reaches.append(reach)
            return bool(is_allowed)

        straight, farthest = 0 * axis.direction, Z * UNKNOWN_SD / sd
        if visit(Z, straight):
            # Noise in the slopes can make a value that the cells do not show look bounded.
            is_doubtful = min(farthest, bound, reaches[0]) > 2 * Z and Z * sd > np.log(2) / 2
            is_open = is_doubtful and visit(farthest, nodes[0].bend * farthest / Z)
            return nodes, min(farthest if is_open else Z, *reaches), bound
        score = min(Z, bound) / 2 ** int(np.clip(np.log2(Z * sd / (3 * STRAIGHT_WITHIN)), 1, 3))
        while visit(score, 3 * self.bend(nodes[-1]) if nodes else straight):
            if score > 0.99 * min(Z, bound):
                return nodes, min(Z, reaches[-1]), bound
            score *= 2
        return nodes, min([score / np.sqrt(2), *reaches[-1:]]), bound

    def _prior(self, step: Floats) -> float:
        return float(np.square(self.linear.prior_slopes @ step).sum())

    def _node(
        self, axis: Axis, score: float, bend: Floats, inverse: Floats
    ) -> tuple[Node, float] | None:
        """With what it adds to the score beyond noise. None if it cannot be simulated."""
        linear, project = self.linear, self.linear.projection()
        freedom = linear.yardstick.freedom
        by_noise = self.noise * (freedom + 3 * np.sqrt(2 * freedom))
        straight = score * axis.direction
        for _ in range(1 + CORRECTIONS):
            bend = project(straight + bend) - straight
            if not (run := self._run(straight + bend)):
                return None
            seen = [
                explanatory(*pair).mean(axis=0)
                for pair in zip(self.scorer.features, run.ends, strict=True)
            ]
            means = np.concatenate(
                [own[: len(f)] for own, f in zip(seen, self.scorer.features, strict=True)]
            )
            miss = linear.yardstick.whiten(self.scorer.mean - means) - linear.residual
            # Only what the slopes did not foresee bends the ridge.
            surprise = miss + linear.slopes @ straight
            left = inverse @ linear.slopes.T @ surprise
            left /= max(np.abs(left[linear.unknowns]).max() / LONGEST_MOVE, 1.0)
            node = Node(score, bend, left, self.cells, moments_of(run), seen)
            before, after = surprise @ surprise, np.square(surprise - linear.slopes @ left).sum()
            if before - after < Z**2 + by_noise / 2:
                break
            bend = bend + left
        # The last correction is not simulated, so it is trusted with half of the miss at most.
        deviance = np.square(miss - linear.slopes @ left).sum() + max(before / 2 - after, 0.0)
        return node, max(deviance - by_noise, 0.0)

    def _run(self, step: Floats) -> Run | None:
        forward, law = self.forward, self.linear.moved(step)
        may_cost_more = np.abs(step[self.linear.unknowns]).sum() > np.log(MOST_COST_GROWTH)
        with suppress(SimulationError):
            if not may_cost_more or self._cost(law) < MOST_COST_GROWTH * self._usual_cost + 1e4:
                return forward.trial(law.draw(self.cells, forward.rng), self.times)
        return None

    @cached_property
    def _usual_cost(self) -> float:
        return self._cost(self.linear.law)

    def _cost(self, law: StartLaw) -> float:
        return self.forward.trial(law.draw(PILOT_CELLS, self.forward.rng)).steps


def moments_of(run: Run) -> Floats:
    each = (run.amounts(condition, slice(None), slice(None)) for condition in run.paths)
    return np.stack([(own.mean(axis=0), own.var(axis=0)) for own in each], axis=1)
