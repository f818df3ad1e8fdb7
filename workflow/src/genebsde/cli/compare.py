"""Rank fits to the same cells by how well they predict snapshots that they did not see."""

import argparse

from genebsde.cli.console import printable, say
from genebsde.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DIR DIR... --out DIR"
    parser.add_argument(
        "fits", nargs="+", metavar="DIR", help="the --out folder of each run of genebsde infer"
    )
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for compare.csv and the report"
    )


def run(arguments: argparse.Namespace) -> int:
    from genebsde.api.compare import compare

    if not arguments.out:
        raise InputError("--out is empty. Give it a folder for the results.")
    comparison = compare(arguments.fits)
    folder = comparison.save(arguments.out)
    print(printable(str(comparison)), flush=True)
    say(f"The report is {folder / 'report.html'}")
    return 0
