"""The options of `simulate`."""

from genebsde.model.limits import MAX_EVENTS
from genebsde.options import kinds
from genebsde.options.cells import REAL_CELLS
from genebsde.options.inference import ROLES, SCHEDULE
from genebsde.options.kinds import Group, Option
from genebsde.options.table import CONDITION

SIMULATION = Group(
    "what to simulate",
    (
        Option("at", "0,50,100", "the times to report", kinds.TIMES, required=True),
        Option(
            "cells",
            "N",
            "how many cells (with --start-from, default: one for each row)",
            kinds.whole_number(1),
        ),
        Option(
            "engine",
            None,
            "poisson solves for reporters; hybrid approximates large counts; gillespy2 needs g++",
            kinds.choice("native", "poisson", "hybrid", "gillespy2"),
            default="native",
        ),
        Option(
            "start",
            None,
            "from the model's initial values (the default), or settled until the start time",
            kinds.choice("initial", "steady"),
        ),
        Option("start_from", "TABLE", "a start for each cell, in molecules", kinds.PATH),
        Option("start_time", "T0", "the model's time at the start (default: 0)", kinds.number()),
        Option(
            "calibration",
            "DIR",
            "a result of infer --fit, whose values, effects, start and start time are taken over",
            kinds.PATH,
        ),
        SCHEDULE,
        CONDITION,
        Option(
            "max_events",
            "N",
            "the limit on events in one trajectory",
            kinds.whole_number(1),
            default=MAX_EVENTS,
        ),
    ),
)
EFFECTS = Group(
    REAL_CELLS.title,
    (*REAL_CELLS.options, *(o for o in ROLES.options if o.name in ("scale", "offset"))),
)
