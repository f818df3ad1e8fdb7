"""The files of a sample sheet as one snapshot, and whether they were recorded alike."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.courses.columns import CourseColumns
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.detect import FCS
from genebsde.snapshot.formats.fcs.channels import Setup
from genebsde.snapshot.formats.fcs.read import read_setups
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import excerpt, listing
from genebsde.snapshot.tables.quantities import STATE_THE_UNIT, refuse_mixed_units

Setups = Mapping[str, Mapping[str, Setup]]
"""By file, then by channel."""
_LABELS = {
    "replicates": "replicate_names",
    "conditions": "condition_names",
    "tracks": "track_names",
    "groups": "group_names",
}


def joined(
    parts: Sequence[Snapshot], own: Mapping[str, Any], rows: Integers, asked: CourseColumns
) -> Snapshot:
    """`own` has the fields that the sheet gives in its `rows`, with an entry for each file."""
    first = parts[0]
    file = np.repeat(np.arange(len(parts)), [part.cells for part in parts])
    fields: dict[str, Any] = {
        name: v[file] if isinstance(v, np.ndarray) else v for name, v in own.items()
    }

    def stacked(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts])

    def in_order(values: str, names: str, order: Iterable[str]) -> dict[str, Any]:
        """The sheet has some of these columns, and the files have the rest."""
        columns = dict(zip(own.get(names, ()), np.transpose(fields.get(values, [])), strict=True))
        if getattr(first, names):
            columns |= zip(getattr(first, names), stacked(values).T, strict=True)
        return {values: np.column_stack([columns[name] for name in order]), names: tuple(order)}

    if first.times is not None:
        unit = _one_unit(asked.time, parts, [(p.time_unit, p.times) for p in parts], STATE_THE_UNIT)
        fields |= {"times": stacked("times"), "time_unit": unit}
    if asked.settings:
        units = dict(zip(own.get("setting_names", ()), own.get("setting_units", ()), strict=True))
        for at, name in enumerate(first.setting_names):
            doses = [(p.setting_units[at], np.asarray(p.settings)[:, at]) for p in parts]
            units[name] = _one_unit(asked.settings[name], parts, doses)
        fields |= in_order("settings", "setting_names", asked.settings)
        fields["setting_units"] = tuple(units[name] for name in asked.settings)
    if asked.per_cell:
        fields |= in_order("per_cell", "per_cell_names", asked.per_cell)
    if len({part.stated_time for part in parts}) == 1:
        fields.setdefault("stated_time", first.stated_time)
    fields.setdefault("condition_column", first.condition_column)
    for codes, names in _LABELS.items():
        if getattr(first, names):
            labels = [np.array(getattr(p, names), object)[getattr(p, codes)] for p in parts]
            fields[codes], distinct = pd.factorize(np.concatenate(labels))
            fields[names] = tuple(distinct)
            if codes != "tracks" and len({*map(str.casefold, distinct)}) < len(distinct):
                raise InputError(
                    f"Some {codes} in the sample sheet's files differ only in case: "
                    f"{listing(sorted(distinct, key=str.casefold))}. Spell them alike."
                    " If they are two, rename one."
                )
    values = [np.asarray(p.values)[:, [*map(p.species.index, first.species)]] for p in parts]
    return Snapshot(
        species=first.species,
        columns=first.columns,
        values=np.concatenate(values),
        rows=stacked("rows"),
        files=rows[file],
        cuts=first.cuts,
        cut_species=first.cut_species,
        **fields,
        **_detectors(parts),
    )


def _detectors(parts: Sequence[Snapshot]) -> dict[str, Any]:
    """One spillover stands for all, since it only says where a clipped event's excess went."""
    species, matrices = parts[0].species, []
    saturated: list[np.ndarray] = []
    for part in parts:
        if part.saturated is None or part.spillover is None:
            saturated.append(np.zeros((part.cells, len(species)), np.int8))
        else:
            order = [*map(part.detectors.index, species)]
            saturated.append(part.saturated[:, order])
            matrices.append(part.spillover[np.ix_(order, order)])
    if not matrices:
        return {}
    spillover = np.mean(matrices, axis=0)
    return {"saturated": np.vstack(saturated), "spillover": spillover, "detectors": species}


def _one_unit(
    column: str, parts: Sequence[Snapshot], amounts: Iterable[tuple[str, Any]], advice: str = ""
) -> str:
    each = zip(parts, amounts, strict=True)
    places = {unit: Path(part.source).name for part, (unit, values) in each if np.any(values)}
    if len(places) > 1:
        refuse_mixed_units(f"column {column!r} of the sample sheet's files", places, advice)
    return "".join(places)


def survey(files: Iterable[Path], sheet: str | None) -> Setups:
    """A file that cannot be opened is left to the reading of its cells, which says why."""
    found = {}
    for path in files:
        content, _ = read_content(path)
        for part in dict.fromkeys((None, sheet)) if content and content.startswith(FCS) else ():
            with suppress(InputError):
                found[str(path)] = read_setups(content or b"", str(path), part)
    return found


def ruled_out(setups: Setups) -> dict[str, frozenset[str]]:
    """What one file shows that a channel's values cannot be, they are in no file."""
    meanings: dict[str, frozenset[str]] = {}
    for channels in setups.values():
        for name, setup in channels.items():
            meanings[name] = meanings.get(name, frozenset()) | setup.ruled_out
    return meanings


def differences(setups: Setups, parts: Sequence[Snapshot], gated: Iterable[str]) -> list[Notice]:
    """In the channels that measure a species, or that a gate tests."""
    keys = {plain(str(name)): name for name in gated}
    seen: dict[tuple[str, str], dict[str, list[str]]] = {}
    for part in parts:
        channels = setups.get(part.source, {})
        used = dict(zip(part.species, part.columns, strict=True))
        for name, setup in channels.items():
            for key in keys.keys() & {plain(name), plain(setup.settings.get("marker", name))}:
                used[f"the gate on {keys[key]}"] = name
        for use, name in used.items():
            settings = {"channel": name, **channels[name].settings} if name in channels else {}
            for setting, value in settings.items():
                files = seen.setdefault((use, setting), {}).setdefault(value, [])
                files.append(Path(part.source).name)
    clauses: dict[str, list[str]] = {}
    for (use, setting), values in seen.items():
        if len({*map(plain, values)}) > 1:
            each = [f"{excerpt(v)} in {listing(files, most=2)}" for v, files in values.items()]
            clauses.setdefault(use, []).append(f"{setting} ({'; '.join(each[:4])})")
    return [
        Notice(
            "snapshot_notice",
            f"For {use}, the files differ in {' and in '.join(found)}. They are joined as if on "
            "one scale, so a change of the instrument can pass for a change of the cells. Choose "
            "files that were recorded alike with --where, or export values calibrated with beads.",
        )
        for use, found in clauses.items()
    ]
