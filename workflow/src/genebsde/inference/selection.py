"""What the snapshots hold of the population: the detectors' limits, the gates, and the groups."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from genebsde.arrays import Integers
from genebsde.errors import InputError, Notice
from genebsde.experiment.design import condition_text
from genebsde.inference.course import conditions_of, snapshots_of
from genebsde.inference.limits import limit_notices, with_limits
from genebsde.inference.roles import Roles
from genebsde.problem import FEWEST_IN_GROUP, Cut, Group, Problem
from genebsde.snapshot.data import SIDES, Snapshot
from genebsde.snapshot.formats.table import excerpt, listing


def as_recorded(
    problem: Problem, cells: Snapshot, roles: Roles, method: str
) -> tuple[Problem, list[Notice]]:
    """`cells` are those of the problem, in molecules."""
    if method != "joint" and cells.groups is not None:
        raise InputError("The paper's method cannot take --group. Use --method joint.")
    problem = replace(with_limits(problem, cells, roles), cuts=(*_cuts(cells, roles),))
    problem = replace(problem, groups=(*_groups(cells),))
    notices = [*limit_notices(problem, method == "joint"), *_group_notices(problem, cells)]
    if method != "joint" and problem.cuts:
        message = (
            "--where gates a measured species. The paper's method takes the cells that pass for "
            "the whole population, which biases the past. Use --method joint."
        )
        notices.append(Notice("snapshot_notice", message))
    return problem, notices


def _cuts(cells: Snapshot, roles: Roles) -> Iterator[Cut]:
    for name, ends in zip(cells.cut_species, () if cells.cuts is None else cells.cuts, strict=True):
        if name in cells.species:
            place = roles.species.index(name)
            low, high = (ends - roles.offset[place]) / roles.scale[place]
            yield Cut(cells.species.index(name), float(low), float(high))


def _groups(cells: Snapshot) -> Iterator[Group]:
    """Under each condition, a group is taken from the last snapshot that has any of its cells.

    Both sides of a gate are taken from one snapshot, even if that leaves a side empty.
    """
    if cells.groups is None:
        return
    labels, conditions = np.array(cells.group_names, object), conditions_of(cells)[1]
    is_gate = {*labels} <= {*SIDES, ""}
    latest: dict[tuple[int, str], tuple[int, Integers]] = {}
    for index, (*_, rows) in enumerate(snapshots_of(cells)):
        present = {*labels[np.unique(cells.groups[rows])]} - {""}
        for name in SIDES if is_gate and present else present:
            latest[conditions[rows[0]], name] = index, cells.groups[rows]
    if not latest:
        raise InputError(
            "No cell has a value in the column of --group. Fill it in, or leave it out."
        )
    for number, name in sorted(latest, key=lambda key: (key[0], _natural(key[1], is_gate))):
        index, codes = latest[number, name]
        yield Group(name, index, np.flatnonzero((labels == name)[codes]))


def _natural(name: str, is_gate: bool) -> tuple[list[str], str]:
    """So that clone 2 comes before clone 10."""
    parts = [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
    return ([str(SIDES.index(name))] if is_gate else parts), name


def _group_notices(problem: Problem, cells: Snapshot) -> Iterator[Notice]:
    if not problem.groups:
        return
    snapshots, few, alone = list(snapshots_of(cells)), [], []
    for group in problem.groups:
        condition, time, rows = snapshots[group.snapshot]
        name = repr(excerpt(group.name)) + f" with {condition_text(condition)}" * bool(condition)
        if len(group.cells) < FEWEST_IN_GROUP:
            few.append(f"{name} has {len(group.cells)}" + ("" if time is None else f" at {time:g}"))
        elif len(rows) - len(group.cells) < FEWEST_IN_GROUP:
            alone.append(name)
    if few:
        yield Notice(
            "few_cells",
            f"A group needs {FEWEST_IN_GROUP} cells, and {listing(few, most=8)}. Such a group's "
            "rows of groups.csv are empty. Measure more cells, or join it with another.",
        )
    if alone:
        yield Notice(
            "few_cells",
            f"Fewer than {FEWEST_IN_GROUP} other cells were measured beside the group "
            f"{listing(alone, most=8)}, so it has no difference from them.",
        )
