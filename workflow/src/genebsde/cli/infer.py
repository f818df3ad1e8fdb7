"""Infer what a population of cells looked like before it was measured."""

import argparse
import warnings
from pathlib import Path

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say, shown_progress
from genebsde.errors import InputError
from genebsde.options.inference import INFER
from genebsde.options.kinds import options_of, pick
from genebsde.options.table import SNAPSHOT_FILE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s MODEL SNAPSHOT --time T --at 0,50,100 --out DIR [options]\n"
        "       %(prog)s MODEL TABLE --time-column COLUMN --at 0,50,100 --out DIR [options]"
    )
    add_model(parser)
    parser.add_argument("snapshot", metavar="SNAPSHOT", help=SNAPSHOT_FILE)
    add_out(parser)
    add_options(parser, *INFER)


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the tables and the report"
    )


def out_folder(arguments: argparse.Namespace) -> Path:
    if not arguments.out:
        raise InputError("--out is empty. Give it a folder for the results.")
    return Path(arguments.out).expanduser()


def input_files(arguments: argparse.Namespace) -> list[str | Path]:
    inputs = [arguments.model, arguments.snapshot]
    for option in options_of(INFER):
        if option.is_path and isinstance(vars(arguments)[option.name], str):
            inputs.append(vars(arguments)[option.name])
    if arguments.calibration:
        inputs.append(Path(arguments.calibration, "calibration.json"))
    return list(filter(None, inputs))


def run(arguments: argparse.Namespace) -> int:
    from genebsde.api.folder import FILES_OF_OPTIONS, check_folder

    folder = out_folder(arguments)
    plain = not (arguments.fit or arguments.calibration or arguments.vary or arguments.leave_out)
    also = {*(() if plain else FILES_OF_OPTIONS)} - {"groups.csv"}
    also |= {"groups.csv"} if arguments.group is not None else set()
    check_folder(folder, input_files(arguments), sorted(also))

    from genebsde.api.infer import InferenceWarning, infer
    from genebsde.api.journal import resumable
    from genebsde.api.overall import BEFORE_WRITING
    from genebsde.api.result import tables_text

    settings = pick(vars(arguments), *INFER)
    with resumable(folder) as journal, shown_progress() as progress, warnings.catch_warnings():
        if not journal.is_empty:
            say(f"A run in {folder} was stopped. Its simulations are used again where they apply.")
        warnings.simplefilter("ignore", InferenceWarning)
        result = infer(arguments.model, arguments.snapshot, **settings, progress=progress)
        progress("Writing the results", BEFORE_WRITING)
        result.save(folder)
    try:
        print(printable(tables_text(result)), flush=True)
    finally:
        for notice in result.warnings:
            say(notice.line)
    say(f"The report is {folder / 'report.html'}")
    return 0
