"""Infer what a population of cells looked like before it was measured."""

import argparse
import warnings
from pathlib import Path

from genebsde.cli import options
from genebsde.cli.console import say, shown_progress
from genebsde.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL SNAPSHOT --time T --at 0,50,100 --out DIR [options]"
    options.add_model_options(parser)
    parser.add_argument(
        "snapshot", metavar="SNAPSHOT", help="the cells: a table, histogram, FCS or h5ad file"
    )
    parser.add_argument(
        "--time",
        type=options.number,
        required=True,
        metavar="T",
        help="when the snapshot was taken, in the model's unit of time",
    )
    options.add_times_option(parser, "the times to report, from the start time to T")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the tables and the report"
    )
    parser.add_argument(
        "--method",
        choices=("joint", "paper"),
        default="joint",
        help="paper assumes one starting point, and genes in lockstep (default: joint)",
    )
    parser.add_argument(
        "--start-time",
        type=options.number,
        default=0.0,
        metavar="T0",
        help="since when the model has held (default: 0)",
    )
    parser.add_argument(
        "--start",
        choices=("auto", "point", "spread"),
        default="auto",
        help="whether the cells began alike or varied (default: auto, the data decide)",
    )
    parser.add_argument(
        "--samples",
        type=options.whole_number,
        default=argparse.SUPPRESS,
        metavar="N",
        help="how many paths to draw (default: 20000)",
    )
    options.add_run_options(parser)
    options.add_table_options(parser)
    options.add_measurement_options(parser)
    rates = parser.add_argument_group("uncertain rates, which widen the intervals")
    options.add_pairs(rates, "--rate-sd", "NAME=VALUE", "a parameter's relative sd: 0.1 is 10%%")
    rates.add_argument("--rate-draws", metavar="TABLE", help="posterior draws of parameters")


def run(arguments: argparse.Namespace) -> int:
    from genebsde.inference.folder import check_folder

    if not arguments.out:
        raise InputError("--out is empty. Give it a folder for the results.")
    folder = Path(arguments.out).expanduser()
    check_folder(folder, filter(None, (arguments.model, arguments.snapshot, arguments.rate_draws)))

    from genebsde.inference.api import InferenceWarning, infer

    # Every other option is the argument of the same name.
    settings = vars(arguments).copy()
    settings["columns"] = settings.pop("column")
    del settings["out"]
    with shown_progress() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        result = infer(**settings, progress=progress)
        progress("Writing the results", 0.0)
        result.save(folder)
    try:
        print(result.summary.to_string(index=False, float_format="{:.6g}".format), flush=True)
    finally:
        for notice in result.warnings:
            say(notice.line)
    say(f"The report is {folder / 'report.html'}")
    return 0
