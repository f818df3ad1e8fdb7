"""The one way to run an experiment: start or settle the cells, and follow each condition."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells
from genebsde.experiment.settling import Settling
from genebsde.experiment.starts import starting_counts
from genebsde.model.limits import MAX_EVENTS
from genebsde.progress import Progress, silent
from genebsde.simulation.native import NativeEngine, Trajectories, simulate_trajectories
from genebsde.simulation.seeds import derive_seed

Starts = Callable[[Mapping[str, Floats]], Integers]
"""From the cells' own parameters, which initial assignments follow, to their counts."""


@dataclass(frozen=True)
class Simulator:
    engine: NativeEngine = "native"
    threads: int | None = None
    max_events: int = MAX_EVENTS
    progress: Progress = silent


@dataclass(frozen=True)
class Outcome:
    """Each holds an entry for every condition that was run."""

    starts: dict[int, Integers] = field(default_factory=dict)
    trajectories: dict[int, Trajectories] = field(default_factory=dict)


def run_cells(
    cells: Cells,
    times: Mapping[int, Floats],
    simulator: Simulator,
    seed: int,
    starts: Starts | None = None,
    settling: Settling | None = None,
) -> Outcome:
    """The same cells under each condition in `times`, which share their settling where they can.

    `starts` takes the place of the model's initial values, unless the cells settle.
    `settling` remembers how long that takes, for later runs with similar values.
    """
    experiment, outcome = cells.experiment, Outcome()
    model, settling = experiment.model, settling or Settling()
    settled: dict[Any, Integers] = {}
    for condition, kept in times.items():
        how: dict[str, Any] = {
            "seed": derive_seed(seed, "condition", condition) if condition else seed,
            "start_time": experiment.start_time,
            "engine": simulator.engine,
            "threads": simulator.threads,
            "max_events": simulator.max_events,
        }
        own, under = cells.parameters(condition), cells.settled_under(condition)
        if not experiment.steady:
            counts = (
                cells.grown(starts(own), seed)
                if starts
                else starting_counts(model, own, cells.count)
            )
        elif under in settled:
            counts = settled[under]
        else:
            counts = settled[under] = settling.settled(cells, condition, simulator.progress, how)
        outcome.starts[condition] = counts
        outcome.trajectories[condition] = simulate_trajectories(
            experiment.model_under(condition),
            counts,
            kept,
            cell_parameters=own | cells.scheduled(condition),
            progress=simulator.progress,
            divisions=cells.lines.divisions if cells.lines else None,
            **how,
        )
    return outcome
