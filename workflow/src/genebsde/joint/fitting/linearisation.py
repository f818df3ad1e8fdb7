"""The fit as a linear least-squares problem near one start law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, eigh

from genebsde.arrays import Flags, Floats
from genebsde.joint.fitting.prior import Prior
from genebsde.joint.fitting.regression import covariance_of
from genebsde.joint.fitting.response import (
    LEAST_JITTER_GROWTH,
    Response,
    feature_slopes,
    jitter_growth,
    jitter_share,
    learn_response,
    next_jitter,
)
from genebsde.joint.fitting.score import Image, Scorer, Yardstick, group_effort
from genebsde.joint.fitting.start_law import Group, StartLaw, point_law
from genebsde.joint.fitting.symmetric import nearest_covariance, pack, unpack
from genebsde.joint.fitting.unknowns import STEPS

LEAST_SHARE = 0.002
MOST_POWER = 2.0
MOST_BLUR = 2.0
FARTHEST_SHARE = 0.002
# Squared errors of slopes, in standard errors: a term just below its threshold is dropped whole.
POSITION_ERROR, SHAPE_ERROR, POWER_ERROR = 2.0, 8.0, 0.8
# Changes in a power and in a share that count as a step of length 1.
POWER_UNIT, SHARE_UNIT = 0.4, 0.1
# The second keeps a covariance's reach well beyond the sampling error, however few the cells are.
COVARIANCE_REACH, FEW_CELLS_REACH = 2.0, 2000.0


@dataclass(frozen=True)
class Linearisation:
    """Minimise |residual − slopes δ|² + |prior_residual − prior_slopes δ|² over steps δ.

    δ holds each group's median, covariance, powers and share, as a `Response` measures them, and
    then the unknowns.
    """

    law: StartLaw
    upper: Floats
    """The limit on each coordinate: those of the start, and then the unknowns."""
    responses: tuple[Response, ...]
    yardstick: Yardstick
    residual: Floats
    slopes: Floats
    prior_residual: Floats
    prior_slopes: Floats
    jitters: tuple[Floats, ...]
    """Better jitters for the next linearisation."""

    @property
    def unknowns(self) -> slice:
        """Where they stand in δ."""
        return slice(self.slopes.shape[1] - len(self.law.unknowns), self.slopes.shape[1])

    def blocks(self) -> list[tuple[slice, slice, slice, int]]:
        """Where each group's median, covariance, powers and share stand in δ."""
        size, end = len(self.law.groups[0].median), self.unknowns.start
        width = end // len(self.law.groups)
        return [
            (
                slice(first, first + size),
                slice(first + size, first + width - size - 1),
                slice(first + width - size - 1, first + width - 1),
                first + width - 1,
            )
            for first in range(0, end, width)
        ]

    def movable(self, *, as_point: bool) -> Flags:
        movable = np.full(self.slopes.shape[1], not as_point)
        movable[self.blocks()[0][0]] = movable[self.unknowns] = True
        return movable

    def curvature(self) -> Floats:
        return self.slopes.T @ self.slopes + self.prior_slopes.T @ self.prior_slopes

    def prior_precision(self, cells: int) -> Floats:
        """A covariance cannot exceed the variances beside it, which a linear model does not know.

        So each is also held to a few times the variance of the cloud behind its slopes.
        """
        restraint = np.zeros(self.slopes.shape[1])
        # Unknown values can make up for a spread as wide as the cells themselves.
        reach = COVARIANCE_REACH * (2 if len(self.law.unknowns) else 1)
        for _, covariance, _, _ in self.blocks():
            restraint[covariance] = 1 / (reach**2 + FEW_CELLS_REACH / cells)
        return self.prior_slopes.T @ self.prior_slopes + np.diag(restraint)

    def pull(self) -> Floats:
        return self.slopes.T @ self.residual + self.prior_slopes.T @ self.prior_residual

    def chi_square(self, step: Floats) -> float:
        return float(np.square(self.residual - self.slopes @ step).sum())

    def gain(self, step: Floats) -> float:
        return float(2 * step @ self.pull() - step @ self.curvature() @ step)

    def metric(self) -> Floats:
        """Measures a step against the cloud of starts that the slopes were learnt on."""
        metric = np.zeros((self.slopes.shape[1],) * 2)
        for _, response, (median, covariance, power, share) in self._each_group():
            sphered = np.linalg.solve(response.cloud_root, np.diag(response.units))
            position = np.r_[median, self.unknowns]
            metric[np.ix_(position, position)] += sphered.T @ sphered
            for places, unit in ((covariance, 1.0), (power, POWER_UNIT), (share, SHARE_UNIT)):
                metric[np.r_[places], np.r_[places]] = unit**-2
        return metric

    def false_curvature(self, position: float = POSITION_ERROR) -> Floats:
        """What the errors of the slopes would give, even where the data say nothing."""
        paths = sum(len(response.run.coordinates) for response in self.responses)
        errors = np.full(self.slopes.shape[1], position / len(self.responses))
        for group, _, (median, covariance, power, share) in self._each_group():
            errors[median], errors[share] = position * group.share, 1e-6
            errors[covariance], errors[power] = SHAPE_ERROR * group.share, POWER_ERROR * group.share
        scales = np.sqrt(errors * self.yardstick.cells / paths)
        return self.metric() * np.outer(scales, scales)

    def projection(self) -> Callable[[Floats], Floats]:
        """A function from a step to the nearest one that leads to a valid law."""
        size, here = len(self.law.groups[0].median), self.law.unknowns
        low, high = np.full((2, self.slopes.shape[1]), [[-np.inf], [np.inf]])
        low[self.unknowns], high[self.unknowns] = -here / STEPS, (self.upper[size:] - here) / STEPS
        places, present = [], []
        for group, response, (median, covariance, power, share) in self._each_group():
            low[median] = -group.median / response.sd
            high[median] = (self.upper[:size] - group.median) / response.sd
            low[power], high[power] = -group.power, MOST_POWER - group.power
            low[share] = min(LEAST_SHARE - group.share, 0.0)
            inverse = np.linalg.inv(response.root)
            places.append(np.r_[covariance])
            present.append(pack(inverse @ group.covariance @ inverse.T))
        covariances, now = np.array(places), np.array(present)

        def project(step: Floats) -> Floats:
            step = np.minimum(np.maximum(step, low), high)
            step[covariances] = pack(nearest_covariance(unpack(now + step[covariances]))) - now
            return step

        return project

    def moved(self, step: Floats) -> StartLaw:
        size = len(self.law.groups[0].median)
        unknowns = np.clip(self.law.unknowns + STEPS * step[self.unknowns], 0.0, self.upper[size:])
        if self.law.is_point:
            median, sd = self.law.groups[0].median, self.responses[0].sd
            return point_law(np.rint(median + sd * step[:size]), np.rint(unknowns))
        groups = [
            Group(
                group.share + step[share],
                np.clip(group.median + response.sd * step[median], 0.0, self.upper[:size]),
                nearest_covariance(
                    group.covariance + response.root @ unpack(step[covariance]) @ response.root.T
                ),
                group.power + step[power],
            )
            for group, response, (median, covariance, power, share) in self._each_group()
        ]
        total = sum(group.share for group in groups)
        return StartLaw(tuple(replace(g, share=g.share / total) for g in groups), unknowns)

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
    times: Floats | None,
) -> Linearisation:
    """`cells` jittered paths are run, and kept at any `times`, which reach from the start to T."""
    forward, widest = scorer.forward, prior.widest_jitter
    jittered = [np.zeros_like(covariance) for covariance in image.covariances]
    responses, group_slopes, informations = [], [], []
    for group, jitter in zip(law.extended_groups, jitters, strict=True):
        count = group_effort(group.share, cells)
        response = learn_response(forward, group, jitter, widest, count, times)
        rows, information = [], np.zeros_like(jitter)
        for features, ends, total in zip(scorer.features, response.run.ends, jittered, strict=True):
            values = features(_reined_in(ends))
            covariance = covariance_of(values)
            total += group.share * covariance
            slopes, more = feature_slopes(response, values, covariance, features.linear)
            rows.append(slopes)
            information += more
        responses.append(response)
        group_slopes.append(np.vstack(rows))
        informations.append(information)
    yardstick, better_jitters = scorer.yardstick(image, jittered), []
    share = jitter_share(forward, cells, yardstick.sampling_share)
    for response, group, jitter, information in zip(
        responses, law.extended_groups, jitters, informations, strict=True
    ):
        growth = jitter_growth(response, group, jitter) if len(jitter) else 1.0
        if len(law.groups) == 1 and _blurred(scorer, image, jittered, share):
            growth = min(growth, LEAST_JITTER_GROWTH)
        better_jitters.append(next_jitter(jitter, information / share, growth, widest))
    by_groups = (prior.slopes(response.sd, response.root) for response in responses)
    return Linearisation(
        law,
        forward.upper,
        tuple(responses),
        yardstick,
        scorer.residual(image, yardstick),
        yardstick.whiten(mixture_slopes(law, group_slopes, image.group_means)),
        prior.residual(law),
        block_diag(*by_groups, prior.unknown_weights),
        tuple(better_jitters),
    )


