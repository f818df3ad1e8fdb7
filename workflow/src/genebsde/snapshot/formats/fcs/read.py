"""A data set as a table, with a column for each channel."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.fcs.channels import Channel, Setup, is_clock, setup_of
from genebsde.snapshot.formats.fcs.decoding import Decoding
from genebsde.snapshot.formats.fcs.events import Field, read_fields
from genebsde.snapshot.formats.fcs.keywords import DamageError, DataSet, data_sets
from genebsde.snapshot.formats.fcs.spillover import receiving_channels, unmixing
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.table import Table, excerpt, listing, pick_sheet
from genebsde.snapshot.formats.transformed import IF_LINEAR, NEEDS_AMOUNTS

_SATURATED_SHARE = 0.01


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except DamageError as error:
        raise InputError(
            f"{label} cannot be read as FCS: it is cut short, damaged or of a rare kind ({error}). "
            "Export it again as FCS 3.1 in list mode, or as CSV."
        ) from None


def _open(
    content: bytes, label: str, sheet: str | None
) -> tuple[DataSet, list[Field], list[tuple[str, ...]], bool]:
    """The data set, its fields, each channel's names, and whether a further set is missing."""
    with _explained(label):
        found = {str(number): data_set for number, data_set in enumerate(data_sets(content), 1)}
        if sheet is None and len(found) > 1:
            raise InputError(
                f"{label} holds {len(found)} data sets. Choose one by number, as in --sheet 1."
            )
        data_set = found[pick_sheet(sheet or "1", list(found), label)]
        fields = read_fields(data_set)
        is_cut = len(found) == 1 and data_set.count("$NEXTDATA", 0) > 0
        names = [
            (
                tidy(data_set.text(f"$P{n}N", f"P{n}")),
                *map(tidy, data_set.keywords.get(f"$P{n}S", ())),
            )
            for n in range(1, len(fields) + 1)
        ]
    if not len(fields[0].octets):
        raise InputError(f"{label} holds no events. Check the export.")
    return data_set, fields, names, is_cut


def read_setups(content: bytes, label: str, sheet: str | None) -> dict[str, Setup]:
    """By each channel's short name. A fault in a channel is reported only if it is used."""
    data_set, fields, names, _ = _open(content, label, sheet)
    setups, spilt = {}, receiving_channels(data_set, names)
    for number, (field, (name, *markers)) in enumerate(zip(fields, names, strict=True), 1):
        with suppress(DamageError):
            setups[name] = setup_of(data_set, number, field, markers)
            setups[name].settings["spillover"] = "recorded" if number - 1 in spilt else "none"
    return setups


def read_fcs(content: bytes, label: str, sheet: str | None, decoding: Decoding) -> Table:
    data_set, fields, names, is_cut = _open(content, label, sheet)
    unmixed = unmixing(data_set, names, decoding.compensate, label)
    weights = unmixed.weights

    @lru_cache(maxsize=8)
    def channel(column: int) -> Channel:
        ruled_out = decoding.ruled_out.get(names[column][0], ())
        with _explained(label):
            return Channel(data_set, column + 1, fields[column], ruled_out)

    @np.errstate(over="ignore", invalid="ignore")
    def load(column: int) -> np.ndarray:
        if len(parts := weights.get(column, {})) < 2:
            return channel(column).linear()
        return np.asarray(sum(w * channel(c).linear().astype(float) for c, w in parts.items()))

    def remarks(chosen: list[int]) -> list[Notice]:
        texts = [
            f"Channel {names[column][0]} of {label} {remark}"
            for column in chosen
            for remark in channel(column).remarks()
        ]
        for other in sorted({c for column in chosen for c in weights.get(column, ())} - {*chosen}):
            if (share := np.mean(channel(other).saturated() > 0)) > _SATURATED_SHARE:
                texts.append(
                    f"Channel {names[other][0]} of {label} has {share:.1%} of its events at the "
                    "detector's limit, and spills into a channel that is read, where too little "
                    "is then taken off. Remove those events with --where, or model its dye too."
                )
        same = [names[c][0] for c in chosen if len(weights.get(c, {})) < 2]
        if same and decoding.compensate:
            texts.append(
                f"--compensate leaves {listing(same)} of {label} as recorded, since the matrix "
                "has no spillover into it."
            )
        if is_cut:
            texts.append(
                f"{label} announces a second data set, which is missing. The first is read."
            )
        return [Notice("snapshot_notice", text) for text in texts]

    def detectors(chosen: list[int]) -> tuple[Integers, Floats]:
        dyes = list(dict.fromkeys([*chosen, *weights]))
        inverse = [[weights.get(dye, {dye: 1.0}).get(raw, 0.0) for dye in dyes] for raw in dyes]
        spillover = np.asarray(np.linalg.inv(inverse), float)[: len(chosen), : len(chosen)]
        return np.column_stack([channel(column).saturated() for column in chosen]), spillover

    def check(measured: list[int], gated: list[int]) -> None:
        used = {part for column in measured for part in weights.get(column, [column])}
        if not decoding.linear and (bent := [c for c in used if channel(c).transformed]):
            raise InputError(
                f"Channel {names[bent[0]][0]} of {label} was transformed in flowCore, as with "
                f"asinh or logicle, {NEEDS_AMOUNTS} Give the instrument's own file. {IF_LINEAR}"
            )
        for column in unmixed.refusals.keys() & {*measured, *gated}:
            raise InputError(unmixed.refusals[column])

    step = data_set.keywords.get("$TIMESTEP")
    length = f"{excerpt(step[0])} s each" if step else "a length that the file does not state"
    ticks = f"the instrument's ticks, of {length}"
    return Described(
        label=label,
        names=tuple(name for name, *_ in names),
        aliases=tuple(spellings[1:] for spellings in names),
        load=load,
        # Groups show in the stored values too, and a fault in an unused channel does no harm.
        pick=lambda rows: (
            lambda column: replace(fields[column], octets=fields[column].octets[rows]).values()
        ),
        rows=np.arange(1, len(fields[0].octets) + 1),
        row_word="event",
        hand_edited=False,
        annotations_from=len(names),
        remarks=remarks,
        check=check,
        detectors=detectors,
        units={column: ticks for column, (name, *_) in enumerate(names) if is_clock(name)},
    )
