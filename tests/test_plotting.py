import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genebsde.plotting import count_edges, density, journal_style, new_figure, save_figure


@journal_style()
def titled(title):
    figure, axes = new_figure()
    axes[0, 0].plot([0, 1], label=title)
    axes[0, 0].set(title=title, xlabel=title)
    axes[0, 0].legend()
    return figure


@settings(derandomize=True, database=None, max_examples=60)
@given(st.integers(-50, 10**9), st.integers(1, 3000), st.integers(1, 80))
def test_evenly_spread_counts_give_a_flat_histogram(low, span, most):
    counts = np.arange(low, low + span)
    edges = count_edges(counts, most=most, tail=0)
    heights = density(counts, edges)
    assert len(heights) <= most
    assert (edges % 1 == 0.5).all()
    np.testing.assert_allclose(heights[:-1], 1 / span)
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_a_stray_cell_does_not_squeeze_the_rest():
    edges = count_edges(np.append(np.arange(10_000) % 30, 10**6))
    assert (edges[0], edges[-1]) == (-0.5, 29.5)


def test_text_is_never_mathtext(tmp_path):
    save_figure(titled(r"$\notacommand$ costs $5"), tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count(r">$\notacommand$ costs $5<") == 3


def test_files_depend_on_neither_the_date_nor_the_users_style(tmp_path, monkeypatch):
    def saved(folder):
        files = [tmp_path / folder / f"figure.{kind}" for kind in ("pdf", "png", "svg")]
        save_figure(titled("same"), files)
        return [file.read_bytes() for file in files]

    first = saved("first")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000")
    with mpl.rc_context({"axes.facecolor": "red", "text.usetex": True}):
        assert saved("second") == first
        assert mpl.rcParams["axes.facecolor"] == "red"
