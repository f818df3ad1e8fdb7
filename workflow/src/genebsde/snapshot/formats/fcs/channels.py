"""Puts a channel's stored values on a linear scale, and says where that is in doubt."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from genebsde.snapshot.formats.fcs.events import Field
from genebsde.snapshot.formats.fcs.keywords import DamageError, DataSet, to_number
from genebsde.snapshot.formats.saturation import piles_at_top

_MOST_LOG_CHANNELS = 2**16
"""Logarithmic amplifiers came with converters of 8 to 16 bits."""
_FEWEST_CHANNELS = 2**8
_CHANNEL_NUMBERS, _DECADES, _LINEAR = "channel numbers", "logarithms to base 10", "already linear"


def is_clock(name: str) -> bool:
    return name.lower() == "time"


class Channel:
    def __init__(
        self, data_set: DataSet, number: int, field: Field, ruled_out: Collection[str] = ()
    ) -> None:
        self.is_float = field.is_float
        self.range = data_set.number(f"$P{number}R", 0)
        self.decades, self.at_zero = _amplifier(data_set, f"$P{number}E")
        clock = is_clock(data_set.text(f"$P{number}N"))
        self.gain = 1.0 if clock else data_set.number(f"$P{number}G", 1) or 1.0
        # flowCore undoes amplifiers, and gains only if asked. It marks the whole file, and gives
        # each channel's new range.
        marks = {*data_set.keywords.get("TRANSFORMATION", ())} & {"applied", "custom"}
        self.prescaled = self.transformed = False
        self.beside_transformed = "custom" in marks
        if marks and self.is_float:
            top = data_set.number(f"FLOWCORE_$P{number}RMAX", 0)
            was_logarithmic = self.decades or top > self.range + 1
            if was_logarithmic or "FLOWCORE_FCSPNGTRANSFORM" in data_set.keywords:
                self.prescaled = (self.gain, self.decades) != (1, 0)
                self.gain, self.decades = 1.0, 0.0
            self.transformed = "custom" in marks and top < max(self.range - 1, _FEWEST_CHANNELS + 2)
        self.stored, self.masked = field.values(), 0
        bits = (math.ceil(self.range) - 1).bit_length()
        if not self.is_float and self.range > 1 and bits < 8 * self.stored.itemsize:
            # The bits above the range are the instrument's own.
            self.masked = int(np.count_nonzero(self.stored >> bits))
            self.stored &= (1 << bits) - 1
        if self.gain < 0 or (self.decades and not self.is_float and self.range <= 1):
            raise DamageError(f"channel {number} has no usable gain or range")
        self.ruled_out = self._ruled_out()
        doubted = {*self.ruled_out, *(ruled_out if self.is_float else ())}
        meanings = (_CHANNEL_NUMBERS, _DECADES) if self.decades else ()
        self.meaning = next((meaning for meaning in meanings if meaning not in doubted), _LINEAR)

    @np.errstate(invalid="ignore")
    def _ruled_out(self) -> frozenset[str]:
        """Floats are linear by the standard, but files that were converted keep their $PnE."""
        stored = self.stored
        if not (self.decades and self.is_float):
            return frozenset()
        whole = (stored >= 0) & (stored <= self.range) & (stored == np.floor(stored))
        possible = {
            _CHANNEL_NUMBERS: 1 < self.range <= _MOST_LOG_CHANNELS and whole.all(),
            # Guava's instruments store the logarithm itself.
            _DECADES: not np.any(stored > self.decades + 1),
        }
        return frozenset(meaning for meaning, fits in possible.items() if not fits)

    @np.errstate(over="ignore", invalid="ignore")
    def linear(self) -> np.ndarray:
        if self.meaning == _LINEAR and self.gain == 1:
            return self.stored
        values = self.stored.astype(float)
        if self.meaning == _CHANNEL_NUMBERS:
            return self.at_zero * 10 ** (self.decades * values / self.range)
        return (self.at_zero * 10**values if self.meaning == _DECADES else values) / self.gain

    @np.errstate(invalid="ignore")
    def saturated(self) -> np.ndarray:
        """For each event, 1 at the top of the detector's range and -1 at its bottom."""
        stored = self.stored.astype(float)
        top = self.range if self.is_float else min(self.range, 256.0**self.stored.itemsize)
        highest, lowest = stored == stored.max(), stored == stored.min()
        is_full = top > 1 and stored.max() >= top - 1 and highest.sum() > 1
        is_empty = self.meaning == _CHANNEL_NUMBERS and stored.min() == 0 and lowest.sum() > 1
        highest &= is_full or piles_at_top(stored)
        lowest &= is_empty or piles_at_top(-stored)
        return highest.astype(np.int8) - lowest

    def remarks(self) -> list[str]:
        """Each follows the channel's name."""
        remarks = []
        if self.decades and self.is_float:
            remarks.append(
                "is marked as logarithmic but holds floats, which the standard does not allow. Its "
                f"values are taken as {self.meaning}. Check them against the instrument's software."
            )
        if self.prescaled:
            remarks.append(
                "was scaled by flowCore, as the file says, so its gain and amplifier are not "
                "undone again. Check its values against the instrument's software."
            )
        if self.beside_transformed and not self.transformed:
            remarks.append(
                "has its whole range, and is taken as linear, though flowCore transformed some "
                "channels of the file. Check its values against the instrument's software."
            )
        if self.masked:
            remarks.append(
                f"has {self.masked:,} events above its stated range of {self.range:g}. Their "
                "higher bits are ignored, as the standard asks. Check them against the "
                "instrument's software."
            )
        return remarks


@dataclass(frozen=True)
class Setup:
    """How a channel was recorded, for comparing files."""

    settings: dict[str, str]
    """Those that the file states."""
    ruled_out: frozenset[str]


def setup_of(data_set: DataSet, number: int, field: Field, markers: list[str]) -> Setup:
    decades, at_zero = _amplifier(data_set, f"$P{number}E")
    settings = {
        "gain": f"{data_set.number(f'$P{number}G', 1) or 1:g}",
        "scale": f"{decades:g} decades from {at_zero:g}" if decades else "linear",
        "filter": data_set.text(f"$P{number}F"),
        "marker": markers[0] if markers else "",
    }
    with suppress(DamageError):
        settings["voltage"] = f"{data_set.number(f'$P{number}V'):g}"
    if not field.is_float:  # Programs that write floats set the range by the largest value.
        settings["range"] = f"{data_set.number(f'$P{number}R', 0):.0f}"
    ruled_out = Channel(data_set, number, field).ruled_out if decades else frozenset()
    return Setup({name: value for name, value in settings.items() if value}, ruled_out)


def _amplifier(data_set: DataSet, keyword: str) -> tuple[float, float]:
    """The decades, and the value at channel 0, for which the standard reads 0 as 1."""
    parts = data_set.text(keyword, "0,0").split(",")
    if len(parts) == 4:  # With decimal commas.
        parts = [".".join(parts[:2]), ".".join(parts[2:])]
    decades, at_zero, *more = (*(to_number(part, keyword) for part in parts), 0.0)
    if len(more) > 1 or min(decades, at_zero) < 0:
        raise DamageError(f"{keyword} is not two numbers from 0 up")
    return decades, at_zero or 1.0
