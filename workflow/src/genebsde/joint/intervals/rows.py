"""95% intervals for each mean and sd: the middle of its draws.

A draw is the model's own row, plus what the snapshots' misses say of it, plus the error that is
left. Variances are corrected, and err, on the scale of logarithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from genebsde.arrays import Flags, Floats, Integers
from genebsde.draws import ENDS, Z, normal_scores, reaching
from genebsde.joint.departure.closeness import KERNELS
from genebsde.joint.paths.samples import Samples
from genebsde.joint.sampler.posterior import Draws, Posterior
from genebsde.joint.score.features import GRAIN
from genebsde.joint.score.regression import Regression
from genebsde.joint.trials.scorer import MEAN, SPREAD

LEAST_SEEN = 0.04
"""The least share of a measured species' variance that its instrument is taken to show."""
LEAST_VARIANCE, MOST_LOG_SD = 0.01, 1.5
MOST_CELLS = 20_000


@dataclass(frozen=True)
class Intervals:
    """Each has shape (conditions, times, species), with the two ends on a last axis."""

    mean: Floats
    sd: Floats
    memory: Floats
    """Without that axis: the share of each count's variance that the snapshots explain."""
    sampled: Floats
    """For the mean and the variance: the squared error that no fit is to blame for."""


@dataclass(frozen=True)
class _Guide:
    """What a snapshot says of the rows that it guides, in shape (2, moments, species)."""

    moments: Integers
    own: int
    """Where the snapshot's time stands among them."""
    explained: Floats
    sampled: Floats
    """The variance that the choice of measured cells gives."""
    corrected: list[Floats]
    """For each kind of start, the draws with the snapshot's miss added."""


def estimate_intervals(posterior: Posterior, samples: Samples, weights: Floats) -> Intervals:
    """`weights` are those of kriging, at the samples' times."""
    forward, ensemble = posterior.scorer.forward, samples.ensemble
    guides = [_guide(posterior, samples, index) for index in range(len(forward.targets))]
    rng, printed = forward.at_stage("intervals").rng, np.stack([samples.mean, samples.sd], axis=1)
    seen, spare = _seen(posterior, guides)
    misses = [_misses(posterior, guides, kind) for kind in range(len(posterior.kinds))]
    ends = np.empty((*printed.shape, 2))
    memory, sampled = np.zeros(printed.shape), np.zeros(printed.shape)
    for number in forward.conditions:
        own, is_open = weights[:, number].copy(), np.ones(len(ensemble.times), dtype=bool)
        explained = np.tile(seen[:, None], (1, len(is_open), 1))
        for index in forward.targets_of(number):
            moments = guides[index].moments
            own[:, moments], is_open[moments] = np.eye(len(guides))[index], False
            explained[:, moments] = guides[index].explained
            sampled[number][:, moments] = guides[index].sampled
        units = _units(posterior, samples, number)
        sampled[number][:, is_open] = (own**2 @ spare * units**2)[:, is_open]
        memory[number] = explained * ~is_open[:, None]
        departing, carried = _departure(posterior, number, own, explained, seen)
        left = departing * units**2 + sampled[number]
        left += 2 * (1 - memory[number]) * units**2 / posterior.design.cells.sum()
        found = []
        for kind, draws in enumerate(posterior.kinds):
            sizes = np.arange(len(draws.points)) % len(left)
            rows, variances = draws.rows[:, number].astype(float), left[sizes]
            _carry(rows, misses[kind], own * is_open[:, None])
            for index in forward.targets_of(number):
                # Where the model is right, the draws have the snapshot's sampling error already.
                at, corrected = np.s_[:, :, guides[index].moments], guides[index].corrected[kind]
                rest = (1 - carried[at][sizes])[..., None]
                miss = corrected - rows[at]
                rows[at] = corrected - rest * (miss - miss.mean(axis=0))
                variances[at] -= np.minimum(rest**2 * miss.var(axis=0), sampled[number][at[1:]])
            found.append(_with_errors(rows, variances, rng))
        low, middle, high = np.quantile(np.vstack(found), [ENDS[0], 0.5, ENDS[1]], axis=0)
        ends[number] = np.stack([np.where(reaching(low, middle, 0.0), 0.0, low), high], axis=-1)
    ends[..., 0], ends[..., 1] = np.minimum(ends[..., 0], printed), np.maximum(ends[..., 1], printed)
    return Intervals(ends[:, 0], ends[:, 1], memory[:, 0], sampled.swapaxes(0, 1))


