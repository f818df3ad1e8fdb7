"""The options of `load_model`."""

from genebsde.options.kinds import SWITCH, Group, Option, number, numbers

MODEL_FILE = "a file in Antimony, SBML or the short YAML form"
MODEL = Group(
    "changing the model",
    (
        Option("set", "NAME=VALUE", "a new value for a parameter or an initial amount", numbers()),
        Option(
            "system_size",
            "MOLECULES_PER_UNIT",
            "converts a model's amounts to molecules, in place of its own units",
            number(exclusiveMinimum=0),
        ),
        Option(
            "split_net_rates",
            None,
            "split a difference of rates even in a reaction marked irreversible",
            SWITCH,
            default=False,
        ),
    ),
)
