"""Print what is understood of a model and a snapshot, without simulating anything."""

import argparse
from collections.abc import Iterable
from dataclasses import replace

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say
from genebsde.errors import InputError
from genebsde.options.cells import REAL_CELLS
from genebsde.options.inference import FITTING, REQUEST, ROLES
from genebsde.options.kinds import options_of, pick
from genebsde.options.model import MODEL
from genebsde.options.table import COURSE, SNAPSHOT_FILE, TABLE

OF_A_SNAPSHOT = (TABLE, COURSE, ROLES, FITTING)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [SNAPSHOT] [options]"
    add_model(parser)
    parser.add_argument("snapshot", nargs="?", metavar="SNAPSHOT", help=SNAPSHOT_FILE)
    optional = tuple(replace(option, required=False) for option in REQUEST.options)
    add_options(parser, MODEL, *OF_A_SNAPSHOT, REAL_CELLS, replace(REQUEST, options=optional))


def run(arguments: argparse.Namespace) -> int:
    from genebsde.inference.description import describe_effects, describe_plan
    from genebsde.inference.plan import make_plan, stated_effects
    from genebsde.inference.request import make_request
    from genebsde.model.description import bad_initial_rates, describe_model
    from genebsde.model.load import load_model
    from genebsde.snapshot.read import read_snapshot

    settings = {**vars(arguments), "seed": 0, "threads": 1}
    given = [option.flag for option in options_of(OF_A_SNAPSHOT) if settings[option.name]]
    if given and arguments.snapshot is None:
        raise InputError(f"{given[0]} applies to a snapshot. Give its file after the model's.")
    model = load_model(arguments.model, **pick(settings, MODEL))
    if arguments.snapshot is None:
        lines = [*describe_model(model), *describe_effects(stated_effects(model, settings))]
        _print(lines, [f"Warning: {text}" for text in bad_initial_rates(model)])
        return 0
    # Times that are not given are not checked, so any that infer would accept will do.
    settings["at"] = arguments.at or [arguments.start_time]
    if arguments.time is None and arguments.time_column is None:
        settings["time"] = 2 * max(map(abs, [arguments.start_time, *settings["at"]])) + 1
    request = make_request(settings)
    cells = read_snapshot(arguments.snapshot, model, **pick(settings, TABLE, COURSE))
    plan = make_plan(model, cells, request, settings)
    _print([*describe_model(model), *describe_plan(plan)], [notice.line for notice in plan.notices])
    return 0


def _print(lines: Iterable[str], warnings: Iterable[str]) -> None:
    print(printable("\n".join(lines)), flush=True)
    for warning in warnings:
        say(warning)