def _guide(posterior: Posterior, samples: Samples, index: int) -> _Guide:
    """The regression of the rows on the snapshot's values and their squares, over single cells."""
    ensemble, design = samples.ensemble, posterior.design
    target, moments = ensemble.scorer.forward.targets[index], np.array(ensemble.guided_by(index))
    ends, (slope, _) = ensemble.run.ends[index][:MOST_CELLS], ensemble.run.units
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

    def effect(moved: Floats) -> Floats:
        """From changes in the snapshot's moments to those in the rows."""
        return np.tensordot(moved / scale, slopes.reshape(*scale.shape, *rows.shape[1:]), 2)

    # A sample that missed the tail would understate its error, so the model has a say too.
    # Histograms do not show how species vary together.
    count = len(target.cells)
    ours, theirs = variance(simulated), variance(measured if target.paired else simulated)
    sampled = np.maximum(ours, theirs) / count * (stdtrit(max(count - 1, 1), ENDS[1]) / Z) ** 2
    shown = np.stack([target.cells.mean(axis=0), target.cells.var(axis=0, ddof=1)])
    corrected = design.rows[:, target.condition][:, :, moments] + effect(shown - design.seen[:, index])
    _, of_seen, of_rows = np.hsplit(
        posterior.slopes, np.cumsum([design.features[0].size, design.seen[0].size])
    )
    by_tilt = of_rows.reshape(-1, *design.rows.shape[1:])[:, target.condition][:, :, moments]
    by_tilt = by_tilt - effect(of_seen.reshape(-1, *design.seen.shape[1:])[:, index])

    def drawn(draws: Draws) -> Floats:
        found = posterior.emulator.surrogate.smoothed(corrected, draws.terms)
        found += np.tensordot(draws.tilts, by_tilt, 1)
        found[:, 1] = np.maximum(found[:, 1], 0.0)
        if draws.is_point and not moments[0]:
            found[:, 1, 0, ensemble.scorer.forward.space.free] = 0.0
        return found.astype(np.float32)

    explained = np.clip(ours / np.maximum(rows.var(axis=0), 1e-12), 0.0, 1.0)
    own = int(moments.searchsorted(ensemble.moment(target.time)))
    return _Guide(moments, own, explained, sampled, [*map(drawn, posterior.kinds)])


def _units(posterior: Posterior, samples: Samples, number: int) -> Floats:
    """Shape (2, times, species): how far a row moves if the model departs by one sd there."""
    typical = np.median(posterior.kinds[-1].rows[:500, number, 1], axis=0)
    sd = np.where(samples.sd[number] > 0, samples.sd[number], np.sqrt(typical))
    return np.stack([sd, np.where(samples.sd[number] > 0, samples.square_sd[number], typical)])


def _seen(posterior: Posterior, guides: list[_Guide]) -> tuple[Floats, Floats]:
    """The share of each row that a snapshot shows, of shape (2, species); and the variance of each
    snapshot's own miss in sds, of shape (2, snapshots, species)."""
    explained = np.stack([guide.explained[:, guide.own] for guide in guides], axis=1)
    live = np.maximum((explained > 0).sum(axis=1), 1)
    return explained.sum(axis=1) / live, explained / posterior.scorer.cells[:, None]


