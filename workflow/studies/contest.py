"""Whether the joint method wins, ties or loses against the best of its baselines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

LEVEL = 0.975
SAMPLE = ("dose", "time", "species")


@dataclass(frozen=True)
class Contest:
    joint: float
    baseline: str
    best: float
    """The mean distance of that baseline."""
    margin: float
    """How far apart the noise between samples and seeds can put the two. One sample has none."""

    @property
    def outcome(self) -> str | None:
        if np.isnan(self.margin):
            return None
        lead = self.best - self.joint
        return "win" if lead > self.margin else "loss" if -lead > self.margin else "tie"


def contest(
    rows: pd.DataFrame, of: str, baselines: Sequence[str], sample: Sequence[str] = SAMPLE
) -> Contest:
    """A paired comparison. Only a baseline that answers every row takes part.

    The margin joins the 95% interval of the mean difference over the samples with the 95% range of
    a single run, since a user gets one run and not their average.
    """
    rows = rows.drop_duplicates(["case", *sample])
    means = rows.filter(baselines).dropna(axis="columns").mean()
    best = str(means.idxmin())
    gaps = rows[of] - rows[best]
    samples = gaps.groupby([rows[key] for key in sample], dropna=False)
    runs = (gaps - samples.transform("mean")).groupby(rows["case"]).mean()
    # Folds that score different samples have a mean each, which costs a degree of freedom.
    freedom = len(runs) * (1 - samples.ngroups / len(rows))
    between_runs = np.sqrt(np.square(runs).sum() / freedom) if freedom else 0.0
    between_samples = stdtrit(samples.ngroups - 1, LEVEL) * samples.mean().sem()
    margin = np.hypot(between_samples, ndtri(LEVEL) * between_runs)
    return Contest(float(rows[of].mean()), best, float(means[best]), float(margin))
