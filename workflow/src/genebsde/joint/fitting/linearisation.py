"""The fit as a linear least-squares problem near one start law."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from genebsde.arrays import Flags, Floats
from genebsde.joint.fitting.prior import Prior
from genebsde.joint.fitting.response import (
    Response,
    feature_slopes,
    jitter_growth,
    learn_response,
    next_jitter,
)
from genebsde.joint.fitting.score import Image, Scorer, Yardstick, group_effort
from genebsde.joint.fitting.start_law import Group, StartLaw, point_law
from genebsde.joint.fitting.symmetric import nearest_covariance, pack, unpack

LEAST_SHARE = 0.002
MOST_POWER = 2.0
# Changes in a power and in a share that count as a step of length 1.
POWER_UNIT, SHARE_UNIT = 0.4, 0.1


@dataclass(frozen=True)
class Linearisation:
    """Minimise |residual − slopes δ|² + |prior_residual − prior_slopes δ|² over steps δ.

    δ holds, group after group, the parameters of a `Response` and then the group's share.
    """

    law: StartLaw
    upper: Floats
    responses: tuple[Response, ...]
    yardstick: Yardstick
    residual: Floats
    slopes: Floats
    prior_residual: Floats
    prior_slopes: Floats
    jitters: tuple[Floats, ...]
    """Better jitters for the next linearisation."""

    def blocks(self) -> list[tuple[slice, slice, slice, int]]:
        """Where each group's median, covariance, powers and share stand in δ."""
        size = len(self.upper)
        width = self.slopes.shape[1] // len(self.law.groups)
        return [
            (
                slice(first, first + size),
                slice(first + size, first + width - size - 1),
                slice(first + width - size - 1, first + width - 1),
                first + width - 1,
            )
            for first in range(0, self.slopes.shape[1], width)
        ]

    def movable(self, *, as_point: bool) -> Flags:
        return np.arange(self.slopes.shape[1]) < (len(self.upper) if as_point else np.inf)

    def curvature(self) -> Floats:
        return self.slopes.T @ self.slopes + self.prior_slopes.T @ self.prior_slopes

    def pull(self) -> Floats:
        return self.slopes.T @ self.residual + self.prior_slopes.T @ self.prior_residual

    def chi_square(self, step: Floats) -> float:
        return float(np.square(self.residual - self.slopes @ step).sum())

    def gain(self, step: Floats) -> float:
        return float(2 * step @ self.pull() - step @ self.curvature() @ step)

    def metric(self) -> Floats:
        """Measures a step against the cloud of starts that the slopes were learnt on."""
        parts: list[Floats] = []
        for response in self.responses:
            size, sphered = len(response.sd), np.linalg.solve(response.root, np.diag(response.sd))
            others = np.repeat(
                [1.0, POWER_UNIT**-2, SHARE_UNIT**-2], [size * (size + 1) // 2, size, 1]
            )
            parts += [sphered.T @ sphered, np.diag(others)]
        return block_diag(*parts)

    def project(self, step: Floats) -> Floats:
        """The nearest step that leads to a valid law."""
        step = step.copy()
        for group, response, (median, covariance, power, share) in self._each_group():
            step[median] = np.clip(
                step[median], -group.median / response.sd, (self.upper - group.median) / response.sd
            )
            inverse = np.linalg.inv(response.root)
            present = inverse @ group.covariance @ inverse.T
            step[covariance] = pack(
                nearest_covariance(present + unpack(step[covariance])) - present
            )
            step[power] = np.clip(step[power], -group.power, MOST_POWER - group.power)
            step[share] = max(step[share], min(LEAST_SHARE - group.share, 0.0))
        return step

    def moved(self, step: Floats) -> StartLaw:
        if self.law.is_point:
            median, sd = self.law.groups[0].median, self.responses[0].sd
            return point_law(np.rint(median + sd * step[: len(sd)]))
        groups = [
            Group(
                group.share + step[share],
                np.clip(group.median + response.sd * step[median], 0.0, self.upper),
                nearest_covariance(
                    group.covariance + response.root @ unpack(step[covariance]) @ response.root.T
                ),
                group.power + step[power],
            )
            for group, response, (median, covariance, power, share) in self._each_group()
        ]
        total = sum(group.share for group in groups)
        return replace(self.law, groups=tuple(replace(g, share=g.share / total) for g in groups))

    def after(self, step: Floats, prior: Prior) -> "Linearisation":
        """The same slopes about the law that a short step leads to."""
        law, residual = self.moved(step), self.residual - self.slopes @ step
        return replace(self, law=law, residual=residual, prior_residual=prior.residual(law))

    def _each_group(self) -> list[tuple[Group, Response, tuple[slice, slice, slice, int]]]:
        return list(zip(self.law.groups, self.responses, self.blocks(), strict=True))


def linearise(
    scorer: Scorer,
    prior: Prior,
    law: StartLaw,
    image: Image,
    jitters: tuple[Floats, ...],
    cells: int,
    times: Floats,
) -> Linearisation:
    """`cells` jittered paths are run, and kept at `times`, which reach from the start to T."""
    forward, jittered = scorer.forward, np.zeros_like(image.covariance)
    responses, columns, better_jitters = [], [], []
    for group, jitter, mean in zip(law.groups, jitters, image.group_means, strict=True):
        response = learn_response(forward, group, jitter, group_effort(group.share, cells), times)
        ends = forward.target.view(response.paths[:, -1])
        values = scorer.features(ends)
        covariance = np.cov(values, rowvar=False)
        jittered += group.share * covariance
        slopes, information = feature_slopes(response, values, covariance)
        growth = jitter_growth(response, jitter, ends)
        responses.append(response)
        columns += [group.share * slopes, (mean - image.mean)[:, None]]
        better_jitters.append(next_jitter(jitter, information, growth, prior.scale / 2))
    yardstick = scorer.yardstick(image, jittered)
    return Linearisation(
        law,
        forward.space.upper,
        tuple(responses),
        yardstick,
        scorer.residual(image, yardstick),
        yardstick.weights.T @ np.hstack(columns),
        prior.residual(law),
        block_diag(*(prior.slopes(response.sd, response.root) for response in responses)),
        tuple(better_jitters),
    )
