"""Declared options as arguments of a command."""

import argparse

from genebsde.options.kinds import Group
from genebsde.options.model import MODEL_FILE


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_FILE)


def add_options(parser: argparse.ArgumentParser, *groups: Group) -> None:
    """Each option's value is stored under its Python name."""
    for group in groups:
        section = parser.add_argument_group(group.title)
        for option in group.options:
            unsaid = option.default is None or option.default is False
            usual = "" if unsaid else f" (default: {option.default})"
            place = section.add_mutually_exclusive_group() if option.opposite else section
            place.add_argument(
                option.flag,
                dest=option.name,
                default=option.default,
                required=option.required,
                help=(option.about + usual).replace("%", "%%"),
                **({"metavar": option.metavar} if option.metavar else {}),
                **option.kind.argument,
            )
            if option.opposite:
                place.add_argument(
                    f"--no-{option.flag[2:]}",
                    dest=option.name,
                    action="store_false",
                    default=option.default,
                    help=option.opposite,
                )
