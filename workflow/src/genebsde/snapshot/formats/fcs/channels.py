"""Puts a channel's stored values on a linear scale, and says where that is in doubt."""

import math

import numpy as np

from genebsde.snapshot.formats.fcs.events import Field
from genebsde.snapshot.formats.fcs.keywords import DamageError, DataSet, to_number

_SATURATED_SHARE = 0.01
_MOST_LOG_CHANNELS = 2**16
"""Logarithmic amplifiers came with converters of 8 to 16 bits."""
_CHANNEL_NUMBERS, _DECADES, _LINEAR = "channel numbers", "logarithms to base 10", "already linear"


class Channel:
    def __init__(self, data_set: DataSet, number: int, field: Field) -> None:
        self.is_float = field.is_float
        self.range = data_set.number(f"$P{number}R", 0)
        self.decades, self.at_zero = _amplifier(data_set, f"$P{number}E")
        is_clock = data_set.text(f"$P{number}N").lower() == "time"
        self.gain = 1.0 if is_clock else data_set.number(f"$P{number}G", 1) or 1.0
        self.stored, self.masked = field.values(), 0
        bits = (math.ceil(self.range) - 1).bit_length()
        if not self.is_float and self.range > 1 and bits < 8 * self.stored.itemsize:
            # The bits above the range are the instrument's own.
            self.masked = int(np.count_nonzero(self.stored >> bits))
            self.stored &= (1 << bits) - 1
        if self.gain < 0 or (self.decades and not self.is_float and self.range <= 1):
            raise DamageError(f"channel {number} has no usable gain or range")
        self.meaning = self._meaning()

    @np.errstate(invalid="ignore")
    def _meaning(self) -> str:
        """Floats are linear by the standard, but files that were converted keep their $PnE."""
        stored = self.stored
        if not self.decades:
            return _LINEAR
        if not self.is_float:
            return _CHANNEL_NUMBERS
        fit = (stored >= 0) & (stored <= self.range) & (stored == np.floor(stored))
        if 1 < self.range <= _MOST_LOG_CHANNELS and fit.all():
            return _CHANNEL_NUMBERS
        # Guava's instruments store the logarithm itself.
        return _DECADES if float(stored.max()) <= self.decades + 1 else _LINEAR

    @np.errstate(over="ignore", invalid="ignore")
    def linear(self) -> np.ndarray:
        if self.meaning == _LINEAR and self.gain == 1:
            return self.stored
        values = self.stored.astype(float)
        if self.meaning == _CHANNEL_NUMBERS:
            return self.at_zero * 10 ** (self.decades * values / self.range)
        return (self.at_zero * 10**values if self.meaning == _DECADES else values) / self.gain

    @np.errstate(invalid="ignore")
    def remarks(self) -> list[str]:
        """Each follows the channel's name."""
        remarks, stored = [], self.stored.astype(float)
        top = self.range if self.is_float else min(self.range, 256.0**self.stored.itemsize)
        at_limit = (stored == stored.max()) & (stored >= top - 1) & (top > 1)
        if self.meaning == _CHANNEL_NUMBERS:
            at_limit |= stored == 0
        if at_limit.sum() > max(1, _SATURATED_SHARE * len(stored)):
            remarks.append(
                f"has {at_limit.mean():.1%} of its events at a limit of the detector. They are "
                "used as recorded, which understates the spread. Measure again with another gain."
            )
        if self.decades and self.is_float:
            remarks.append(
                "is marked as logarithmic but holds floats, which the standard does not allow. Its "
                f"values are taken as {self.meaning}. Check them against the instrument's software."
            )
        if self.masked:
            remarks.append(
                f"has {self.masked:,} events above its stated range of {self.range:g}. Their "
                "higher bits are ignored, as the standard asks. Check them against the "
                "instrument's software."
            )
        return remarks


def _amplifier(data_set: DataSet, keyword: str) -> tuple[float, float]:
    """The decades, and the value at channel 0, for which the standard reads 0 as 1."""
    parts = data_set.text(keyword, "0,0").split(",")
    if len(parts) == 4:  # With decimal commas.
        parts = [".".join(parts[:2]), ".".join(parts[2:])]
    decades, at_zero, *more = (*(to_number(part, keyword) for part in parts), 0.0)
    if len(more) > 1 or min(decades, at_zero) < 0:
        raise DamageError(f"{keyword} is not two numbers from 0 up")
    return decades, at_zero or 1.0
