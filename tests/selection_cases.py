"""One gene with a varied start, from its exact law, so that each cell's past is known."""

import numpy as np

from inference_cases import quietly

MODEL = "=> G; k\nG => ; g*G\nk = 10; g = 0.1"
TWO_GENES = f"{MODEL}\n=> R; k\nR => ; g*R"


def histories(cells, times, seed, decay=0.1, start=400):
    """Shape (cells, times), from time 0. Survivors are binomial, and newcomers are Poisson."""
    rng = np.random.default_rng(seed)
    counts = [rng.poisson(rng.gamma(16, start / 16, cells))]
    for step in np.diff(times):
        kept = np.exp(-decay * step)
        counts.append(rng.binomial(counts[-1], kept) + rng.poisson(10 / decay * (1 - kept), cells))
    return np.column_stack(counts)


def rewound(cells, *arguments, model=MODEL, **options):
    return quietly(model, cells, *arguments, **{"samples": 4000, **options})


def holds(row, name, true):
    """Within the 95% interval, made half as wide again: 3 standard errors."""
    ends = np.array([row[f"{name}_low"], row[f"{name}_high"]])
    low, high = row[name] + 1.5 * (ends - row[name])
    return low <= true <= high
