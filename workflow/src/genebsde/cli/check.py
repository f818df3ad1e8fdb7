"""Print what is understood of a model and a snapshot, without simulating anything."""

import argparse
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say
from genebsde.errors import InputError
from genebsde.options.cells import REAL_CELLS
from genebsde.options.inference import FITTING, REQUEST, ROLES, TREATMENTS
from genebsde.options.kinds import options_of, pick
from genebsde.options.model import MODEL
from genebsde.options.table import COURSE, CYTOMETRY, SNAPSHOT_FILE, TABLE

if TYPE_CHECKING:
    from genebsde.model.network import Model

OF_A_SNAPSHOT = (TABLE, CYTOMETRY, COURSE, ROLES, TREATMENTS, FITTING)
OF_A_SCHEDULE = ("--schedule", "--condition")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [SNAPSHOT] [options]"
    add_model(parser)
    parser.add_argument("snapshot", nargs="?", metavar="SNAPSHOT", help=SNAPSHOT_FILE)
    optional = tuple(replace(option, required=False) for option in REQUEST.options)
    add_options(parser, MODEL, *OF_A_SNAPSHOT, REAL_CELLS, replace(REQUEST, options=optional))


def run(arguments: argparse.Namespace) -> int:
    from genebsde.model.description import bad_initial_rates, describe_model
    from genebsde.model.load import load_model

    settings = {**vars(arguments), "seed": 0, "threads": 1}
    given = [option.flag for option in options_of(OF_A_SNAPSHOT) if settings[option.name]]
    given = [flag for flag in given if not (settings["schedule"] and flag in OF_A_SCHEDULE)]
    if given and arguments.snapshot is None:
        raise InputError(f"{given[0]} applies to a snapshot. Give its file after the model's.")
    model = load_model(arguments.model, **pick(settings, MODEL))
    if arguments.snapshot is None:
        is_plain = not any([settings["schedule"], *pick(settings, REAL_CELLS).values()])
        lines, warnings = ([], []) if is_plain else _experiment(model, settings)
        warnings += [f"Warning: {text}" for text in bad_initial_rates(model)]
    else:
        lines, warnings = _cells(model, settings)
    print(printable("\n".join([*describe_model(model), *lines])), flush=True)
    for warning in warnings:
        say(warning)
    return 0


def _experiment(model: "Model", settings: dict[str, Any]) -> tuple[list[str], list[str]]:
    from genebsde.experiment.checked_division import checked_growth, with_division
    from genebsde.experiment.design import Experiment
    from genebsde.experiment.effects import Growth
    from genebsde.experiment.protocols import at_largest, read_protocols
    from genebsde.inference.description import describe_effects, describe_schedules
    from genebsde.inference.plan import stated_effects

    protocols = read_protocols(settings["schedule"], model, settings["condition"])
    effects = stated_effects(at_largest(model, protocols.conditions), settings)
    growth = checked_growth(model, settings, Growth())
    experiment = with_division(Experiment(model, effects), growth, {"--schedule": protocols.driven})
    lines = [*describe_schedules(protocols.conditions), *describe_effects(experiment)]
    return lines, [notice.line for notice in protocols.notices]


def _cells(model: "Model", settings: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Reads and plans as infer does, and so raises the same errors."""
    from genebsde.inference.data_notices import few_cells
    from genebsde.inference.description import describe_plan
    from genebsde.inference.plan import make_plan
    from genebsde.inference.request import make_request
    from genebsde.inference.sample_doses import read_with_doses
    from genebsde.inference.sizes import check_size
    from genebsde.snapshot.read import read_snapshot

    # Times that are not given are not checked, so any that infer would accept will do,
    # unless it could pass for the one that the table states.
    settings["at"] = settings["at"] or [settings["start_time"]]
    if all(settings[name] is None for name in ("time", "time_column", "wide")):
        settings["time"] = 2 * max(map(abs, [settings["start_time"], *settings["at"]])) + math.pi
    request = make_request(settings)
    cells, settings = read_with_doses(
        lambda how: read_snapshot(how["snapshot"], model, **pick(how, TABLE, CYTOMETRY, COURSE)),
        model,
        settings,
    )
    plan = make_plan(model, cells, request, settings)
    warnings = [notice.line for notice in plan.notices]
    try:
        check_size(plan, request.method)
        warnings += [notice.line for notice in few_cells(plan.snapshot)]
    except InputError as error:  # a few trial rows may still be checked
        warnings.append(f"Warning: infer would refuse this. {error}")
    return list(describe_plan(plan)), warnings
