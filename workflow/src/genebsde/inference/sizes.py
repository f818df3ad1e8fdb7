"""Problems that are too small or too large for a method, refused before any work is done."""

import os
from typing import TYPE_CHECKING

from genebsde.errors import InputError
from genebsde.inference.course import check_cells
from genebsde.inference.request import MethodName, OptionError, Request
from genebsde.problem import Problem

if TYPE_CHECKING:
    from genebsde.inference.plan import Plan

MOST_JOINT_SPECIES = 30
MOST_SAMPLES = 20_000_000
"""The mean of so many paths is within 0.0002 sd, which is finer than any snapshot can tell."""
WORKING_COPIES = 3
BYTES_OF_A_ROW, BYTES_OF_A_VALUE = 12, 3
"""The least in samples.csv: for a path's number and the time, and for each species."""


def check_request(request: Request, species: int) -> None:
    """What is too large whatever the cells, and so is refused before they are read."""
    check_samples(request, species)
    _check_room(request.samples * len(request.times), species)


def check_samples(request: Request, species: int) -> None:
    if request.samples > MOST_SAMPLES:
        needs = _needs(request.samples * len(request.times), species)
        raise OptionError(
            f"--samples {request.samples:,} would need at least {needs}, and the limit is "
            f"{MOST_SAMPLES:,}. More samples do not narrow the intervals: the default is enough "
            "for nearly any use.",
            "samples",
        )


def check_size(plan: "Plan", method: MethodName) -> None:
    check_cells(plan.snapshot)
    _check_memory(plan.problem, method)
    if method == "joint":
        _check_species(plan.problem)


def _check_memory(problem: Problem, method: MethodName) -> None:
    traced = method == "joint" and problem.values is not None
    conditions = len(problem.experiment.conditions)
    rows = problem.samples * conditions + 5 * problem.cells * traced
    _check_room(rows * len(problem.times), len(problem.model.species))


def _check_room(rows: int, species: int) -> None:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if _memory_for(rows, species) > memory:
        raise InputError(
            f"The result would need at least {_needs(rows, species)}, and this machine has "
            f"{_gigabytes(memory)} of memory. Ask for fewer times (--at) or samples (--samples)."
        )


def _memory_for(rows: int, species: int) -> int:
    return WORKING_COPIES * 8 * rows * species


def _needs(rows: int, species: int) -> str:
    files = rows * (BYTES_OF_A_ROW + BYTES_OF_A_VALUE * species)
    return f"{_gigabytes(_memory_for(rows, species))} of memory and {_gigabytes(files)} of files"


def _gigabytes(size: int) -> str:
    return f"{size // 10**9:,} GB" if size >= 10**10 else f"{size / 1e9:.1f} GB"


def _check_species(problem: Problem) -> None:
    involved = {i for i, species in enumerate(problem.model.species) if species.initial is None}
    if len(involved := involved | set(problem.observed)) > MOST_JOINT_SPECIES:
        raise InputError(
            f"{len(involved)} species are observed or have an unknown start, and the joint method "
            f"takes at most {MOST_JOINT_SPECIES}. Leave some columns out, so that those species "
            "are hidden and start at the model's values."
        )
