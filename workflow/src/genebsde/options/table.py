"""The options of `read_snapshot`."""

from genebsde.options.kinds import LABEL, Group, Option, pairs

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
            "read only the rows with this value (in a config, quote yes and no)",
            pairs({"type": ["string", "number"]}, str),
        ),
        Option("sheet", "NAME", "the sheet of a workbook, or AnnData layer", LABEL),
    ),
)
