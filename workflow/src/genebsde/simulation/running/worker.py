"""One thread's share of a simulation: runs the kernel in short bursts."""

import struct
from collections.abc import Mapping
from typing import Any, get_type_hints

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import EventLimitError, SimulationError
from genebsde.simulation.compiling.program import Program
from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.cache import Kernel
from genebsde.simulation.kernel.layout import LANES, Job, Status
from genebsde.simulation.running.faults import explain, too_many_events
from genebsde.simulation.running.pace import Pace

WORK_PER_BURST = 2**22
"""In instructions: some tens of milliseconds, after which Python sees progress and Ctrl-C."""
LAYOUT = "".join("d" if hint is float else "q" for hint in get_type_hints(Job).values())


class Worker:
    def __init__(
        self, kernel: Kernel, program: Program, request: Mapping[str, Any], max_events: int
    ) -> None:
        self._kernel = kernel
        self._program = program
        self._max_events = max_events
        memory = _aligned_rows(program.initial_rows)
        memory[at.NEXT_OUTPUT] = np.inf
        shapes = program.fields.get("shape_count", 0)
        flowed = request["time_count"] * program.fields["flows"]
        self._job = Job(
            **program.fields,
            **request,
            memory=memory,
            lane_cells=np.full(LANES, -1, dtype=np.int64),
            lane_outputs=np.zeros(LANES, dtype=np.int64),
            lane_pieces=np.zeros(LANES, dtype=np.int64),
            lane_births=np.zeros(LANES, dtype=np.int64),
            report=np.zeros(at.REPORT_SIZE, dtype=np.int64),
            fast=np.zeros(program.fields["reactions"], dtype=np.int64),
            kept_rates=np.zeros((LANES, program.fields.get("groups", 0), at.GROUP)),
            chosen=np.zeros(LANES, dtype=np.int64),
            queues=np.zeros((shapes, LANES), dtype=np.int64),
            queue_lengths=np.zeros(shapes, dtype=np.int64),
            flowed=np.zeros((LANES, flowed)),
            waiting=_aligned_rows(np.zeros(at.VARIABLES + 2 * len(program.model.species) + flowed)),
            waiting_cells=np.zeros(LANES, dtype=np.int64),
        )
        self._record = _pack(self._job)
        self._pace = Pace(max_events, program.step_cost)
        self._burst = min(WORK_PER_BURST // program.step_cost + 1, self._pace.lap)
        self._steps_in_lap = 0

    def advance(self) -> bool:
        """Run one burst. False once there is nothing left to do."""
        status = Status(self._kernel(self._record.ctypes.data, self._burst))
        if status == Status.DONE:
            return False
        if status != Status.RUNNING:
            raise SimulationError(explain(status, self._program, self._job, self._max_events))
        self._steps_in_lap += self._burst
        if self._steps_in_lap >= self._pace.lap:
            self._finish_lap()
        return True

    def cells_done(self) -> float:
        """Finished cells, and the finished share of those in flight."""
        job = self._job
        elapsed = np.minimum(job.memory[at.TIME, self._live()], job.times[-1]) - job.start_time
        return float(
            job.report[at.FINISHED] + elapsed.sum() / (job.times[-1] - job.start_time or 1)
        )

    @property
    def steps(self) -> int:
        return int(self._job.report[at.STEPS])

    def _live(self) -> Flags:
        return np.isfinite(self._job.memory[at.NEXT_OUTPUT])

    def _finish_lap(self) -> None:
        job = self._job
        # A stop may switch the fast reactions off, so the forecast does not look past it.
        horizons = np.minimum(job.memory[job.stop_row], job.times[-1])
        cells = np.where(self._live(), job.lane_cells, -1)
        lane = self._pace.hopeless_lane(self._steps_in_lap, cells, job.memory[at.TIME], horizons)
        if lane is not None:
            raise EventLimitError(too_many_events(self._program, job, lane, self._max_events))
        self._steps_in_lap = 0


def _aligned_rows(initial: Floats) -> Floats:
    """Working memory in which every row starts at a multiple of its own size, as vectors must."""
    buffer = np.empty((len(initial) + 1) * LANES)
    skip = -buffer.ctypes.data % (LANES * buffer.itemsize) // buffer.itemsize
    rows = buffer[skip : skip + len(initial) * LANES].reshape(-1, LANES)
    rows[:] = initial[:, None]
    return rows


def _pack(job: Job) -> np.ndarray:
    """The job as the kernel reads it: numbers as they are, and arrays by their addresses."""
    values = [field.ctypes.data if isinstance(field, np.ndarray) else field for field in job]
    return np.frombuffer(struct.pack(LAYOUT, *values), dtype=np.int64).copy()
