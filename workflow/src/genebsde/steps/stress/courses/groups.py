"""The groups of cases that have a time course. Each draws a case from a seed and a number."""

from collections.abc import Callable
from functools import partial

from genebsde.steps.stress.courses.cases import CourseCase, draw_course
from genebsde.steps.stress.courses.ridges import draw_pair

GROUPS: dict[str, Callable[[int, int], CourseCase]] = {
    "wrong_models": partial(draw_course, wrong=True),
    "courses": partial(draw_course, wrong=False),
    "pairs": draw_pair,
}
