"""The options of `infer`."""

from genebsde.options import kinds, text
from genebsde.options.cells import REAL_CELLS
from genebsde.options.kinds import Group, Kind, Option
from genebsde.options.model import MODEL
from genebsde.options.run import RUNNING
from genebsde.options.table import COURSE, CYTOMETRY, TABLE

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
        ),
        Option(
            "at",
            "0,50,100",
            "the times to report, from the start on; any after the last snapshot are forecasts; "
            "with --fit or a time course, the default is the snapshots' times",
            kinds.TIMES,
        ),
        Option("start_time", "T0", "since when the model has held", kinds.number(), default=0),
        Option(
            "start",
            None,
            "whether the cells began alike, varied or settled; with auto, the data decide",
            kinds.choice("auto", "point", "spread", "steady"),
            default="auto",
        ),
        Option("samples", "N", "how many paths to draw", kinds.whole_number(2), default=SAMPLES),
        Option(
            "engine",
            None,
            "native fires each reaction, poisson solves for reporters, hybrid leaps; auto chooses",
            kinds.choice("auto", "native", "poisson", "hybrid"),
            default="auto",
        ),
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
            "a parameter's relative sd: 0.1 is 10%. With --fit NAME, it is that value's prior",
            kinds.numbers(minimum=0),
        ),
        Option("rate_draws", "TABLE", "posterior draws of parameters", kinds.PATH),
        Option(
            "exact",
            None,
            "the rates are right, and cells and instrument are as the options say; without it, "
            "one snapshot's intervals doubt all three",
            kinds.SWITCH,
            False,
        ),
    ),
)
_NAMES_OR_BOUNDS = {
    "type": ["array", "object", "string"],
    "items": {"type": "string"},
    "additionalProperties": {
        "type": ["array", "string", "null"],
        "items": {"type": ["number", "null"]},
    },
}
_CONDITION = {"additionalProperties": {"type": ["number", "string"]}, "minProperties": 1}
SCHEDULE = Option(
    "schedule",
    "TABLE",
    "inputs that change: a time, a column for each parameter, and any --condition column",
    kinds.PATH,
)
TREATMENTS = Group(
    "what is done to the cells",
    (
        SCHEDULE,
        Option(
            "predict",
            "NAME=VALUE[,NAME=VALUE]",
            "a condition that has no cells (in a config: a list of mappings)",
            Kind(
                {"type": text.condition, "action": "append"},
                {"type": "array", "items": {"type": "object", **_CONDITION}},
                [],
            ),
        ),
    ),
)
FITTING = Group(
    "learning the rates",
    (
        Option(
            "fit",
            "NAME[=LOW:HIGH]",
            "estimate a parameter, or an effect such as vary.NAME or noise_cv.SPECIES "
            "(in a config: a list of names, or a mapping to [LOW, HIGH])",
            Kind(kinds.NAMES.argument, _NAMES_OR_BOUNDS, []),
        ),
        Option(
            "leave_out",
            "TIME|NAME=VALUE",
            "a measured time or condition whose cells serve only to score the answer",
            Kind(
                {"type": text.times_or_condition, "action": "extend"},
                {
                    "type": ["array", "number", "object"],
                    "items": {"type": ["number", "object"], **_CONDITION},
                    "additionalProperties": _CONDITION["additionalProperties"],
                },
                [],
            ),
        ),
        Option(
            "calibration",
            "DIR",
            "an earlier result of --fit, whose values and uncertainty are taken over",
            kinds.PATH,
        ),
    ),
)
JOINT_ONLY = (REAL_CELLS, COURSE, TREATMENTS, FITTING)
READING = (TABLE, CYTOMETRY, COURSE, MODEL)
INFER = (REQUEST, ROLES, REAL_CELLS, *READING, TREATMENTS, FITTING, RATES, RUNNING)
