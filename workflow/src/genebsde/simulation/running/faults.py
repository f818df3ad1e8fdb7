"""Puts into words why the kernel stopped, from the working memory that it left."""

from collections.abc import Collection

import numpy as np

from genebsde.arrays import Floats
from genebsde.model.expression import symbols
from genebsde.simulation.compiling.program import Program
from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.layout import Job, Status

VARIABLES_SHOWN = 8


def explain(status: Status, program: Program, job: Job, limit: int) -> str:
    model = program.model
    lane, item = int(job.report[at.FAULTY_LANE]), int(job.report[at.FAULTY_ITEM])
    column = job.memory[:, lane]
    if status == Status.BAD_RATE:
        rates = column[job.rate_rows]
        bad = ~(np.isfinite(rates) & (rates >= 0))
        if not bad.any():  # only their sum overflowed
            return too_many_events(program, job, lane, limit)
        reaction = model.reactions[index := int(bad.argmax())]
        each = any(m.reaction == index and m.source is not None for m in program.passive.moves)
        return (
            f"Reaction '{reaction.id}' has the rate {rates[bad][0]:g} "
            f"{'for each molecule ' * each}"
            f"{_state(program, column, symbols(reaction.rate))}. A rate must be finite and not "
            "negative: correct the rate law or its parameters, and write a net rate as two "
            "reactions or have it split with --split-net-rates."
        )
    if status == Status.BAD_ASSIGNMENT:
        event, target = [(e, name) for e in model.events for name in e.assignments][item]
        return (
            f"Event '{event.id}' sets {target} to {column[job.assignments[item, at.SAVED]]:g} "
            f"{_state(program, column, symbols(event.assignments[target]))}. A parameter must be "
            f"finite, and a count from 0 to {at.LARGEST_COUNT:g}: correct the assignment."
        )
    if status == Status.TOO_MANY_MOLECULES:
        return (
            f"Species {model.species[job.report[at.OVERFLOWED] - 1].id} passes the limit of "
            f"{at.LARGEST_COUNT:g} molecules: the population explodes. Check the rates and "
            "stoichiometries, or ask for an earlier time."
        )
    event = model.events[item]
    return (
        f"Event '{event.id}' is one of a chain of events that trigger each other more than "
        f"{at.LONGEST_CASCADE:,} times {_state(program, column, symbols(event.trigger))}. "
        "Correct their triggers."
    )


def too_many_events(program: Program, job: Job, lane: int, limit: int) -> str:
    column = job.memory[:, lane]
    rates = np.nan_to_num(column[job.rate_rows])
    opening = (
        f"At its pace a trajectory would pass the limit of {limit:,} events before time "
        f"{job.times[-1]:g}:"
    )
    if program.passive.moves and rates.sum() * (column[job.flow_stop_row] - column[at.TIME]) < 1:
        return (
            f"{opening} the Poisson engine's steps are too short {_state(program, column, ())}. "
            "Some molecules live very briefly, or their rates change very fast. Use "
            "--engine native."
        )
    if not rates.any():
        return (
            f"{opening} the clock hardly moves {_state(program, column, ())}. Look for a trigger "
            "or rate law that changes without end at that time."
        )
    reaction = program.model.reactions[int(rates.argmax())]
    state = _state(program, column, {*symbols(reaction.rate), *reaction.products})
    return (
        f"{opening} reaction '{reaction.id}' fires {rates.max():.3g} times per unit of time "
        f"{state}. The population explodes, or the counts are too large for exact simulation. "
        "Check the rates, ask for an earlier time, or use --engine hybrid or a smaller "
        "--system-size; if the run is meant to be this long, raise the limit with "
        "`simulate --max-events`."
    )


def _state(program: Program, column: Floats, involved: Collection[str]) -> str:
    """The time and the variables; in a large model, those involved."""
    names = (*program.model.species_ids, *program.changing)
    state = dict(zip(names, column[at.VARIABLES :], strict=False))
    for place in program.passive.places:  # these are drawn afterwards
        del state[names[place]]
    spare = max(VARIABLES_SHOWN - len(state.keys() & involved), 0)
    shown = {*involved, *[name for name in names if name not in involved][:spare]}
    values = ", ".join(f"{name} = {value:.15g}" for name, value in state.items() if name in shown)
    return f"at time {column[at.TIME]:.6g}" + (f" with {values}" if values else "")
