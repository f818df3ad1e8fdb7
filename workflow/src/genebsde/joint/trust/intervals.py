"""95% intervals for each mean and sd: the middle of the draws of every solution together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from genebsde.arrays import Floats
from genebsde.draws import ENDS, Z, normal_scores
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.conditioning.samples import Samples
from genebsde.joint.posterior.weighing import Weighed
from genebsde.joint.trust.departing import row_variances
from genebsde.joint.trust.propagation import Error, Propagation, explanatory
from genebsde.joint.trust.ridges import DRAWS, Axis, Node, Ridges, beyond_noise, follow_ridges
from genebsde.joint.trust.rows import Rows, split_rows
from genebsde.progress import Progress, silent

SQUARED_WITHIN = 0.01


@dataclass(frozen=True)
class Intervals:
    """Each has shape (conditions, times, species), with the two ends on a last axis."""

    mean: Floats
    sd: Floats
    memory: Floats
    """Without that axis: the share of each count's variance that the snapshots explain."""
    sampled: Floats
    """For the mean and the variance: the squared error that no fit is to blame for."""


class Solution:
    """A fit that the snapshots allow, with draws of the errors about it."""

    def __init__(
        self,
        weighed: Weighed,
        ensemble: Ensemble,
        progress: Progress = silent,
        *,
        is_rival: bool = False,
    ) -> None:
        self.weighed, self.ensemble = weighed, ensemble
        fit, forward = weighed.fit, weighed.search.forward
        self.propagation = Propagation(fit, weighed.search.fitter.prior, ensemble)
        # A point that `auto` chose could also be a spread that is too small to detect.
        may_spread = fit.law.is_point and forward.problem.start == "auto" and forward.space.free
        self.kinds = [True, False] if may_spread else [fit.law.is_point]
        self.ridges: Ridges = follow_ridges(
            weighed, self.propagation, self.kinds[-1], progress, straight=is_rival
        )
        self._normal = normal_scores(DRAWS, 1, forward.rng)
        views = zip(ensemble.scorer.features, ensemble.run.ends, strict=True)
        has_nodes = any(axis.nodes for axis in (*self.ridges.loose, *self.ridges.given))
        self._seen = [explanatory(*view).mean(axis=0) for view in views if has_nodes]

    def draws(self, rows: Rows, printed: Floats | None) -> list[Floats]:
        """For each kind of start, draws of the rows' true values, of shape (draws, rows).

        They lie about the `printed` values, or else about those that the fit tends to.
        """
        propagation, found = self.propagation, list[Floats]()
        errors = [propagation.error(rows.slopes, rows.direct, as_point=kind) for kind in self.kinds]
        value = rows.centre + errors[0].shift if printed is None else printed
        straight = sum(np.square(rows.slopes @ axis.direction) for axis in self.ridges.loose)
        axes = (*self.ridges.loose, *self.ridges.given)
        along = sum(self._along(axis, rows, errors[-1]) for axis in axes)
        quantile = float(stdtrit(propagation.cells.sum() - 1, ENDS[1]))
        least = propagation.direct_variance(rows.direct)
        for error in errors:
            variance = np.maximum(
                error.variance + row_variances(self.weighed, error.weights, rows) - straight, least
            )
            variance = variance + rows.noise / len(self.ensemble) + held_back(rows, error, value)
            # An error in a mean moves a variance by its square, which for a switch is all there is.
            of_means, of_variances = np.hsplit(variance, 2)
            of_variances += np.square(
                2 * np.minimum(of_means, SQUARED_WITHIN * value[len(rows.level) :])
            )
            skew = np.clip(error.third / np.maximum(variance, 1e-12) ** 1.5, -3.0, 3.0)
            below, above = (
                np.sqrt(variance) * _skewed(q, skew) * np.sign(q) / Z for q in (-quantile, quantile)
            )
            if not found:
                own_below = below
            below[:, len(rows.level) :] = own_below[:, len(rows.level) :]  # a spread only adds
            sizes = np.arange(DRAWS) % len(variance)
            errors_drawn = self._normal * np.where(self._normal < 0, below[sizes], above[sizes])
            found.append(value + errors_drawn + along)
        return found

    def _along(self, axis: Axis, rows: Rows, error: Error) -> Floats:
        straight = rows.slopes @ axis.direction
        bends = [
            beyond_noise(
                self._change(node, rows) - node.score * straight,
                (rows.noise + error.by_cell) / node.cells,
            )
            for node in axis.nodes
        ]
        return axis.curve(straight, bends)

    def _change(self, node: Node, rows: Rows) -> Floats:
        """How the answer to the ensemble's own snapshots would differ, if the node were fitted."""
        mean, variance = node.moments[:, rows.condition, rows.moments].reshape(2, -1)
        change = np.append(mean - rows.level, variance + np.square(mean - rows.level))
        change += sum((self._seen[i] - node.explanatory[i]) @ own for i, own in rows.direct.items())
        usual = np.square(rows.scale[: len(mean)])
        change[len(mean) :] -= usual + np.square(change[: len(mean)])
        return change + rows.slopes @ node.left


