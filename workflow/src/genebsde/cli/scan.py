"""Fit one model to each gene of a table."""

import argparse

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say, shown_progress
from genebsde.cli.infer import add_out, input_files, out_folder
from genebsde.options.inference import INFER
from genebsde.options.kinds import pick
from genebsde.options.scan import GENES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL SNAPSHOT --each SPECIES --at 0,50,100 --out DIR [options]"
    add_model(parser)
    parser.add_argument(
        "snapshot", metavar="SNAPSHOT", help="a table with a column for each gene, or an h5ad file"
    )
    add_out(parser)
    add_options(parser, GENES, *INFER)


def run(arguments: argparse.Namespace) -> int:
    from genebsde.api.folder import FILES_OF_SCAN, check_folder
    from genebsde.api.scan import remarks, scan
    from genebsde.api.scanning.gene_list import gene_files

    folder = out_folder(arguments)
    inputs = [*input_files(arguments), *gene_files(arguments.genes)]
    check_folder(folder, inputs, always=FILES_OF_SCAN)
    settings = pick(vars(arguments), GENES, *INFER)
    with shown_progress() as progress:
        result = scan(
            arguments.model, arguments.snapshot, **settings, resume=folder, progress=progress
        )
        progress("Writing the results", 1.0)
        result.save(folder)
    try:
        print(printable(repr(result)), flush=True)
    finally:
        for line in remarks(result):
            say(line)
    say(f"The report is {folder / 'report.html'}")
    return 1 if result.summary.empty else 0
