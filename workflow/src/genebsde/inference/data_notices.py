"""Warnings about the snapshot and the options, which no method raises by itself."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.bsde.histogram import mean_of
from genebsde.errors import Notice
from genebsde.inference.course import snapshots_of
from genebsde.inference.roles import Roles
from genebsde.model.network import Model
from genebsde.model.values import followers
from genebsde.problem import Estimate, Problem
from genebsde.snapshot.data import Snapshot

FEW_CELLS = 200
"""With fewer, chance alone moves an sd by more than 5%."""
LOW_COUNT = 10
NEGATIVE_SHARE = 0.02


def few_cells(snapshot: Snapshot) -> Iterator[Notice]:
    sizes, tracks = [snapshot.cells], snapshot.tracks
    if snapshot.values is not None:
        parts = (rows for *_, rows in snapshots_of(snapshot))
        sizes = [len(rows if tracks is None else np.unique(tracks[rows])) for rows in parts]
    if (least := min(sizes)) < FEW_CELLS:
        which = "snapshot" if len(sizes) == 1 else f"smallest of the {len(sizes)} snapshots"
        yield Notice(
            "few_cells",
            f"The {which} has only {least} cells. Chance alone moves its sd by about "
            f"{(2 * max(least - 1, 1)) ** -0.5:.0%}, and small groups of cells can be missed. "
            f"Quote the intervals with each value, and measure {FEW_CELLS} or more if you can.",
        )


def low_counts_for_paper(problem: Problem, estimate: Estimate) -> Iterator[Notice]:
    """The start is one point, so only the times after it need many molecules."""
    earliest = problem.start_time if estimate.horizon is None else estimate.horizon
    trusted = (problem.times > problem.start_time) & (problem.times >= earliest)
    observed = list(problem.observed)
    earlier = estimate.paths[:, trusted][..., observed]
    changing = np.count_nonzero(problem.model.stoichiometry[:, observed], axis=0) > 0
    least_mean = np.vstack([earlier.mean(axis=0), _measured_means(problem)]).min(axis=0)
    low = (least_mean < LOW_COUNT) & changing
    # Values that background subtraction left negative in the snapshot are not the method's fault.
    negative = (earlier < -0.5).mean(axis=0).max(axis=0, initial=0)
    impossible = negative > (estimate.fitted_end < -0.5).mean(axis=0) + NEGATIVE_SHARE
    facts = []
    if low.any():
        facts.append(
            f"The mean of {_names(problem, low)} is below {LOW_COUNT} molecules at a time asked "
            "for, or in the snapshot."
        )
    if impossible.any():
        facts.append(
            f"Up to {negative[impossible].max():.0%} of the inferred cells are below 0 in "
            f"{_names(problem, impossible)}."
        )
    if facts:
        yield Notice(
            "low_counts",
            f"{' '.join(facts)} The paper's method treats amounts as continuous and lets them fall "
            "below 0, so the shape there is unreliable. Use --method joint, which follows whole "
            "molecules.",
        )


def low_counts_for_joint(problem: Problem, roles: Roles) -> Iterator[Notice]:
    """Low counts trouble the joint method only if it must round them."""
    low = (_measured_means(problem) < LOW_COUNT) & _fractional(problem, roles)
    if low.any():
        yield Notice(
            "low_counts",
            f"The mean of {_names(problem, low)} is below {LOW_COUNT} molecules, and the values "
            "are not whole. They are rounded to counts, so at this level noise in the measurement "
            "passes for variation between cells. Check --scale and --offset, and state the noise "
            "with --noise-cv or --noise-sd.",
        )


def negative_counts(problem: Problem, roles: Roles) -> Iterator[Notice]:
    """Negative values that are not whole come from a background, and have their own notices."""
    if problem.values is None:
        return
    negative = (problem.values < 0).any(axis=0) & _noiseless(problem, roles)
    if (impossible := negative & ~_fractional(problem, roles)).any():
        yield Notice(
            "snapshot_notice",
            f"Some values of {_names(problem, impossible)} are below 0 molecules, which the model "
            "cannot give. If a background was subtracted, give --offset or --noise-sd. If they "
            "mark missing cells, leave them blank.",
        )


def unscaled_fractions(problem: Problem, roles: Roles) -> Iterator[Notice]:
    counted = np.array([roles.is_counted(place) for place in problem.observed])
    if (doubtful := counted & _fractional(problem, roles)).any():
        yield Notice(
            "snapshot_notice",
            f"The values of {_names(problem, doubtful)} are not whole numbers, and are taken as "
            "molecules. If they are fluorescence or concentrations, give --scale and --offset.",
        )


def unused_starts(settings: Iterable[str], roles: Roles) -> Iterator[Notice]:
    for name in settings:
        if name in roles.inferred:
            yield Notice(
                "model_notice",
                f"--set gives {name} an initial value, but its start is inferred. To start it at "
                f"that value, add --known {name}.",
            )


def unchanged_at_start(problem: Problem, set_from: Iterable[str]) -> Iterator[Notice]:
    """For a misfit: a condition holds while the cells settle too, which a stimulus does not."""
    for name in set_from if problem.start == "steady" else ():
        if name not in problem.effects.before:
            yield Notice(
                "model_notice",
                f"The cells are taken to have settled with their condition's {name} in place. If "
                f"it was applied only at the start, say what it had been: --before {name}=VALUE.",
            )


def unused_formulas(model: Model, changed: Collection[str], roles: Roles) -> Iterator[Notice]:
    """`changed` names the parameters that are fitted, varied or set from a column."""
    for name, sources in followers(model, changed).items():
        if name in roles.inferred:
            yield Notice(
                "model_notice",
                f"The model starts {name} at a value that follows from {min(sources)}, "
                f"but its start is inferred. To use that formula, add --known {name}.",
            )


def _measured_means(problem: Problem) -> Floats:
    if problem.values is not None:
        return problem.values.mean(axis=0)
    return np.array([mean_of(histogram) for histogram in problem.marginals or ()])


def _fractional(problem: Problem, roles: Roles) -> np.ndarray:
    """The species whose values are not whole, though nothing that was stated explains that."""
    if problem.values is None:
        return np.zeros(len(problem.observed), dtype=bool)
    return (np.count_nonzero(problem.values % 1, axis=0) > 0) & _noiseless(problem, roles)


def _noiseless(problem: Problem, roles: Roles) -> Flags:
    noises = (problem.effects.noise_cv, problem.effects.noise_sd)
    blurred = {*roles.gauged, *(name for noise in noises for name, size in noise.items() if size)}
    blurred.update(problem.effects.growth.concentration)
    return np.array([name not in blurred for name in roles.observed])


def _names(problem: Problem, flags: np.ndarray) -> str:
    places = np.array(problem.observed)[flags]
    return ", ".join(problem.model.species_ids[place] for place in places)
