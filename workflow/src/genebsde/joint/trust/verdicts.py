"""The joint method's warnings: what is not explained, and what did not settle."""

from typing import Any

import numpy as np

from genebsde.errors import Notice
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.fit import Fit

MISFIT_LEVEL = 0.001
# With very many cells any model is rejected. That is worth a warning if the miss is above 0.07 sd
# where the cells were measured, or could grow to 0.1 sd at a time that is asked for.
MISFIT_EXCESS, MISFIT_GROWN = 0.005, 0.1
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


def is_misfit(fit: Fit, widening: float) -> bool:
    """`widening` is the most, in sds, that the miss adds to the interval of a mean."""
    return fit.p_value < MISFIT_LEVEL and (fit.excess > MISFIT_EXCESS or widening > MISFIT_GROWN)


def misfit_notice(
    ensemble: Ensemble, snapshots: list[dict[str, Any]], remedies: list[str]
) -> Notice:
    problem, several = ensemble.scorer.forward.problem, len(snapshots) > 1
    forward = ensemble.scorer.forward
    subject = "No start explains" if forward.space.free else "The model does not explain"
    if problem.start == "point" and forward.space.free:
        subject = "No single starting point explains"
    if problem.unknowns:
        subject = "No values of what was fitted explain"
    misses = [miss for snapshot in snapshots for miss in snapshot["distance"].values()]
    between = [miss for s in snapshots for miss in (s["replicate_distance"] or {}).values()]
    beside = f", where replicates differ by {np.mean(between):.2f}" if between else ""
    average = " on average" if len(misses) > 1 else ""
    sentences = [
        f"{subject} the snapshot{'s' * several}.",
        f"The best fit misses by {np.mean(misses):.2f} sd{average}{beside}.",
        _worst_miss(ensemble, several),
        "The intervals are widened by the size of the miss, but cannot allow for a wrong model.",
    ]
    if remedies:
        sentences.append(f"It would be explained by {', or by '.join(remedies)}.")
    sentences.append("Check the rates, the times, --scale and --offset, and any gating.")
    if problem.start in ("point", "steady"):
        sentences.append("Try --start auto.")
    return Notice("model_misfit", " ".join(sentences))


def _worst_miss(ensemble: Ensemble, several: bool) -> str:
    forward = ensemble.scorer.forward
    measured = np.array([(t.cells.mean(axis=0), t.cells.std(axis=0)) for t in forward.targets])
    fitted = np.array([(ends.mean(axis=0), ends.std(axis=0)) for ends in ensemble.run.ends])
    misses = np.linalg.norm(measured - fitted, axis=1) / (measured[:, 1] + fitted[:, 1] + 1)
    if misses.max() <= VISIBLE_MISS:
        return "It matches the means and sds, but not the shapes or the correlations."
    index, column = np.unravel_index(misses.argmax(), misses.shape)
    (mean, sd), (fitted_mean, fitted_sd) = measured[index, :, column], fitted[index, :, column]
    return (
        f"{f'At time {forward.targets[index].time:g} it' if several else 'It'} gives "
        f"{forward.problem.model.species_ids[forward.problem.observed[column]]} a mean of "
        f"{fitted_mean:.4g} and an sd of {fitted_sd:.3g} molecules, against {mean:.4g} and "
        f"{sd:.3g} measured."
    )


def stray_notice(ensemble: Ensemble) -> list[Notice]:
    """A few wild cells hardly move the fit, but their own paths still count in every sd."""
    forward, found = ensemble.scorer.forward, []
    for target, ends in zip(forward.targets, ensemble.run.ends, strict=True):
        cells, margin = target.cells, 2 * ends.std(axis=0) + 1
        beyond = (cells < ends.min(axis=0) - margin) | (cells > ends.max(axis=0) + margin)
        # Where the model misses them all, the outermost cells are no strays.
        low, median, high = np.quantile(cells, [0.16, 0.5, 0.84], axis=0)
        beyond &= np.abs(cells - median) > 2 * (high - low)
        squares = np.square(cells - cells.mean(axis=0))
        shares = (squares * beyond).sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-12)
        worst = int(shares.argmax())
        if shares[worst] < STRAY_VARIANCE or beyond[:, worst].mean() > STRAY_CELLS:
            continue
        when = f" at time {target.time:g}" if len(forward.targets) > 1 else ""
        message = (
            f"In {beyond[:, worst].sum()} of {len(cells):,} cells{when}, "
            f"{forward.problem.model.species_ids[target.observed[worst]]} lies far from anything "
            f"that the fitted start leads to: as far as "
            f"{cells[(squares * beyond)[:, worst].argmax(), worst]:.6g} molecules, against "
            f"{ends[:, worst].min():.6g} to {ends[:, worst].max():.6g}. They make up "
            f"{shares[worst]:.0%} of its variance, and distort the earlier sds and correlations. "
            "If they are doublets, debris or a saturated detector, remove them and run again."
        )
        found.append((shares[worst], message))
    return [Notice("model_misfit", max(found)[1])] if found else []


def convergence_notice(fit: Fit, history: list[dict[str, object]]) -> list[Notice]:
    if fit.converged:
        return []
    scores = ", ".join(f"{step['chi_square']:.0f}" for step in history[-8:])
    message = (
        f"The search had not settled when it stopped. Its last scores were {scores}, "
        f"where a perfect fit gives about {fit.linear.yardstick.freedom:.0f}; the whole history is "
        "under fit.history in the diagnostics. Run again with another --seed and compare, or "
        "narrow the search with --known or a later --start-time."
    )
    return [Notice("not_converged", message)]
