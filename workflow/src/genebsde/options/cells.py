"""The options that describe real cells and instruments, for `simulate`, `infer` and `check`."""

from genebsde.options import text
from genebsde.options.kinds import NAMES, SWITCH, Group, Kind, Option, numbers, pairs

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
            "share",
            "NAME=P",
            "a parameter that has its value in this share of the cells, and is 0 in the others",
            numbers(minimum=0, maximum=1),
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
        Option(
            "division",
            "time=T|cv=CV",
            "cells divide: the mean cycle time along one lineage, and its sd/mean (0.2)",
            numbers(minimum=0),
        ),
        Option(
            "copied",
            "SPECIES",
            "each daughter gets the mother's count, as for the species of a conserved total",
            NAMES,
        ),
        Option(
            "size",
            "NAME",
            "a parameter that follows the cell's size, from 1 at birth to 2",
            Kind({}, {"type": "string"}),
        ),
        Option("concentration", "SPECIES", "the instrument shows amount / size", NAMES),
        Option(
            "lineages",
            None,
            "one daughter was followed at each division, as in a mother machine",
            SWITCH,
            opposite="the cells are from a growing population, whatever a calibration's were",
        ),
    ),
)
