"""The part of a model that the paper's method works on, or the reason why it cannot."""

from dataclasses import replace

import numpy as np

from genebsde.errors import InputError
from genebsde.model.drift import refuse_driven
from genebsde.model.network import Model
from genebsde.problem import Problem


def observed_model(problem: Problem) -> Model:
    """The observed species alone, in the snapshot's order. Constant ones become parameters."""
    model = problem.model
    refuse_driven(model)
    if model.events:
        names = ", ".join(event.id or "unnamed" for event in model.events)
        raise InputError(
            f"The model has events ({names}), which the paper's method cannot follow. "
            "Use --method joint."
        )
    if problem.start == "spread":
        raise InputError(
            "The paper's method always starts every cell from one point, so it cannot take "
            "--start spread. Use --method joint."
        )
    changing = np.count_nonzero(model.stoichiometry, axis=0)
    constants, hidden = {}, []
    for index, species in enumerate(model.species):
        if index in problem.observed:
            continue
        if changing[index] or species.initial is None:
            hidden.append(species.id)
        else:
            constants[species.id] = float(species.initial)
    if hidden:
        raise InputError(
            f"The snapshot has no column for {', '.join(hidden)}, and the paper's method needs "
            "every species measured. Use --method joint, which allows hidden species, "
            "or name the column with --column SPECIES=COLUMN."
        )
    observed = tuple(model.species[index] for index in problem.observed)
    return replace(model, species=observed, parameters={**model.parameters, **constants})
