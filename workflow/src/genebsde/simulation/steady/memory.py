"""How long simulated cells remember their state, from their counts at evenly spaced times.

The measure is the variogram V(lag) = E[(x(t + lag) − x(t))²] / 2. Unlike an autocorrelation, it
levels off although cells differ for good, in their rates or conserved totals. It goes on rising
under a trend, a random walk or a slow switch, and swings while an oscillator keeps its phase.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags, Floats, Integers

EARLY, LATE = 0.55, 0.2
"""Two levels of the remaining correlation, a factor of e apart."""
DOUBT = 3.0
"""The standard errors by which a correlation must differ from 0."""
LEAP = 5.0
"""The sds by which one cell must move, and stay, to have switched."""


@dataclass(frozen=True)
class Memory:
    steps: float
    """The slowest relaxation time among the species, in sampling steps."""
    lasting: Flags
    """The species that remember too long for this stretch of time to tell how long."""
    sd: Floats
    """Of each species within one cell."""


def memory(states: Integers) -> Memory:
    """`states` has shape (cells, times, species)."""
    counts = states.astype(float)
    cells, times, _ = counts.shape
    lags = range(1, times)
    spread = np.array([np.square(counts[:, k:] - counts[:, :-k]).mean(axis=1) / 2 for k in lags])
    plateau = spread[times // 2 : 3 * times // 4].mean(axis=0)
    variance = plateau.mean(axis=0)
    gaps = plateau - spread
    gap = np.abs(gaps.mean(axis=1))
    is_clear = gap > DOUBT * gaps.std(axis=1) / np.sqrt(cells)
    # Once a decay has been seen, its tail counts although it sinks into the noise.
    is_clear |= is_clear[0] & np.logical_and.accumulate(gaps.mean(axis=1) > 0)
    correlation = np.where(is_clear, gap / np.maximum(variance, 1e-300), 0.0)
    early, late = (_last_lag_above(level, correlation) for level in (EARLY, LATE))
    # Sampled on a grid, a swinging correlation shows less than its envelope.
    swings = (is_clear & (gaps.mean(axis=1) < -LATE * variance)).any(axis=0)
    steps = np.maximum(late - early, np.where(swings, late / 1.2, late / 2.5))
    # A switch so slow that only a few cells flip is lost in the variogram's standard error.
    sd = np.sqrt(variance)
    flipped = has_switched(states[:, : times // 4], states[:, -(times // 4) :], sd).any(axis=0)
    return Memory(float(steps.max()), (late > times / 3) | flipped, sd)


def has_switched(before: Integers, after: Integers, sd: Floats) -> Flags:
    """Shape (cells, species): whether two stretches of time found a cell in different states."""
    move = np.median(after, axis=1) - np.median(before, axis=1)
    own_sd = np.minimum(before.std(axis=1), after.std(axis=1))
    return np.asarray(np.abs(move) > LEAP * np.maximum(sd, 2 * own_sd))


def _last_lag_above(level: float, correlation: Floats) -> Floats:
    """For each species, by linear interpolation. `correlation` has a row for each lag from 1."""
    lags, species = correlation.shape
    curve = np.vstack([np.ones(species), correlation, np.zeros(species)])
    last = lags + 1 - (curve[::-1] > level).argmax(axis=0)
    above, below = (curve[last + step, np.arange(species)] for step in (0, 1))
    return last + (above - level) / (above - below)
