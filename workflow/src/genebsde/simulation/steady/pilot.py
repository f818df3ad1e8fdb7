"""A few cells that run for ever longer, and what they show of the time that settling takes."""

import warnings
from collections.abc import Mapping

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import SimulationError
from genebsde.simulation.native import Trajectories
from genebsde.simulation.seeds import derive_seed
from genebsde.simulation.steady.memory import has_switched, memory
from genebsde.simulation.steady.relaxation import Kinetics
from genebsde.simulation.steady.stopped_clock import StoppedClock, stopped_at

CELLS = 256
SAMPLES = 64
"""Of each cell in each round. The later half of them is judged."""
VISIBLE, TOLERANCE = 0.4, 0.004
"""A mean's distance from its limit, in sds: the least that the pilot sees, and what may remain."""
LEAST_SD = 0.1
LEAST_RELAXATIONS = 5.0
PROBE_FACTORS = (1 / 32, 4, 16, 64)
STUCK_SHARE = 0.08
"""Of the probes. At most 4% of settled cells can lie 5 sds from the mean."""


class Pilot:
    """After each `run_until`, the attributes describe the later half of that round."""

    def __init__(self, clock: StoppedClock, starts: Integers, seed: int) -> None:
        rows, self._weights = _chosen_rows(len(starts), clock.cell_parameters)
        self._clock, self._seed = clock.of_rows(rows), seed
        first = Trajectories(starts[rows, None], {})
        if clock.model.events:
            first = self._clock.run(starts[rows], np.zeros(1), seed)
        model = stopped_at(clock.model, clock.time)
        own = model.with_derived(self._clock.cell_parameters)
        own |= {name: set_by_events[:, 0] for name, set_by_events in first.parameters.items()}
        self.kinetics = Kinetics(model, {n: v for n, v in own.items() if n in model.parameters})
        self._starts = first.counts[:, 0]
        self._times, self._means = np.zeros(1), np.tensordot(self._weights, first.counts, 1)
        self.events = 0.0
        """In one cell, so far."""
        self._look_at(first.counts, anew=True)

    @property
    def time(self) -> float:
        return float(self._times[-1])

    def run_until(self, end: float) -> None:
        steps = np.linspace(0, end - self.time, SAMPLES + 1)[1:]
        seed = derive_seed(self._seed, "pilot", len(self._times))
        counts = self._clock.run(self.states[:, -1], steps, seed).counts
        self._times = np.append(self._times, self.time + steps)
        self._means = np.vstack([self._means, np.tensordot(self._weights, counts, 1)])
        # Linear laws relax alike from every state.
        self._look_at(counts[:, SAMPLES // 2 + 3 :: 4], anew=not self.theory.is_exact)
        self.events += self.pace * steps[-1]

        self._limit = self._means[-SAMPLES // 4 :].mean(axis=0)
        variance = self._weights @ np.square(self.states - self._limit).mean(axis=1)
        self._sd = np.sqrt(variance + LEAST_SD**2)
        # Where cells differ for good, each must be near its own limit, by its own narrower spread.
        own_variance = self._weights @ np.square(self.states[:, -1] - self.states[:, 0]) / 2
        own_sd = np.sqrt(np.minimum(variance, 1.5 * own_variance) + LEAST_SD**2)
        is_off = np.abs(self._means - self._limit) > VISIBLE * own_sd
        last_off = np.flatnonzero(is_off.any(axis=1)).max(initial=-1)
        self._arrival = float(self._times[min(last_off + 1, len(self._times) - 1)])
        self.changing: Flags = is_off[-SAMPLES // 2 :].any(axis=0)
        self.rising: Flags = self._means[-1] > self._means[-SAMPLES // 2]
        self.remembered = 0.0
        """The slowest relaxation time that the cells' own fluctuations show."""
        if self.theory.is_exact:
            self.has_settled = end >= self._arrival + 3 * self.slowest
            return
        self._memory = memory(counts[:, SAMPLES // 2 :])
        self.changing |= self._memory.lasting
        self.remembered = self._memory.steps * steps[0]
        self.has_settled = end >= 6 * self.slowest and not self.changing.any()

    def duration(self) -> float:
        """The last time at which a mean was visibly off, and then enough to close the gap."""
        ends = self.states.mean(axis=1)
        # A cell's lag shifts the population's mean and sd the more, the further it goes and lies.
        way, place = (np.abs(ends - other) / self._sd for other in (self._starts, self._limit))
        shares = self._weights * ((1 + way) * (1 + place)).max(axis=1)
        return max(
            _time_to_close(self._arrival, self.theory.times, shares),
            _time_to_close(self._arrival, np.array([self.remembered]), np.ones(1)),
        )

    def has_other_states(self) -> bool:
        """Whether copies of some cells, pushed far away, stay away for as long as the pilot ran."""
        if self.theory.is_exact or self.kinetics.model.events:
            return False
        free = self.kinetics.free_species(self.states, max(PROBE_FACTORS))
        rows = np.arange(0, CELLS, 4)
        starts = self.states[rows, -1]
        seed = derive_seed(self._seed, "probes")
        factors = np.random.default_rng(seed).choice(PROBE_FACTORS, starts.shape)
        lengths = self.time * np.linspace(1, 1.5, self.states.shape[1])
        try:
            with warnings.catch_warnings(action="ignore"):
                pushed = np.where(free, np.ceil((starts + 1) * factors), starts).astype(np.int64)
                ends = self._clock.of_rows(rows).run(pushed, lengths, seed).counts
        except SimulationError:  # the laws need not hold so far from where cells go
            return False
        sd = np.maximum(self._memory.sd, LEAST_SD)
        return bool(has_switched(self.states[rows], ends, sd).any(axis=1).mean() > STUCK_SHARE)

    def _look_at(self, states: Integers, *, anew: bool) -> None:
        self.states = states
        self.pace = float(self.kinetics.rates(states).sum(axis=2).mean())
        """Events in one cell per unit of time."""
        if anew:
            self.theory = self.kinetics.relaxation(states)
            self.slowest = float(
                np.quantile(self.theory.times, 0.9, weights=self._weights, method="inverted_cdf")
            )
            """By the rate laws, the relaxation time that nine cells in ten do not exceed."""


def _chosen_rows(cells: int, own: Mapping[str, Floats]) -> tuple[Integers, Floats]:
    """Rows and their weights. Cells with extreme parameters are favoured: the slowest are there."""
    chance = np.ones(cells)
    for values in filter(np.ptp, own.values()):
        _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
        tail = np.minimum(ties.cumsum(), ties[::-1].cumsum()[::-1]) / cells
        chance = np.maximum(chance, tail[places] ** -0.5)
    order = np.argsort(chance, kind="stable")
    marks = (np.arange(CELLS) + 0.5) / CELLS * chance.sum()
    rows = order[np.searchsorted(chance[order].cumsum(), marks)]
    return rows, 1 / chance[rows] / (1 / chance[rows]).sum()


def _time_to_close(arrival: float, relaxation: Floats, shares: Floats) -> float:
    """When Σ share × exp(−t / relaxation) has fallen from `VISIBLE` at arrival to `TOLERANCE`."""
    if not relaxation.any():
        return arrival
    rates, logs = 1 / relaxation[relaxation > 0], np.log(shares[relaxation > 0])

    def gap(time: float) -> float:
        return float(np.logaddexp.reduce(logs - rates * time))

    goal = min(gap(arrival) + np.log(TOLERANCE / VISIBLE), gap(0.0) - LEAST_RELAXATIONS)
    low, high = arrival, arrival + LEAST_RELAXATIONS * float(relaxation.max())
    while high - low > 0.005 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if gap(middle) > goal else (low, middle)
    return high
