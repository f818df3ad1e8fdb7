import numpy as np
import pytest

from backward_cases import BISTABLE, simulated
from genebsde.paper_method.modes import find_modes

ONE_MODE = {
    "mostly_zero": lambda rng, n: rng.poisson(0.3, n),
    "few_molecules": lambda rng, n: rng.poisson(2, n),
    "pairs_only": lambda rng, n: 2 * rng.poisson(1.5, n),
    "bursty": lambda rng, n: rng.negative_binomial(0.5, 0.01, n),
    "log_normal": lambda rng, n: rng.lognormal(5, 1.5, n),
    "outliers": lambda rng, n: 500 + 20 * rng.standard_t(2, n),
    "flat": lambda rng, n: rng.uniform(0, 1000, n),
    "rounded": lambda rng, n: 10 * np.round(rng.normal(20, 2, n)),
    "noisy_counts": lambda rng, n: rng.poisson(1.5, n) + rng.normal(0, 0.1, n),
    "log_amplifier": lambda rng, n: 10 ** (np.round(rng.normal(150, 20, n)) / 64),
    "correlated": lambda rng, n: rng.poisson(rng.lognormal(4, 0.7, (n, 1)) * [1, 2, 0.1]),
    "constant": lambda rng, n: np.full((n, 2), 7),
}


@pytest.mark.parametrize("draw", ONE_MODE.values(), ids=ONE_MODE)
def test_one_mode_is_not_split(draw):
    rng = np.random.default_rng(1)
    for cells in [30] * 10 + [300] * 10 + [20_000]:
        assert not find_modes(draw(rng, cells).reshape(cells, -1).astype(float)).any()


@pytest.mark.parametrize("cells", [30, 500, 20_000])
def test_the_bistable_network_is_split_where_the_paper_splits_it(cells):
    values = simulated(BISTABLE, [250], cells)[1][:, 0].astype(float)
    mode = find_modes(values)
    assert mode.max() == 1
    agreement = np.mean(mode == (values[:, 0] > 80))
    assert max(agreement, 1 - agreement) >= 0.999


@pytest.mark.parametrize(
    ("centres", "shares"),
    [
        ([[100], [300]], [0.95, 0.05]),
        ([[0.2], [25]], [0.4, 0.6]),
        ([[20, 20], [200, 20], [200, 200]], [0.2, 0.3, 0.5]),
    ],
    ids=["rare", "off_and_on", "three"],
)
def test_separate_groups_are_found(centres, shares):
    rng = np.random.default_rng(1)
    group = rng.choice(len(shares), 2000, p=shares)
    mode = find_modes(rng.poisson(np.array(centres)[group]).astype(float))
    assert len(set(zip(mode, group, strict=True))) == mode.max() + 1 == len(shares)


def test_modes_that_no_single_species_shows():
    rng = np.random.default_rng(1)
    size, side = rng.normal(500, 50, 2000), rng.choice([-20, 20], 2000)
    mode = find_modes(np.column_stack([size + side, size - side]) + rng.normal(0, 3, (2000, 2)))
    assert len(set(zip(mode, side, strict=True))) == mode.max() + 1 == 2


@pytest.mark.parametrize(("sds_apart", "cells"), [(6, 200), (4, 5000)])
def test_overlapping_modes_are_found_with_enough_cells(sds_apart, cells):
    rng = np.random.default_rng(1)
    for _ in range(10):
        values = rng.normal(100 + 10 * sds_apart * rng.integers(2, size=(cells, 1)), 10)
        assert find_modes(values).max() == 1
