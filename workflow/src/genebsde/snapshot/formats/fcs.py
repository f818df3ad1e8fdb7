"""Flow cytometry files (FCS 2.0, 3.0 and 3.1), read with FlowIO and put on a linear scale."""

import io
import warnings

import flowio
import numpy as np
from flowio.exceptions import FlowIOException

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.sheets import pick_sheet
from genebsde.snapshot.names import tidy
from genebsde.snapshot.table import Table

_BYTE_ORDERS = {"1,2,3,4": "<", "1,2": "<", "4,3,2,1": ">", "2,1": ">"}
_DATA_OFFSETS = slice(26, 42)
_SATURATED_SHARE = 0.01
_SPILLOVER_SHARE = 0.01


def read_fcs(content: bytes, label: str, sheet: str | None) -> Table:
    if not content[_DATA_OFFSETS].strip():
        # Some large files leave them blank where the standard asks for 0.
        content = (
            content[: _DATA_OFFSETS.start] + b"%8d%8d" % (0, 0) + content[_DATA_OFFSETS.stop :]
        )
    try:
        with warnings.catch_warnings():
            # About offsets; the number of events is checked against $TOT instead.
            warnings.filterwarnings("ignore", module="flowio")
            offset = _data_set(content, label, sheet)
            data = _open(content, offset, only_text=True)
            stored = _events(content, offset, data)
    except InputError:
        raise
    except (FlowIOException, EOFError, LookupError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{label} cannot be read as FCS: it is cut short, damaged or of a rare kind ({error}). "
            "Export it again as FCS 3.1 in list mode, or as CSV."
        ) from error
    if not len(stored):
        raise InputError(f"{label} holds no events. Check the export.")
    channels = [data.channels[number] for number in sorted(data.channels)]
    return Table(
        label=label,
        names=tuple(map(tidy, data.pnn_labels)),
        aliases=tuple((tidy(name),) if tidy(name) else () for name in data.pns_labels),
        load=lambda column: _linear(stored[:, column], channels[column]),
        rows=np.arange(1, len(stored) + 1),
        row_word="event",
        hand_edited=False,
        annotations_from=len(channels),
        remarks=lambda chosen: [
            *(note for c in chosen for note in _channel_remarks(stored[:, c], channels[c], label)),
            *_spillover_remarks(data, [data.pnn_labels[c] for c in chosen], label),
        ],
    )


def _open(content: bytes, offset: int, **options: bool) -> flowio.FlowData:
    return flowio.FlowData(
        io.BytesIO(content),
        nextdata_offset=offset,
        ignore_offset_error=True,
        ignore_offset_discrepancy=True,
        **options,
    )


def _data_set(content: bytes, label: str, sheet: str | None) -> int:
    """Where the chosen data set begins."""
    offsets = [0]
    while (step := int(_open(content, offsets[-1], only_text=True).text.get("nextdata", 0))) > 0:
        offsets.append(offsets[-1] + step)
    if sheet is None and len(offsets) > 1:
        raise InputError(
            f"{label} holds {len(offsets)} data sets. Choose one by number, as in --sheet 1."
        )
    numbers = [str(number + 1) for number in range(len(offsets))]
    return offsets[numbers.index(pick_sheet(sheet or "1", numbers, label))]


def _events(content: bytes, offset: int, data: flowio.FlowData) -> np.ndarray:
    """The stored values, shape (events, channels)."""
    order = _BYTE_ORDERS.get(data.text["byteord"])
    kind = data.data_type.strip().upper()
    bits = [int(data.text[f"p{number}b"]) for number in sorted(data.channels)]
    if order is None or kind not in ("I", "F", "D") or data.text["mode"].strip().upper() != "L":
        raise ValueError("unsupported $BYTEORD, $DATATYPE or $MODE")
    if any(width % 8 or width > 64 for width in bits):
        raise ValueError("values that do not fill whole bytes")
    size = sum(bits) // 8 * data.event_count
    start = _data_start(len(content) - offset, data, size)
    if size and len(set(bits)) == 1 and (kind != "I" or bits[0] in (8, 16, 32)):
        from_header = start == data.header["data_start"]
        events = _open(content, offset, use_header_offsets=from_header).events
        return np.asarray(events)[: data.event_count * len(bits)].reshape(-1, len(bits))
    if size and kind != "I":
        raise ValueError("floats of unequal widths")
    return _unpack_integers(content[offset + start :][:size], bits, data.pnr_values, order)


