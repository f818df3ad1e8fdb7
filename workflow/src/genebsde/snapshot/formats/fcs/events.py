"""The DATA segment: each channel's values as they are stored."""

from dataclasses import dataclass

import numpy as np

from genebsde.snapshot.formats.fcs.keywords import DamageError, DataSet

_FLOAT_BITS = {"F": 32, "D": 64}


@dataclass(frozen=True)
class Field:
    """The bytes of one channel in every event. They are decoded only if the channel is used."""

    octets: np.ndarray
    """Shape (events, bytes)."""
    is_float: bool
    order: str

    def values(self) -> np.ndarray:
        width = self.octets.shape[1]
        if width in (1, 2, 4, 8):
            kind = f"{'f' if self.is_float else 'u'}{width}"
            return np.ascontiguousarray(self.octets).view(self.order + kind)[:, 0].astype(kind)
        values = np.zeros(len(self.octets), np.uint64)
        for octet in self.octets.T if self.order == ">" else self.octets.T[::-1]:
            values = values << 8 | octet
        return values


def read_fields(data_set: DataSet) -> list[Field]:
    if data_set.text("$MODE", "L").upper() != "L":  # FCS 3.2 has list mode only, and omits it.
        raise DamageError("it holds histograms and not a list of events")
    layout = [_layout(data_set, number) for number in range(1, data_set.count("$PAR") + 1)]
    if not layout:
        raise DamageError("it has no channels")
    widths = [width for width, _ in layout]
    records = np.frombuffer(_segment(data_set, sum(widths)), np.uint8).reshape(-1, sum(widths))
    columns, order = np.split(records, np.cumsum(widths)[:-1], axis=1), _byte_order(data_set)
    return [Field(c, is_float, order) for c, (_, is_float) in zip(columns, layout, strict=True)]


def _layout(data_set: DataSet, number: int) -> tuple[int, bool]:
    """A channel's width in bytes, and whether it holds floats."""
    kind = data_set.text(f"$P{number}DATATYPE", data_set.text("$DATATYPE")).upper()
    if kind not in ("I", *_FLOAT_BITS):
        raise DamageError("its $DATATYPE is not I, F or D")
    bits = data_set.count(f"$P{number}B")
    if bits % 8 or not 0 < bits <= 64 or bits != _FLOAT_BITS.get(kind, bits):
        raise DamageError(f"channel {number} has values of type {kind} in {bits} bits")
    return bits // 8, kind != "I"


def _byte_order(data_set: DataSet) -> str:
    places = data_set.text("$BYTEORD").replace(" ", "").split(",")
    ascending = [str(place + 1) for place in range(len(places))]
    if places not in (ascending, ascending[::-1]):
        raise DamageError("its $BYTEORD is neither 1,2,3,4 nor 4,3,2,1")
    return "<" if places == ascending else ">"


def _segment(data_set: DataSet, width: int) -> memoryview:
    """Of the places that HEADER and TEXT give, the one that is as long as $TOT events are."""
    lengths = [(first, last + 1 - first) for first, last in data_set.places("DATA")]
    # FCS 2.0 need not state it.
    events = data_set.count("$TOT", max(lengths[0][1], 0) // width if lengths else None)
    size = events * width
    if not size:
        return data_set.content[:0]
    # Some instruments point one byte past the end, and some pad the segment.
    starts = {first for first, length in lengths if 0 <= length - size <= 1}
    if "$TOT" in data_set.keywords:
        starts = starts or {first for first, length in lengths if 0 <= length - size < width}
    if len(starts) != 1 or min(starts) + size > len(data_set.content):
        raise DamageError(f"its data segment does not hold the {events} events stated")
    return data_set.content[min(starts) :][:size]
