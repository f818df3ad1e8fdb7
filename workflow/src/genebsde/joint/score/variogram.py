"""How a cell's frames go together: its squared changes over 1, 2, 4, ... of its frames.

The first tells the instrument's noise, their rise the lifetimes, and the gap from the last to the
population's variance the lasting differences between cells.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.joint.score.features import GRAIN, tame
from genebsde.joint.score.target import Target

MOST_CROSSED = 3
"""With more species, each is followed alone."""
LEAST_SCALE, LEAST_CHANGE = 0.25, 0.02
"""As shares of a species' usual sd."""


@dataclass(frozen=True)
class Tracks:
    """Those of one condition. Arrays have shape (frames of the longest, tracks)."""

    rows: Integers
    """In `Problem.values`, and -1 after a track's end."""
    times: Floats
    frames: Integers
    """Places among the frames of the condition's snapshots."""
    values: Floats
    counted: Flags
    """These two have a last axis for what was observed. A value at a limit was not counted."""

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Tracks":
        """Without labels, each row is a track."""
        firsts = np.cumsum([0, *(len(target.frames) for target in targets)])
        frames = np.concatenate([t.frame_of + n for t, n in zip(targets, firsts, strict=False)])
        labels = np.concatenate([t.rows if t.tracks is None else t.tracks for t in targets])
        times = np.concatenate([t.cell_times for t in targets])
        _, tracks, lengths = np.unique(labels, return_inverse=True, return_counts=True)
        order = np.lexsort((times, tracks))
        places = np.full((lengths.max(), len(lengths)), -1)
        steps = np.arange(len(order)) - (lengths.cumsum() - lengths).repeat(lengths)
        places[steps, tracks[order]] = order
        rows = np.concatenate([*(target.rows for target in targets), np.array([-1])])
        values = np.vstack([target.cells for target in targets])
        beyond = np.vstack([0 * t.cells if t.beyond is None else t.beyond for t in targets])
        return cls(rows[places], times[places], frames[places], values[places], beyond[places] == 0)

    def only(self, tracks: Integers) -> "Tracks":
        longest = (self.rows[:, tracks] >= 0).sum(axis=0).max()
        return Tracks(*(array[:longest, tracks] for array in vars(self).values()))

    def patterns(self) -> list[Integers]:
        """The sets of tracks that were seen in the same frames."""
        frames = np.where(self.rows >= 0, self.frames, -1)
        kinds = np.unique(frames, axis=1, return_inverse=True)[1].ravel()
        return np.split(kinds.argsort(kind="stable"), np.bincount(kinds).cumsum()[:-1])