def estimate_intervals(solutions: Sequence[Solution], samples: Samples) -> Intervals:
    """The first of the solutions gave the `samples`. All fit the data, and weigh alike."""
    printed = np.stack([samples.mean, samples.sd**2])
    ends, memory, sampled = (
        np.zeros((*printed.shape, 2)),
        np.zeros_like(printed),
        np.zeros_like(printed),
    )
    weighed = solutions[0].weighed
    parts = (
        split_rows(s.weighed.fit, s.ensemble, s.propagation, weighed.say, weighed.closeness.places)
        for s in solutions
    )
    for rows, *others in zip(*parts, strict=True):
        place, shape = np.s_[:, rows.condition, rows.moments], (2, len(rows.moments), -1)
        draws = solutions[0].draws(rows, printed[place].ravel())
        for rival, its_rows in zip(solutions[1:], others, strict=True):
            draws += rival.draws(its_rows, None)
        found = np.quantile(np.vstack(draws), ENDS, axis=0).T.reshape(*shape, 2)
        excess = excess_of_tails(rows.scale.reshape(shape)[1], samples.square_sd[place[1:]])
        excess *= weighed.sizes.chance
        found[1] -= excess[..., None] * (found[1] - printed[place][1, ..., None])
        ends[place] = found
        sampled[place] = solutions[0].propagation.direct_variance(rows.direct).reshape(shape)
        memory[place] = rows.memory.reshape(shape)
    ends[..., 0], ends[..., 1] = (
        np.minimum(ends[..., 0], printed),
        np.maximum(ends[..., 1], printed),
    )
    return Intervals(ends[0], np.sqrt(np.maximum(ends[1], 0.0)), memory[0], sampled)


def held_back(rows: Rows, error: Error, value: Floats) -> Floats:
    """Whole counts, a floor at zero and the drawing of samples all keep the value from where the
    fit would put it. That squared distance is an error like any other."""
    return np.square(rows.centre + error.shift - value)


def excess_of_tails(of_model: Floats, corrected: Floats) -> Floats:
    """A variance's error is in units of the model's tails, of which this share is exaggerated."""
    return np.maximum(1 - corrected / np.maximum(of_model, 1e-12), 0.0) * (corrected > 0)


def _skewed(quantile: float, skew: Floats) -> Floats:
    """Hall's cubic transformation allows for heavy tails in few cells."""
    shifted = quantile + skew / 6
    # The floor keeps clear of the cube root's steep part, where the bound would leap.
    root = np.cbrt(np.maximum(1 - skew * shifted, 0.25))
    # This is 3 (1 − root) / skew, in a form that holds without skew too.
    return 3 * shifted / (1 + root + root * root)
