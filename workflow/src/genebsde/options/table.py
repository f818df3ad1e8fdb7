"""The options of `read_snapshot`."""

import argparse
from typing import Any

from genebsde.options.kinds import GATES, LABEL, PATH, SWITCH, Group, Kind, Option, pairs


class _Sheets(argparse.Action):
    """One NAME, or SPECIES=LAYER for each species."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier, (species, equals, layer) = getattr(namespace, self.dest), values.partition("=")
        if equals and not isinstance(earlier, str) and species not in (earlier or ()):
            values = {**(earlier or {}), species: layer}
        elif earlier not in (None, values):
            raise argparse.ArgumentError(self, "give one NAME, or SPECIES=LAYER for each species.")
        setattr(namespace, self.dest, values)


SNAPSHOT_FILE = "the cells: a table, histogram, FCS or h5ad file"
TABLE = Group(
    "reading the table",
    (
        Option(
            "columns",
            "SPECIES=COLUMN",
            "the column that holds a species: its name, #3 for the third, or none",
            pairs({"type": ["string", "integer", "null"]}, str),
            spelling="--column",
        ),
        Option(
            "where",
            "COLUMN=VALUE",
            "read only these rows; also with <, <=, >, >= or != (quote it), and = twice for either",
            GATES,
        ),
        Option(
            "sheet",
            "NAME",
            "the sheet of a workbook, or AnnData layer; also SPECIES=LAYER for each species",
            Kind(
                {"action": _Sheets},
                {"type": ["string", "integer", "object"], "additionalProperties": LABEL.schema},
            ),
        ),
        Option("genes_in_rows", None, "the table has a column for each cell", SWITCH, False),
        Option(
            "linear",
            None,
            "the values are amounts, though they look like logarithms or normalised values",
            SWITCH,
            False,
        ),
    ),
)
CYTOMETRY = Group(
    "flow cytometry",
    (
        Option(
            "compensate",
            "TABLE",
            "undo the spillover in this table, or an FCS file's own where that is in doubt",
            Kind({"nargs": "?", "const": True}, {**PATH.schema, "type": ["boolean", "string"]}),
            opposite="leave an FCS file's own spillover matrix unapplied",
        ),
    ),
)
CONDITION = Option("condition", "COLUMN", "the column in which each label is a condition", LABEL)
COURSE = Group(
    "time courses, and what else is known of each cell",
    (
        Option("time_column", "COLUMN", "in place of --time, the column of each row's time", LABEL),
        Option("wide", "SPECIES", "the table has a column of this species for each time", LABEL),
        Option(
            "file_column",
            "COLUMN",
            "the table is a sample sheet, and this column names a snapshot file in each row",
            LABEL,
        ),
        Option(
            "set_from",
            "NAME=COLUMN",
            "a parameter takes each row's value, such as a dose; write 0 for none",
            pairs({"type": ["string", "integer"]}, str),
        ),
        CONDITION,
        Option("replicate", "COLUMN", "the column that names each row's replicate", LABEL),
        Option(
            "per_cell",
            "NAME=COLUMN",
            "a parameter, or capture.SPECIES, that was measured in each cell and is constant in it",
            pairs({"type": ["string", "integer"]}, str),
        ),
        Option("cell_column", "COLUMN", "rows with one label here are one cell seen again", LABEL),
        Option(
            "group",
            "COLUMN",
            "give the past of each label here, such as a fate, or of each side of 'GFP>500'",
            LABEL,
        ),
    ),
)
