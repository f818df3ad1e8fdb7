"""What the kernel and its callers agree on: rows of working memory, instructions, the job record.

Working memory is a table with one column, or lane, for each cell in flight.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from genebsde.arrays import Floats, Integers

LANES = 32
ALL_LANES = 2**LANES - 1
LARGEST_COUNT = 1e15
"""Counts are held as floats, which are exact up to 2⁵³."""
LONGEST_CASCADE = 10_000
"""How many events may fire at one instant."""

# The first rows of working memory. NEXT_OUTPUT is infinite in a lane that holds no cell.
TIME = 0
WINDOW = 1
WINDOW_END = 2
NEXT_OUTPUT = 3
GENERATOR = 4  # four rows
LEAP = 8  # the longest leap that error control allows
STIFFNESS = 9  # the fastest rate of relaxation that recent leaps have met
STRETCH = 10  # the length to try for the next stretch of ticks
STRETCH_END = 11
TICK = 12  # its length
TICK_END = 13
READING = 14  # the time that rate laws see during the tick, or from which flows are carried
VARIABLES = 15  # the species, then the parameters that events set

# Each reaction's rows for leaps, from `Job.leap_row` on.
FIRST_RATE = 0
MIDDLE_RATE = 1
EXTENT = 2
NOISE = 3
CARRIED = 4
LEAP_SIZE = 5

# A dividing cell's rows, from `Job.cycle_row` on.
DUE = 0
BORN = 1
GROWTH_RATE = 2

# The entries of `Job.report`.
FAULTY_LANE = 0
FAULTY_ITEM = 1
CLAIMED_NEXT = 2
CLAIMED_END = 3
FINISHED = 4
OVERFLOWED = 5  # 1 + the species that passed LARGEST_COUNT
STEPS = 6  # summed over the lanes that held a cell
STALE = 7  # the lanes whose kept rates are out of date
TURNS = 8  # three entries: how long each kind of the hybrid engine's rounds has yet to wait
WAITING = 11  # how many finished cells wait for their passive counts
REPORT_SIZE = 12

# The columns of `Job.events`. The first five name rows.
TRIGGER = 0
PRIORITY = 1
WAS_TRUE = 2
PENDING = 3
INITIALLY_TRUE = 4
PERSISTENT = 5
VALUES_FROM_TRIGGER_TIME = 6
FIRST_ASSIGNMENT = 7
END_ASSIGNMENT = 8
EVENT_SIZE = 9

# The columns of `Job.assignments`, all rows.
TARGET = 0
VALUE = 1
SAVED = 2
ASSIGNMENT_SIZE = 3

# The columns of `Job.shapes`, all rows.
OPERAND_ROW = 0  # the first
LAW_ROW = 1
RATE_ROW = 2  # the law, or 0 while a reactant is lacking
SHAPE_SIZE = 3
GROUP = 16
"""How many of a large network's rates share a sum."""

INSTRUCTION_SIZE = 5
"""An operation, the row of its result, and up to three operands a, b and c."""


class Op(IntEnum):
    ADD = 0
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MULTIPLY_ADD = auto()  # a b + c
    MIN = auto()
    MAX = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    IF = auto()
    ABS = auto()
    FLOOR = auto()
    SQRT = auto()
    EXP = auto()
    SIGMOID = auto()  # a / (1 + e^−b)
    LN = auto()
    RAISE = auto()  # a^b, as e^(b ln a) wherever that is right
    REQUIRE = auto()  # the rate a, or 0 where the count b is below c
    SIN = auto()
    COS = auto()
    # The rest go through the C library, a lane at a time.
    POWER = auto()
    REM = auto()
    GAMMA = auto()
    TAN = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ARCSIN = auto()
    ARCCOS = auto()
    ARCTAN = auto()
    ARCSINH = auto()
    ARCCOSH = auto()
    ARCTANH = auto()


class Section(IntEnum):
    """The parts of a program, each run at its own point of a step."""

    TRIGGERS = 0
    ASSIGNMENTS = 1
    STOP = 2
    BOUNDS = 3
    CLOCK = 4  # the part of the rates that reads no species
    RATES = 5
    RANGES = 6
    CLOCK_RANGES = 7
    FLOWS = 8
    SHAPES = 9  # and on: one for each shape of law, in a large network


class Status(IntEnum):
    RUNNING = 0
    DONE = 1
    BAD_RATE = 2
    BAD_ASSIGNMENT = 3
    ENDLESS_EVENTS = 4
    TOO_MANY_MOLECULES = 5


NO_TABLE: Integers = np.zeros(0, dtype=np.int64)


