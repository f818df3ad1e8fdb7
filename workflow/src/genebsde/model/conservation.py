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


def possible_changes(model: Model) -> Floats:
    """Rows that span all that reactions and events can do to the counts."""
    assigned = {target for event in model.events for target in event.assignments}
    by_events = np.diag([float(species in assigned) for species in model.species_ids])
    return np.vstack([model.stoichiometry, by_events])