def _misses(posterior: Posterior, guides: list[_Guide], kind: int) -> Floats:
    """Shape (draws, 2, snapshots, species): of the mean in sds, and of the variance's logarithm."""
    misses = []
    for guide, target in zip(guides, posterior.scorer.forward.targets, strict=True):
        ours = posterior.kinds[kind].rows[:, target.condition, :, guide.moments[guide.own]]
        theirs = guide.corrected[kind][:, :, guide.own]
        variance = ours[:, 1] + LEAST_VARIANCE
        ratio = np.clip((theirs[:, 1] + LEAST_VARIANCE) / variance, 0.01, 100)
        misses.append(np.stack([(theirs - ours)[:, 0] / np.sqrt(variance), np.log(ratio)], axis=1))
    return np.stack(misses, axis=2)


def _carry(rows: Floats, misses: Floats, weights: Floats) -> None:
    """In place, move the draws by the weighted misses."""
    moves = weights @ misses
    rows[:, 0] += moves[:, 0] * np.sqrt(rows[:, 1] + LEAST_VARIANCE)
    rows[:, 1] *= np.exp(moves[:, 1])


def _departure(
    posterior: Posterior, number: int, weights: Floats, explained: Floats, seen: Floats
) -> tuple[Floats, Floats]:
    """For each draw of the sizes, the variance in sds that the departure leaves in each row.

    The truth departs, the answer follows the snapshots by `weights`, and the error is the
    difference. Also the share of their misses that is expected in the row, without species.
    """
    closeness, sizes, forward = posterior.closeness, posterior.sizes, posterior.scorer.forward
    places, orders = closeness.places[number], [MEAN, SPREAD]
    own = closeness.variances(places)[:, None].repeat(2, axis=1)
    across = (closeness.to_snapshots(places)[:, None] * weights).sum(axis=-1)
    kernels = np.vstack([closeness.to_snapshots(closeness.measured), [closeness.shared]])
    among = (weights @ kernels[:, None] * weights).sum(axis=-1)
    is_measured: Flags = (weights[0] == 1).any(axis=1) & np.isclose(across[0, 0], 1)
    # A miss of one sd in what an instrument shows is a larger one in the counts behind it. A hidden
    # species is taken to depart as far as the measured ones do.
    is_observed = np.isin(np.arange(seen.shape[1]), forward.problem.observed)
    truth = np.where(is_observed, 1 / np.maximum(seen, LEAST_SEEN), 1.0)[:, None]
    both = np.sqrt(np.where(is_observed, truth, seen[:, None]) * explained)
    parts = own[..., None] * truth - 2 * across[..., None] * both + among[:KERNELS, ..., None] * explained
    # A row that was not measured stands for a sample that could have been, with its own error.
    unmeasured = truth * ~is_measured[:, None] * np.diag(closeness.shared).mean()
    smooth, shared = (size[:, orders, None] ** 2 for size in (sizes.smooth, sizes.shared))
    chosen = sizes.kernels[:, orders], orders
    variances = smooth[..., None] * np.maximum(parts[chosen], 0.0)
    variances += shared[..., None] * (among[KERNELS, ..., None] * explained + unmeasured)
    total = smooth * among[chosen] + shared * among[KERNELS] + weights**2 @ (1 / posterior.scorer.cells)
    expected = smooth * across[chosen] + shared * among[KERNELS] * is_measured
    return variances, np.clip(expected / np.maximum(total, 1e-300), 0.0, 1.0)


def _with_errors(rows: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the means and the sds."""
    errors = np.sqrt(np.maximum(variances, 0.0)) * normal_scores(len(rows), 1, rng)[..., None, None]
    rows[:, 1] = np.maximum(rows[:, 1], 0.0)
    level = np.maximum(rows[:, 1].mean(axis=0), np.sqrt(variances[:, 1]) / MOST_LOG_SD) + 1e-300
    rows[:, 0] += errors[:, 0]
    rows[:, 1] = np.sqrt(rows[:, 1] * np.exp(errors[:, 1] / level))
    return rows
