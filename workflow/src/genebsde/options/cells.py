"""The options that describe real cells and instruments, for `simulate`, `infer` and `check`."""

from genebsde.options import text
from genebsde.options.kinds import Group, Option, numbers, pairs

OWN = "own"

REAL_CELLS = Group(
    "real cells and instruments",
    (
        Option(
            "vary",
            "NAME=CV",
            "a parameter that differs between cells, log-normally with this sd/mean",
            numbers(minimum=0),
        ),
        Option(
            "before",
            "NAME=VALUE",
            "with --start steady, a parameter's value while the cells settled, or NAME=own if "
            "they settled under their condition's value",
            pairs(
                {"type": ["number", "string"], "pattern": rf"^{OWN}\Z"},
                lambda word: word if word == OWN else text.number(word),
            ),
        ),
        Option(
            "capture",
            "SPECIES=P",
            "the chance that a molecule is detected",
            numbers(exclusiveMinimum=0, maximum=1),
        ),
        Option(
            "noise_cv",
            "SPECIES=CV",
            "the relative sd of the instrument's log-normal noise",
            numbers(minimum=0),
        ),
        Option(
            "noise_sd",
            "SPECIES=SD",
            "the sd of the instrument's normal noise, in measured units",
            numbers(minimum=0),
        ),
    ),
)
