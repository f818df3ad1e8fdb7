import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from genebsde.bsde.final_data import OUTER_SHARE, FinalData, final_data, on_grid
from genebsde.bsde.grid import Grid
from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal

quick = settings(max_examples=60, derandomize=True, database=None, deadline=None)
durations = st.floats(1e-6, 1e6)


@st.composite
def histograms(draw):
    count = st.one_of(st.just(0), st.integers(0, 50), st.integers(0, 10**12))
    counts = draw(st.lists(count, min_size=1, max_size=30).filter(any))
    widths = draw(st.lists(st.floats(1e-3, 1e4), min_size=len(counts), max_size=len(counts)))
    return Marginal(draw(st.floats(-1e6, 1e6)) + np.cumsum([0, *widths]), np.array(counts, float))


@quick
@given(histograms(), durations)
@example(Marginal(np.array([4.0, 5.0]), np.array([1.0])), 200.0)
@example(Marginal(np.arange(6.0), np.array([0, 1e300, 0, 1e-30, 0])), 200.0)
def test_h_is_finite_increasing_and_within_the_histogram(histogram, duration):
    for h in (final_data(histogram, duration), final_data(histogram, duration).evened(duration)):
        assert np.isfinite(h.knots).all()
        assert (np.diff(h.knots) > 0).all()
        values = h(np.linspace(-40, 40, 2001) * np.sqrt(duration))
        assert (np.diff(values) >= 0).all()
        assert histogram.edges[0] <= values[0] <= values[-1] <= histogram.edges[-1]


@quick
@given(histograms(), durations)
def test_h_of_brownian_motion_has_the_histogram(histogram, duration):
    draws = 20_000
    brownian = norm.ppf((np.arange(draws) + 0.5) / draws, scale=np.sqrt(duration))
    shares = np.histogram(final_data(histogram, duration)(brownian), histogram.edges)[0] / draws
    expected = histogram.counts / histogram.counts.sum()
    assert np.abs(shares - expected).max() <= OUTER_SHARE + 1 / draws


@quick
@given(histograms(), durations)
def test_h_scales_with_the_sd_of_brownian_motion(histogram, duration):
    unit, scaled = final_data(histogram, 1.0), final_data(histogram, duration)
    np.testing.assert_allclose(scaled.knots, unit.knots * np.sqrt(duration))


def test_h_takes_each_knot_to_its_bin_edge():
    h = final_data(Marginal(np.array([10.0, 11, 13, 20]), np.array([1.0, 2, 1])), 200.0)
    np.testing.assert_allclose(h(norm.ppf([0.25, 0.75], scale=np.sqrt(200))), [11, 13])
    assert h([-1e9, 1e9]).tolist() == [10, 20]


def test_evened_h_fills_a_crowded_bin_evenly():
    histogram = Marginal(np.array([-0.5, 0.5, 1.5]), np.array([9.0, 1.0]))
    brownian = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    h = final_data(histogram, 1.0)
    assert h(brownian).mean() > 0.25
    assert h.evened(1.0)(brownian).mean() == pytest.approx(0.1, abs=1e-3)


def test_a_jump_between_grid_points_keeps_its_place():
    grid = Grid(0, 1, points=65)
    place = 0.3 * grid.spacing
    jump = FinalData(np.array([place, place + 1e-12]), np.array([0.0, 100.0]))
    np.testing.assert_allclose(on_grid([jump], grid.x)[0, 31:34], [0, 20, 100], atol=1e-6)


@pytest.mark.parametrize(
    ("edges", "counts"),
    [([0, 1], [0]), ([0, 1, 2], [2, -1]), ([0, 1], [1, 1]), ([1, 0], [1]), ([0, np.inf], [1])],
)
def test_what_is_no_histogram_is_refused(edges, counts):
    with pytest.raises(InputError, match="histogram needs"):
        final_data(Marginal(np.array(edges, float), np.array(counts, float)), 1.0)
