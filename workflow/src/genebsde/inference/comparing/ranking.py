"""The ranking of fits by the log density with which each predicts a snapshot from the others.

This is leave-one-out cross-validation (Vehtari, Gelman and Gabry, Stat. Comput. 27, 2017), with a
whole snapshot as the unit: its terms share that sample's errors, and so are summed first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.inference.comparing.same_cells import differences, identity

Record = Mapping[str, Any]

CLEAR_ERRORS, CLEAR_SCORE = 2.0, 8.0
"""A gap is clear beyond so many standard errors, unless it is less than this score. Sampling gives
a gap g an sd of about √(2g), however evenly the snapshots share it, so 8 is two of those."""


@dataclass(frozen=True)
class Entry:
    name: str
    record: Record
    """The fit's diagnostics."""
    score: float
    gaps: Floats
    """How far it is behind the best fit at each snapshot, in the order of the best's."""

    @property
    def behind(self) -> float:
        return max(float(self.gaps.sum()), 0.0)

    @property
    def behind_se(self) -> float:
        """Few snapshots show their scatter poorly, so it is widened to 68% of Student's t."""
        count = len(self.gaps)
        return float(stdtrit(count - 1, ndtr(1.0)) * np.sqrt(count) * self.gaps.std(ddof=1))

    @property
    def is_tied(self) -> bool:
        return self.behind <= CLEAR_ERRORS * self.behind_se or self.behind < CLEAR_SCORE

    @property
    def misfits(self) -> bool:
        return any(warning["code"] == "model_misfit" for warning in self.record["warnings"])


def rank(records: Mapping[str, Record]) -> list[Entry]:
    """Best first. Raises unless all are fits to the same cells, and have scores."""
    if len(records) < 2:
        raise InputError(f"A comparison needs at least two fits, and was given {len(records)}.")
    for name, record in records.items():
        _check_scored(name, record)
    first, *others = records
    for other in others:
        _check_alike({name: records[name] for name in (first, other)})
    scores = {name: np.array([*map(sum, _terms(record))]) for name, record in records.items()}
    names = sorted(records, key=lambda name: (-scores[name].sum(), name))
    own_order = np.argsort(_order(records[names[0]]))
    return [
        Entry(n, records[n], float(scores[n].sum()), (scores[names[0]] - scores[n])[own_order])
        for n in names
    ]


def _order(record: Record) -> list[int]:
    """The snapshots in an order that every fit to these cells shares."""
    measured = record["measured"]
    return sorted(range(len(measured)), key=lambda number: identity(measured[number]))


def _terms(record: Record) -> list[list[float]]:
    return [record["fit"]["predictive"][number] for number in _order(record)]


def _check_scored(name: str, record: Record) -> None:
    if "measured" not in record:
        raise InputError(
            f"{name} was fitted by an earlier release, genebsde {record['version']}, which kept no "
            "scores to compare. Fit it again with genebsde infer."
        )
    if record["settings"]["method"] != "joint":
        raise InputError(
            f"{name} was made by the paper's method, which predicts no cells. Fit it again with "
            "--method joint."
        )
    if not record["measured"]:
        raise InputError(
            f"{name} was fitted to one snapshot, and a fit is ranked by predicting each snapshot "
            "from the others. Fit two or more, with --time-column or --set-from."
        )
    terms = record["fit"].get("predictive")
    if not terms or any(term is None for own in terms for term in own):
        raise InputError(
            f"{name} has no finite score for some snapshot. Read its warnings, and fit it again."
        )


def _check_alike(pair: Mapping[str, Record]) -> None:
    names = " and ".join(pair)
    if found := differences({name: record["measured"] for name, record in pair.items()}):
        raise InputError(
            f"{names} were fitted to different cells, so their scores cannot be compared. "
            f"{' '.join(found)} Fit both to the same table, with the same --where, --column and "
            "--leave-out."
        )
    ours, theirs = ([*map(len, _terms(record))] for record in pair.values())
    if ours != theirs:
        raise InputError(
            f"{names} have the same cells, but were scored on different features of them. Fit "
            "both again, with one release and the same options for reading the table."
        )


def conclusions(entries: list[Entry]) -> list[str]:
    """What the ranking means, in sentences."""
    best, *others = entries
    tied = [entry.name for entry in others if entry.is_tied]
    worse = [entry.name for entry in others if not entry.is_tied]
    sentences = [f"{best.name} predicts best."]
    if tied:
        sentences = [f"{best.name} scores best, but the data cannot tell it from {_joined(tied)}."]
    if worse:
        sentences.append(f"{_joined(worse)} {'are' if worse[1:] else 'is'} clearly worse.")
    if tied:
        sentences.append("Among fits that cannot be told apart, prefer the simplest.")
    if best.misfits:
        sentences.append(f"Even {best.name} does not explain the cells: see its own report.")
    return sentences


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
