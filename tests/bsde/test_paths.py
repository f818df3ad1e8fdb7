"""η, z and the noise integral along Brownian paths, and the joining of branches."""

from dataclasses import replace

import numpy as np
import pytest

from backward_cases import TWO_GENE, birth_death, final_of, fitted_order, simulated
from genebsde.bsde.branches import allocate, assign_branches
from genebsde.bsde.grid import Grid
from genebsde.bsde.noise import noise_integral, residual, sample_z
from genebsde.bsde.sampling import brownian_paths, sample_branches, sample_paths, stratified
from genebsde.bsde.solve import solve
from genebsde.errors import InputError
from genebsde.model.drift import Drift

GRID = Grid(0, 100, points=257, half_width=10)


def straight(level, times):
    """With h = level + x, θ = 100 + (level − 100 + x)·e^((100 − t)/100)."""
    return solve(birth_death(1, 0.01), GRID, level + GRID.x[None], times)


@pytest.mark.parametrize("stratify", [False, True])
def test_paths_have_the_covariance_of_brownian_motion(stratify):
    times, count = np.array([5.0, 6, 15, 45]), 20_000
    paths = brownian_paths(times, 5.0, count, np.random.default_rng(1))
    if stratify:
        paths = stratified(paths, times, 5.0)
    expected = np.minimum.outer(times, times) - 5
    variances = np.diag(expected)
    error = np.sqrt((np.outer(variances, variances) + expected**2) / count)
    assert (np.abs(np.cov(paths.T) - expected) <= 4 * error).all()


def test_eta_and_z_have_their_closed_forms():
    times = np.array([0.0, 30, 100])
    solution = straight(80, times)
    brownian = brownian_paths(times, 0, 200, np.random.default_rng(1))
    growth = np.exp(1 - times / 100)
    eta = sample_paths(solution, brownian)[..., 0]
    np.testing.assert_allclose(eta, 100 + (brownian - 20) * growth, atol=1e-3)
    np.testing.assert_allclose(sample_z(solution, brownian)[..., 0] / growth, 1, atol=1e-4)


def test_the_noise_integral_obeys_the_ito_isometry():
    times, count = np.linspace(0, 100, 201), 5_000
    brownian = brownian_paths(times, 0, count, np.random.default_rng(1))
    integral = noise_integral(straight(80, times), brownian)[..., 0]
    variance = 50 * (np.exp(2) - 1)
    assert abs(integral[:, 0].mean()) < 4 * np.sqrt(variance / count)
    assert integral[:, 0].var() == pytest.approx(variance, rel=4 * np.sqrt(2 / count))
    assert not integral[:, -1].any()


def test_the_residual_shrinks_with_the_root_of_the_step():
    model, cells = simulated(TWO_GENE, [200], 4000)
    grid, times, strides = Grid(0, 200), np.linspace(0, 200, 257), [1, 4, 16]
    solution = solve(model, grid, final_of(cells[:, 0], grid), times)
    brownian = brownian_paths(times, 0, 2000, np.random.default_rng(1))
    sizes = []
    for stride in strides:
        kept = replace(solution, times=times[::stride], theta=solution.theta[::stride])
        sizes.append(np.sqrt(np.mean(residual(kept, brownian[:, ::stride], Drift(model)) ** 2)))
    assert fitted_order(strides, sizes) == pytest.approx(0.5, abs=0.15)
    wrong = residual(solution, brownian, Drift(model.with_parameters({"nu_2": 1.05})))
    assert np.sqrt(np.mean(wrong**2)) > 10 * sizes[0]


def test_three_branches_are_joined_in_their_shares():
    solutions = [straight(level, [0, 100]) for level in (100, 300, 500)]
    paths, branch = sample_branches(solutions, [5, 3, 2], 1000, np.random.default_rng(1))
    assert np.bincount(branch).tolist() == [500, 300, 200]
    np.testing.assert_allclose(paths[:, 0, 0], 100 + 200 * np.e * branch, atol=1e-3)
    assert len(set(branch[:20])) > 1


def test_shares_become_whole_numbers_with_the_right_sum():
    assert allocate([1, 1, 1], 100).tolist() == [34, 33, 33]
    assert allocate([0.001, 0.999], 1).tolist() == [0, 1]


def test_a_cell_goes_to_the_first_branch_that_holds():
    cells = np.array([[81, 0], [80, 9], [80, 0], [90, 9]])
    rules = [{0: (80, np.inf)}, {1: (5, np.inf)}, {}]
    assert assign_branches(cells, rules).tolist() == [0, 1, 2, 0]
    with pytest.raises(InputError, match="1 of 4 cells fall in no branch"):
        assign_branches(cells, rules[:2])
    with pytest.raises(InputError, match="No cell falls in branch 1"):
        assign_branches(cells, [{0: (100, np.inf)}, {}])
