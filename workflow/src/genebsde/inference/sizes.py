"""Problems that are too small or too large for a method, refused before any work is done."""

import os

from genebsde.errors import InputError
from genebsde.inference.course import check_cells
from genebsde.inference.plan import Plan
from genebsde.inference.request import MethodName
from genebsde.problem import Problem

MOST_JOINT_SPECIES = 30
WORKING_COPIES = 3


def check_size(plan: Plan, method: MethodName) -> None:
    check_cells(plan.snapshot)
    _check_memory(plan.problem, method)
    if method == "joint":
        _check_species(plan.problem)


def _check_memory(problem: Problem, method: MethodName) -> None:
    traced = method == "joint" and problem.values is not None
    conditions = len(problem.course.settings) if problem.course else 1
    rows = problem.samples * conditions + 5 * problem.cells * traced
    needed = WORKING_COPIES * 8 * rows * len(problem.times) * len(problem.model.species)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise InputError(
            f"The result would need {needed // 10**9:,} GB of memory, and this machine has "
            f"{memory // 10**9:,} GB. Ask for fewer times (--at) or samples (--samples)."
        )


def _check_species(problem: Problem) -> None:
    involved = {i for i, species in enumerate(problem.model.species) if species.initial is None}
    if len(involved := involved | set(problem.observed)) > MOST_JOINT_SPECIES:
        raise InputError(
            f"{len(involved)} species are observed or have an unknown start, and the joint method "
            f"takes at most {MOST_JOINT_SPECIES}. Leave some columns out, so that those species "
            "are hidden and start at the model's values."
        )
