"""The joint method's warnings: what is not explained, and what did not settle."""

from typing import Any

import numpy as np

from genebsde.arrays import Flags
from genebsde.errors import Notice
from genebsde.joint.advice.distances import miss_of_tracks
from genebsde.joint.advice.goodness import Goodness, goodness, linearised
from genebsde.joint.advice.suggestions import Suggestion
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.sampler.coordinates import UNKNOWN_SD
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score.per_cell import column_names
from genebsde.joint.score.target import Target
from genebsde.joint.trials.forward import Forward
from genebsde.joint.trials.scorer import MEAN, ORDERS
from genebsde.model.expression import degree

MISFIT_LEVEL = 0.001
LEAST_MISFIT = 0.07
"""In sds. With very many cells any model is rejected, and a smaller miss is not worth a warning."""
LOST = 0.5
"""In sds: a miss that may mean that the particles never found the cells."""
MOST_ROWS_NAMED = 10
VISIBLE_MISS = 0.02
# Strays are worth a warning above this share of a variance, and are no strays above that of cells.
STRAY_VARIANCE, STRAY_CELLS = 0.05, 0.05

MARGINALS_ONLY = Notice(
    "marginals_only",
    "The snapshot is one histogram for each species, so only those distributions were fitted. "
    "Correlations come from the model, not from the data: if the species were correlated at the "
    "start, the earlier sds can be off too. No single cell is traced back. A table of cells has "
    "neither limit.",
)


def is_misfit(
    posterior: Posterior, fit: Goodness, far: list[Flags], snapshots: list[dict[str, Any]]
) -> bool:
    """Whether all but the `far` cells miss beyond chance and the scatter between samples."""
    scorer, sizes, channels = posterior.scorer, posterior.sizes, posterior.emulator.channels
    targets = scorer.forward.targets
    if any(flags.any() for flags in far):
        rest = [t.cells[~flags.any(axis=1)] for t, flags in zip(targets, far, strict=True)]
        without = goodness(posterior, -posterior.emulator.white(scorer.miss(rest)))
        fit = min(fit, without, key=lambda own: own.chi_square)
    if fit.p_value > MISFIT_LEVEL or fit.excess < LEAST_MISFIT**2:
        return False
    repeated = [snapshot for snapshot in snapshots if snapshot["replicate_distance"]]
    if repeated and _average(repeated, "distance") < _average(repeated, "replicate_distance"):
        return False
    if len(targets) == 1 and not repeated:
        return True
    counts = np.bincount(
        [g.order for g in channels], [g.places.size for g in channels], len(ORDERS)
    )
    shared = sizes.shared**2 @ counts * np.diag(posterior.closeness.shared).mean()
    is_smooth = np.mean(2 * shared > sizes.smooth**2 @ counts) < 0.5
    # Only replicates can show that samples differ by more than their cells do.
    return bool(is_smooth or (fit.excess > 1 and not repeated))


def _average(snapshots: list[dict[str, Any]], distance: str) -> float:
    """NaN if no snapshot has that distance."""
    values = [value for snapshot in snapshots for value in (snapshot[distance] or {}).values()]
    return float(np.mean(values)) if values else np.nan


def misfit_notice(
    ensemble: Ensemble, snapshots: list[dict[str, Any]], suggestions: list[Suggestion]
) -> Notice:
    problem, several = ensemble.scorer.forward.problem, len(snapshots) > 1
    forward = ensemble.scorer.forward
    subject = "No start explains" if forward.space.free else "The model does not explain"
    if problem.start == "point" and forward.space.free:
        subject = "No single starting point explains"
    if problem.unknowns:
        subject = "No values of what was fitted explain"
    others = {
        "replicate_distance": "replicates differ",
        "interpolation": "a guess with no model misses",
    }
    sizes = {words: _average(snapshots, distance) for distance, words in others.items()}
    beside = " and ".join(f"{words} by {size:.2f}" for words, size in sizes.items() if size >= 0)
    average = " on average" * (several or len(problem.observed) > 1)
    sentences = [
        f"{subject} the snapshot{'s' * several}.",
        f"The best fit misses by {_average(snapshots, 'distance'):.2f} sd{average}"
        + f", where {beside}" * bool(beside)
        + ".",
        _worst_miss(ensemble, several),
        *miss_of_tracks(ensemble),
        "The intervals allow for a departure of that size, but not for one that no cells show.",
    ]
    if suggestions:
        best, *rest = suggestions
        sentences += [
            best.edit.sentence,
            f"That removes about {best.gain:.0%} of the squared miss.",
        ]
        sentences += [f"Or {s.edit.briefly} ({s.gain:.0%})." for s in rest]
    else:
        sentences.append("No single change that was tried removes much of the miss.")
    sentences.append("Check the rates, the times, --scale and --offset, and any gating.")
    if problem.start in ("point", "steady"):
        sentences.append("Try --start auto.")
    return Notice("model_misfit", " ".join(sentences))


def _worst_miss(ensemble: Ensemble, several: bool) -> str:
    """A miss counts against the species' usual sd too, so that one of nearly nothing does not."""
    forward, problem = ensemble.scorer.forward, ensemble.scorer.forward.problem
    measured = np.array([(t.cells.mean(axis=0), t.cells.std(axis=0)) for t in forward.targets])
    fitted = np.array([(ends.mean(axis=0), ends.std(axis=0)) for ends in ensemble.run.ends])
    sds = measured[:, 1] + measured[:, 1].mean(axis=0) + 1
    misses = np.linalg.norm(measured - fitted, axis=1) / sds
    if misses.max() <= VISIBLE_MISS:
        return "It matches the means and sds, but not the shapes or the correlations."
    index, column = np.unravel_index(misses.argmax(), misses.shape)
    target, name = forward.targets[index], column_names(problem)[column]
    scale, offset = problem.effects.scale.get(name, 1.0), problem.effects.offset.get(name, 0.0)
    (mean, sd), (fitted_mean, fitted_sd) = (
        [f"{float(f'{x:.4g}'):.12g}" for x in own[index, :, column] * scale + [offset, 0]]
        for own in (measured, fitted)
    )
    return (
        f"{f'At {_place(forward, target)} it' if several else 'It'} gives {name} a mean of "
        f"{fitted_mean} and an sd of {fitted_sd}, against {mean} and {sd} measured."
    )


