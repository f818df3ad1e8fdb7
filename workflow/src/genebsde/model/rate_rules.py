"""What rate rules depend on. They are solved before a run, so that must not include a count."""

from dataclasses import replace

from genebsde.model.expression import Expression, symbols
from genebsde.model.network import ElementError, Event, Model


def feeding_events(model: Model) -> tuple[list[Event], set[str]]:
    """The events that act on the rules, with just those assignments; and all that is read."""
    read = set(model.rate_rules).union(*map(symbols, model.rate_rules.values()))
    while True:
        events = [
            replace(event, assignments=kept)
            for event in model.events
            if (kept := {id: value for id, value in event.assignments.items() if id in read})
        ]
        wider = read.union(*(symbols(f) for event in events for f in _formulas(event)))
        if wider == read:
            return events, read
        read = wider


def check_rate_rules(model: Model) -> None:
    species, ruled = set(model.species_ids), model.rate_rules.keys()
    for id, rule in model.rate_rules.items():
        if counted := sorted(symbols(rule) & species):
            raise ElementError(
                f"Not supported: the rate rule for {id}, since it reads the counted species "
                f"{counted[0]}. Write it as reactions that make and remove {id}.",
                id,
            )
    for event in feeding_events(model)[0]:
        read = set().union(*map(symbols, _formulas(event)))
        if odd := sorted(read & species | symbols(event.trigger) & ruled):
            raise ElementError(
                f"Not supported: event {event.id} depends on {odd[0]} and sets "
                f"{', '.join(event.assignments)}, on which a rate rule depends. Trigger it by "
                "time, and let it read no count; or write the rule as reactions.",
                event.id,
            )
    reset = {id for event in model.events for id in event.assignments} & ruled
    for event in model.events:
        others = [value for id, value in event.assignments.items() if id not in ruled]
        others += [event.priority] if event.priority else []
        if odd := sorted(reset & set().union(*map(symbols, others))):
            raise ElementError(
                f"Not supported: event {event.id} reads {odd[0]}, which both a rate rule and an "
                f"event change. Give {odd[0]} its changes by the rule alone.",
                event.id,
            )


def _formulas(event: Event) -> list[Expression]:
    return [event.trigger, *event.assignments.values(), *filter(None, [event.priority])]
