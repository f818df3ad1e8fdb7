"""A data set as a table, with a column for each channel."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

import numpy as np

from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.fcs.channels import Channel
from genebsde.snapshot.formats.fcs.events import read_fields
from genebsde.snapshot.formats.fcs.keywords import DamageError, data_sets
from genebsde.snapshot.formats.fcs.spillover import receiving_channels
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.table import Table, listing, pick_sheet


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except DamageError as error:
        raise InputError(
            f"{label} cannot be read as FCS: it is cut short, damaged or of a rare kind ({error}). "
            "Export it again as FCS 3.1 in list mode, or as CSV."
        ) from None


def read_fcs(content: bytes, label: str, sheet: str | None) -> Table:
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

    @lru_cache(maxsize=8)
    def channel(column: int) -> Channel:
        with _explained(label):
            return Channel(data_set, column + 1, fields[column])

    def remarks(chosen: list[int]) -> list[Notice]:
        texts = [
            f"Channel {names[column][0]} of {label} {remark}"
            for column in chosen
            for remark in channel(column).remarks()
        ]
        if spilt := sorted(receiving_channels(data_set, names) & {*chosen}):
            texts.append(
                f"{label} records spillover from other dyes into "
                f"{listing(names[column][0] for column in spilt)}, and no compensation is applied "
                "in reading it. If those dyes were present and the instrument did not compensate, "
                "export compensated values."
            )
        if is_cut:
            texts.append(
                f"{label} announces a second data set, which is missing. The first is read."
            )
        return [Notice("snapshot_notice", text) for text in texts]

    return Table(
        label=label,
        names=tuple(name for name, *_ in names),
        aliases=tuple(spellings[1:] for spellings in names),
        load=lambda column: channel(column).linear(),
        # Groups show in the stored values too, and a fault in an unused channel does no harm.
        pick=lambda rows: (
            lambda column: replace(fields[column], octets=fields[column].octets[rows]).values()
        ),
        rows=np.arange(1, len(fields[0].octets) + 1),
        row_word="event",
        hand_edited=False,
        annotations_from=len(names),
        remarks=remarks,
    )
