"""The table of the `fitting` target: each study's measures, beside their targets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import chi2
from scipy.stats import t as student

from genebsde.arrays import Floats
from genebsde.steps.fitting.studies import EXACT_STUDY, GROWTH, SCALED, STUDIES
from genebsde.steps.paper.formats import Column, Row, exact, write_table
from genebsde.steps.validation.moments import judge
from genebsde.steps.validation.verdicts import CHANCE, OUTSIDE, SHORT, WITHIN, share_verdict
from genebsde.storage import load_arrays

Arrays = Mapping[str, np.ndarray]
Measure = tuple[str, float, str, str]
"""A name, a value, a target and a verdict."""

OVER_BOUND, HELD, PAST_DISTANCE, ARRIVED = 1.3, (90.0, 99.0), 0.1, 95
SECONDS, MEGABYTES = {EXACT_STUDY: 60, "toggle": 300}, {"toggle": 2000}
COLUMNS = [
    exact("study", "Study"),
    exact("repeats", "Repeats"),
    exact("measure", "Measure"),
    Column("value", "Value"),
    exact("target", "Target"),
    exact("verdict", "Verdict"),
]


@dataclass(frozen=True)
class Outcome:
    name: str
    truth: Arrays
    fits: Sequence[Arrays]

    def parameters(self, column: str) -> np.ndarray:
        """Shape (repeats, fitted values)."""
        tables = [fit["parameters"] for fit in self.fits]
        named = [dict(zip(table["name"], table[column], strict=True)) for table in tables]
        return np.array([[values[name] for name in STUDIES[self.name].fit] for values in named])

    def costs(self, key: str) -> Floats:
        return np.array([float(fit[key]) for fit in self.fits])

    def over_bound(self, logs: Floats) -> Floats:
        return (logs - np.log(self.truth["values"])) / self.truth["bounds"]

    @property
    def held(self) -> np.ndarray:
        true = self.truth["values"]
        return (self.parameters("low") <= true) & (true <= self.parameters("high"))


def write_fitting(
    truths: list[Path],
    answers: list[Path],
    peers: list[Path],
    files: list[Path],
    arrivals: Sequence[Path] = (),
) -> None:
    outcomes = {}
    for file in truths:
        fits = [load_arrays(answer) for answer in answers if answer.parent == file.parent]
        outcomes[file.parent.name] = Outcome(file.parent.name, load_arrays(file), fits)
    groups = [(name, len(one.fits), measures(one, outcomes)) for name, one in outcomes.items()]
    if peers:
        theirs = [load_arrays(file) for file in peers]
        groups.append(("abc", len(peers), beside_abc(outcomes[EXACT_STUDY], theirs)))
    if arrivals:
        groups.append(("arrival", len(arrivals), arrival(pd.concat(map(pd.read_csv, arrivals)))))
    keys = [column.key for column in COLUMNS]
    rows: list[Row] = [
        dict(zip(keys, (name, repeats, measure, float(value), target, verdict), strict=True))
        for name, repeats, found in groups
        for measure, value, target, verdict in found
    ]
    write_table(files, COLUMNS, rows)


def measures(outcome: Outcome, others: Mapping[str, Outcome]) -> Iterator[Measure]:
    name = outcome.name
    if name == EXACT_STUDY:
        yield from _efficiency(outcome)
    if name in (EXACT_STUDY, "unequal"):
        yield from _coverage(outcome)
    if name == "rate_off":
        sd = outcome.truth["moments"]["true_sd"].reshape(outcome.truth["quantiles"][:, 0].shape)
        gaps = [np.abs(fit["quantiles"] - outcome.truth["quantiles"]) for fit in outcome.fits]
        worst = (np.mean(gaps, axis=2) / sd).max()
        yield _at_most("Wasserstein-1 / sd of the past, worst", worst, PAST_DISTANCE)
    if name == "toggle":
        held = outcome.held
        verdict = share_verdict(100 * held.mean(), held.size, least=95)
        yield "parameters held (%)", 100 * held.mean(), "95 or more", verdict
    if name in SCALED and "base" in others:
        for key, what in (("cpu", "CPU time"), ("added", "added memory")):
            ratio = np.median(outcome.costs(key)) / max(np.median(others["base"].costs(key)), 0.01)
            yield _at_most(f"{what} over the base's", ratio, GROWTH)
    yield "parameters marked determined (%)", 100 * outcome.parameters("determined").mean(), "", ""
    yield "fits with a warning", sum(len(fit["warnings"]) > 0 for fit in outcome.fits), "", ""
    wall = f"wall time, median (s), threads: {outcome.costs('threads').max():g}"
    yield _at_most(wall, float(np.median(outcome.costs("wall"))), SECONDS.get(name))
    yield _at_most("CPU time, median (s)", float(np.median(outcome.costs("cpu"))), None)
    yield _at_most("peak memory, most (MB)", outcome.costs("peak").max(), MEGABYTES.get(name))


def beside_abc(ours: Outcome, theirs: Sequence[Arrays]) -> Iterator[Measure]:
    """Both fitted the same courses, so their errors are compared in pairs."""
    repeats = len(theirs)
    own = (ours.over_bound(np.log(ours.parameters("value")))[:repeats] ** 2).mean(axis=1)
    peer = (ours.over_bound(np.array([fit["mean"] for fit in theirs])) ** 2).mean(axis=1)
    excess, verdict = own - peer, SHORT
    if excess.mean() <= 0:
        verdict = WITHIN
    elif repeats > 1:
        chance = student.isf(CHANCE, repeats - 1) * excess.std(ddof=1) / np.sqrt(repeats)
        verdict = OUTSIDE if excess.mean() > chance else SHORT
    widths = np.mean([fit["sd"] / ours.truth["bounds"] for fit in theirs])
    spent = sum(float(fit["cpu"]) for fit in theirs) / ours.costs("cpu")[:repeats].sum()
    yield "our RMS error over the bound", np.sqrt(own.mean()), "at most pyABC's", verdict
    yield "pyABC's RMS error over the bound", np.sqrt(peer.mean()), "", ""
    yield "pyABC's posterior sd over the bound", float(widths), "", ""
    yield "pyABC's CPU time over ours", spent, "", ""


def arrival(tries: pd.DataFrame) -> Iterator[Measure]:
    share = 100 * tries["arrived"].mean()
    verdict = share_verdict(share, len(tries), least=ARRIVED)
    yield "fits that reach the true values' score (%)", share, f"{ARRIVED} or more", verdict
    for (kind, start), own in tries.groupby(["kind", "start"]):
        yield f"{kind}, start {start}: arrived (%)", 100 * own["arrived"].mean(), "", ""
        yield f"{kind}, start {start}: CPU time, median (s)", own["cpu"].median(), "", ""
    unaware = tries["converged"] & ~tries["arrived"]
    yield "fits that fell short, and were taken to have converged", unaware.sum(), "", ""


def _efficiency(outcome: Outcome) -> Iterator[Measure]:
    errors = outcome.over_bound(np.log(outcome.parameters("value")))
    for name, rms in zip(STUDIES[outcome.name].fit, np.sqrt((errors**2).mean(axis=0)), strict=True):
        by_chance = chi2.sf(len(errors) * (rms / OVER_BOUND) ** 2, len(errors)) >= CHANCE
        verdict = WITHIN if rms <= OVER_BOUND else SHORT if by_chance else OUTSIDE
        yield f"RMS error of log {name} over the bound", rms, f"at most {OVER_BOUND:g}", verdict


def _coverage(outcome: Outcome) -> Iterator[Measure]:
    truth = pd.DataFrame(outcome.truth["moments"])
    answers = pd.DataFrame(np.concatenate([fit["summary"] for fit in outcome.fits]))
    rows = judge(truth.merge(answers, on=["dose", "time", "species"], how="left"))
    shares = dict(zip(STUDIES[outcome.name].fit, outcome.held.mean(axis=0), strict=True))
    shares |= {f"the past's {name}": rows[f"{name}_held"].mean() for name in ("mean", "sd")}
    for name, share in shares.items():
        verdict = share_verdict(100 * share, len(outcome.fits), *HELD)
        yield f"{name} held (%)", 100 * share, f"{HELD[0]:g} to {HELD[1]:g}", verdict


def _at_most(measure: str, value: float, limit: float | None) -> Measure:
    if limit is None:
        return measure, value, "", ""
    return measure, value, f"at most {limit:g}", WITHIN if value <= limit else OUTSIDE
