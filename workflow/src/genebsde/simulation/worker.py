"""One thread's share of a simulation: runs the kernel in short bursts and explains its faults."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import SimulationError
from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.cache import load_kernel
from genebsde.simulation.kernel.layout import LANES, Job, Status
from genebsde.simulation.program import Program

WORK_PER_BURST = 2**22
"""In instructions: some tens of milliseconds, after which Python sees progress and Ctrl-C."""
PACE_STEPS = 2**19
"""The number of steps over which a trajectory's pace is measured."""
SLOWING = 1.01
SPECIES_SHOWN = 12


class Worker:
    def __init__(self, program: Program, request: Mapping[str, Any], max_events: int) -> None:
        self._program = program
        self._max_events = max_events
        self._kernel = load_kernel()
        self._memory = _aligned_rows(program.initial_rows)
        self._memory[at.NEXT_OUTPUT] = np.inf
        self._job = Job(
            **program.fields,
            **request,
            memory=self._memory,
            lane_cells=np.full(LANES, -1, dtype=np.int64),
            lane_outputs=np.zeros(LANES, dtype=np.int64),
            report=np.zeros(at.REPORT_SIZE, dtype=np.int64),
        )
        self._record = _pack(self._job)
        step_cost = 16 + len(self._job.code) + 2 * self._job.reactions
        self._burst = min(2 ** (WORK_PER_BURST // step_cost).bit_length(), PACE_STEPS, max_events)
        self._steps_since_check = 0
        self._watched_cells = np.full(LANES, -1)
        self._watched_times = np.zeros(LANES)
        self._durations = np.full(LANES, np.nan)
        self._steps = np.zeros(LANES)

    def advance(self) -> bool:
        """Run one burst. False once there is nothing left to do."""
        status = Status(self._kernel(self._record.ctypes.data, self._burst))
        if status == Status.DONE:
            return False
        if status != Status.RUNNING:
            raise SimulationError(self._explain(status))
        self._steps_since_check += self._burst
        if self._steps_since_check >= min(PACE_STEPS, self._max_events):
            self._check_pace()
        return True

    def cells_done(self) -> float:
        """Finished cells, and the finished share of those in flight."""
        job = self._job
        elapsed = np.minimum(self._memory[at.TIME, self._live()], job.times[-1]) - job.start_time
        return float(
            job.report[at.FINISHED] + elapsed.sum() / (job.times[-1] - job.start_time or 1)
        )

    def _live(self) -> Flags:
        return np.isfinite(self._memory[at.NEXT_OUTPUT])

    def _check_pace(self) -> None:
        """Refuse a trajectory that is past the limit, or is heading past it without slowing."""
        job, steps, live = self._job, self._steps_since_check, self._live()
        now = np.where(live, self._memory[at.TIME], 0.0)
        same = live & (job.lane_cells == self._watched_cells)
        durations = np.where(same, now - self._watched_times, np.nan)
        self._steps = np.where(same, self._steps + steps, 0)
        # A stop may switch the fast reactions off, so the forecast does not look past it.
        remaining = np.minimum(self._memory[job.stop_row], job.times[-1]) - now
        heading_past = remaining * steps > (self._max_events - self._steps) * durations
        stuck = durations == 0
        hopeless = (heading_past & (durations <= SLOWING * self._durations)) | stuck
        refused = hopeless | (self._steps >= self._max_events)
        if refused.any():
            raise SimulationError(self._too_many_events(int(refused.argmax())))
        self._watched_cells, self._watched_times = job.lane_cells.copy(), now
        self._durations, self._steps_since_check = durations, 0

    def _state(self, lane: int) -> str:
        model = self._program.model
        counts = self._memory[at.VARIABLES :, lane]
        order = range(len(model.species))
        shown = [f"{model.species[i].id} = {counts[i]:.0f}" for i in order]
        return f"at time {self._memory[at.TIME, lane]:.6g} with {', '.join(shown)}"

    def _too_many_events(self, lane: int) -> str:
        rates = np.nan_to_num(self._memory[self._job.rate_rows, lane])
        busiest = ""
        if rates.any():
            reaction = self._program.model.reactions[int(rates.argmax())]
            busiest = f", reaction '{reaction.id}' fires {rates.max():.3g} times per unit of time"
        return (
            f"A trajectory would take more than the limit of {self._max_events:,} events to reach "
            f"time {self._job.times[-1]:g}: {self._state(lane)}{busiest}. The population explodes, "
            "or the counts or rates are too large for exact simulation. Check the rates, ask for an "
            "earlier time, or use a smaller --system-size."
        )

    def _explain(self, status: Status) -> str:
        job, model = self._job, self._program.model
        lane, item = int(job.report[at.FAULTY_LANE]), int(job.report[at.FAULTY_ITEM])
        if status == Status.BAD_RATE:
            rates = self._memory[job.rate_rows, lane]
            bad = ~(np.isfinite(rates) & (rates >= 0))
            if not bad.any():
                return self._too_many_events(lane)
            index = int(bad.argmax())
            return (
                f"Reaction '{model.reactions[index].id}' has the rate {rates[index]:g} "
                f"{self._state(lane)}. A rate must be finite and not negative: correct the rate "
                "law or its parameters, and write a net rate as two reactions."
            )
        if status == Status.BAD_ASSIGNMENT:
            event, target = [(e.id, name) for e in model.events for name in e.assignments][item]
            value = self._memory[job.assignments[item, at.SAVED], lane]
            return (
                f"Event '{event}' sets {target} to {value:g} {self._state(lane)}. A parameter must "
                f"be finite, and a count from 0 to {at.LARGEST_COUNT:g}: correct the assignment."
            )
        return (
            f"Event '{model.events[item].id}' is one of a chain of events that trigger each other "
            f"more than {at.LONGEST_CASCADE:,} times {self._state(lane)}. Correct their triggers."
        )


def _aligned_rows(initial: Floats) -> Floats:
    """Working memory in which every row starts at a multiple of its own size, as vectors must."""
    buffer = np.empty((len(initial) + 1) * LANES)
    skip = -buffer.ctypes.data % (LANES * buffer.itemsize) // buffer.itemsize
    rows = buffer[skip : skip + len(initial) * LANES].reshape(-1, LANES)
    rows[:] = initial[:, None]
    return rows


def _pack(job: Job) -> np.ndarray:
    """The job as the kernel reads it: numbers as they are, and arrays by their addresses."""
    layout = "".join("d" if isinstance(field, float) else "q" for field in job)
    values = (field.ctypes.data if isinstance(field, np.ndarray) else field for field in job)
    return np.frombuffer(struct.pack(layout, *values), dtype=np.int64).copy()
