"""Finds columns that split the cells into groups, between which a species clearly differs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from genebsde.arrays import Floats, Integers
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.tables.labels import factorize, is_blank, read_labels, to_float

_MOST_ROWS, _FEWEST_ROWS, _MOST_FIELDS = 20_000, 2_000, 2_000_000
"""Larger tables are judged on a random sample of their rows."""
_MOST_GROUPS = 400
"""A plate has 384 wells."""
_MOST_DOSES = 12
"""So few values, in even steps other than 1, were chosen and not counted."""
_MOST_SPECIES = 30
_FEWEST_CELLS = 10
_CLEAR_SHARE = 0.05
"""Of a species' variance. Two equal groups explain it when they lie 0.46 sds apart."""
_FALSE_ALARMS = 1e-4
"""For each table, however many columns, species and times it has."""


@dataclass(frozen=True)
class Difference:
    column: int
    species: int
    means: tuple[float, float]
    """The lowest and highest of the groups, at the time and condition where they differ most."""
    share: float


def find_differences(
    table: Table, columns: Iterable[int], positions: Integers, values: Floats, strata: Integers
) -> list[Difference]:
    """The largest first. Groups are compared within each stratum, by analysis of variance.

    `values` (cells, species) and `strata` belong to the table's rows at `positions`.
    """
    columns = list(columns)
    if not columns or len(values) < _FEWEST_CELLS:
        return []
    most = int(np.clip(_MOST_FIELDS // len(table.names), _FEWEST_ROWS, _MOST_ROWS))
    drawn = np.sort(np.random.default_rng(0).choice(len(values), min(most, len(values)), False))
    values, strata = values[drawn, :_MOST_SPECIES], pd.factorize(strata[drawn])[0]
    load = table.picked(positions[drawn])
    is_sorted = np.any([np.all(np.diff(v) * s >= 0) for v in values.T for s in (1, -1)])
    groupings = {c: g for c in columns if (g := _groups(load(c), bool(is_sorted))) is not None}
    if not groupings:
        return []
    scores = _scores(values, strata)
    level = _FALSE_ALARMS / (len(groupings) * scores.shape[1] * (strata.max() + 1))
    differences = []
    for column, codes in groupings.items():
        shares = _explained_shares(scores, codes, strata, level)
        stratum, score = np.unravel_index(shares.argmax(), shares.shape)
        if shares.max() >= _CLEAR_SHARE:
            species, rows = int(score) % values.shape[1], strata == stratum
            means = pd.Series(values[rows, species]).groupby(codes[rows]).mean()
            span = (means.min(), means.max())
            differences.append(Difference(column, species, span, float(shares.max())))
    return sorted(differences, key=lambda difference: -difference.share)


def _groups(cells: np.ndarray, is_sorted: bool) -> Integers | None:
    """Each row's group, unless the column has many values or measures each cell."""
    codes, distinct = factorize(cells)
    if not 2 <= len(distinct) <= min(_MOST_GROUPS, len(cells) / 3):
        return None
    merged, labels = read_labels(distinct)
    codes = merged[codes]
    sizes = np.bincount(codes)
    # Experiments are mostly pasted one below another, while a measurement changes row by row.
    by_chance = 1 - np.sum((sizes / len(codes)) ** 2)
    in_blocks = not is_sorted and np.mean(codes[1:] != codes[:-1]) < by_chance / 2
    filled = [place for place, label in enumerate(labels) if not is_blank(label)]
    numbers = np.array([to_float(labels[place]) for place in filled])
    if not in_blocks and _could_be_counts(numbers, sizes[filled]):
        return None
    return codes if len(labels) > 1 else None


@np.errstate(all="ignore")
def _could_be_counts(numbers: Floats, sizes: Integers) -> bool:
    """A count, such as of transcription sites, has even steps and rare values in its tails."""
    if len(numbers) < 3 or np.isnan(numbers).any():
        return False
    steps = np.diff(np.sort(numbers))
    even = np.mean(steps < 1.01 * steps.min()) > 0.5
    even &= steps.min() == 1 or len(numbers) > _MOST_DOSES
    return bool(sizes.min() < 3 or (even and sizes.min() < sizes.max() / 3))


def _scores(values: Floats, strata: Integers) -> Floats:
    """Values find a far group, ranks a shift under heavy tails, and folded ranks a wider one."""
    ranks = pd.DataFrame(values).groupby(strata).rank().to_numpy()
    sizes = np.bincount(strata)[strata, None]
    folded = np.abs(ranks / (sizes + 1) - 0.5)
    scores = np.hstack([values / np.maximum(np.abs(values).max(axis=0), 1e-300), ranks, folded])
    return scores - pd.DataFrame(scores).groupby(strata).transform("mean").to_numpy()


def _sums(codes: Integers, values: Floats) -> Floats:
    members = (np.ones(len(codes)), codes, np.arange(len(codes) + 1))
    return sparse.csc_array(members, shape=(codes.max() + 1, len(codes))) @ values


@np.errstate(all="ignore")
def _explained_shares(scores: Floats, codes: Integers, strata: Integers, level: float) -> Floats:
    """ω², shape (strata, scores), and 0 where an F test does not reject chance at `level`."""
    groups, keys = pd.factorize(strata * (codes.max() + 1) + codes)
    stratum, sizes = keys // (codes.max() + 1), np.bincount(groups)
    sums = _sums(groups, scores) ** 2 / sizes[:, None]
    between, total = _sums(stratum, sums), _sums(strata, scores**2)
    # One far cell in a group of one or two is no experiment, and would pass the F test.
    between -= _sums(stratum, sums * (sizes < 3)[:, None])
    cells, count = np.bincount(strata)[:, None], np.bincount(stratum)[:, None]
    error = np.maximum(total - between, 1e-12 * total) / (cells - count)
    chance = special.fdtrc(count - 1, cells - count, between / (count - 1) / error)
    share = (between - (count - 1) * error) / (total + error)
    return np.where((chance < level) & (cells >= _FEWEST_CELLS) & (total > 1e-20), share, 0.0)
