"""How far to trust a fit: what is forgotten, what is not explained, and what did not settle."""

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import Notice
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.fitting.fit import Fit
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.trust.intervals import Intervals
from genebsde.problem import determined_from

MISFIT_LEVEL = 0.001
# With very many cells any model is rejected; a miss below 0.07 sd is not worth a warning.
MISFIT_EXCESS = 0.005
VISIBLE_MISS = 0.02
# Strays are worth a warning above this share of a variance, and are no strays above that of cells.
STRAY_VARIANCE, STRAY_CELLS = 0.05, 0.05


def undetermined(scorer: Scorer, ensemble: Ensemble, intervals: Intervals) -> Flags:
    """Shape (times, species): where the uncertainty is larger than the population is wide."""
    mean, sd = ensemble.paths.mean(axis=0), ensemble.paths.std(axis=0)
    end_sd, target = sd[-1].copy(), scorer.forward.target
    end_sd[target.observed] = np.maximum(end_sd[target.observed], target.cells.std(axis=0))
    width = np.maximum(np.maximum(sd, end_sd), np.maximum(0.1 * mean, 1.0))
    lost_mean = np.ptp(intervals.mean, axis=2) / 2 > width
    lost = lost_mean | (intervals.sd[..., 1] - sd > 4 * width)
    free = scorer.forward.space.free
    if free and lost_mean[0, free].all():
        # At steady state the middle times look certain, but only because the network is assumed
        # to have run undisturbed since the start. Ask what the end itself remembers of them.
        floor = max(4 / len(scorer.forward.target.cells), 20 / len(ensemble.paths))
        lost[:-1, free] |= _memory(ensemble)[:-1, free] < floor
    return lost


def forgotten_notice(scorer: Scorer, times: Floats, lost: Flags) -> list[Notice]:
    problem = scorer.forward.problem
    asked = lost[np.searchsorted(times, problem.times)]
    if not asked.any():
        return []
    species = ", ".join(np.array(problem.model.species_ids)[asked.any(axis=0)])
    when = ", ".join(f"{time:g}" for time in problem.times[asked.any(axis=1)])
    message = (
        f"The snapshot does not determine {species} at time {when}: very different pasts lead to "
        f"the same cells at time {problem.end_time:g}. The past is determined back to about time "
        f"{determined_from(times, lost):.4g}. Do not rely on earlier values; to see further back, "
        "measure earlier, measure more species, or give more starts (--known, fewer --unknown)."
    )
    return [Notice("past_forgotten", message)]


def misfit_notice(scorer: Scorer, fit: Fit, ensemble: Ensemble) -> list[Notice]:
    if fit.p_value > MISFIT_LEVEL or fit.excess < MISFIT_EXCESS:
        return []
    problem, cells = scorer.forward.problem, scorer.forward.target.cells
    mean, sd = cells.mean(axis=0), cells.std(axis=0)
    fitted_mean, fitted_sd = ensemble.ends.mean(axis=0), ensemble.ends.std(axis=0)
    misses = np.hypot(mean - fitted_mean, sd - fitted_sd) / (sd + fitted_sd + 1)
    worst = int(misses.argmax())
    how = "matches the means and sds, but not the shapes or the correlations"
    if misses[worst] > VISIBLE_MISS:
        how = (
            f"gives {problem.model.species_ids[problem.observed[worst]]} a mean of "
            f"{fitted_mean[worst]:.4g} and an sd of {fitted_sd[worst]:.3g} molecules, against "
            f"{mean[worst]:.4g} and {sd[worst]:.3g} measured"
        )
    tried, advice = ("No start", "")
    if problem.start == "point":
        tried, advice = ("No single starting point", " Try --start auto.")
    message = (
        f"{tried} explains the snapshot under this model. The best one {how}. The result is the "
        "closest that the model allows; its intervals are widened, but cannot allow for a wrong "
        f"model. Check the rates, the times, --scale and --offset, and any gating.{advice}"
    )
    return [Notice("model_misfit", message)]


def stray_notice(scorer: Scorer, ensemble: Ensemble) -> list[Notice]:
    """A few wild cells hardly move the fit, but their own paths still count in every sd."""
    problem, cells, ends = scorer.forward.problem, scorer.forward.target.cells, ensemble.ends
    margin = 2 * ends.std(axis=0) + 1
    beyond = (cells < ends.min(axis=0) - margin) | (cells > ends.max(axis=0) + margin)
    squares = np.square(cells - cells.mean(axis=0))
    shares = (squares * beyond).sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-12)
    worst = int(shares.argmax())
    if shares[worst] < STRAY_VARIANCE or beyond[:, worst].mean() > STRAY_CELLS:
        return []
    message = (
        f"In {beyond[:, worst].sum()} of {len(cells):,} cells, "
        f"{problem.model.species_ids[problem.observed[worst]]} lies far from anything that the "
        f"fitted start leads to: as far as {cells[squares[:, worst].argmax(), worst]:.6g} "
        f"molecules, against {ends[:, worst].min():.6g} to {ends[:, worst].max():.6g}. They make "
        f"up {shares[worst]:.0%} of its variance, and distort the earlier sds and correlations. "
        "If they are doublets, debris or a saturated detector, remove them and run again."
    )
    return [Notice("model_misfit", message)]


def convergence_notice(fit: Fit, history: list[dict[str, object]]) -> list[Notice]:
    if fit.converged:
        return []
    scores = ", ".join(f"{step['chi_square']:.0f}" for step in history[-8:])
    message = (
        f"The search for the start had not settled when it stopped. Its last scores were {scores}, "
        f"where a perfect fit gives about {fit.linear.yardstick.freedom:.0f}; the whole history is "
        "under fit.history in the diagnostics. Run again with another --seed and compare, or "
        "narrow the search with --known or a later --start-time."
    )
    return [Notice("not_converged", message)]


def _memory(ensemble: Ensemble) -> Floats:
    """The share of each count's variance that the end explains, shape (times, species)."""
    covariance = np.atleast_2d(np.cov(ensemble.features, rowvar=False))
    explained = (covariance @ ensemble.bridge * ensemble.bridge).sum(axis=1)
    return explained / np.maximum(ensemble.paths.var(axis=0), 1e-12)
