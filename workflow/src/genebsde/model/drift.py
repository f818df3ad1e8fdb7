"""The deterministic part of a network's dynamics."""

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Model


def refuse_driven(model: Model) -> None:
    for name in sorted(model.driven):
        cause = "rate rule for" if name in model.rate_rules else "schedule of"
        raise InputError(
            f"The paper's method cannot follow the {cause} {name}. Use --method joint."
        )


class Drift:
    """f(t, x) = Σᵣ sᵣ aᵣ(t, x), for reactions with net change sᵣ and rate law aᵣ.

    The laws are taken as written, at any real x, and f is NaN outside their domain. Events are
    no part of f: a caller must apply them, or refuse a model that has any.
    """

    def __init__(self, model: Model) -> None:
        refuse_driven(model)
        self.model = model
        self._species = model.species_ids
        self._parameters = dict(model.parameters)
        self._terms = [
            (reaction.rate, [(int(i), float(changes[i])) for i in np.flatnonzero(changes)])
            for reaction, changes in zip(model.reactions, model.stoichiometry, strict=True)
        ]

    def __call__(self, t: ArrayLike, x: ArrayLike) -> Floats:
        """x has shape (species, ...), in molecules, and so has the result."""
        state = np.asarray(x, dtype=np.float64)
        values = {**self._parameters, **dict(zip(self._species, state, strict=True))}
        drift = np.zeros(state.shape)
        with np.errstate(all="ignore"):
            for law, changes in self._terms:
                rate = evaluate(law, values, t)
                for species, change in changes:
                    drift[species] += change * rate
        return drift
