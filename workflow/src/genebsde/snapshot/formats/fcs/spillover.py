"""The spillover between dyes that a file records, however it spells that, and its undoing."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.snapshot.formats.fcs.decoding import Spillover
from genebsde.snapshot.formats.fcs.keywords import DataSet
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import excerpt, listing

_SHARE = 0.01
_WORST_CONDITION = 1e6
"""Beyond it, rounding to single precision alone would change values by a tenth."""
_MATRIX = re.compile(r"[$#]?(SPILL(OVER)?|COMP)")
_PAIR = re.compile(r"\$?DFC([0-9]{1,4})TO([0-9]{1,4})")
_NO_DYE = re.compile(r"[fs]s(c|(?![a-z]))|time|hdr", re.IGNORECASE)
_COMPENSATED = re.compile(
    r"^(?:fj)?comp[-_ .]+(.+)|^<(.+)>$|(.+?)[-_ .(]+comp(?:ensated)?\)?$", re.I
)
"""How programs rename a channel that they have compensated. They keep the matrix."""
_AS_STORED = "--no-compensate if the values are compensated already, or the dyes were absent"

Names = Sequence[tuple[str, ...]]
"""Of each channel: its short name, then its markers."""


@dataclass(frozen=True)
class Unmixing:
    """Both are by the channel's place from 0."""

    weights: dict[int, dict[int, float]] = field(default_factory=dict)
    """Those of the recorded channels that sum to it."""
    refusals: dict[int, str] = field(default_factory=dict)
    """Why it cannot be used."""


def unmixing(
    data_set: DataSet, names: Names, asked: Spillover | bool | None, label: str
) -> Unmixing:
    """`asked` is `Decoding.compensate`."""
    if asked is False:
        return Unmixing()
    if isinstance(asked, Spillover):
        return _as_asked(asked, names, label)
    own = _own_spillover(data_set, label)
    if asked and own:
        return _as_asked(own, names, label)
    if asked:
        raise InputError(
            f"{label} has no whole spillover matrix under $SPILLOVER or SPILL. Give one with "
            "--compensate TABLE, or give --no-compensate."
        )

    def refused(
        channels: set[int], cause: str, option: str = "--compensate TABLE"
    ) -> dict[int, str]:
        return {
            c: f"{label} records spillover from other dyes into {names[c][0]}, but {cause}. Give "
            f"{option} to undo it, or {_AS_STORED}."
            for c in channels
            if not _is_compensated(names[c][0])
        }

    spilt = receiving_channels(data_set, names)
    if own is None:
        return Unmixing({}, refused(spilt, "not as a whole matrix that is still to be applied"))
    places = _places(own.channels, names)
    try:
        inverse = _inverse(own, places)
    except InputError:
        return Unmixing({}, refused(spilt, "its matrix cannot be undone"))
    weights = _weights(inverse, places)
    raw = {place for place in places if place >= 0 and not _is_compensated(names[place][0])}
    mixed = {c for c in raw if len(weights[c]) > 1}
    whole = {c for c in mixed if raw >= weights[c].keys()}
    # If the matrix has names of its own, any dye's channel may be meant.
    lacking = (mixed - whole) | (spilt - {*places})
    refusals = refused(lacking, "lacks some of the raw channels that its matrix names")
    if _was_rewritten(data_set):
        cause = "was rewritten by a program that does not say whether it compensated"
        return Unmixing({}, refusals | refused(whole, cause, "--compensate"))
    return Unmixing({c: weights[c] for c in whole}, refusals)


def _was_rewritten(data_set: DataSet) -> bool:
    """An instrument stores raw values beside its matrix, even with APPLY COMPENSATION set."""
    keywords = data_set.keywords
    marked = any(re.match(r"FLOWCORE_|TRANSFORMATION$|\W?COMPENSATED$", key) for key in keywords)
    origin = keywords.get("$ORIGINALITY", [""])[0].lower()
    # FCS 2.0 has no such matrix, and programs compensate as they export to it.
    return marked or origin == "datamodified" or data_set.content[:4] == b"FCS2"


def _as_asked(spillover: Spillover, names: Names, label: str) -> Unmixing:
    places = _places(spillover.channels, names)
    if -1 in places:
        raise InputError(
            f"The spillover matrix of {spillover.label} names "
            f"{excerpt(spillover.channels[places.index(-1)])!r}, which is no channel of {label}: "
            f"{listing(name for name, *_ in names)}. Give --compensate a table of these channels."
        )
    if done := [names[place][0] for place in places if _is_compensated(names[place][0])]:
        raise InputError(
            f"{label} seems compensated already, since it has {listing(done)}. Leave out "
            "--compensate, or give the file from before it was compensated."
        )
    # A row may be labelled with a channel or a marker, from the file or from the table's heading.
    known = list(names)
    for place, heading in zip(places, spillover.channels, strict=True):
        known[place] += tuple(heading.split("::")[1:])
    rows = _places(spillover.dyes, known)
    if sorted(rows) == sorted(places):
        matrix = spillover.matrix[[rows.index(place) for place in places]]
        spillover = Spillover(spillover.channels, matrix, spillover.label)
    return Unmixing(_weights(_inverse(spillover, places), places))


