"""What the hybrid engine needs to know of a model, beyond what exact steps need."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from genebsde.model.expression import Apply, Expression, symbols, walk
from genebsde.model.network import Model
from genebsde.simulation.compiling.assembler import Assembler, Row, Value
from genebsde.simulation.compiling.clock import COMPARISONS, thresholds, varies_between_stops
from genebsde.simulation.compiling.intervals import Bounding, Interval
from genebsde.simulation.compiling.lowering import Lowering
from genebsde.simulation.compiling.slopes import slope, unseen_area
from genebsde.simulation.kernel.layout import LEAP_SIZE, Section

KINKED = ("min", "max", "abs", "floor", "ceiling", "quotient", "rem")
GENTLE = ("add", "multiply", "divide")
GENTLE_BUT = {"if": 0, "power": 1}
"""These are gentle in all their arguments but one."""
DIRECT_OVERHEAD = 20
STRETCH_COST = 24
LEAP_COST = 10
"""In exact steps that work out every rate."""
ROUND_STEPS = 32


def leap_fields(
    model: Model, assembler: Assembler, lowering: Lowering, sparse_gain: float
) -> dict[str, Any]:
    """Assemble the section RANGES, and set aside the rows that a leap works in.

    A leap works out every rate, which costs `sparse_gain` times as much as an exact step does.
    """
    do, species = lowering.apply, set(model.species_ids)
    base, low, high = (assembler.new_rows(len(species)) for _ in range(3))
    boxes = {
        name: Interval(Row(low + i), Row(high + i)) for i, name in enumerate(model.species_ids)
    }
    in_box, in_time = Bounding(lowering, boxes, tight=True), Bounding(lowering, tight=True)

    steady: Value = 1.0
    for condition in dict.fromkeys(_conditions(model)):
        if varies_between_stops(condition) or symbols(condition) & species:
            steady = do("and", steady, do("eq", *in_box.truth(in_box.interval(condition))))
    timed = [i for i, reaction in enumerate(model.reactions) if varies_between_stops(reaction.rate)]
    ranges = (in_time.interval(model.reactions[i].rate) for i in timed)
    unseen = (unseen_area(model.reactions[i].rate, lowering) for i in timed)
    steady_row, *timed_rows = assembler.finish_section(
        [steady, *(do("subtract", rate.high, rate.low) for rate in ranges), *unseen]
    )
    terms, in_time = _clock_terms(model), Bounding(lowering, tight=True)
    changes = (_relative_change(term, in_time, lowering) for term in terms or ())
    (term_change_row,) = assembler.finish_section([do("max", 0.0, *changes)])
    lengths = np.diff(assembler.sections)
    direct = DIRECT_OVERHEAD + 2 * len(model.reactions) + lengths[Section.RATES]
    exact_cost = 1 + round((lengths[Section.STOP] + lengths[Section.BOUNDS] + 20) / direct) * bool(
        timed
    )
    return {
        "exact_cost": exact_cost,
        "least_stretch": STRETCH_COST / (exact_cost - 1) if terms and exact_cost > 1 else math.inf,
        "term_change_row": term_change_row,
        "base_row": base,
        "low_row": low,
        "high_row": high,
        "leap_row": assembler.new_rows(LEAP_SIZE * len(model.reactions)),
        "rough": np.array([_is_rough(r.rate, species) for r in model.reactions], dtype=np.int64),
        "guarded": int(steady != 1.0 or bool(timed)),
        "steady_row": steady_row,
        "timed_count": len(timed),
        "timed": np.array(timed, dtype=np.int64),
        "range_rows": np.array(timed_rows[: len(timed)], dtype=np.int64),
        "unseen_rows": np.array(timed_rows[len(timed) :], dtype=np.int64),
        "leap_cost": round(LEAP_COST * sparse_gain),
        "round_steps": round(ROUND_STEPS * (2 * sparse_gain - 1)),
    }


def _conditions(model: Model) -> Iterator[Expression]:
    """What must keep its truth value throughout a leap."""
    yield from (event.trigger for event in model.events)
    for reaction in model.reactions:
        for node in walk(reaction.rate):
            if isinstance(node, Apply) and node.operator in COMPARISONS:
                yield node


def _clock_terms(model: Model) -> list[Expression] | None:
    """The largest parts of the laws that depend on time and on no species.

    None if the clock cannot be read in ticks: a slight change in such a term must change the laws
    only slightly, whatever the counts, and no stop or trigger may fall within a tick.
    """
    species = set(model.species_ids)
    laws = [reaction.rate for reaction in model.reactions]
    triggers = [event.trigger for event in model.events]
    stops = (stop for expression in laws + triggers for stop in thresholds(expression))
    if any(map(varies_between_stops, triggers)) or any(symbols(stop) & species for stop in stops):
        return None
    terms, pending = [], laws
    while pending:
        node = pending.pop()
        if not varies_between_stops(node):
            continue
        if not (isinstance(node, Apply) and symbols(node) & species):
            terms.append(node)
        elif node.operator in GENTLE or (
            node.operator in GENTLE_BUT
            and not varies_between_stops(node.arguments[GENTLE_BUT[node.operator]])
        ):
            pending += node.arguments
        else:
            return None
    return list(dict.fromkeys(terms))


def _relative_change(term: Expression, bounding: Bounding, lowering: Lowering) -> Value:
    """The share by which the term would change over the window, at its steepest."""
    do, x, pace = lowering.apply, bounding.interval(term), bounding.interval(slope(term))
    steepest = do("max", pace.high, do("negate", pace.low))
    change = do("multiply", steepest, do("subtract", *reversed(lowering.window)))
    size = do("max", x.high, do("negate", x.low), 1e-300)
    return do("if", do("eq", *x), 0.0, do("divide", change, size))


def _is_rough(law: Expression, species: set[str]) -> bool:
    kinks = (node for node in walk(law) if isinstance(node, Apply) and node.operator in KINKED)
    return varies_between_stops(law) or any(symbols(kink) & species for kink in kinks)
