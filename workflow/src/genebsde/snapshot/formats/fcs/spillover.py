"""The spillover between dyes that a file records, however it spells that, and its undoing."""

import re
from collections.abc import Sequence
from contextlib import suppress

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


def receiving_channels(data_set: DataSet, names: Sequence[tuple[str, ...]]) -> set[int]:
    """Their places from 0. `names` has each channel's short name first."""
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


def own_spillover(data_set: DataSet, label: str) -> Spillover:
    """$COMP is never taken: it names no channels, and could be read in several ways."""
    for keyword in ("$SPILLOVER", "SPILLOVER", "$SPILL", "SPILL"):
        labels, size, numbers = _parsed(data_set.keywords.get(keyword, [""])[0])
        if labels and len(numbers) == size * size:
            return Spillover(tuple(labels), numbers.reshape(size, size), label)
    raise InputError(
        f"{label} has no whole spillover matrix under $SPILLOVER or SPILL. Give one with "
        "--compensate TABLE, or leave out --compensate."
    )


def unmixing(
    spillover: Spillover, names: Sequence[tuple[str, ...]], label: str
) -> dict[int, dict[int, float]]:
    """For each channel of the matrix, the weights of the recorded channels that sum to it."""
    about, matrix = f"The spillover matrix of {spillover.label}", spillover.matrix
    # FlowJo writes a channel with its marker, as in FITC-A :: GFP.
    places = _places([name.partition("::")[0] for name in spillover.channels], names)
    if -1 in places:
        done = "The file seems compensated already, so leave out --compensate."
        raise InputError(
            f"{about} names {excerpt(spillover.channels[places.index(-1)])!r}, which is no channel "
            f"of {label}: {listing(name for name, *_ in names)}. "
            + (done if _compensated(names) else "Give --compensate a table of these channels.")
        )
    if len({*places}) < len(places):
        raise InputError(f"{about} names a channel twice. Give each one row and one column.")
    if np.allclose(matrix.diagonal(), 100):
        matrix = matrix / 100
    if not np.allclose(matrix.diagonal(), 1):
        raise InputError(
            f"{about} must have 1 or 100 all along its diagonal. Give the share of each row's "
            "dye that each column's detector sees, and not the inverse of that matrix."
        )
    if not np.linalg.cond(matrix) < _WORST_CONDITION:
        raise InputError(f"{about} cannot be undone, since its dyes look alike. Leave one out.")
    return {
        place: {other: weight for other, weight in zip(places, weights, strict=True) if weight}
        for place, weights in zip(places, np.linalg.inv(matrix).T, strict=True)
    }


def _numbers(fields: Sequence[str]) -> Floats:
    """Those of the fields that are finite numbers."""
    numbers = []
    for field in fields:
        with suppress(ValueError):
            numbers.append(float(field))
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


def _from_matrix(
    value: str, names: Sequence[tuple[str, ...]], dyes: list[int], *, either_way: bool
) -> set[int]:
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
    if len(places) != size or max(places) < 0:
        return suspects if receives.any() and not _compensated(names) else set()
    return {places[at] for at in np.flatnonzero(receives)}


def _places(labels: list[str], names: Sequence[tuple[str, ...]]) -> list[int]:
    """-1 for a channel that the file does not have."""
    known = {str(place + 1): place for place in range(len(names))}
    known |= {f"p{number}": place for number, place in known.items()}
    for which in (-1, 0):
        known |= {plain(spellings[which]): place for place, spellings in enumerate(names)}
    return [known.get(plain(label.lstrip("$")), -1) for label in labels]


def _compensated(names: Sequence[tuple[str, ...]]) -> bool:
    """FlowJo renames the channels that it has compensated, and keeps the matrix."""
    return any(re.match(r"(fj)?comp-|<.*>$", name, re.IGNORECASE) for name, *_ in names)
