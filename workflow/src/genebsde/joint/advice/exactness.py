"""A check of the hybrid engine's leaps against a small exact sample."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from genebsde.draws import ENDS
from genebsde.errors import Notice
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.trials.engine import exact_firings, pilot_run
from genebsde.simulation.passive import passive_part

AFFORDABLE_LAWS = 3e8
FEWEST_CELLS, MOST_CELLS = 100, 4000
# An error counts if it is this large in sds, beyond so many standard errors.
TOLERANCE, STANDARD_ERRORS = 0.05, 4.0


def check_engine(ensemble: Ensemble) -> tuple[dict[str, Any], list[Notice]]:
    """The engine's name, with the largest difference in a mean or sd, if that could be afforded."""
    forward = ensemble.scorer.forward.at_stage("engine")
    fires_all = forward.engine == "poisson" and not passive_part(forward.problem.model).moves
    record: dict[str, Any] = {"name": "native" if fires_all else forward.engine, "checked": None}
    if forward.engine != "hybrid":
        return record, []
    coordinates = ensemble.run.coordinates
    firings = exact_firings(forward, *pilot_run(forward, coordinates))
    cells = int(
        min(
            AFFORDABLE_LAWS / max(firings * len(forward.problem.model.reactions), 1),
            MOST_CELLS,
            len(coordinates),
        )
    )
    if cells < FEWEST_CELLS:
        return record, []
    problem, times = forward.problem, ensemble.times
    exact = replace(forward, engine="native").trial(coordinates[:cells], times)
    # The ensemble's cells were chosen by any gates, and the exact ones are not.
    leaping = forward.trial(coordinates[: 4 * cells], times) if problem.cuts else ensemble.run
    # An error before the snapshot can fade by then, so every time that is asked for is compared.
    moments = np.searchsorted(times, [*problem.times, *{t.time for t in forward.targets}])
    ours, theirs = (
        np.hstack([paths[:, moments].reshape(len(paths), -1) for paths in run.paths.values()])
        for run in (leaping, exact)
    )
    sd = np.maximum(ours.std(axis=0), 1.0)
    differences = (
        np.abs([ours.mean(axis=0) - theirs.mean(axis=0), ours.std(axis=0) - theirs.std(axis=0)])
        / sd
    )
    squares = np.square((ours - ours.mean(axis=0)) / sd)
    errors = np.array([np.ones(len(sd)), squares.std(axis=0) / 2]) * np.sqrt(
        1 / cells + 1 / len(ours)
    )
    by_chance = errors.flat[differences.argmax()] * ndtri(1 - ENDS[0] / differences.size)
    record |= {
        "checked": round(float(differences.max()), 4),
        "by_chance": round(float(by_chance), 4),
        "exact_cells": cells,
    }
    if (differences < TOLERANCE + STANDARD_ERRORS * errors).all():
        return record, []
    message = (
        f"The hybrid engine's cells differ from {cells:,} exact ones by {differences.max():.2f} "
        "sd, which the intervals do not allow for. Run again with --engine native."
    )
    return record, [Notice("not_converged", message)]
