"""The options of `infer`."""

from genebsde.options import kinds
from genebsde.options.kinds import Group, Option
from genebsde.options.model import MODEL
from genebsde.options.run import RUNNING
from genebsde.options.table import TABLE

SAMPLES = 20_000

REQUEST = Group(
    "what to infer",
    (
        Option(
            "method",
            None,
            "paper assumes one starting point, and genes in lockstep",
            kinds.choice("joint", "paper"),
            default="joint",
        ),
        Option(
            "time",
            "T",
            "when the snapshot was taken, in the model's unit of time",
            kinds.number(),
            required=True,
        ),
        Option(
            "at",
            "0,50,100",
            "the times to report, from the start time to T",
            kinds.TIMES,
            required=True,
        ),
        Option("start_time", "T0", "since when the model has held", kinds.number(), default=0),
        Option(
            "start",
            None,
            "whether the cells began alike or varied; with auto, the data decide",
            kinds.choice("auto", "point", "spread"),
            default="auto",
        ),
        Option("samples", "N", "how many paths to draw", kinds.whole_number(2), default=SAMPLES),
    ),
)
ROLES = Group(
    "what was measured (value = scale * molecules + offset)",
    (
        Option(
            "scale",
            "SPECIES=UNITS_PER_MOLECULE",
            "measured units for each molecule (default: 1, for counts)",
            kinds.numbers(exclusiveMinimum=0),
        ),
        Option(
            "offset",
            "SPECIES=BACKGROUND",
            "the measured value at 0 molecules (default: 0)",
            kinds.numbers(),
        ),
        Option(
            "known", "SPECIES", "a measured species that starts at the model's value", kinds.NAMES
        ),
        Option("unknown", "SPECIES", "a hidden species whose start is to be inferred", kinds.NAMES),
    ),
)
RATES = Group(
    "uncertain rates, which widen the intervals",
    (
        Option(
            "rate_sd",
            "NAME=VALUE",
            "a parameter's relative sd: 0.1 is 10%",
            kinds.numbers(minimum=0),
        ),
        Option("rate_draws", "TABLE", "posterior draws of parameters", kinds.PATH),
    ),
)
READING = (TABLE, MODEL)
INFER = (REQUEST, ROLES, *READING, RATES, RUNNING)
