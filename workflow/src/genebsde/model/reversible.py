"""Splitting a net rate law into a forward and a backward rate."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from genebsde.arrays import Floats
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import (
    ZERO,
    Apply,
    Expression,
    apply,
    product,
    ratio,
    symbols,
    total,
    uses_time,
)
from genebsde.model.network import Reaction

Halves = tuple[Expression, Expression]
_PROBES = 2048


class Probe:
    """Finds the sign of a formula on a fixed spread of states, from empty to very full.

    Signs cannot be read from the form alone: X (X − 1) is never negative for whole X, and neither
    is k (1 − p) X for p below 1. The signs only choose a split. Its halves always differ by the
    whole law, and the simulators refuse a rate that does turn negative.
    """

    def __init__(
        self,
        species: Collection[str],
        parameters: Mapping[str, float],
        switched: Collection[str],
        steps: Mapping[str, float] | None = None,
    ) -> None:
        """Each species takes whole multiples of its step, which is 1 unless given."""
        random = np.random.default_rng(0)
        self.variables = frozenset((*species, *switched))
        # A backward constant that is 0 now may be given another value later.
        self._values: dict[str, float | Floats] = {k: v or 1e-12 for k, v in parameters.items()}
        for id in switched:
            self._values[id] = self._values[id] * 10 ** random.uniform(-3, 3, _PROBES)
        decades = random.uniform(0, 9, _PROBES)
        for id in species:
            counts = np.floor(10 ** (decades * random.random(_PROBES)))
            counts *= steps[id] if steps else 1.0
            self._values[id] = np.where(random.random(_PROBES) < 0.25, 0.0, counts)
        self._times = 10 ** random.uniform(-3, 6, _PROBES)

    def can_be_negative(self, formula: Expression) -> bool:
        return bool(np.any(evaluate(formula, self._values, self._times) < 0))

    def needs(self, formula: Expression, species: str) -> bool:
        """Whether the formula is 0 without the species, and not always with it. NaN is neither."""
        present = evaluate(formula, self._values, self._times)
        absent = evaluate(formula, {**self._values, species: 0.0}, self._times)
        return bool(np.any((absent == 0) & (present > 0)) and not np.any(absent > 0))


def split_law(reaction: Reaction, probe: Probe) -> Halves | str:
    """The forward and backward rates, or the reason why the law has none."""
    halves = _split(reaction.rate, probe)
    if halves is None:
        return "its law can be negative, but is not a difference of rates that never are"
    forward, backward = (_cancelled(half) for half in halves)
    drivers = symbols(backward) & probe.variables | ({"time"} if uses_time(backward) else set())
    if drivers and reaction.products and drivers.isdisjoint(reaction.products):
        return (
            f"the part that is subtracted depends on {', '.join(sorted(drivers))} but on none of "
            "the products, so it is no backward rate"
        )
    # As in k L (total − B): a split would keep the mean, and add noise that is not there.
    for id in reaction.reactants:
        if id not in reaction.products and probe.needs(backward, id):
            return f"the part that is subtracted needs the reactant {id}, so it is no backward rate"
    return forward, backward


def _split(law: Expression, probe: Probe) -> Halves | None:
    if not probe.can_be_negative(law):
        return law, ZERO
    if isinstance(law, Apply) and (halves := _split_operation(law, probe)):
        return halves
    opposite = apply("negate", law)
    return None if probe.can_be_negative(opposite) else (ZERO, opposite)


def _split_operation(law: Apply, probe: Probe) -> Halves | None:
    if law.operator in ("multiply", "divide"):
        return _split_product(law, probe)
    if law.operator not in ("add", "subtract", "negate", "if"):
        return None
    parts = []
    for operand in law.arguments[law.operator == "if" :]:
        halves = _split(operand, probe)
        if halves is None:
            return None
        parts.append(halves)
    if law.operator in ("subtract", "negate"):
        parts[-1] = parts[-1][::-1]
    forwards, backwards = zip(*parts, strict=True)
    if law.operator == "if":
        return apply("if", law.arguments[0], *forwards), apply("if", law.arguments[0], *backwards)
    return total(*forwards), total(*backwards)


def _split_product(law: Apply, probe: Probe) -> Halves | None:
    """Split one factor, and give each half the others, which together must keep one sign."""
    above, below = _factors(law)
    for index, factor in enumerate(above):
        if not probe.can_be_negative(factor):
            continue
        rest = ratio(product(*above[:index], *above[index + 1 :]), product(*below))
        flipped = probe.can_be_negative(rest)
        if flipped and probe.can_be_negative(rest := apply("negate", rest)):
            continue
        if halves := _split(factor, probe):
            forward, backward = (ZERO if h == ZERO else product(rest, h) for h in halves)
            return (backward, forward) if flipped else (forward, backward)
    return None


def _factors(formula: Expression) -> tuple[list[Expression], list[Expression]]:
    """What stands above and below the line, when nested products and ratios are made one."""
    if not isinstance(formula, Apply) or formula.operator not in ("multiply", "divide"):
        return [formula], []
    above, below = [], []
    for index, argument in enumerate(formula.arguments):
        top, bottom = _factors(argument)
        if formula.operator == "divide" and index == 1:
            top, bottom = bottom, top
        above += top
        below += bottom
    return above, below


def _cancelled(formula: Expression) -> Expression:
    """k A (1 − B / (A K)) has the backward rate k B / K, which must hold at A = 0 too."""
    above, below = (Counter(factors) for factors in _factors(formula))
    return ratio(product(*(above - below).elements()), product(*(below - above).elements()))
