"""Keeps a simulation that continues another from drawing the same random numbers again.

Its seed is derived from the user's and from all that it starts from, so it differs from the seed
of the run that made the table. Only a chain of runs that returns to the very same table could
repeat one. A DataFrame carries the seeds used so far, and a file, which cannot, gets a warning.
"""

import hashlib
import warnings

import numpy as np
import pandas as pd

from genebsde.arrays import Flags
from genebsde.experiment.given_starts import SEEDS_USED, GivenStarts
from genebsde.simulation.seeds import derive_seed

FEW_CELLS = 20
"""If fewer cells change in a run, chance can bring the same table round again."""


def continued_seed(seed: int, given: GivenStarts, start_time: float, end_time: float) -> int:
    digest = hashlib.sha256()
    for part in (given.counts, *given.parameters.values(), [start_time, end_time]):
        digest.update((np.asarray(part) + 0.0).astype("<f8").tobytes())
    own = derive_seed(seed, "continued", digest.hexdigest())
    if str(own) in given.seeds_used:
        return derive_seed(own, len(given.seeds_used))
    return own


def mark_as_continued(
    table: pd.DataFrame, given: GivenStarts, seed: int, start_time: float, changed: Flags
) -> None:
    """`changed` has shape (cells, species): whether a count ended other than it began."""
    table.attrs[SEEDS_USED] = f"{given.seeds_used} {seed}"
    cells = int(changed.any(axis=1).sum())
    if given.is_simulated_file and start_time == 0 and cells < FEW_CELLS:
        warnings.warn(
            f"Only {cells} of the cells changed, so a chain of such runs can come back to the "
            "same table, and would then repeat its random numbers. Give each run its own "
            "--start-time or --seed.",
            stacklevel=3,
        )