@dataclass(frozen=True)
class Variogram:
    """Features of a whole track, whose measured averages are 0.

    The first are its level and its distance from the population's mean. The snapshots have scored
    those, and they are here only so that the others can be made independent of them.
    """

    condition: int
    tracks: Tracks
    """Those with several frames."""
    columns: list[int]
    centres: Floats
    scales: Floats
    """Both of shape (species, frames), to take out the course of the population."""
    changes: Floats
    """Shape (lags, species): the usual sizes."""
    means: Floats
    counts: Floats
    """For each feature: the measured mean of its terms, and how many of them a track has."""

    @property
    def given(self) -> int:
        """How many of the first features are not scored."""
        return 2 * len(self.centres)

    def measured(self) -> Floats:
        """Shape (tracks, features)."""
        return self._features(self.tracks.values, self.tracks.frames, self.tracks.rows >= 0)

    def simulated(self, film: Floats, passing: Flags, rng: np.random.Generator) -> Floats:
        """Each cell is seen in the frames of one measured track, if it is `passing` the gates.

        `film` has shape (frames, cells, observed).
        """
        borrowed = rng.integers(self.tracks.rows.shape[1], size=film.shape[1])
        frames = self.tracks.frames[:, borrowed]
        seen = frames, np.arange(film.shape[1])
        return self._features(
            film[seen], frames, (self.tracks.rows >= 0)[:, borrowed] & passing[seen]
        )

    def ratios(self, simulated: Floats) -> Floats:
        """Shape (lags, species): about how many times as much such cells change as the tracks."""
        lags, species = self.changes.shape
        ours, theirs = (
            own[self.given :].reshape(lags, -1)[:, :species] + LEAST_CHANGE
            for own in (simulated.mean(axis=0) + self.means, self.means)
        )
        return np.sqrt(np.maximum(ours, LEAST_CHANGE) / theirs)

    def _features(self, values: Floats, frames: Integers, present: Flags) -> Floats:
        """Each term loses its mean, or the length of a track would pass for noise."""
        sums, counts = self._sums(self._standard(values, frames), present)
        return (sums - counts * self.means) / self.counts

    def _standard(self, values: Floats, frames: Integers) -> Floats:
        species = np.moveaxis(values[..., self.columns], -1, 0)
        standard: Any = (species - self.centres[:, frames]) / self.scales[:, frames]
        return standard.astype(np.float32)

    def _sums(self, standard: Floats, present: Flags) -> tuple[Floats, Floats]:
        sums, counts = [], []
        for terms, kept in self._terms(standard, present):
            sums += [*np.einsum("vft,ft->vt", terms, kept.astype(np.float32))]
            counts += [kept.sum(axis=0)] * len(terms)
        return np.array(sums, dtype=float).T, np.array(counts, dtype=float).T

    def _terms(self, standard: Floats, present: Flags) -> Iterator[tuple[Floats, Flags]]:
        levels = tame(standard)
        yield standard, present
        yield levels * levels, present
        first, second = np.triu_indices(len(standard) * (len(standard) <= MOST_CROSSED), 1)
        for lag, usual in enumerate(self.changes.astype(np.float32)):
            earlier, later = _pairs(lag)
            changes = tame((standard[:, later] - standard[:, earlier]) / usual[:, None, None])
            yield changes * changes, present[later] & present[earlier]
            if len(first):
                before = levels[:, earlier]
                leads = before[first] * changes[second] - before[second] * changes[first]
                crossed = np.vstack([changes[first] * changes[second], leads])
                yield crossed, present[later] & present[earlier]


def _pairs(lag: int) -> tuple[slice, slice]:
    """Of frames 2 ** lag apart. Those that overlap almost wholly would add nothing."""
    apart = 2**lag
    stride = max(apart // 4, 1)
    return np.s_[:-apart:stride], np.s_[apart::stride]


def build_variogram(targets: Sequence[Target], columns: list[int]) -> Variogram | None:
    """For one condition's snapshots, and some of their columns. None if no cell is seen again."""
    if not (targets and columns) or targets[0].tracks is None:
        return None
    tracks = Tracks.of(targets)
    if not len(again := np.flatnonzero((tracks.rows[1:] >= 0).any(axis=0))):
        return None
    tracks = tracks.only(again)
    times, middles = np.concatenate([t.frames for t in targets]), [t.time for t in targets]

    def course(figures: Floats) -> Floats:
        return np.array([np.interp(times, middles, own) for own in figures.T[columns]])

    centres = course(np.array([target.cells.mean(axis=0) for target in targets]))
    sds = np.array([target.cells.std(axis=0) for target in targets])
    scales = course(np.maximum(sds, np.maximum(LEAST_SCALE * sds.mean(axis=0), GRAIN)))
    none = np.zeros(0)
    plain = Variogram(targets[0].condition, tracks, columns, centres, scales, none, none, none)
    standard, present = plain._standard(tracks.values, tracks.frames), tracks.rows >= 0
    # A lag that only a few long tracks reach would have an error that is far from normal.
    lengths, changes = present.sum(axis=0), []
    for lag in range(int(np.median(lengths.repeat(lengths)) - 1).bit_length()):
        earlier, later = _pairs(lag)
        squares = np.square(standard[:, later] - standard[:, earlier])[:, present[later]]
        changes.append(np.sqrt(squares.mean(axis=1) + LEAST_CHANGE**2))
    plain = replace(plain, changes=np.array(changes))
    sums, counts = (own.mean(axis=0) for own in plain._sums(standard, present))
    return replace(plain, means=sums / counts, counts=counts)
