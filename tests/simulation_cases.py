"""Models for the simulator's tests, and the exact laws that its results are held to."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from genebsde.experiment.starts import initial_counts
from genebsde.simulation.native import simulate_native
from sbml_cases import from_antimony

SIGNIFICANCE = 1e-4
"""About a hundred laws are tested, so a correct simulator fails one for 1 seed in 100."""


def network(text):
    with tempfile.TemporaryDirectory() as folder:
        return from_antimony(Path(folder), text)


def run(model, times, cells=20_000, seed=1, **options):
    """Each species' counts, shape (cells, times), from the model's initial values."""
    model = network(model) if isinstance(model, str) else model
    starts = np.repeat(initial_counts(model), cells, axis=0)
    counts = simulate_native(model, starts, times, seed=seed, **options)
    return dict(zip(model.species_ids, np.moveaxis(counts, 2, 0), strict=True))


def assert_follows(counts, law):
    """A χ² test against a scipy distribution, or against the probabilities of 0, 1, 2..."""
    shares = law.pmf(np.arange(law.ppf(1 - 1e-12) + 1)) if hasattr(law, "pmf") else law
    assert counts.max() < len(shares) and (shares[counts] > 0).all()
    observed, expected = np.bincount(counts, minlength=len(shares)), shares * len(counts)
    common = np.flatnonzero(expected >= 10)
    starts = np.append(0, common[1:])
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    assert stats.chisquare(observed, expected, sum_check=False).pvalue > SIGNIFICANCE


def master_equation(jumps, size, start, duration):
    """The law on 0..size − 1 after `duration`. `jumps(n)` lists pairs of next state and rate."""
    generator = sparse.lil_array((size, size))
    for state in range(size):
        for target, rate in jumps(state):
            if 0 <= target < size:
                generator[target, state] += rate
                generator[state, state] -= rate
    return expm_multiply(generator.tocsc() * duration, np.eye(size)[start])
