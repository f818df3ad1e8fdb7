"""The joint method from end to end: fit the start, condition its paths, say how far to trust."""

from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError, Notice
from genebsde.joint.conditioning.cell_pasts import cell_pasts
from genebsde.joint.conditioning.ensemble import simulate_ensemble
from genebsde.joint.conditioning.paths import condition, share_out
from genebsde.joint.fitting.effort import plan_efforts, refuse_if_too_costly
from genebsde.joint.fitting.features import snapshot_features
from genebsde.joint.fitting.first_guess import first_guess
from genebsde.joint.fitting.fit import Fit, Fitter
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.prior import build_prior
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.search import Search
from genebsde.joint.fitting.selection import select_start
from genebsde.joint.fitting.start_law import StartLaw, point_law
from genebsde.joint.fitting.start_space import build_start_space
from genebsde.joint.fitting.target import build_target
from genebsde.joint.trust import verdicts
from genebsde.joint.trust.intervals import estimate_intervals
from genebsde.problem import Estimate, Problem, determined_from
from genebsde.progress import Progress, silent

MOST_SPECIES = 30
GRID_STEPS = 24
BATCH, POOL_PER_SAMPLE, LEAST_POOL = 20_000, 2, 10_000
EXAMPLES = 30

MARGINALS_ONLY = Notice(
    "marginals_only",
    "The snapshot is one histogram for each species, so only those distributions were fitted. "
    "Correlations come from the model, not from the data: if the species were correlated at the "
    "start, the earlier sds can be off too. No single cell is traced back. A table of cells has "
    "neither limit.",
)


def infer_joint(problem: Problem, progress: Progress = silent) -> Estimate:
    """The population at `problem.times`, with the network's own noise in place of one W."""
    scorer = _build_scorer(problem)
    forward, target = scorer.forward, scorer.forward.target
    times = _grid(problem)
    asked = np.searchsorted(times, problem.times)
    fit, history = _fit_start(scorer, times, progress)

    progress("Conditioning on the snapshot", 0.0)
    sources = share_out(len(target.cells), problem.samples, forward.rng)
    pool = max(POOL_PER_SAMPLE * min(problem.samples, BATCH), LEAST_POOL)
    ensemble = simulate_ensemble(scorer, fit.law, pool, times)
    first = condition(scorer, ensemble, sources[:BATCH])
    paths = np.concatenate([first[:, asked], *_more_paths(scorer, fit.law, sources, progress)])
    freedom = min(1, len(paths) - 1)
    mean, sd = paths.mean(axis=0), paths.std(axis=0, ddof=freedom)
    estimate = Estimate(
        paths=_ending_as_measured(problem, paths.astype(float), sources),
        mean_interval=np.stack([mean, mean], axis=-1),
        sd_interval=np.stack([sd, sd], axis=-1),
        fitted_end=np.resize(
            ensemble.paths[:, -1, target.observed] * 1.0, (problem.samples, len(target.observed))
        ),
        example_times=times,
        example_paths=first[:EXAMPLES].astype(float),
    )
    if problem.quick:
        return estimate

    progress("Measuring the uncertainty", 0.0)
    by_chance, intervals = estimate_intervals(scorer, fit, ensemble)
    lost = verdicts.undetermined(scorer, ensemble, by_chance)
    return replace(
        estimate,
        mean_interval=intervals.mean[asked],
        sd_interval=intervals.sd[asked],
        warnings=(
            *verdicts.stray_notice(scorer, ensemble),
            *verdicts.forgotten_notice(scorer, times, lost),
            *verdicts.misfit_notice(scorer, fit, ensemble),
            *verdicts.convergence_notice(fit, history),
            *([] if target.paired else [MARGINALS_ONLY]),
        ),
        details={
            "start": _describe_start(forward, fit.law),
            "determined_from": determined_from(times, lost),
            "discrepancy": float(np.sqrt(max(fit.excess, 0.0))),
            "p_value": fit.p_value,
            "history": history,
        },
        source_cells=sources if target.paired else None,
        cell_pasts=cell_pasts(scorer, ensemble, asked, progress) if target.paired else None,
    )


def _build_scorer(problem: Problem) -> Scorer:
    involved = {i for i, species in enumerate(problem.model.species) if species.initial is None}
    if len(involved := involved | set(problem.observed)) > MOST_SPECIES:
        raise InputError(
            f"{len(involved)} species are observed or have an unknown start, and the joint method "
            f"takes at most {MOST_SPECIES}. Leave some columns out, so that those species are "
            "hidden and start at the model's values."
        )
    # A stream of its own: a snapshot simulated with the same seed must share nothing with it.
    rng = np.random.default_rng([problem.seed, *b"joint"])
    target = build_target(problem, rng)
    counted = problem.values is None or np.allclose(problem.values, target.cells, 0, 0.01)
    features = snapshot_features(target.cells, rng, paired=target.paired, counted=counted)
    forward = Forward(problem, build_start_space(problem, target), target, rng)
    return Scorer(forward, features, *features.moments(target.cells))


def _grid(problem: Problem) -> Floats:
    """The times asked for, and even steps between for drawing and for finding the horizon."""
    steps = np.linspace(
        problem.start_time, problem.end_time, 2 if problem.quick else GRID_STEPS + 1
    )
    return np.union1d(steps, problem.times)


def _fit_start(
    scorer: Scorer, times: Floats, progress: Progress
) -> tuple[Fit, list[dict[str, object]]]:
    forward = scorer.forward
    refuse_if_too_costly(forward)
    guess = first_guess(forward, progress) if forward.space.free else np.zeros((1, 0))
    efforts = plan_efforts(forward, len(scorer.mean), guess)
    fitter = Fitter(scorer, build_prior(forward, guess), progress)
    if forward.space.free:
        return select_start(Search(fitter, guess, efforts, times)), fitter.history
    known = fitter.assess(point_law(guess[0]), (np.zeros((0, 0)),), efforts.final, times)
    return known, fitter.history


def _more_paths(
    scorer: Scorer, law: StartLaw, sources: Integers, progress: Progress
) -> list[Integers]:
    """The samples after the first batch, kept only at the times asked for."""
    problem = scorer.forward.problem
    times = np.union1d(problem.times, [problem.end_time])
    batches = []
    for first in range(BATCH, len(sources), BATCH):
        progress("Conditioning on the snapshot", first / len(sources))
        ensemble = simulate_ensemble(scorer, law, POOL_PER_SAMPLE * BATCH, times)
        paths = condition(scorer, ensemble, sources[first : first + BATCH])
        batches.append(paths[:, : len(problem.times)])
    return batches


def _ending_as_measured(problem: Problem, paths: Floats, sources: Integers) -> Floats:
    """At T a path shows its cell's measured values, which need not be whole counts."""
    if problem.values is not None and problem.times[-1] == problem.end_time:
        paths[:, -1, list(problem.observed)] = problem.values[sources]
    return paths


def _describe_start(forward: Forward, law: StartLaw) -> dict[str, Any]:
    names, groups = forward.problem.model.species_ids, []
    for group in sorted(law.groups, key=lambda group: -group.share):
        states = forward.space.states(group.draw(BATCH, forward.rng), forward.rng)
        groups.append(
            {
                "share": round(float(group.share), 4),
                "mean": dict(zip(names, states.mean(axis=0).round(2).tolist(), strict=True)),
                "sd": dict(zip(names, states.std(axis=0).round(2).tolist(), strict=True)),
            }
        )
    return {"kind": "point" if law.is_point else "spread", "groups": groups}
