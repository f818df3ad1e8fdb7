"""Which species are tied to others by a conserved total."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.model.network import Model


@dataclass(frozen=True)
class Ties:
    """Every allowed change obeys change[dependent] = change[independent] @ slopes."""

    independent: list[int]
    dependent: list[int]
    """One species for each conserved total."""
    slopes: Floats


def find_ties(changes: Floats | Integers, preference: Iterable[int]) -> Ties:
    """Split the columns named in `preference`, keeping the earlier ones independent.

    `changes` has a row for each thing that can happen to the counts, as a stoichiometry has.
    """
    independent: list[int] = []
    dependent: list[int] = []
    span = np.zeros((len(changes), 0))
    for column in preference:
        remainder = changes[:, column] - span @ (span.T @ changes[:, column])
        size = np.linalg.norm(remainder)
        if size > 1e-8 * max(1.0, float(np.linalg.norm(changes[:, column]))):
            independent.append(column)
            span = np.column_stack([span, remainder / size])
        else:
            dependent.append(column)
    slopes = np.linalg.lstsq(changes[:, independent], changes[:, dependent])[0]
    return Ties(independent, dependent, slopes.astype(float).round(9))


def conserved(changes: Floats | Integers) -> Flags:
    """For each species, whether it is part of a total that none of the changes alters."""
    ties = find_ties(changes, range(changes.shape[1]))
    flags = np.ones(changes.shape[1], dtype=bool)
    flags[ties.independent] = ties.slopes.any(axis=1)
    return flags


def in_totals(changes: Floats | Integers) -> Flags:
    """As `conserved`, but only for sums. A conserved difference bounds nothing."""
    if not (flags := conserved(changes)).any() or not len(changes):
        return flags
    from scipy.optimize import linprog  # slow to import

    # Weights y + z with y ≤ 1: the largest sum of y has 1 wherever a weight can be positive.
    count = len(flags)
    best = linprog(
        np.repeat([-1.0, 0.0], count),
        A_eq=np.tile(changes, 2),
        b_eq=np.zeros(len(changes)),
        bounds=[(0, 1)] * count + [(0, None)] * count,
    )
    return np.asarray(best.x[:count] > 0.5)


def possible_changes(model: Model, loose: Iterable[str] = ()) -> Floats:
    """Rows that span all that can happen to the counts. The `loose` ones change in other ways."""
    assigned = {*loose, *(target for event in model.events for target in event.assignments)}
    by_events = np.diag([float(species in assigned) for species in model.species_ids])
    return np.vstack([model.stoichiometry, by_events])