def _unpack_integers(
    segment: bytes, bits: list[int], ranges: list[float], order: str
) -> np.ndarray:
    """For 24 bits, which FlowIO does not read, and mixed widths, which it reads one by one."""
    records = np.frombuffer(segment, np.uint8).reshape(-1, sum(bits) // 8)
    stored = np.zeros((len(records), len(bits)), np.uint32 if max(bits) <= 32 else np.uint64, "F")
    for column, octets in enumerate(np.split(records, np.cumsum(bits)[:-1] // 8, axis=1)):
        for octet in octets.T if order == ">" else octets.T[::-1]:
            stored[:, column] = stored[:, column] << 8 | octet
        used_bits = min((int(ranges[column]) - 1).bit_length(), bits[column])
        stored[:, column] &= (1 << used_bits) - 1
    return stored


def _data_start(available: int, data: flowio.FlowData, size: int) -> int:
    """Of the places that HEADER and TEXT give, the one that is as long as $TOT events are."""
    places = [(data.header["data_start"], data.header["data_stop"])]
    if data.version != "2.0":
        places.append((int(data.text["begindata"]), int(data.text["enddata"])))
    # Some instruments point one byte past the end.
    starts = {start for start, stop in places if start and 0 <= start + size - stop <= 1}
    if size and (len(starts) != 1 or min(starts) + size > available):
        raise ValueError(f"its data segment does not hold the {data.event_count} events stated")
    return min(starts, default=0)


def _is_logarithmic(stored: np.ndarray, channel: dict) -> bool:
    """Floats are linear by the standard, unless they are plainly channel numbers."""
    if channel["pne"][0] <= 0:
        return False
    return bool(np.all((stored >= 0) & (stored <= channel["pnr"]) & (stored == np.floor(stored))))


def _are_decades(stored: np.ndarray, channel: dict) -> bool:
    """Guava's instruments store the logarithm itself, as a float."""
    decades = channel["pne"][0]
    return decades > 0 and not _is_logarithmic(stored, channel) and stored.max() <= decades + 1


def _linear(stored: np.ndarray, channel: dict) -> Floats:
    values = stored.astype(float)
    if _is_logarithmic(stored, channel):
        decades, at_zero = channel["pne"]
        return at_zero * 10 ** (decades * values / channel["pnr"])
    if _are_decades(stored, channel):
        values = channel["pne"][1] * 10**values
    return values / (channel["png"] or 1.0)


def _channel_remarks(stored: np.ndarray, channel: dict, label: str) -> list[Notice]:
    about, remarks = f"Channel {channel['pnn']} of {label}", []
    logarithmic = _is_logarithmic(stored, channel)
    at_limit = (stored == stored.max()) & (stored >= channel["pnr"] - 1)
    if logarithmic:
        at_limit |= stored == 0
    if at_limit.sum() > max(1, _SATURATED_SHARE * len(stored)):
        remarks.append(
            f"{about} has {at_limit.mean():.1%} of its events at a limit of the detector. They are "
            "used as recorded, which understates the spread. Measure again with another gain."
        )
    if channel["pne"][0] > 0 and not logarithmic:
        reading = "logarithms to base 10" if _are_decades(stored, channel) else "already linear"
        remarks.append(
            f"{about} is marked as logarithmic but does not hold channel numbers, so its values "
            f"are taken as {reading}. Check how it was exported."
        )
    return [Notice("snapshot_notice", remark) for remark in remarks]


def _spillover_remarks(data: flowio.FlowData, chosen: list[str], label: str) -> list[Notice]:
    fields = data.text.get("spillover", data.text.get("spill", "")).split(",")
    try:
        size = int(fields[0])
        matrix = np.array(fields[size + 1 :], dtype=float).reshape(size, size)
    except ValueError:
        return []
    received = np.abs(matrix - np.diag(matrix.diagonal())).max(axis=0, initial=0)
    affected = [
        name
        for name, share in zip(fields[1:], received, strict=False)
        if name in chosen and share > _SPILLOVER_SHARE
    ]
    message = (
        f"{label} records spillover from other dyes into {', '.join(affected)}, and no "
        "compensation is applied. If those dyes were present, export compensated values."
    )
    return [Notice("snapshot_notice", message)] if affected else []
