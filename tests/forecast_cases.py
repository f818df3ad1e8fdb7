"""Birth and death under a dose, whose law is Poisson's for any schedule."""

import numpy as np
import pandas as pd

from genebsde.model.expression import Symbol, product
from genebsde.model.network import Model, Reaction, Species

BIRTH, DEATH = 30.0, 0.5
DOSED = Model(
    "dosed",
    (Species("X", "X", 0),),
    {"birth": BIRTH, "death": DEATH, "dose": 1.0},
    (
        Reaction("make", {}, {"X": 1}, product(Symbol("birth"), Symbol("dose"))),
        Reaction("lose", {"X": 1}, {}, product(Symbol("death"), Symbol("X"))),
    ),
)
GUESSED = DOSED.with_parameters({"birth": 45.0, "death": 0.35})
PROTOCOLS = {"step": {0: 2.0}, "pulse": {0: 2.0, 2: 0.0}, "late": {0: 0.2, 3: 3.0}}


def mean_under(steps, time, start=0.0):
    """`steps` maps times to the dose from then on."""
    since = np.maximum(time - np.array([*steps]), 0.0)
    made = np.diff([*steps.values()], prepend=0.0) @ -np.expm1(-DEATH * since)
    return BIRTH / DEATH * made + start * np.exp(-DEATH * time)


def schedule_table(protocols=PROTOCOLS):
    rows = [(name, *step) for name, steps in protocols.items() for step in steps.items()]
    return pd.DataFrame(rows, columns=["protocol", "time", "dose"])


def cells_under(protocols, times=(1, 2, 4), cells=600, seed=1, column="protocol"):
    rng = np.random.default_rng(seed)
    parts = [
        pd.DataFrame({column: name, "time": time, "X": rng.poisson(mean_under(steps, time), cells)})
        for name, steps in protocols.items()
        for time in times
    ]
    return pd.concat(parts, ignore_index=True)


def sized_cells(cells, time, earlier, rng, capture=False):
    """Cells of known size, or capture, their true earlier counts, and the best guess at them."""
    own = rng.uniform(0.1, 0.9, cells) if capture else rng.lognormal(0, 0.4, cells)
    size, kept = (1.0 if capture else own), np.exp(-DEATH * (time - earlier))
    then, fresh = mean_under({0: 1.0}, earlier), mean_under({0: 1.0}, time - earlier)
    past = rng.poisson(size * then, cells)
    now = rng.binomial(past, kept) + rng.poisson(size * fresh, cells)
    seen = rng.binomial(now, own) if capture else now
    level = kept * then + fresh
    # Each molecule is old by the same chance, and those that were lost or missed are Poisson.
    best = (seen + capture * (1 - own) * level) * kept * then / level + size * then * (1 - kept)
    return pd.DataFrame({"X": seen, "own": own}), past, best


def tracked_cells(times, cells, rng, vary=0.4):
    births, counts, parts = rng.lognormal(0, np.sqrt(np.log1p(vary**2)), cells), 0, []
    for time, step in zip(times, np.diff(times, prepend=0), strict=True):
        survivors = rng.binomial(counts, np.exp(-DEATH * step), cells)
        counts = survivors + rng.poisson(births * mean_under({0: 1.0}, step))
        parts.append(pd.DataFrame({"cell": np.arange(cells), "time": time, "X": counts}))
    return pd.concat(parts, ignore_index=True)
