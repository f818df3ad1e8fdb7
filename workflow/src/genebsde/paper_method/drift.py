"""The drift that the paper's method follows on a user's snapshot."""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.model.drift import Drift
from genebsde.model.expression import Apply, Expression, symbols
from genebsde.model.network import Model

LEAST_AMOUNT = 1e-9
"""Just above 0, where laws such as x·ln x are still defined."""


class ContinuedDrift:
    """f, continued to the negative amounts that background subtraction and Gaussian tails give.

    A linear law is kept as written, which keeps the mean exact. Any other sees a negative amount
    as none, since it may be undefined there, or have a pole, as x / (K + x) does.
    """

    def __init__(self, model: Model) -> None:
        species = frozenset(model.species_ids)
        linear = tuple(r for r in model.reactions if _is_linear(r.rate, species))
        others = tuple(r for r in model.reactions if not _is_linear(r.rate, species))
        self.is_linear = not others
        self._linear = Drift(replace(model, reactions=linear))
        self._others = Drift(replace(model, reactions=others))

    def __call__(self, t: float, x: Floats) -> Floats:
        if self.is_linear:
            return self._linear(t, x)
        return self._linear(t, x) + self._others(t, np.maximum(x, LEAST_AMOUNT))


def _is_linear(law: Expression, species: frozenset[str]) -> bool:
    if not isinstance(law, Apply):
        return True
    varying = [argument for argument in law.arguments if symbols(argument) & species]
    if law.operator == "multiply":
        allowed = len(varying) <= 1
    elif law.operator == "divide":
        allowed = not symbols(law.arguments[1]) & species
    elif law.operator == "if":
        allowed = not symbols(law.arguments[0]) & species
    else:
        allowed = not varying or law.operator in ("add", "subtract", "negate")
    return allowed and all(_is_linear(argument, species) for argument in varying)
