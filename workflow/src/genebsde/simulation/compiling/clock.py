"""How an expression depends on time: by jumps at times that can be named, or in some other way."""

from collections.abc import Iterator
from dataclasses import replace

from genebsde.model.expression import Apply, Expression, Number, Symbol, Time, uses_time
from genebsde.model.network import Model

COMPARISONS = ("eq", "neq", "lt", "leq", "gt", "geq")


def _threshold(expression: Expression) -> Expression | None:
    """θ, if the expression compares the bare clock with a θ that does not depend on time."""
    if isinstance(expression, Apply) and expression.operator in COMPARISONS:
        for clock, other in (expression.arguments, expression.arguments[::-1]):
            if isinstance(clock, Time) and not uses_time(other):
                return other
    return None


def thresholds(expression: Expression) -> Iterator[Expression]:
    """The times at which the expression may jump. The simulator stops at each."""
    if (threshold := _threshold(expression)) is not None:
        yield threshold
    elif isinstance(expression, Apply):
        for argument in expression.arguments:
            yield from thresholds(argument)


def varies_between_stops(expression: Expression) -> bool:
    if isinstance(expression, Apply) and _threshold(expression) is None:
        return any(map(varies_between_stops, expression.arguments))
    return isinstance(expression, Time)


def held_until(model: Model, start_time: float) -> Model:
    """The model with its species frozen up to `start_time`, while its events still set parameters.

    Running it from time 0 gives the parameters and triggers their right values at `start_time`.
    """

    def after_start(value: Expression, before: Expression) -> Expression:
        return Apply("if", (Apply("gt", (Time(), Number(start_time))), value, before))

    species = set(model.species_ids)
    reactions = (replace(r, rate=after_start(r.rate, Number(0.0))) for r in model.reactions)
    events = (
        replace(
            event,
            assignments={
                target: after_start(value, Symbol(target)) if target in species else value
                for target, value in event.assignments.items()
            },
        )
        for event in model.events
    )
    return replace(model, reactions=tuple(reactions), events=tuple(events))
