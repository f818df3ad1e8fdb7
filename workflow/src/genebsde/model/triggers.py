"""Notes on events whose triggers cannot do what they seem to say."""

from collections.abc import Iterator
from typing import get_args

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Apply, Condition, Number, Time, symbols, uses_time, walk
from genebsde.model.formula import formula_text
from genebsde.model.network import Model


def idle_triggers(model: Model) -> Iterator[str]:
    moving = {*model.species_ids, *model.switched}
    for event in model.events:
        trigger, text = event.trigger, formula_text(event.trigger)
        if symbols(trigger) & moving or (trigger == Number(1.0) and not event.initially_true):
            continue
        if not any(
            isinstance(n, Apply) and n.operator in get_args(Condition) for n in walk(trigger)
        ):
            moment = "5" if trigger == Time() else text
            example = f"{text} > 0" if uses_time(trigger) and moment == text else f"time > {moment}"
            yield (
                f"The trigger of event {event.id} is {text}, which is a number and no condition. "
                "It counts as true unless it is 0, and an event fires only as its trigger turns "
                f"true. To fire at a time, write a comparison, such as `at {example}`."
            )
        elif not uses_time(trigger) and not evaluate(trigger, model.parameters):
            yield (
                f"The trigger of event {event.id}, {text}, is false and reads nothing that changes "
                "in a run, so the event never fires. The clock is called `time`."
            )
