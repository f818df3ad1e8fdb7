"""Tells amounts from logarithms, z-scores and normalised values, by the values alone.

Counts leave a trace when they are transformed. Undoing a logarithm gives whole numbers again, and
counts that were divided by a size for each cell keep simple ratios within the cell. Fluorescence
has no such trace, however small or large it is.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers

NEEDS_AMOUNTS = "and amounts on a linear scale are needed."
IF_LINEAR = "If they are such amounts after all, give --linear."
LIBRARY_SIZE = re.compile(r"(n|total)[ _.]?(counts?|umis?)|lib(rary)?[ _.]?size", re.IGNORECASE)
LARGEST_LOGARITHM = 25
_SAMPLED_VALUES = 500_000
_SINGLE, _DOUBLE = 6e-7, 1e-13
"""The relative errors of a value after a few operations in each precision."""
_CHANCE = 0.2
"""How often an arbitrary number may pass for a simple fraction."""
_DENOMINATORS = np.arange(1, 301)
_PSEUDOCOUNTS = (0, 0.5, 0.1, 0.01)
"""What is added to a count before its logarithm is taken, less any whole number."""


@dataclass(frozen=True)
class Verdict:
    holds: str
    """What the values seem to be, for a message."""
    transformed: bool = False
    """They are surely not amounts."""
    doubtful: bool = False


COUNTS, AMOUNTS, FLAGS = Verdict("counts"), Verdict("fractions"), Verdict("only 0 and 1")
LOGARITHMS = Verdict("logarithms", transformed=True)
NORMALISED = Verdict("values normalised by a total or size for each cell", transformed=True)


@dataclass(frozen=True)
class _Rounded:
    """Positive values, each with its relative error. NaN stands for any other."""

    values: Floats
    errors: Floats

    def __truediv__(self, other: "_Rounded") -> "_Rounded":
        return _Rounded(self.values / other.values, self.errors + other.errors)

    def column(self, place: int) -> "_Rounded":
        return _Rounded(self.values[:, [place]], self.errors[:, [place]])

    def of_next_cell(self) -> "_Rounded":
        """In each column, every value moves to the next cell that has one."""
        values, errors = self.values.copy(), self.errors.copy()
        for column, known in enumerate(np.isfinite(values).T):
            for array in (values, errors):
                array[known, column] = np.roll(array[known, column], 1)
        return _Rounded(values, errors)


def sampled_rows(cells: int, columns: int) -> Integers:
    most = np.clip(_SAMPLED_VALUES // max(columns, 1), 25, 2000)
    return np.arange(0, cells, -(-cells // most))


@np.errstate(all="ignore")
def judge(
    sample: Floats, in_full: Floats, beside: Floats | None = None, sizes: Sequence[Floats] = ()
) -> Verdict:
    """Judges `sample`, which has some of the cells. `in_full` has some of its columns, whole.

    `beside` has other measurements of the sampled cells, and `sizes` their total counts.
    """
    sample = np.nan_to_num(sample, posinf=0, neginf=0)
    beside = sample[:, :0] if beside is None else np.nan_to_num(beside, posinf=0, neginf=0)
    if not np.any(sample % 1):
        if _are_rounded_shares(np.hstack([sample, beside])):
            return NORMALISED
        return COUNTS if np.any(sample > 1) else FLAGS
    if _are_standardised(in_full):
        return Verdict("z-scores", transformed=True)
    beside = beside[:, np.any(beside % 1, axis=0) & np.all(beside >= 0, axis=0)]
    own, everything = _fullest(sample, 20), np.hstack([sample, beside])
    others = np.hstack([beside[:, :3], _fullest(everything, 3)])
    if _have_one_total(everything) or _were_divided(own, others, sizes):
        return NORMALISED
    if np.abs(sample).max() > LARGEST_LOGARITHM:
        return AMOUNTS
    error = _errors(own, _SINGLE)
    if any(_are_whole(scale * np.sinh(own), scale * np.cosh(own) * error, own) for scale in (1, 5)):
        return Verdict("asinh values", transformed=True)
    for base in (np.e, 2, 10):
        undone = base**own
        if any(_are_whole(undone - p, undone * np.log(base) * error, own) for p in _PSEUDOCOUNTS):
            return LOGARITHMS
        if _have_one_total(base**everything - 1) or _were_divided(own, others, sizes, base):
            return LOGARITHMS
    return AMOUNTS


def seems_small_for_counts(sample: Floats) -> str:
    """What a matrix of genes may hold instead, if it is in doubt."""
    sample = np.nan_to_num(sample, posinf=0, neginf=0)
    if not np.any(sample % 1):
        return ""
    if np.abs(sample).max() <= LARGEST_LOGARITHM:
        return "logarithms" if sample.min() >= 0 else "z-scores or logarithms"
    return "z-scores or residuals" if np.mean(sample < 0) > 0.25 and sample.std() < 5 else ""


def _fullest(sample: Floats, most: int) -> Floats:
    return sample[:, np.argsort(-np.count_nonzero(sample % 1, axis=0), kind="stable")[:most]]


def _errors(values: Floats, precision: float) -> Floats:
    """Absolute: those of the arithmetic, and of the last decimal that each column was given."""
    last_place = np.zeros(values.shape[1])
    for decimals in range(9, 0, -1):
        shifted = values * 10.0**decimals
        slack = np.minimum(1e-7 * np.abs(shifted), 1e-3)
        last_place[np.all(np.abs(shifted - shifted.round()) <= slack, axis=0)] = 0.1**decimals
    return precision * np.abs(values) + last_place / 2


def _are_standardised(columns: Floats) -> bool:
    """Scanpy can scale without centring, and clips the largest values."""
    columns = columns[np.isfinite(columns).all(axis=1)]
    if len(columns) < 10 or not (columns := columns[:, np.ptp(columns, axis=0) > 0]).size:
        return False
    off = np.median(np.min([np.abs(columns.std(axis=0, ddof=d) - 1) for d in (0, 1)], axis=0))
    centre = np.median(np.abs(columns.mean(axis=0)))
    slack = 100 if columns.shape[1] >= 10 else 1  # One column could come near by chance.
    return bool(off < 1e-6 or (off < 1e-3 * slack and centre < 1e-3 * slack**0.5))


def _have_one_total(sample: Floats) -> bool:
    """A few species can share a conserved total."""
    totals = sample.sum(axis=1)
    totals = totals[totals != 0]
    varied = sample.shape[1] >= 10 and len(totals) > 2 and np.ptp(sample, axis=0).any()
    return bool(varied and np.allclose(totals, totals[0], rtol=1e-3, atol=0))


def _are_rounded_shares(sample: Floats) -> bool:
    """Whole counts per million, or per ten thousand. Rounding moves each value by up to a half."""
    totals, slack = sample.sum(axis=1), np.count_nonzero(sample, axis=1) / 2
    # Counts that were sampled down to one total have it exactly.
    varied = len(sample) > 2 and sample.shape[1] >= 10 and np.ptp(totals) > 0
    return bool(varied and any(np.all(np.abs(totals - whole) <= slack) for whole in (1e4, 1e6)))


def _are_whole(undone: Floats, errors: Floats, written: Floats) -> bool:
    """Beyond chance, among the values that are precise enough to tell."""
    telling = (written % 1 > 0) & (errors < 0.2)
    values, first = np.unique(undone[telling], return_index=True)
    errors = errors[telling][first]
    whole = np.abs(values - values.round()) <= errors
    beyond_chance = len({*values[whole].round()}) > 1 and np.log(2 * errors[whole]).sum() < -20
    return bool(beyond_chance and whole.mean() > 0.95)


def _were_divided(own: Floats, others: Floats, sizes: Sequence[Floats], base: float = 0) -> bool:
    """Whether these are counts over a size for each cell, or their log(1 + x) to this `base`."""

    def undone(values: Floats, precision: float) -> _Rounded:
        errors = _errors(values, precision)
        if base:
            values, errors = base**values - 1, base**values * np.log(base) * errors
        values = np.where(values > 0, values, np.nan)
        return _Rounded(values, errors / values + precision)

    def trials(precision: float) -> Iterator[tuple[_Rounded, _Rounded]]:
        """Ratios that would be simple, and a control that is so too if the values are on a grid."""
        values, beside = undone(own, precision), undone(others, precision)
        between_cells = values / values.of_next_cell()
        for other in map(beside.column, range(others.shape[1])):
            if not (_is_multiple(values / other) or _is_multiple(other / values)):
                yield values / other, values / other.of_next_cell()
        for total in (1e4, 1e6):
            yield _Rounded(total / values.values, values.errors), between_cells
        for size in sizes:
            counts = _Rounded(values.values * size[:, None], values.errors)
            yield counts / counts.of_next_cell(), between_cells

    if len(np.unique(own)) < min(np.count_nonzero(own) / 2, 50):  # Each cell has its own size.
        return False
    found = (trial for precision in (_SINGLE, _DOUBLE) for trial in trials(precision))
    return any(_are_simpler(ratios, control) for ratios, control in found)


def _is_multiple(ratios: _Rounded) -> bool:
    """A total intensity is its mean times the pixels, but two counts have many denominators."""
    if np.isfinite(ratios.values).mean() < 0.95:  # Counts as low as 1 or 2 come with zeros.
        return False
    found = _as_fractions(ratios)[1]
    found = found[np.isfinite(found)].astype(int)
    step = np.argsort(np.bincount(found, minlength=2))[-2:].max()  # Half of it is as common.
    return bool(np.sum(step % found == 0) > 0.75 * len(found))


def _are_simpler(ratios: _Rounded, control: _Rounded) -> bool:
    """Whether they are simple fractions, beyond chance and far simpler than the control."""
    values, denominators = _as_fractions(ratios)
    simple, count = np.isfinite(denominators), len(values)
    sds = (simple.sum() - _CHANCE * count) / np.sqrt(count * _CHANCE * (1 - _CHANCE))
    if not (sds > 6 and simple.mean() > 0.7 and len({*np.log(values[simple]).round(3)}) > 3):
        return False
    others = _as_fractions(control)[1]
    return bool(np.mean(others > max(30, 20 * np.median(denominators))) > 0.6)


def _as_fractions(ratios: _Rounded) -> tuple[Floats, Floats]:
    """Some that are precise enough to tell, and their least denominators, or else infinity."""
    errors = ratios.values * ratios.errors
    telling = (errors < _CHANCE / 5**2) & (np.abs(ratios.values - 1) > errors)
    some = slice(None, None, telling.sum() // 100 + 1)
    values, errors = ratios.values[telling][some], errors[telling][some, None] * _DENOMINATORS
    multiples = values[:, None] * _DENOMINATORS
    fits = (np.abs(multiples - multiples.round()) <= errors) & (errors * _DENOMINATORS < _CHANCE)
    return values, np.where(fits.any(axis=1), fits.argmax(axis=1) + 1, np.inf)
