"""The options of `read_snapshot`."""

from genebsde.options.kinds import GATES, LABEL, PATH, Group, Kind, Option, pairs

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
        Option("sheet", "NAME", "the sheet of a workbook, or AnnData layer", LABEL),
    ),
)
CYTOMETRY = Group(
    "flow cytometry",
    (
        Option(
            "compensate",
            "TABLE",
            "undo the spillover that an FCS file records (in a config: true), or that in the table",
            Kind({"nargs": "?", "const": True}, {**PATH.schema, "type": ["boolean", "string"]}),
            default=False,
        ),
    ),
)
CONDITION = Option("condition", "COLUMN", "the column in which each label is a condition", LABEL)
COURSE = Group(
    "time courses",
    (
        Option("time_column", "COLUMN", "in place of --time, the column of each row's time", LABEL),
        Option(
            "file_column",
            "COLUMN",
            "the table is a sample sheet, and this column names a snapshot file in each row",
            LABEL,
        ),
        Option(
            "set_from",
            "NAME=COLUMN",
            "a parameter takes each row's value, such as a dose; an empty value keeps the model's",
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
    ),
)
