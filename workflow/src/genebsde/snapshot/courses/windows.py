"""Which rows of a time course make one snapshot.

A *frame* is the rows of one time and condition. It is a snapshot by itself, unless frames are too
small or too many. Then those that follow each other are pooled into a *window*.
"""

import numpy as np

from genebsde.arrays import Floats, Integers

FEWEST_CELLS = 10
MOST_SNAPSHOTS = 500
MOST_TRACKED = 16
"""Frames of one condition. Those of the same cells mostly repeat each other."""
WINDOWS = 12


def frame_rows(times: Floats, conditions: Integers) -> list[Integers]:
    """The rows of each frame, in order of condition and then of time."""
    order = np.lexsort((times, conditions))
    changes = (np.diff(times[order]) != 0) | (np.diff(conditions[order]) != 0)
    return np.split(order, np.flatnonzero(changes) + 1)


def snapshot_rows(times: Floats, conditions: Integers, tracked: bool = False) -> list[Integers]:
    """The rows of each snapshot, in the same order."""
    frames, by_condition = frame_rows(times, conditions), dict[int, list[Integers]]()
    for rows in frames:
        by_condition.setdefault(int(conditions[rows[0]]), []).append(rows)
    most = MOST_TRACKED if tracked else MOST_SNAPSHOTS
    if len(frames) > MOST_SNAPSHOTS:
        most = min(most, max(MOST_SNAPSHOTS // len(by_condition), 1))
    return [rows for own in by_condition.values() for rows in _pooled(own, most)]


def middle_time(times: Floats) -> float:
    """That for which a snapshot stands, given those of its rows in order."""
    return float(times[len(times) // 2])


def _pooled(frames: list[Integers], most: int) -> list[Integers]:
    """The first and the last frame stay alone if they can, since rewinds begin and end there."""
    sizes = np.array([*map(len, frames)])
    crowded = sizes if len(frames) > most else sizes[sizes < FEWEST_CELLS]
    wanted = max(crowded.sum() / min(WINDOWS, most), FEWEST_CELLS)
    before, cuts = sizes.cumsum() - sizes, [0]
    for place in range(1, len(frames)):
        is_end = place in (1, len(frames) - 1) and most > 2
        pooled, left = before[place] - before[cuts[-1]], sizes.sum() - before[place]
        if pooled >= (FEWEST_CELLS if is_end else wanted) and left >= FEWEST_CELLS:
            cuts.append(place)
    return np.split(np.concatenate(frames), before[cuts[1:]])
