"""What makes two models the same one, whatever their files, values and order look like."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from genebsde.model.expression import Apply, Expression, Number, Symbol
from genebsde.model.network import Model

_IN_ANY_ORDER = ("add", "multiply", "min", "max", "and", "or", "xor")
_NEUTRAL = {"add": "0", "multiply": "1"}


def structure_of(model: Model) -> dict[str, Any]:
    """The species that react, and digests of the reactions and rate rules, and the events."""
    reactions = [
        (sorted(r.reactants.items()), sorted(r.products.items()), _text(r.rate))
        for r in model.reactions
    ]
    events = [
        (
            _text(event.trigger),
            sorted((name, _text(value)) for name, value in event.assignments.items()),
            (event.initially_true, event.persistent, event.values_from_trigger_time),
            "" if event.priority is None else _text(event.priority),
        )
        for event in model.events
    ]
    rules = [(name, _text(rule)) for name, rule in model.rate_rules.items()]
    return {
        "species": sorted({*model.species_ids} - {*model.inputs}),
        "reactions": _digest([*reactions, *rules]),
        "events": _digest(events),
    }


def difference(stored: Mapping[str, Any], model: Model) -> str:
    """In words, how `model` differs from the one with the `stored` structure; empty if not."""
    own = structure_of(model)
    if odd := sorted({*own["species"]} ^ {*stored["species"]} - {*model.inputs, *model.parameters}):
        return f"only one of them has the species {odd[0]}"
    if own["reactions"] != stored["reactions"]:
        return "their reactions or rate laws differ, or their rate rules or --system-size"
    return "their events differ" if own["events"] != stored["events"] else ""


def _digest(items: list[Any]) -> str:
    return hashlib.sha256("\n".join(sorted(map(repr, items))).encode()).hexdigest()


def _text(node: Expression) -> str:
    if isinstance(node, Number):
        return f"{node.value:z.12g}"
    if not isinstance(node, Apply):
        return node.id if isinstance(node, Symbol) else "time()"
    if node.operator not in _IN_ANY_ORDER:
        return f"{node.operator}({','.join(map(_text, node.arguments))})"
    neutral = _NEUTRAL.get(node.operator, "")
    parts = sorted(part for part in map(_text, _operands(node)) if part != neutral) or [neutral]
    return parts[0] if len(parts) == 1 and neutral else f"{node.operator}({','.join(parts)})"


def _operands(node: Apply) -> Iterator[Expression]:
    for argument in node.arguments:
        if isinstance(argument, Apply) and argument.operator == node.operator:
            yield from _operands(argument)
        else:
            yield argument
