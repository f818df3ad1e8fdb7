"""The options that `scan` has beside those of `infer`."""

from genebsde.options.kinds import Group, Kind, Option

GENES = Group(
    "which genes",
    (
        Option(
            "each",
            "SPECIES",
            "the species that each gene of the table stands for in turn",
            Kind({}, {"type": "string"}),
            required=True,
        ),
        Option(
            "genes",
            "A,B|FILE",
            "only these genes, or those in a file with one on each line (default: all)",
            Kind(
                {"action": "append"},
                {"type": ["array", "string"], "items": {"type": ["string", "integer"]}},
                [],
            ),
        ),
    ),
)