def _inverse(spillover: Spillover, places: list[int]) -> Floats:
    about, matrix = f"The spillover matrix of {spillover.label}", spillover.matrix
    if any(places.count(place) > 1 for place in places if place >= 0):
        raise InputError(f"{about} names a channel twice. Give each one row and one column.")
    if np.allclose(matrix.diagonal(), 100):
        matrix = matrix / 100
    if not np.allclose(matrix.diagonal(), 1):
        raise InputError(
            f"{about} must have 1 or 100 all along its diagonal. "
            + (
                "Put its rows in the order of its columns, or label each with its channel."
                if np.isin(matrix, (1, 100)).any(axis=1).all()
                else "Give the share of each row's dye that each column's detector sees, and not "
                "the inverse of that matrix."
            )
        )
    if not np.linalg.cond(matrix) < _WORST_CONDITION:
        raise InputError(f"{about} cannot be undone, since its dyes look alike. Leave one out.")
    return np.asarray(np.linalg.inv(matrix), float)


def _weights(inverse: Floats, places: list[int]) -> dict[int, dict[int, float]]:
    return {
        place: {other: weight for other, weight in zip(places, weights, strict=True) if weight}
        for place, weights in zip(places, inverse.T, strict=True)
    }


def receiving_channels(data_set: DataSet, names: Names) -> set[int]:
    """Their places from 0, by any keyword that records spillover."""
    dyes = [place for place, (name, *_) in enumerate(names) if not _NO_DYE.match(name)]
    found: set[int] = set()
    for keyword, (value, *_) in data_set.keywords.items():
        if _MATRIX.fullmatch(keyword):
            found |= _from_matrix(value, names, dyes, either_way="COMP" in keyword)
        elif (pair := _PAIR.fullmatch(keyword)) and int(pair[1]) != int(pair[2]):
            # Some instruments count all channels, and others only those of dyes.
            either = {int(pair[2]) - 1, *dyes[int(pair[2]) - 1 :][:1]}
            spills = np.any(np.abs(_numbers([value.replace(",", ".")])) > _SHARE)
            found |= either if spills else set()
    return found


def _own_spillover(data_set: DataSet, label: str) -> Spillover | None:
    """$COMP is never taken: it names no channels, and could be read in several ways."""
    for keyword in ("$SPILLOVER", "SPILLOVER", "$SPILL", "SPILL"):
        labels, size, numbers = _parsed(data_set.keywords.get(keyword, [""])[0])
        if labels and len(numbers) == size * size:
            return Spillover(tuple(labels), numbers.reshape(size, size), label)
    return None


def _numbers(fields: Sequence[str]) -> Floats:
    """Those of the fields that are finite numbers."""
    numbers = []
    for text in fields:
        with suppress(ValueError):
            numbers.append(float(text))
    return np.array(numbers)[np.isfinite(numbers)]


def _parsed(value: str) -> tuple[list[str], int, Floats]:
    """The size, then perhaps the channels by name or number, then the matrix row by row."""
    separator = r"\s*[,;\t\r\n]\s*" if re.search(r"[,;\t]", value) else r"\s+"
    first, *fields = re.split(separator, value.strip(",; "))
    size = int(first) if re.fullmatch("[0-9]{1,4}", first) else 0
    named = 0 if len(fields) == size * size else size
    labels, fields = fields[:named], fields[named:]
    if len(fields) == 2 * size * size:  # With decimal commas.
        fields = [".".join(fields[at : at + 2]) for at in range(0, len(fields), 2)]
    return labels, size, _numbers(fields)


def _from_matrix(value: str, names: Names, dyes: list[int], *, either_way: bool) -> set[int]:
    """A row is a dye and a column a detector. Instruments disagree on that for $COMP."""
    labels, size, numbers = _parsed(value)
    places = _places(labels, names) if labels else [*range(size)] if size == len(names) else dyes
    suspects = {*dyes} if -1 in places or len(places) != size else {*places}
    if not size or len(numbers) != size * size:
        return (
            suspects if np.any((np.abs(numbers) > _SHARE) & ~np.isin(numbers, (1, 100))) else set()
        )
    matrix = np.abs(numbers).reshape(size, size)
    spills = (matrix > _SHARE * max(matrix.diagonal().max(), 1)) & ~np.eye(size, dtype=bool)
    receives = (spills | spills.T if either_way else spills).any(axis=0)
    if len(places) != size:
        return suspects if receives.any() else set()
    found = {places[at] for at in np.flatnonzero(receives)}
    return found - {-1} | (suspects if found and max(places) < 0 else set())


def _places(labels: Sequence[str], names: Names) -> list[int]:
    """-1 for a channel that the file does not have. A raw channel comes before its copy."""

    def key(name: str) -> str:
        """FlowJo writes / as _, and a channel with its marker as FITC-A :: GFP."""
        return plain(name.partition("::")[0].lstrip("$").replace("/", "_"))

    known = {f"{p}{place + 1}": place for place in range(len(names)) for p in ("", "p")}
    order = sorted(range(len(names)), key=lambda place: not _is_compensated(names[place][0]))
    known |= {key(marker): place for place in order for marker in names[place][1:]}
    known |= {key(_COMPENSATED.sub(r"\1\2\3", names[place][0])): place for place in order}
    known |= {key(names[place][0]): place for place in order}
    return [known.get(key(label), -1) for label in labels]


def _is_compensated(name: str) -> bool:
    return bool(_COMPENSATED.search(name))
