import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from course_cases import answered, course, mean_at, unseeing
from genebsde import InputError
from genebsde.api.result import Result
from genebsde.report.misses import _figures, misses_of, signed_misses
from genebsde.report.scales import scale_for
from genebsde.report.view import views_of

CELLS = course((5, 10, 40, 60), (0.5, 1.0, 3.0), cells=100)


def points(axes, filled):
    dots = [line for line in axes.lines if line.get_marker() == "o"]
    chosen = [line for line in dots if (line.get_markerfacecolor() != "white") == filled]
    return sorted(tuple(point) for line in chosen for point in line.get_xydata())


def test_the_picture_has_the_measured_means_and_tells_predictions_apart():
    found = answered(CELLS.assign(X=10 * CELLS["X"] + 7), scale={"X": 10}, offset={"X": 7})
    over_time, over_dose = (
        Result(unseeing(found._findings, {"dose": 1.0}, 60)).plot("X", kind="answer").axes
    )
    means = (10 * CELLS.groupby(["uM", "hours"])["X"].mean() + 7).reset_index()
    seen = (means["uM"] != 1) & (means["hours"] < 60)
    for filled, rows in ((True, means[seen]), (False, means[~seen])):
        for axes, column in ((over_time, "hours"), (over_dose, "uM")):
            expected = sorted(zip(rows[column], rows["X"], strict=True))
            np.testing.assert_allclose(points(axes, filled), expected)
    lines = [line for line in over_time.lines if line.get_marker() != "o"]
    drawn = [line.get_xydata()[np.isfinite(line.get_ydata())] for line in lines]
    assert [line.is_dashed() for line in lines] == [False, True, True, False, True]
    for (times, values), dose in zip((xy.T for xy in drawn), (0.5, 0.5, 1, 3, 3), strict=True):
        np.testing.assert_allclose(values, 10 * mean_at(times, dose) + 7)
    assert drawn[0][-1, 0] <= 40 < drawn[1][1, 0] and drawn[2][0, 0] == 0
    with pytest.raises(InputError, match="'answer' or 'details'"):
        found.plot(kind="pie")


def test_two_strains_at_three_doses_are_two_responses_at_the_last_time():
    found = answered(course(doses=np.arange(1.0, 7), cells=30), samples=100)._findings
    conditions = [{"strain": strain, "dose": dose} for strain in "ab" for dose in (0.0, 1.0, 99.0)]
    record = json.dumps(found.diagnostics | {"conditions": conditions})
    axes = Result(replace(found, record=record)).plot("X", kind="answer").axes[1]
    lines = [line.get_ydata() for line in axes.lines if line.get_marker() != "o"]
    np.testing.assert_allclose(lines, mean_at(40, np.arange(1, 7)).reshape(2, 3))
    assert axes.get_title("left") == "At time 40 h" and axes.get_xticks().tolist() == [0, 1, 99]


def test_a_measured_mean_is_drawn_as_a_perfect_instrument_would_show_it():
    view = views_of(answered(CELLS, capture={"X": 0.5}, samples=100)._findings)[0]
    means = CELLS.query("uM == 0.5").groupby("hours")["X"].mean()
    assert view.measured_means(1) == pytest.approx((2 * means).to_dict())


def test_the_figures_of_a_sample_and_their_errors_are_those_of_the_normal_law():
    samples = np.random.default_rng(0).normal(5, 2, (400, 1000))
    figures, errors = np.transpose([_figures(sample) for sample in samples], (1, 0, 2))
    tail = 2 * norm.pdf(norm.ppf(0.1)) / 0.1
    assert figures.mean(axis=0) == pytest.approx([5, 2, 5 - tail, 5 + tail], abs=0.025)
    assert errors.mean(axis=0) == pytest.approx(figures.std(axis=0), rel=0.12)


def test_a_right_model_has_few_clear_misses_and_a_wrong_one_has_their_sign():
    cells = course(range(5, 55, 5), (0.01, 0.1, 1.0, 3.0), cells=200)
    right = signed_misses(views_of(answered(cells)._findings), 1)
    assert len(right) == 160 and sum(miss.is_clear for miss in right) <= 7
    late = (cells["hours"] == 50) & (cells["uM"] == 3)
    cells.loc[late, "X"] = 2 * cells.loc[late, "X"] - round(cells.loc[late, "X"].mean())
    # Far off in its own sds, but by a fraction of a molecule.
    cells.loc[(cells["hours"] == 50) & (cells["uM"] == 0.01), "X"] = 0
    views = views_of(answered(cells)._findings)
    worst = misses_of(views).worst
    assert (worst.condition, worst.time, worst.aspect) == ({"dose": 3.0}, 50, "Spread")
    sizes = {miss.aspect: miss.size for miss in signed_misses(views, 1)[-4:]}
    expected = {"Mean": 0, "Spread": -0.5, "Low tail": 0.88, "High tail": -0.88}
    assert sizes == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize(
    ("draw", "unit", "bent"),
    [
        (lambda rng: rng.poisson(200, 5000), 1, False),
        (lambda rng: rng.poisson(0.3, 5000), 1, False),
        (lambda rng: rng.poisson(rng.lognormal(1, 1.5, 5000)), 1, True),
        (lambda rng: rng.lognormal(3, 1.3, 5000) + rng.normal(0, 4, 5000), 10, True),
    ],
)
def test_only_long_tails_bend_an_axis_and_no_bar_then_holds_most_cells(draw, unit, bent):
    cells = draw(np.random.default_rng(0)).astype(float)
    scale = scale_for([cells], unit, 0.0, whole=unit == 1)
    assert (scale.knee is not None) == bent
    edges = scale.edges(cells, most=40)
    shares = np.histogram(cells, edges)[0] / len(cells)
    assert (edges % 1 == 0.5).all() and shares.sum() > 0.998
    assert not bent or shares.max() < 0.25
