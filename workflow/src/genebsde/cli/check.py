"""Print what is understood of a model and a snapshot, without simulating anything."""

import argparse
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from genebsde.cli.arguments import add_model, add_options
from genebsde.cli.console import printable, say
from genebsde.errors import InputError
from genebsde.options.inference import ROLES
from genebsde.options.kinds import options_of, pick
from genebsde.options.model import MODEL
from genebsde.options.table import SNAPSHOT_FILE, TABLE

if TYPE_CHECKING:
    from genebsde.inference.roles import Roles
    from genebsde.model.network import Model
    from genebsde.snapshot.data import Snapshot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [SNAPSHOT] [options]"
    add_model(parser)
    parser.add_argument("snapshot", nargs="?", metavar="SNAPSHOT", help=SNAPSHOT_FILE)
    add_options(parser, MODEL, TABLE, ROLES)


def run(arguments: argparse.Namespace) -> int:
    from genebsde.model.description import bad_initial_rates, describe_model
    from genebsde.model.load import load_model

    given = [o.flag for o in options_of([TABLE, ROLES]) if getattr(arguments, o.name)]
    if given and arguments.snapshot is None:
        raise InputError(f"{given[0]} applies to a snapshot. Give its file after the model's.")
    model = load_model(arguments.model, **pick(vars(arguments), MODEL))
    if arguments.snapshot is None:
        _print(describe_model(model), [f"Warning: {text}" for text in bad_initial_rates(model)])
    else:
        lines, warnings = _check_snapshot(model, arguments)
        _print([*describe_model(model), *lines], warnings)
    return 0


def _print(lines: Iterable[str], warnings: Iterable[str]) -> None:
    print(printable("\n".join(lines)), flush=True)
    for warning in warnings:
        say(warning)


def _check_snapshot(model: "Model", arguments: argparse.Namespace) -> tuple[list[str], list[str]]:
    """Reads it as infer does, and so raises the same errors."""
    from genebsde.inference.roles import assign_roles, in_molecules
    from genebsde.snapshot.read import read_snapshot

    snapshot = read_snapshot(arguments.snapshot, model, **pick(vars(arguments), TABLE))
    roles = assign_roles(model, snapshot, **pick(vars(arguments), ROLES))
    lines = list(_describe_snapshot(snapshot, in_molecules(snapshot, roles), roles))
    return lines, [notice.line for notice in snapshot.warnings]


def _describe_snapshot(measured: "Snapshot", counted: "Snapshot", roles: "Roles") -> Iterator[str]:
    from genebsde.model.description import section

    form = "in histograms" if measured.values is None else "one by one"
    yield from ("", f"Snapshot: {measured.source}", f"{measured.cells} cells, measured {form}.")
    rows = []
    for place, name in enumerate(measured.species):
        is_counted = roles.is_counted(roles.species.index(name))
        figures = [f"{figure:.6g}" for figure in _statistics(measured, place)]
        molecules = "" if is_counted else f"{_statistics(counted, place)[0]:.6g}"
        rows.append((name, measured.columns[place], *figures, molecules, _start(name, roles)))
    headings = ("species", "column", "mean", "sd", "min", "max", "mean in molecules", "start")
    yield from section("Observed", headings, rows)
    hidden = [(name, _start(name, roles)) for name in roles.hidden]
    yield from section("Hidden", ("species", "start"), hidden)


def _start(name: str, roles: "Roles") -> str:
    return "inferred" if name in roles.inferred else "the model's"


def _statistics(snapshot: "Snapshot", place: int) -> tuple[float, float, float, float]:
    """Mean, sd, least and greatest. A histogram's cells stand at the centres of its bins."""
    import numpy as np

    if snapshot.values is not None:
        values, weights = snapshot.values[:, place], np.ones(snapshot.cells)
    else:
        histogram = (snapshot.marginals or ())[place]
        values, weights = histogram.centres, histogram.counts
    mean, present = np.average(values, weights=weights), values[weights > 0]
    variance = weights @ (values - mean) ** 2 / max(weights.sum() - 1, 1)
    return mean, float(variance) ** 0.5, present.min(), present.max()
