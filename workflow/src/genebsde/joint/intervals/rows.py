"""95% intervals for each mean and sd: the middle of its draws.

A draw is the model's own row, corrected by the snapshots, plus the error that is left. Variances
err on the scale of logarithms, so that no departure takes an sd to 0.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.draws import ENDS, normal_scores, reaching
from genebsde.joint.departure.closeness import KERNELS
from genebsde.joint.intervals.unstated import Shifts
from genebsde.joint.paths.corrections import Guide
from genebsde.joint.paths.samples import Samples
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.trials.scorer import MEAN, SPREAD

LEAST_SEEN = 0.04
"""The least share of a measured species' variance that its instrument is taken to show."""
MOST_LOG_SD = 1.5


@dataclass(frozen=True)
class Intervals:
    """Each has shape (conditions, times, species), with the two ends on a last axis."""

    mean: Floats
    sd: Floats
    memory: Floats
    """Without that axis: the share of each count's variance that the snapshots explain."""
    sampled: Floats
    """For the mean and the variance: the squared error that no fit is to blame for."""


def estimate_intervals(posterior: Posterior, samples: Samples, shifts: Shifts | None) -> Intervals:
    forward, corrections = posterior.scorer.forward, samples.corrections
    guides = corrections.guides
    rng, printed = forward.at_stage("intervals").rng, np.stack([samples.mean, samples.sd], axis=1)
    seen, spare = _seen(posterior, guides)
    ends = np.empty((*printed.shape, 2))
    memory, sampled = np.zeros(printed.shape), np.zeros(printed.shape)
    for number in forward.conditions:
        own, is_open = corrections.weights[:, number].copy(), corrections.is_open[number]
        explained = np.tile(seen[:, None], (1, len(is_open), 1))
        for index in forward.targets_of(number):
            moments = guides[index].moments
            own[:, moments] = np.eye(len(guides))[index]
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
            rows, variances = corrections.rows(kind, number), left[sizes]
            for index in forward.targets_of(number):
                # Where the model is right, the draws have the snapshot's sampling error already.
                at, corrected = np.s_[:, :, guides[index].moments], guides[index].corrected[kind]
                rest = (1 - carried[at][sizes])[..., None]
                miss = corrected - rows[at]
                rows[at] = corrected - rest * (miss - miss.mean(axis=0))
                variances[at] -= np.minimum(rest**2 * miss.var(axis=0), sampled[number][at[1:]])
            if shifts:
                rows += shifts.rows[np.arange(len(rows)) % len(shifts.rows), number]
            found.append(_with_errors(rows, variances, sampled[number, 1], rng))
        low, middle, high = np.quantile(np.vstack(found), [ENDS[0], 0.5, ENDS[1]], axis=0)
        low, high = np.minimum(low, printed[number]), np.maximum(high, printed[number])
        ends[number] = np.stack([np.where(reaching(low, middle, 0.0), 0.0, low), high], axis=-1)
    return Intervals(ends[:, 0], ends[:, 1], memory[:, 0], sampled.swapaxes(0, 1))


def _units(posterior: Posterior, samples: Samples, number: int) -> Floats:
    """Shape (2, times, species): how far a row moves if the model departs by one sd there."""
    typical = np.median(posterior.freest.rows[:500, number, 1], axis=0)
    sd = np.where(samples.sd[number] > 0, samples.sd[number], np.sqrt(typical))
    return np.stack([sd, np.where(samples.sd[number] > 0, samples.square_sd[number], typical)])


def _seen(posterior: Posterior, guides: list[Guide]) -> tuple[Floats, Floats]:
    """The share of each row that a snapshot shows, of shape (2, species); and the variance of each
    snapshot's own miss in sds, of shape (2, snapshots, species)."""
    explained = np.stack([guide.explained[:, guide.own] for guide in guides], axis=1)
    live = np.maximum((explained > 0).sum(axis=1), 1)
    return explained.sum(axis=1) / live, explained / posterior.scorer.cells[: len(guides), None]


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
    parts = (
        own[..., None] * truth
        - 2 * across[..., None] * both
        + among[:KERNELS, ..., None] * explained
    )
    # A row that was not measured stands for a sample that could have been, with its own error.
    unmeasured = truth * ~is_measured[:, None] * np.diag(closeness.shared).mean()
    smooth, shared = (size[:, orders, None] ** 2 for size in (sizes.smooth, sizes.shared))
    chosen = sizes.kernels[:, orders], orders
    variances = smooth[..., None] * np.maximum(parts[chosen], 0.0)
    variances += shared[..., None] * (among[KERNELS, ..., None] * explained + unmeasured)
    sampling = 1 / posterior.scorer.cells[: len(forward.targets)]
    total = smooth * among[chosen] + shared * among[KERNELS] + weights**2 @ sampling
    expected = smooth * across[chosen] + shared * among[KERNELS] * is_measured
    return variances, np.clip(expected / np.maximum(total, 1e-300), 0.0, 1.0)


def _with_errors(
    rows: Floats, variances: Floats, sampled: Floats, rng: np.random.Generator
) -> Floats:
    """Draws of the means and the sds. `sampled` is the variances' squared error from sampling."""
    errors = np.sqrt(np.maximum(variances, 0.0)) * normal_scores(len(rows), 1, rng)[..., None, None]
    rows[:, 1] = np.maximum(rows[:, 1], 0.0)
    level = np.maximum(rows[:, 1].mean(axis=0), np.sqrt(variances[:, 1]) / MOST_LOG_SD) + 1e-300
    # A larger variance would have been sampled with a larger error, as a χ² interval has it.
    above = np.maximum(rows[:, 1] - np.median(rows[:, 1], axis=0), 0.0)
    relative = np.minimum(np.sqrt(sampled) / (rows[:, 1].mean(axis=0) + 1e-300), 0.5)
    rows[:, 1] += relative * above * np.minimum(above / (rows[:, 1].std(axis=0) + 1e-300), 3.0)
    rows[:, 0] += errors[:, 0]
    rows[:, 1] = np.sqrt(rows[:, 1] * np.exp(errors[:, 1] / level))
    return rows
