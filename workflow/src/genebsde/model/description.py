"""A model in words and tables: what was understood of its file."""

import math
from collections.abc import Iterable, Iterator, Sequence

from genebsde.model.evaluate import evaluate
from genebsde.model.formula import equation_text, formula_text
from genebsde.model.network import Model

_WIDEST_PADDING = 40


def describe_model(model: Model) -> Iterator[str]:
    yield f"Model: {model.name}"
    yield f"Amounts are in molecules. The unit of time is {model.time_unit or 'not stated'}."
    yield from section(
        "Species",
        ("id", "start", "name"),
        [
            (
                s.id,
                "not given" if s.initial is None else s.initial,
                "" if s.name == s.id else s.name,
            )
            for s in model.species
        ],
    )
    yield from section(
        "Reactions",
        ("id", "equation", "firings per unit of time"),
        [(r.id, equation_text(r), formula_text(r.rate)) for r in model.reactions],
    )
    yield from section(
        "Parameters",
        ("id", "value", "follows from"),
        [
            (id, f"{value:.10g}", formula_text(model.derived[id]) if id in model.derived else "")
            for id, value in model.parameters.items()
        ],
    )
    yield from section(
        "Rate rules",
        ("id", "change per unit of time"),
        [(id, formula_text(rule)) for id, rule in model.rate_rules.items()],
    )
    yield from section(
        "Outputs", ("id", "value"), [(o.id, formula_text(o.value)) for o in model.outputs]
    )
    yield from section(
        "Events",
        ("id", "when", "sets"),
        [
            (
                event.id,
                formula_text(event.trigger),
                ", ".join(f"{id} = {formula_text(f)}" for id, f in event.assignments.items()),
            )
            for event in model.events
        ],
    )
    if model.notes:
        yield from ("", "Notes", *(f"  {note}" for note in model.notes))


def bad_initial_rates(model: Model) -> Iterator[str]:
    """A sentence for each reaction that would stop a simulation from the model's own start."""
    known = {s.id: s.initial for s in model.species if s.initial is not None}
    if len(known) < len(model.species):
        return
    state = {**model.parameters, **known}
    for reaction in model.reactions:
        rate = float(evaluate(reaction.rate, state))
        can_fire = all(known[id] >= count for id, count in reaction.reactants.items())
        if can_fire and not 0 <= rate < math.inf:
            split = ", or give --split-net-rates if it is a net rate" if rate < 0 else ""
            yield (
                f"Reaction {reaction.id} has the rate {rate:g} at the model's initial values. "
                f"A rate must be finite and not negative: correct its law or its parameters{split}."
            )


def section(title: str, headings: Sequence[str], rows: Sequence[Iterable[object]]) -> Iterator[str]:
    """A blank line, a title and an aligned table without its empty columns; nothing if no rows."""
    if not rows:
        return
    texts = [headings, *([" ".join(str(cell).split()) for cell in row] for row in rows)]
    columns = [column for column in zip(*texts, strict=True) if any(column[1:])]
    widths = [min(max(map(len, column)), _WIDEST_PADDING) for column in columns]
    yield from ("", f"{title} ({len(rows):,})")
    for row in zip(*columns, strict=True):
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
