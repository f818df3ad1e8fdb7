"""The warnings of the paper's method, in words."""

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import Notice
from genebsde.model.network import Model
from genebsde.paper_method.bootstrap import Moments
from genebsde.paper_method.memory import Memory


def impossible_amounts(moments: Moments, memory: Memory) -> Flags:
    """Where the mean is below 0 by more than sampling error and the snapshot's own background."""
    low, high = np.moveaxis(moments.mean_interval, -1, 0)
    floor = np.minimum(moments.mean[-1], 0) - _allowance(moments)
    return (high + (high - low) / 2 < floor) & ~memory.forgotten


def misfit_notices(model: Model, moments: Moments, memory: Memory, start: float) -> list[Notice]:
    notices = []
    advice = "Check the rates, the time of the snapshot and its units (--scale, --offset)."
    negative = impossible_amounts(moments, memory)
    if negative.any():
        message = (
            f"Going back, the mean of {_names(model, negative)} falls below zero "
            f"before t = {moments.times[negative.any(axis=1)][-1]:.4g}: the model makes more than "
            f"the snapshot holds, so no start explains it. {advice}"
        )
        notices.append(Notice("model_misfit", message))
    for index, species in enumerate(model.species):
        if species.initial is None or moments.times[0] > start or memory.lost[0, index]:
            continue
        low, high = moments.mean_interval[0, index]
        slack = (high - low) / 2 + _allowance(moments)[index]
        if not low - slack <= species.initial <= high + slack:
            message = (
                f"{species.id} is known to start at {species.initial} molecules, but the snapshot "
                f"leads back to {moments.mean[0, index]:.4g} ({low:.4g} to {high:.4g}). {advice}"
            )
            notices.append(Notice("model_misfit", message))
    return notices


def _allowance(moments: Moments) -> Floats:
    """The method's own error in a mean, for each species, when rate laws are not linear."""
    return np.maximum(moments.sd[-1] / 4, 0.5)


def _names(model: Model, flags: Flags) -> str:
    return ", ".join(model.species_ids[index] for index in np.flatnonzero(flags.any(axis=0)))
