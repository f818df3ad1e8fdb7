"""How many cells each part of the fit simulates, given what one cell costs."""

from dataclasses import dataclass

import numpy as np

from genebsde.joint.fitting.score import Scorer

# One simulation may evaluate this many rate laws before it gives up precision for time.
LAWS_PER_IMAGE = 6e9
LAWS_FOR_ROUGH_SLOPES = 4e8
MOST_IMAGE = 200_000
# Slopes from too few paths are noisy, and a search then stalls: so many for each unknown.
ROUGH_SLOPES, FINE_SLOPES, FINAL_SLOPES = 1000, 5000, 15_000
# The last two are for so many measured cells. The slopes' noise counts by cells / paths, so fewer
# cells need fewer paths, down to a third.
MANY_CELLS, LEAST_SHARE = 5000, 1 / 3


@dataclass(frozen=True)
class Effort:
    """Simulated cells for the image of a law and for its slopes, and the most steps to take."""

    image: int
    slopes: int
    steps: int


@dataclass(frozen=True)
class Efforts:
    """To explore, to polish what is plausible, and to take the last step and judge it."""

    rough: Effort
    fine: Effort
    final: Effort
    misfit: Effort
    """In place of `final`, where the model's miss dwarfs the noise."""


def plan_efforts(scorer: Scorer, cost: float) -> Efforts:
    """`cost` is the number of rate laws that one cell evaluates."""
    forward = scorer.forward
    cells, unknowns = max(len(target.cells) for target in forward.targets), len(forward.unknowns)
    least = max(3000, 20 * max(map(len, scorer.means)))

    def image(multiple: int, floor: int) -> int:
        wanted = np.clip(multiple * cells, floor, MOST_IMAGE)
        return int(max(min(wanted, LAWS_PER_IMAGE / cost), min(wanted, cells, 20_000), 2 * least))

    def slopes(usual: int, for_each_unknown: float, budget: float) -> int:
        wanted = min(for_each_unknown * unknowns, budget * LAWS_FOR_ROUGH_SLOPES / cost, 100_000)
        return int(max(usual, wanted))

    usual = max(min(image(1, 10_000), 20_000), 4 * least)
    rough = Effort(image=least, slopes=slopes(least, ROUGH_SLOPES, 1), steps=25)
    if forward.problem.quick:
        coarse = min(image(3, 10_000), 20_000)
        fine, final = Effort(coarse, 2 * rough.slopes, 6), Effort(coarse, rough.slopes, 1)
    else:
        share = np.clip(sum(len(t.cells) for t in forward.targets) / MANY_CELLS, LEAST_SHARE, 1)
        fine = Effort(image(2, 10_000), slopes(usual, share * FINE_SLOPES, 2), steps=6)
        final = Effort(image(10, 20_000), slopes(usual, share * FINAL_SLOPES, 5), steps=4)
    misfit = Effort(2 * least, rough.slopes, steps=1) if forward.guesses else final
    return Efforts(rough, fine, final, misfit)
