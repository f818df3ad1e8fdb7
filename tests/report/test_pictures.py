from dataclasses import replace

import pytest

from genebsde import simulate
from genebsde.plotting import journal_style
from genebsde.report import answer, figures
from genebsde.report.pictures import THIRD, Easel
from genebsde.report.view import views_of
from inference_cases import quietly

UNLIKE = (
    "Many = 40000; Few = 0; => Many; 100; Many => ; 0.01 * Many; => Few; 0.2; Few => ; 0.1 * Few"
)


@pytest.fixture(scope="module")
def view():
    cells = simulate(UNLIKE, [100], 200, seed=1)[["Many", "Few"]]
    (view,) = views_of(quietly(UNLIKE, cells, 100, [0, 50, 90], samples=200)._findings)
    view.scale = [view.scale(0), replace(view.scale(1), knee=2.0)].__getitem__
    return view


@pytest.mark.parametrize(
    ("draw", "subjects"),
    [
        (figures.draw_distributions, [(0,), (1,)]),
        (figures.draw_paths, [(0,), (1,)]),
        (lambda axes, view, place: answer.draw_course(axes, [view], place), [(0,), (1,)]),
        (figures.draw_fit, [(0,), (1,)]),
        (figures.draw_pair, [((0, 1), None), ((1, 0), 1)]),
    ],
)
def test_a_picture_keeps_nothing_of_the_one_before_it(view, draw, subjects):
    with journal_style():
        alone = [Easel(draw, THIRD).picture("", view, *subject) for subject in subjects]
        easel = Easel(draw, THIRD)
        in_turn = [easel.picture("", view, *subject) for subject in 2 * subjects]
    assert alone[0] != alone[1]
    assert in_turn == 2 * alone
