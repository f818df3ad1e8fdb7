"""What a lone snapshot's answer assumes, in one line."""

from typing import Any

from genebsde.joint.intervals.unstated import RATE_SD, Shifts
from genebsde.model.expression import symbols
from genebsde.model.formula import equation_text
from genebsde.model.network import Model, Reaction
from genebsde.problem import Problem

MOST_NAMES = 4


def describe_assumptions(problem: Problem, shifts: Shifts | None) -> dict[str, Any] | None:
    """None if nothing was doubted but what the options state."""
    doubts, model = problem.unstated, problem.model
    if not (doubts and shifts):
        return None
    which = "each" if len(doubts.rates) == len(model.reactions) else "each unstated"
    parts = [f"{which} rate is right to about {RATE_SD:.0%}"] * bool(doubts.rates)
    parts += ["cells' rates may differ by up to about 40%"] * doubts.variation
    parts += ["the instrument may add up to about 15% of noise"] * bool(doubts.noise)
    parts += ["cells with a high rate may also have begun higher"] * bool(problem.varied)
    worst = max(shifts.importance, key=shifts.importance.__getitem__, default=None)
    text = f"Assumed, since one snapshot cannot tell: {'; '.join(parts)}."
    for reaction in model.reactions:
        if reaction.id == worst:
            text += f" The rate most worth measuring is that of {_named(reaction, model)}."
    return {**vars(doubts), "most_worth_measuring": worst, "text": text}


def _named(reaction: Reaction, model: Model) -> str:
    names = [name for name in model.parameters if name in symbols(reaction.rate)][:MOST_NAMES]
    return equation_text(reaction) + f" ({', '.join(names)})" * bool(names)
