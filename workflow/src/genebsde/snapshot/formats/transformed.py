"""Tells amounts from logarithms and z-scores, by the values of a matrix of cells × genes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from genebsde.arrays import Floats

_SAMPLED_VALUES = 1_000_000
_LARGEST_LOGARITHM = 25
_BASES = (np.e, 2, 10)
_NAMED = re.compile(r"(?<![a-z])log|lognorm|scaled?(?![a-z])|z_?score|a(rc)?sinh|clr|resid", re.I)


@dataclass(frozen=True)
class Verdict:
    holds: str
    """What the values seem to be, for a message."""
    transformed: bool = False
    """They are surely not on a linear scale."""
    doubtful: bool = False


COUNTS, AMOUNTS, FLAGS = Verdict("counts"), Verdict("fractions"), Verdict("only 0 and 1")
_NORMALISED = Verdict("values normalised to one total for each cell", doubtful=True)


def dense(part: Any) -> np.ndarray:
    return np.asarray(part.toarray() if sparse.issparse(part) else part)


@np.errstate(all="ignore")
def judge(matrix: Any, name: str, *, log_recorded: bool) -> Verdict:
    """`log_recorded`: Scanpy has noted that it took logarithms, though not of which matrix."""
    cells, genes = matrix.shape
    step = -(-cells // max(_SAMPLED_VALUES // max(genes, 1), 50))
    sample = np.nan_to_num(dense(matrix[:: max(step, 1)]).astype(float), posinf=0, neginf=0)
    if not np.any(sample % 1):
        if _are_rounded_shares(sample):
            return _NORMALISED
        return COUNTS if np.any(sample > 1) else FLAGS
    if _are_standardised(dense(matrix[:, :: -(-genes // 20)]).astype(float)):
        return Verdict("z-scores", transformed=True)
    if np.abs(sample).max() <= _LARGEST_LOGARITHM:
        is_noted = (log_recorded and name in ("X", "raw")) or _NAMED.search(name)
        if sample.min() >= 0 and any(_are_logarithms(sample, base) for base in _BASES):
            return Verdict("logarithms", transformed=True)
        if not _have_one_total(sample):
            holds = "logarithms" if sample.min() >= 0 else "z-scores or logarithms"
            return Verdict(holds, transformed=bool(is_noted), doubtful=True)
    if np.mean(sample < 0) > 0.25 and sample.std() < 5:
        return Verdict("z-scores or residuals", doubtful=True)
    if _have_one_total(sample):
        return _NORMALISED
    return AMOUNTS


def _are_standardised(columns: Floats) -> bool:
    """Scanpy can scale without centring, and clips the largest values."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    if len(columns) < 3 or not columns.size:
        return False
    off = np.minimum(*(np.abs(columns.std(axis=0, ddof=ddof) - 1) for ddof in (0, 1)))
    centred = np.abs(columns.mean(axis=0))
    return bool(np.median(off) < 1e-5 or (np.median(off) < 0.1 and np.median(centred) < 0.01))


def _have_one_total(sample: Floats) -> bool:
    totals = sample.sum(axis=1)
    totals = totals[totals != 0]
    varied = sample.shape[1] > 1 and np.ptp(sample, axis=0).any()
    return bool(varied and len(totals) > 2 and np.allclose(totals, totals[0], rtol=1e-4, atol=0))


def _are_rounded_shares(sample: Floats) -> bool:
    """Whole counts per million, or per ten thousand. Rounding moves each value by up to a half."""
    totals, slack = sample.sum(axis=1), np.count_nonzero(sample, axis=1) / 2
    varied = len(sample) > 2 and sample.shape[1] >= 10 and np.ptp(sample, axis=0).any()
    return bool(varied and any(np.all(np.abs(totals - whole) <= slack) for whole in (1e4, 1e6)))


def _are_logarithms(sample: Floats, base: float) -> bool:
    """Of counts, or of counts that were first divided by a size for each cell."""
    undone = base**sample - 1
    if _are_whole(undone[sample % 1 > 0] + 1) or _have_one_total(undone):
        return True
    least = np.where(undone > 0, undone, np.inf).min(axis=1, keepdims=True)
    multiples = undone / least
    # In a cell with few counts, the least value is one molecule.
    return _are_whole(multiples[multiples > 1.01], share=0.8)


def _are_whole(values: Floats, share: float = 1.0) -> bool:
    """As far as single precision can tell."""
    small = values[values < 3000]
    whole = np.abs(small - np.round(small)) <= 5e-6 * small
    enough = len(small) >= len(values) / 2 and len(np.unique(np.round(small[whole]))) >= 3
    return bool(enough and whole.mean() >= share)