class Job(NamedTuple):
    """One thread's view of a simulation. Each field crosses to the kernel as eight bytes."""

    # The model
    code: Integers
    sections: Integers
    """Where each section starts in `code`, and where the last one ends."""
    species: int
    changing: int
    changing_start: Floats
    own_count: int
    own_rows: Integers
    """The rows that take a cell's own constants, from `own_values`."""
    reactions: int
    rate_rows: Integers
    change_starts: Integers
    """Reaction j adds change_sizes[k] to change_rows[k], from k = change_starts[j] on."""
    change_rows: Integers
    change_sizes: Floats
    event_count: int
    events: Integers
    assignments: Integers
    cumulative_row: int
    stop_row: int
    """Holds the next time at which a comparison with the clock changes."""
    thinning: int
    bound_row: int
    """Holds a bound on the total rate over the window; not finite if the window must shrink."""
    # The request, shared by all threads
    key: int
    first_cell: int
    """How many cells came before this request, for their random streams."""
    cells: int
    starts: Integers
    own_values: Floats
    """Shape (own_count, cells)."""
    pieces: Floats
    """The inputs over time, shape (pieces, piece_size). Each piece begins with its end."""
    first_pieces: Integers
    """Where each cell's pieces begin."""
    births: Floats
    first_births: Integers
    """Where each cell's line begins, if cells divide."""
    start_time: float
    time_count: int
    times: Floats
    counts: Integers
    changed_values: Floats
    unclaimed: Integers
    starved: Integers
    """Set for each instruction that held back a reaction for want of reactants."""
    # This thread's own
    memory: Floats
    lane_cells: Integers
    lane_outputs: Integers
    lane_pieces: Integers
    lane_births: Integers
    report: Integers
    fast: Integers
    """For each reaction, the lanes in which it leaps."""
    kept_rates: Floats
    """In a large network: shape (LANES, groups, GROUP)."""
    chosen: Integers
    queues: Integers
    """For each shape, where in `kept_rates` the rates that wait to be worked out belong."""
    queue_lengths: Integers
    flowed: Floats
    """Shape (LANES, times, flows)."""
    waiting: Floats
    """Rows for finished cells: from VARIABLES on, two for each species, then what has flowed."""
    waiting_cells: Integers
    # The model, if it has a schedule or rate rules
    piece_size: int = 0
    piece_row: int = 0
    """The first of the rows that hold a cell's present piece."""
    # The model, if cells divide
    cycle_row: int = 0
    halved_count: int = 0
    halved_rows: Integers = NO_TABLE
    """Those of the counts and the flows that are shared out."""
    # The model, if it is large enough to update only the rates that change
    groups: int = 0
    group_row: int = 0
    shape_count: int = 0
    shapes: Integers = NO_TABLE
    update_starts: Integers = NO_TABLE
    updates: Integers = NO_TABLE
    """For each rate that a firing changes: its reaction, shape, number of operands, their rows."""
    touched_starts: Integers = NO_TABLE
    touched: Integers = NO_TABLE
    """The groups of those rates."""
    guards: Integers = NO_TABLE
    """Each reaction's place in `starved`."""
    # The model, for the Poisson engine
    flows: int = 0
    flow_row: int = 0
    flow_origins: Integers = NO_TABLE
    """The species that a flow's molecules were at the last output, or -1 for new ones."""
    flow_places: Integers = NO_TABLE
    """The species that they are now. An origin's flows begin with that to itself."""
    flow_rows: Integers = NO_TABLE
    """These hold the flows after a step."""
    flow_stop_row: int = 0
    """Holds the time up to which a step may carry them."""
    # The model, for the hybrid engine
    exact_cost: int = 1
    leap_cost: int = 0
    """These are in direct steps, and so is the work that the hybrid engine reports."""
    round_steps: int = 0
    """How many exact steps a cell takes before it considers a leap again."""
    leap_row: int = 0
    base_row: int = 0
    """The first of the counts at a leap's start."""
    low_row: int = 0
    high_row: int = 0
    """These start the two ends of the box that the counts stay in. They are also scratch space."""
    rough: Integers = NO_TABLE
    """Set for each reaction whose law has a kink or varies in time."""
    guarded: int = 0
    """Whether the section RANGES has anything to check."""
    steady_row: int = 0
    """Holds whether every trigger and condition keeps its value, within the box and the window."""
    timed_count: int = 0
    timed: Integers = NO_TABLE
    range_rows: Integers = NO_TABLE
    """These hold how far time may move the rate of each of the `timed` reactions."""
    unseen_rows: Integers = NO_TABLE
    """These hold the most firings that a leap can miss, by reading those rates at three times."""
    least_stretch: float = math.inf
    """The firings that a stretch of ticks must hold, to be cheaper than thinning."""
    term_change_row: int = 0
