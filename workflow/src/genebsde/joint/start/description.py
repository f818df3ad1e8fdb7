"""The groups of a start as a reader would see them: components that overlap count as one."""

from itertools import combinations

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.mixture import Mixture

APART = 2.5
"""In their own sds. Two equal normal laws have one mode up to 2."""
LEAST_SHARE = 0.015


def distinct_groups(law: Mixture) -> list[Integers]:
    """The components of each, with the largest group first."""
    groups = [np.array([component]) for component in range(len(law.shares))]

    def moments(group: Integers) -> tuple[Floats, Floats]:
        shares = law.shares[group] / law.shares[group].sum()
        apart = law.means[group] - shares @ law.means[group]
        within = np.tensordot(shares, law.roots[group] @ law.roots[group].mT, 1)
        return shares @ law.means[group], within + apart.T * shares @ apart

    def distance(pair: tuple[int, int]) -> float:
        (ours, first), (theirs, second) = (moments(groups[place]) for place in pair)
        found = np.sqrt(2 * (ours - theirs) @ np.linalg.solve(first + second, ours - theirs))
        is_slight = min(law.shares[groups[place]].sum() for place in pair) < LEAST_SHARE
        return float(found / (1 + found) if is_slight else found)

    while len(groups) > 1:
        pair = min(combinations(range(len(groups)), 2), key=distance)
        if distance(pair) > APART:
            break
        groups[pair[0]] = np.append(groups[pair[0]], groups.pop(pair[1]))
    return sorted(groups, key=lambda group: -law.shares[group].sum())
