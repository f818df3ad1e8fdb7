"""How many cells to simulate: as many as the measured ones are worth, within what they cost."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.settings import Settings
from genebsde.joint.trials.forward import MOST_STEPS
from genebsde.joint.trials.scorer import SPREAD, Scorer

FEWEST_CELLS = 2000
FEATURE_LAWS = 20
"""What one feature or one frame of a cell costs, in rate laws."""
SLOPE_TO_NOISE = 6.0
MOST_COST_GROWTH = 20


def most_events(cost: float, patience: float = 1.0) -> int:
    """A trial whose cells need many times the usual `cost` is given up."""
    return int(np.clip(MOST_COST_GROWTH * cost, patience * MOST_STEPS / 5, 5 * MOST_STEPS))


@dataclass(frozen=True)
class Effort:
    scorer: Scorer
    settings: Settings
    cost: float
    """The rate laws that one cell evaluates."""
    missed: Floats
    """The variance of the departure that the fit allows for, for each order."""

    @property
    def worths(self) -> Floats:
        """For each order, the cells that a snapshot is worth: fewer if the model misses it."""
        cells = self.scorer.cells
        return 1 / (cells.sum() / (cells @ cells) + self.missed)

    @property
    def importance(self) -> Floats:
        """Of each feature, beside the means."""
        return np.clip(self.worths / self.worths[0], 0.01, 1.0)[self.scorer.orders]

    @property
    def _filmed_cost(self) -> float:
        """With the frames that windows hold."""
        forward = self.scorer.forward
        return self.cost + FEATURE_LAWS * forward.pooled_frames * len(forward.targets[0].exact)

    @property
    def most_cells(self) -> float:
        affordable = self.settings.most_laws / self._filmed_cost
        return float(np.clip(affordable, FEWEST_CELLS, self.settings.most_cells))

    @property
    def last_cells(self) -> float:
        """For all the last rounds together."""
        settings, worth = self.settings, self.worths[: SPREAD + 1].max()
        # All snapshots see the same simulated cells, whose noise then does not average out.
        wanted = settings.oversampling * worth * np.sqrt(len(self.scorer.cells))
        wanted /= self.scorer.least_contrast
        work = self._filmed_cost + FEATURE_LAWS * len(self.scorer.mean)
        least = min(settings.least_cells, settings.least_laws / work)
        return float(min(max(wanted, least, FEWEST_CELLS), self.most_cells))

    @property
    def least_tolerance(self) -> float:
        """The design must be wider than the posterior, and its slopes stand out from the noise."""
        cells, snapshots = self.scorer.cells, len(self.scorer.features)
        wider = (self.settings.widening**2 - 1) / cells[snapshots:].min(initial=cells.mean())
        return float(np.sqrt(wider + SLOPE_TO_NOISE * self.importance.sum() / self.last_cells))

    def cells_at(self, tolerance: float) -> float:
        """For one of the earlier rounds."""
        return min((3 * len(self.scorer.mean) + 100) / tolerance**2, self.last_cells / 4)
