"""Turns the ways in which bins are written into edges and counts."""

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal

_ROUNDING = 0.02
"""Edges that differ by less than this share of a bin are one edge, printed with few digits."""


def from_limits(left: Floats, right: Floats, counts: Floats, about: str) -> Marginal:
    """Bins given by both ends, in any order. A gap between two bins is an empty bin."""
    if not np.isfinite([left, right, counts]).all():
        raise InputError(f"{about} has a bin without a finite edge or a count. Fill it in.")
    if np.any(counts < 0) or np.any(np.abs(counts - np.round(counts)) > 1e-6) or counts.sum() < 2:
        raise InputError(
            f"{about} needs whole numbers of cells as its counts, two or more in all. "
            "Shares and densities do not say how many cells were measured."
        )
    order = np.argsort(left, kind="stable")
    left, right, counts = left[order], right[order], np.round(counts[order])
    gaps = left[1:] - right[:-1]
    whole = not np.any(left % 1) and not np.any(right % 1)
    # 0–9, 10–19 and so on include both ends. Bins 0–1, 2–3 could instead omit the empty 1–2.
    closed = np.any(left == right) or (np.any(gaps == 1) and np.all(right - left > 1))
    if whole and np.all(gaps >= 1) and (closed or (len(gaps) > 3 and np.all(gaps == 1))):
        left, right, gaps = left - 0.5, right + 0.5, gaps - 1
    widths = right - left
    slack = _ROUNDING * np.minimum(widths[1:], widths[:-1])
    faulty = (widths <= 0) | np.r_[False, gaps < -slack]
    if faulty.any():
        at = faulty.argmax()
        raise InputError(
            f"{about}: the bin from {left[at]:g} to {right[at]:g} is reversed, has no width or "
            "overlaps another. If the table holds several histograms, choose one with --where."
        )
    before_gap = np.flatnonzero(gaps > slack)
    edges = np.insert(np.r_[left, right[-1]], before_gap + 1, right[before_gap])
    return Marginal(edges, np.insert(counts, before_gap + 1, 0))


def from_edges(edges: Floats, counts: Floats, about: str) -> Marginal:
    """Each count stands beside its bin's lower edge, or each beside its upper edge."""
    if len(counts) == len(edges) and np.isnan(counts[[0, -1]]).sum() == 1:
        counts = counts[1:] if np.isnan(counts[0]) else counts[:-1]
    if len(edges) != len(counts) + 1:
        raise InputError(
            f"{about} has {len(edges)} edges for {len(counts)} counts, and needs one edge more "
            "than counts. Add the last edge, or give the columns left and right."
        )
    return from_limits(edges[:-1], edges[1:], counts, about)


def from_points(points: Floats, counts: Floats, about: str, position: float) -> Marginal:
    """Bins of one width, each given by the point at `position` (0 to 1) within it."""
    steps = np.diff(np.unique(points))
    width = steps.min() if len(steps) else 1.0
    multiples = steps / width
    if np.any(np.abs(multiples - np.round(multiples)) > _ROUNDING * multiples):
        if np.any(points % 1):
            raise InputError(f"{about} has uneven bins. Give the columns left and right.")
        width = 1.0
    return from_limits(points - position * width, points + (1 - position) * width, counts, about)


def are_a_ladder(points: Floats) -> bool:
    """Whether each point occurs once, and most are one step from the next, as cells hardly are."""
    steps = np.diff(np.sort(points[~np.isnan(points)]))
    if len(steps) < 3 or steps.min() == 0:
        return False
    return bool(np.isclose(steps, steps.min(), rtol=_ROUNDING, atol=0).mean() > 0.5)


def are_geometric(points: Floats) -> bool:
    """Whether points are evenly spaced on a logarithmic scale, and not on a linear one."""
    if len(points) < 4 or not np.all(points > 0):
        return False
    steps, ratios = np.diff(points), np.diff(np.log(points))
    even = [np.allclose(s, s.mean(), rtol=5 * _ROUNDING, atol=0) for s in (steps, ratios)]
    return even == [False, True]


def from_geometric_centres(centres: Floats, counts: Floats, about: str) -> Marginal:
    logs = np.log(centres)
    padded = np.r_[2 * logs[0] - logs[1], logs, 2 * logs[-1] - logs[-2]]
    edges = np.exp((padded[:-1] + padded[1:]) / 2)
    left, right = np.sort([edges[:-1], edges[1:]], axis=0)
    return from_limits(left, right, counts, about)


def with_upper_ends(marginal: Marginal, *, lowest_too: bool) -> Marginal:
    """Bins (a, b] of whole numbers. With `lowest_too`, the first is [a, b]."""
    edges = marginal.edges + 0.5
    edges[0] -= lowest_too
    return Marginal(edges, marginal.counts)
