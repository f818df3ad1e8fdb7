"""Reads histograms from a table, or from pairs of arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.model.network import Model
from genebsde.snapshot.data import Marginal, Snapshot
from genebsde.snapshot.formats.names import tidy, without_unit
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.histograms import bins
from genebsde.snapshot.histograms.layout import (
    INTERVAL,
    Placement,
    asked_names,
    find_histograms,
    with_intervals_split,
)
from genebsde.snapshot.histograms.lookalikes import require_bins
from genebsde.snapshot.tables.cuts import cuts_of_histogram
from genebsde.snapshot.tables.matching import match_columns
from genebsde.snapshot.tables.pooling import check_pooling
from genebsde.snapshot.tables.selection import dropped_notice, find_gates, read_body


def _match(
    names: list[str], label: str, model: Model | None, columns: Mapping[str, Any]
) -> tuple[dict[str, int], list]:
    """Histograms are matched to species by the rules for columns."""
    as_columns = Table(label, tuple(names), lambda _: np.zeros(1), np.arange(1))
    return match_columns(as_columns, model, columns)


def read_histograms(
    table: Table,
    model: Model | None,
    columns: Mapping[str, Any],
    conditions: Mapping[str, Any],
    in_course: bool,
) -> Snapshot | None:
    """None if the table does not hold histograms."""
    if not table.hand_edited or not table.headed:
        return None
    first_bin, as_written = tidy(table.load(0)[0]), table
    table = with_intervals_split(table)
    where = find_gates(table, conditions)
    asked = asked_names(model, columns)
    found = find_histograms(table, model, columns)
    labels = [column for column, gate in where.items() if gate.equal]
    found = [histogram for histogram in found if histogram.count_column not in labels]
    if not found or (model is None and found[0].rows is None and "value" in found[0].bin_columns):
        return None
    if in_course:
        refuse_histograms(table.label, "a time course or --group")
    if table is not as_written and len(found) == 1 and without_unit(as_written.names[0]) in asked:
        found = [replace(found[0], name=as_written.names[0])]  # The species heads its ranges.
    chosen, notices = _match([h.name for h in found], table.label, model, columns)
    histograms = [found[index] for index in chosen.values()]
    used = sorted({c for h in histograms for c in (*h.bin_columns.values(), h.count_column)})
    if gated := [table.names[h.count_column] for h in histograms if h.count_column in where]:
        raise InputError(
            f"Column {gated[0]!r} of {table.label} counts the cells in each bin of a histogram, "
            "so --where cannot gate cells by it. Gate the column of the bins, or give the cells."
        )
    body = read_body(table, used, where, of_cells=False)
    gates = {c: where[c] for h in histograms for c in h.bin_columns.values() if c in where}
    if len(histograms) > 1 and any(body.removed.by_column[column] for column in gates):
        raise InputError(
            f"--where cuts bins from the histograms of several species in {table.label}, which "
            "would leave other cells in each. Give the cells, or keep one species and leave out "
            "the others with --column SPECIES=none."
        )
    notices += body.removed.notices(table)
    notices += check_pooling(table, body.selected, used, where)
    dropped = dict(body.dropped)
    selected = body.selected & ~np.isnan([*body.values.values()]).all(axis=0)
    if named := {h.name: h.rows & selected for h in found if h.rows is not None}:
        if np.any(named.get("", False)):
            raise InputError(f"Some bins in {table.label} name no species. Name it in every row.")
        matched = np.any([named[histogram.name] for histogram in histograms], axis=0)
        dropped["the name of no species"] = selected & ~matched
    numbers = []
    for histogram in histograms:
        own = [*histogram.bin_columns.values(), histogram.count_column]
        rows = body.selected & ~np.isnan([body.values[column] for column in own]).all(axis=0)
        rows &= True if histogram.rows is None else histogram.rows
        numbers.append([body.values[column][rows] for column in own])
    if histograms[0].could_be_cells and not first_bin.startswith(("(", "[")):
        _require_bins(as_written, histograms[0], numbers, in_ranges=table is not as_written)
    marginals = [_marginal(table, *pair) for pair in zip(histograms, numbers, strict=True)]
    whole = not any(np.any(marginal.edges % 1) for marginal in marginals)
    if whole and first_bin.endswith("]") and INTERVAL.fullmatch(first_bin):
        marginals = [bins.with_upper_ends(m, lowest_too=first_bin[0] == "[") for m in marginals]
        message = (
            f"The bins of {table.label} include their upper ends, so (0, 10] is read as the whole "
            "numbers 1 to 10. If the values are not whole, give the columns left and right."
        )
        notices.append(Notice("snapshot_notice", message))
    cuts = cuts_of_histogram(next(iter(chosen)), [*gates.values()], marginals[0])
    return Snapshot(
        species=tuple(chosen),
        columns=tuple(histogram.name for histogram in histograms),
        marginals=tuple(marginals),
        warnings=(*dropped_notice(table, dropped), *notices),
        **(cuts if len(chosen) == 1 else {}),
    )


def refuse_histograms(label: str, use: str) -> NoReturn:
    raise InputError(
        f"{label} holds histograms, and {use} needs a row for each cell. Give the cells, or "
        "infer from the histograms of one time and condition."
    )


def _require_bins(
    table: Table, shared: Placement, numbers: list[list[Floats]], *, in_ranges: bool
) -> None:
    if in_ranges:
        headings, plainer = [table.names[0]], "range"
    else:
        headings = [table.names[column] for column in shared.bin_columns.values()]
        plainer = " and ".join(f"bin_{role}" for role in shared.bin_columns)
    counts = (own[-1][np.argsort(own[0])] for own in numbers)
    require_bins(table.label, headings, plainer, [c[~np.isnan(c)] for c in counts])


def _marginal(table: Table, histogram: Placement, columns: list[Floats]) -> Marginal:
    about = f"The histogram of {histogram.name} in {table.label}"
    points, counts = columns[0], columns[-1]
    role, column = next(iter(histogram.bin_columns.items()))
    if not len(points):
        raise InputError(f"{about} has no bins in the rows chosen. Check --where.")
    if len(columns) == 3:
        return bins.from_limits(points, columns[1], counts, about)
    if role == "edges" or (role != "centre" and np.isnan(counts[-1])):
        return bins.from_edges(points, counts, about)
    if role == "value" and np.diff(np.unique(points)).min(initial=np.inf) not in (1, np.inf):
        raise InputError(
            f"{about}: column {table.names[column]!r} could hold the bins' centres or either edge. "
            "Name it centre, left or right."
        )
    if role == "centre" and bins.are_geometric(points):
        return bins.from_geometric_centres(points, counts, about)
    return bins.from_points(points, counts, about, {"left": 0.0, "right": 1.0}.get(role, 0.5))


def histograms_in_memory(
    source: Any, model: Model | None, columns: Mapping[str, Any]
) -> Snapshot | None:
    """From a mapping of species to `Marginal`s, or to edges and counts in either order."""
    if not isinstance(source, Mapping) or not source:
        return None
    pairs = [(v.edges, v.counts) if isinstance(v, Marginal) else v for v in source.values()]
    if not all(isinstance(p, tuple | list) and len(p) == 2 and np.ndim(p[0]) == 1 for p in pairs):
        return None
    names = list(map(tidy, source))
    chosen, notices = _match(names, "the histograms", model, columns)
    marginals = []
    for index in chosen.values():
        counts, edges = sorted((np.asarray(part, dtype=float) for part in pairs[index]), key=len)
        marginals.append(bins.from_edges(edges, counts, f"The histogram of {names[index]}"))
    snapshot = Snapshot(tuple(chosen), tuple(names[index] for index in chosen.values()))
    return replace(snapshot, marginals=tuple(marginals), warnings=tuple(notices))
