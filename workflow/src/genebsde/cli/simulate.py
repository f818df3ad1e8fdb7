"""Simulate cells exactly, and write their counts as CSV: cell, time, then each species."""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from genebsde.cli import options
from genebsde.cli.console import printable, say, shown_progress
from genebsde.errors import GenebsdeError, InputError
from genebsde.model.limits import MAX_EVENTS

if TYPE_CHECKING:
    import pandas as pd

OTHER_FORMATS = (".xlsx", ".xls", ".tsv", ".gz", ".zip", ".h5ad", ".fcs", ".npz", ".parquet")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_options(parser)
    options.add_times_option(parser, "the times to report")
    add = parser.add_argument
    add(
        "--cells",
        type=options.whole_number,
        metavar="N",
        help="how many cells (with --start-from, default: one for each row)",
    )
    add("--out", type=Path, required=True, metavar="FILE.csv", help="the table to write")
    add(
        "--engine",
        choices=("native", "gillespy2"),
        default="native",
        help="gillespy2 needs g++, and takes no events (default: native)",
    )
    add("--start-from", metavar="TABLE", help="a start for each cell, in molecules")
    add("--start-time", type=options.number, default=0.0, metavar="T0", help="default: 0")
    add(
        "--max-events",
        type=options.whole_number,
        default=MAX_EVENTS,
        metavar="N",
        help="the limit on events in one trajectory (default: 1e8)",
    )
    options.add_run_options(parser)
    options.add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from genebsde.model.load import load_model
    from genebsde.simulation.api import simulate
    from genebsde.tabular import is_stream, write_csv

    reading = {"columns": arguments.column, "where": arguments.where, "sheet": arguments.sheet}
    if arguments.start_from is None and any(reading.values()):
        raise InputError("--column, --where and --sheet apply to the table of --start-from.")
    out = arguments.out
    to_file = not is_stream(out)
    if to_file:
        _check_output(out, arguments.model, arguments.start_from)
    model = load_model(arguments.model, set=arguments.set, system_size=arguments.system_size)
    for note in model.notes:
        say(f"Note: {note}")
    starts = None
    if arguments.start_from is not None:
        from genebsde.snapshot.read import read_snapshot

        starts = read_snapshot(arguments.start_from, model, **reading)
    with shown_progress() as progress:
        table = simulate(
            model,
            arguments.at,
            arguments.cells,
            seed=arguments.seed,
            engine=arguments.engine,
            start_from=starts,
            start_time=arguments.start_time,
            threads=arguments.threads,
            max_events=arguments.max_events,
            progress=progress,
        )
    write_csv(out, table)
    if to_file:
        _print_summary(table, len(set(arguments.at)), out)
    return 0


def _check_output(out: Path, *inputs: str | None) -> None:
    """Before the run, which may be long."""
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'cells.csv'}.")
    if out.suffix.lower() in OTHER_FORMATS:
        raise InputError(f"--out writes CSV, not {out.suffix}. Name a file that ends in .csv.")
    for source in filter(None, inputs):
        if out.exists() and Path(source).exists() and out.samefile(source):
            raise InputError(f"--out would overwrite the input {source}. Name another file.")
    try:
        tempfile.TemporaryFile(dir=next(p for p in out.absolute().parents if p.exists())).close()
    except OSError as error:
        raise GenebsdeError(
            f"Cannot write {out}: {error.strerror}. Name a file in a writable folder."
        ) from error


def _print_summary(table: "pd.DataFrame", times: int, out: Path) -> None:
    last = table.iloc[times - 1 :: times]
    print(printable(f"Wrote {len(last):,} cells to {out}. At time {last.iloc[0, 1]:g}:"))
    names = list(table.columns[2:])
    width = max(map(len, ["species", *names]))
    print(f"{'species':<{width}}  {'mean':>12}  {'sd':>12}")
    for name in names:
        values = last[name][last[name].abs() < float("inf")]
        # Measured from the least value, a constant has an sd of exactly 0.
        sd = (values - values.min()).std()
        print(f"{name:<{width}}  {values.mean():>12.6g}  {sd:>12.6g}")
