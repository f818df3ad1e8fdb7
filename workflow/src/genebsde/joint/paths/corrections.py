"""Each draw's rows, with what the snapshots' misses say of them.

A snapshot guides the rows at its own time, and the first also those before it, by a regression
over single cells. At other times the misses are weighed by kriging: those of the means in sds, and
those of the variances on the scale of logarithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from genebsde.arrays import Flags, Floats, Integers
from genebsde.draws import ENDS, Z
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.sampler.posterior import Draws, Posterior
from genebsde.joint.score.features import GRAIN
from genebsde.joint.score.regression import Regression
from genebsde.joint.trials.scorer import SNAPSHOT_WEIGHT

LEAST_VARIANCE = 0.01
MOST_CELLS = 20_000


@dataclass(frozen=True)
class Guide:
    """What a snapshot says of the rows that it guides, in shape (2, moments, species)."""

    moments: Integers
    own: int
    """Where the snapshot's time stands among them."""
    slopes: Floats
    """By the snapshot's moments, whose shape (2, observed) comes first."""
    unit: Floats
    """The sd in which each species' miss is counted. As in the fit, its cells have a say."""
    explained: Floats
    sampled: Floats
    """The variance that the choice of measured cells gives."""
    corrected: list[Floats]
    """For each kind of start, the draws with the snapshot's miss added."""


class Corrections:
    def __init__(self, posterior: Posterior, ensemble: Ensemble, weights: Floats) -> None:
        """`weights` are those of kriging, at the ensemble's times."""
        self._posterior, self.weights = posterior, weights
        forward = self._forward = ensemble.scorer.forward
        self.guides = [_guide(posterior, ensemble, index) for index in range(len(forward.targets))]
        self._misses = [_misses(posterior, self.guides, k) for k in range(len(posterior.kinds))]
        self.is_open: Flags = np.ones(weights.shape[1:3], dtype=bool)
        """By condition and time, where no snapshot guides."""
        for target, guide in zip(forward.targets, self.guides, strict=True):
            self.is_open[target.condition, guide.moments] = False

    def rows(self, kind: int, condition: int) -> Floats:
        """Shape (draws, 2, times, species). Those that a snapshot guides are the model's own."""
        rows = self._posterior.kinds[kind].rows[:, condition].astype(float)
        moves = self.weights[:, condition] * self.is_open[condition, :, None] @ self._misses[kind]
        rows[:, 0] += moves[:, 0] * np.sqrt(np.median(rows[:200, 1], axis=0) + LEAST_VARIANCE)
        rows[:, 1] *= np.exp(moves[:, 1])
        return rows

    @property
    def means(self) -> Floats:
        """Shape (conditions, times, species): the draws' median, where no snapshot guides."""
        return np.array(
            [np.median(self.rows(0, c)[:, 0], axis=0) for c in self._forward.conditions]
        )


def _guide(posterior: Posterior, ensemble: Ensemble, index: int) -> Guide:
    """The regression of the rows on the snapshot's values and their squares, over single cells."""
    design = posterior.design
    target, moments = ensemble.scorer.forward.targets[index], np.array(ensemble.guided_by(index))
    ends, (slope, _) = ensemble.run.at_time_of(index)[:MOST_CELLS], ensemble.run.units
    scale = np.maximum(ends.std(axis=0), GRAIN) ** np.array([[1], [2]])

    def powers(values: Floats) -> Floats:
        deviations = values - values.mean(axis=0)
        return np.stack([deviations, deviations**2], axis=1)

    simulated, measured = (
        (powers(cells) / scale).reshape(len(cells), -1) for cells in (ends, target.cells)
    )
    rows = powers(ensemble.run.paths[target.condition][:MOST_CELLS, moments] * slope[0])
    slopes = Regression(simulated, scale.size).slopes(rows.reshape(len(rows), -1))

    def variance(values: Floats) -> Floats:
        return (np.cov(values.T) @ slopes * slopes).sum(axis=0).reshape(rows.shape[1:])

    by_moments = (slopes / scale.reshape(-1, 1)).reshape(*scale.shape, *rows.shape[1:])

    def effect(moved: Floats) -> Floats:
        return np.tensordot(moved, by_moments, 2)

    # A sample that missed the tail would understate its error, so the model has a say too.
    # Histograms do not show how species vary together.
    count = ensemble.scorer.cells[index]
    ours, theirs = variance(simulated), variance(measured if target.paired else simulated)
    sampled = np.maximum(ours, theirs) / count * (stdtrit(max(count - 1, 1), ENDS[1]) / Z) ** 2
    shown = np.stack([target.cells.mean(axis=0), target.cells.var(axis=0, ddof=1)])
    corrected = design.rows[:, target.condition][:, :, moments] + effect(
        shown - design.seen[:, index]
    )
    _, of_seen, of_rows = np.hsplit(
        posterior.slopes, np.cumsum([design.features[0].size, design.seen[0].size])
    )
    by_tilt = of_rows.reshape(len(of_rows), *design.rows.shape[1:])[:, target.condition][
        :, :, moments
    ]
    by_tilt = by_tilt - effect(of_seen.reshape(len(of_seen), *design.seen.shape[1:])[:, index])

    def drawn(draws: Draws) -> Floats:
        found = posterior.emulator.surrogate.smoothed(corrected, draws.terms)
        found += np.tensordot(draws.tilts, by_tilt, 1)
        found[:, 1] = np.maximum(found[:, 1], 0.0)
        if draws.is_point and not moments[0]:
            found[:, 1, 0, ensemble.scorer.forward.space.free] = 0.0
        return found.astype(np.float32)

    explained = np.clip(ours / np.maximum(rows.var(axis=0), 1e-12), 0.0, 1.0)
    own = int(moments.searchsorted(ensemble.moment(target.time)))
    variances = [design.rows[:, target.condition, 1, moments[own]], corrected[:, 1, own]]
    pooled = np.average(np.median(variances, axis=1), 0, [1 - SNAPSHOT_WEIGHT, SNAPSHOT_WEIGHT])
    unit = np.sqrt(np.maximum(pooled, LEAST_VARIANCE))
    return Guide(moments, own, by_moments, unit, explained, sampled, [*map(drawn, posterior.kinds)])


def _misses(posterior: Posterior, guides: list[Guide], kind: int) -> Floats:
    """Shape (draws, 2, snapshots, species): of the mean in sds, and of the variance's logarithm."""
    misses = []
    for guide, target in zip(guides, posterior.scorer.forward.targets, strict=True):
        ours = posterior.kinds[kind].rows[:, target.condition, :, guide.moments[guide.own]]
        theirs = guide.corrected[kind][:, :, guide.own]
        ratio = (theirs[:, 1] + LEAST_VARIANCE) / (ours[:, 1] + LEAST_VARIANCE)
        shift = (theirs - ours)[:, 0] / guide.unit
        misses.append(np.stack([shift, np.log(np.clip(ratio, 0.01, 100))], axis=1))
    return np.stack(misses, axis=2)