def _place(forward: Forward, target: Target) -> str:
    condition = forward.problem.experiment.conditions[target.condition].text
    return f"time {target.time:g}" + (f" with {condition}" if condition else "")


def far_cells(ensemble: Ensemble) -> list[Flags]:
    """For each snapshot, the few values that lie far from the rest and from all simulated ones."""
    found = []
    for target, ends in zip(ensemble.scorer.forward.targets, ensemble.run.ends, strict=True):
        cells, margin = target.cells, 2 * ends.std(axis=0) + 1
        beyond = (cells < ends.min(axis=0) - margin) | (cells > ends.max(axis=0) + margin)
        # Where the model misses them all, the outermost cells are no strays.
        # Nor are those of a log-normal tail.
        for values in (cells, np.log1p(np.maximum(cells, 0.0))):
            low, median, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
            beyond &= np.abs(values - median) > 2 * (high - low)
        found.append(beyond & (beyond.mean(axis=0) <= STRAY_CELLS))
    return found


def outlying_notice(ensemble: Ensemble, far: list[Flags]) -> list[Notice]:
    """A few wild cells hardly move the fit, but their own paths still count in every sd."""
    forward, shares, places = ensemble.scorer.forward, [], []
    for target, beyond in zip(forward.targets, far, strict=True):
        squares = np.square(target.cells - target.cells.mean(axis=0))
        shares.append((squares * beyond).sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-12))
        places += target.rows[(beyond & (shares[-1] >= STRAY_VARIANCE)).any(axis=1)].tolist()
    if not places:
        return []
    index, column = np.unravel_index(np.argmax(shares), np.shape(shares))
    target, problem = forward.targets[index], forward.problem
    when = f" at {_place(forward, target)}" if len(forward.targets) > 1 else ""
    rows = [problem.row_names(place) for place in places[:MOST_ROWS_NAMED]] if target.paired else []
    more = f", and {len(places) - len(rows):,} more" * (len(places) > len(rows) > 0)
    count = far[index][:, column].sum()
    see = "See" if len(places) == count else f"All the data have {len(places):,} such cells: see"
    listed = f"{see} {', '.join(rows)}{more}. " * bool(rows)
    message = (
        f"In {count} of {len(target.cells):,} cells{when}, "
        f"{column_names(problem)[column]} lies far from the rest and from "
        f"anything that the model gives. They make up {shares[index][column]:.0%} of its variance, "
        f"and distort the sds and correlations at other times. {listed}"
        "If they are doublets, debris or a saturated detector, remove them and run again."
    )
    return [Notice("outlying_cells", message)]


def untested_notice(posterior: Posterior) -> list[Notice]:
    """The means test the model's course only if the fit could not have matched any others."""
    forward, scorer = posterior.scorer.forward, posterior.scorer
    problem, measured = forward.problem, [target.time for target in forward.targets]
    later = problem.times[problem.times > min(measured)]
    if len(measured) == 1 or not forward.guesses or np.isin(later, measured).all():
        return []
    groups = (group for group in posterior.emulator.channels if group.order == MEAN)
    means = np.concatenate([[], *(group.places.ravel() for group in groups)]).astype(int)
    linear, located = linearised(posterior), posterior.space.located
    slopes = linear.slopes[means, :located] * np.sqrt(scorer.cells[scorer.snapshots[means], None])
    information = slopes.T @ slopes
    matched = np.trace(
        np.linalg.solve(information + np.diag(linear.precision[:located]), information)
    )
    if len(means) - matched >= 0.5:
        return []
    message = (
        "The snapshots are too few to test the model's course between them: the fitted values "
        "could have matched almost any means at these times. Rows at other times rest on the "
        "model, and a delay or a pulse that it lacks would not show. Measure more times, or fit "
        "fewer values."
    )
    return [Notice("few_snapshots", message)]


def has_settled(posterior: Posterior, snapshots: list[dict[str, Any]]) -> bool:
    """Not on a plateau either, where a feedback is idle and its values make no difference."""
    forward, model = posterior.scorer.forward, posterior.scorer.forward.problem.model
    spreads = posterior.freest.points[:, : len(forward.unknowns)].std(axis=0)
    is_flat = (spreads[forward.guessed] > UNKNOWN_SD / 2).any()
    is_bent = any(degree(r.rate, frozenset(model.species_ids)) > 1 for r in model.reactions)
    is_lost = is_flat and is_bent and _average(snapshots, "distance") > LOST
    return posterior.converged and not is_lost


def convergence_notice(posterior: Posterior) -> Notice:
    scores = ", ".join(f"{step['chi_square']:.0f}" for step in posterior.history[-8:])
    message = (
        f"The draws had not settled when the sampler stopped. Its last scores were {scores}, "
        f"where a perfect fit gives about {posterior.history[-1]['expected']:.0f}; all its rounds "
        "are under fit.history in the diagnostics. Run again with other first guesses or another "
        "--seed and compare, or narrow the question with --known or a later --start-time."
    )
    return Notice("not_converged", message)
