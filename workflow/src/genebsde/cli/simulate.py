"""Simulate cells exactly, and write their counts as CSV: cell, time, then each species."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say, shown_progress
from genebsde.errors import GenebsdeError, InputError
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.options.run import RUNNING
from genebsde.options.simulation import EFFECTS, SIMULATION
from genebsde.options.table import TABLE
from genebsde.writable import nearest_existing, probe_folder

if TYPE_CHECKING:
    import pandas as pd

OTHER_FORMATS = (".xlsx", ".xls", ".tsv", ".gz", ".zip", ".h5ad", ".fcs", ".npz", ".parquet")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.csv", help="the table to write"
    )
    add_options(parser, SIMULATION, EFFECTS, MODEL, TABLE, RUNNING)


def run(arguments: argparse.Namespace) -> int:
    from genebsde.api.simulate import fitted_population, simulate
    from genebsde.cli.own_table import refuse_other_table, write_own_table
    from genebsde.model.load import load_model
    from genebsde.model.network import FITTED_NOTE
    from genebsde.tabular import is_stream, write_csv

    settings = vars(arguments)
    reading = pick(settings, TABLE)
    if arguments.start_from is None and any(reading.values()):
        raise InputError(
            "--column, --where, --sheet and the like apply to the table of --start-from."
        )
    out = arguments.out
    to_file = not is_stream(out)
    if to_file:
        _check_output(out, arguments.model, arguments.start_from, arguments.schedule)
        refuse_other_table(out)
    model = load_model(arguments.model, **pick(settings, MODEL))
    for note in model.notes:
        if note != FITTED_NOTE:  # that is a warning, and only without a calibration
            say(f"Note: {note}")
    starts = None
    if arguments.start_from is not None:
        from genebsde.experiment.given_starts import with_parameter_columns
        from genebsde.snapshot.read import read_start_table

        wanted = with_parameter_columns(model, [*(arguments.vary or ()), *(arguments.share or ())])
        starts = read_start_table(arguments.start_from, wanted, **reading)
    with shown_progress() as progress:
        asked = pick({**settings, "start_from": starts}, SIMULATION, EFFECTS, RUNNING)
        if arguments.calibration is not None:  # the model no longer shows what --set gave
            asked["calibration"] = fitted_population(arguments.calibration, model, arguments.set)
        table = simulate(model, **asked, progress=progress)
    (write_own_table if to_file else write_csv)(out, table)
    if to_file:
        labelled = table.groupby(table.columns[0], sort=False) if arguments.condition else ()
        for label, part in labelled or [("", table)]:
            own = part.iloc[:, 1:] if label else part
            _print_summary(own, len(set(arguments.at)), f"{f'of {label} ' * bool(label)}to {out}")
        _point_to_measured(table, model.species_ids)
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
        probe_folder(nearest_existing(out.absolute().parent))
    except OSError as error:
        raise GenebsdeError(
            f"Cannot write {out}: {error.strerror}. Name a file in a writable folder."
        ) from error


def _print_summary(table: "pd.DataFrame", times: int, where: str) -> None:
    last = table.iloc[times - 1 :: times]
    print(printable(f"Wrote {len(last):,} cells {where}. At time {last.iloc[0, 1]:g}:"))
    names = list(table.columns[2:])
    width = max(map(len, ["species", *names]))
    print(f"{'species':<{width}}  {'mean':>12}  {'sd':>12}")
    for name in names:
        values = last[name][last[name].abs() < float("inf")]
        # Measured from the least value, a constant has an sd of exactly 0.
        sd = (values - values.min()).std()
        print(f"{name:<{width}}  {values.mean():>12.6g}  {sd:>12.6g}")


def _point_to_measured(table: "pd.DataFrame", species: tuple[str, ...]) -> None:
    added = set(table.columns) - set(species)
    options = [f"--column {n}={n}_measured" for n in species if f"{n}_measured" in added]
    if options:
        say(f"Note: To infer from what the instrument showed, give {' '.join(options)}.")