def _reined_in(ends: Floats) -> Floats:
    """A jittered spread of rates can give one cell a thousand times the usual amount, and that cell
    would rule the slopes and the weights."""
    low, high = np.quantile(ends, [FARTHEST_SHARE, 1 - FARTHEST_SHARE], axis=0)
    return np.minimum(ends, high + (high - low))


def _blurred(scorer: Scorer, image: Image, jittered: Sequence[Floats], share: float) -> bool:
    """Whether the jitter adds far more variance than was meant.

    It does where it tips a few cells into another fate, which no smooth fit shows.
    """
    for features, plain, blurred in zip(scorer.features, image.covariances, jittered, strict=True):
        counts, molecule = np.s_[: features.linear, : features.linear], np.diag(features.scale**-2)
        ratio = eigh(blurred[counts], plain[counts] + molecule, eigvals_only=True)[-1]
        if ratio > 1.5 + MOST_BLUR * share:
            return True
    return False


def mixture_slopes(law: StartLaw, slopes: Sequence[Floats], means: Floats) -> Floats:
    """The derivatives of some averages by δ, from each group's response and its own averages."""
    own, overall = slopes[0].shape[1] - len(law.unknowns), law.shares @ means
    columns = [
        np.column_stack([share * part[:, :own], mean - overall])
        for share, part, mean in zip(law.shares, slopes, means, strict=True)
    ]
    shared = np.tensordot(law.shares, np.array([part[:, own:] for part in slopes]), 1)
    return np.hstack([*columns, shared])
