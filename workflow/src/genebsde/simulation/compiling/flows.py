"""Instructions that carry the flows of passive molecules across one step of the other species.

The flows y obey y′ = A(t) y + b(t). Over a step, each rate is taken as the parabola through three
of its values, and y is summed as a Taylor series.
"""

import math
from collections import Counter
from collections.abc import Mapping

from genebsde.simulation.compiling.assembler import Assembler, Row, Value
from genebsde.simulation.compiling.clock import varies_between_stops
from genebsde.simulation.compiling.intervals import Bounding
from genebsde.simulation.compiling.lowering import Lowering
from genebsde.simulation.compiling.slopes import unseen_area
from genebsde.simulation.kernel.layout import READING, TIME
from genebsde.simulation.passive import Passive

ORDER, LONGEST_STEP = 7, 0.5
"""The second is in lifetimes of a molecule. The series then errs by 10⁻⁷, if each link of a chain
adds an order, and if a cycle, which relaxes up to twice as fast, halves the step."""
MOST_CHANGE = 0.05
"""Of a molecule's rate within a step, times its length."""
UNSEEN, NEGLIGIBLE_FIRINGS = 0.01, 1e-5
"""Bounds on what the parabola misses of a step's firings, the first as a share of them or of
their sd. The real miss is some twenty times smaller."""
MANY_MOLECULES = 1e6
"""A rate for each molecule is judged as if there were so many."""
NODES = (0.0, 0.5, 1 - 1e-9)
"""Rates are read just before a step's end, at which they may jump."""


def longest_step(passive: Passive, lowering: Lowering) -> Value:
    do, leaving = lowering.apply, dict[int, Value]()
    for move in passive.moves:
        if move.source is not None:
            leaving[move.source] = do(
                "add", leaving.get(move.source, 0.0), lowering.value(move.rate)
            )
    fastest = do("max", 0.0, *leaving.values())
    has_cycle = any(a != b and (b, a) in passive.flows for a, b in passive.flows)
    step = do("divide", LONGEST_STEP / (1 + has_cycle), fastest)
    return do("if", do("gt", step, 0.0), step, math.inf)


def is_smooth(passive: Passive, lowering: Lowering) -> Value:
    """Whether interval arithmetic vouches for the parabolas over the window."""
    do, bounding = lowering.apply, Bounding(lowering, tight=True)
    length, checks = do("subtract", *reversed(lowering.window)), []
    for move in passive.moves:
        if varies_between_stops(move.rate):
            molecules = 1.0 if move.source is None else MANY_MOLECULES
            firings = do("abs", do("multiply", lowering.value(move.rate), length, molecules))
            allowed = do("multiply", UNSEEN, do("min", firings, do("power", firings, 0.5)))
            unseen = do("multiply", unseen_area(move.rate, lowering), molecules)
            checks.append(do("lt", unseen, do("add", allowed, NEGLIGIBLE_FIRINGS)))
            if move.source is not None:
                change = do("subtract", *reversed(bounding.interval(move.rate)))
                checks.append(do("leq", do("multiply", change, length), MOST_CHANGE))
    return do("and", 1.0, *checks)


def advanced_flows(
    passive: Passive, first_row: int, assembler: Assembler, symbols: Mapping[str, Value]
) -> list[Value]:
    """The flows at TIME, from those at READING."""
    do, start = Lowering(assembler, symbols).apply, Row(READING)
    length = do("subtract", Row(TIME), start)
    times = (do("add", start, do("multiply", length, s)) if s else start for s in NODES)
    clocks = [Lowering(assembler, symbols, (time, time)) for time in times]
    rates = [
        [clock.value(move.rate) for clock in clocks[: 3 if varies_between_stops(move.rate) else 1]]
        for move in passive.moves
    ]

    # The entries of A and b, by the flow that they change and the one that they read.
    entries: dict[tuple[int, int | None], list[Value]] = {}
    index = {flow: i for i, flow in enumerate(passive.flows)}
    for move, own in zip(passive.moves, rates, strict=True):
        powers = [do("multiply", c, length) for c in _parabola(own, clocks[0])]
        origins = [o for o, place in passive.flows if place == move.source]
        for origin in [None] if move.source is None else origins:
            read = None if move.source is None else index[origin, move.source]
            for place, sign in ((move.source, -1.0), (move.target, 1.0)):
                if place is not None:
                    entry = entries.setdefault((index[origin, place], read), [0.0] * 3)
                    for power, c in enumerate(powers):
                        entry[power] = do("add", entry[power], do("multiply", sign, c))

    # Derivatives by the share of the step, by Leibniz's rule.
    derivatives: list[list[Value]] = [[Row(first_row + i) for i in range(len(index))]]
    sums = list(derivatives[0])
    links = max(Counter(origin for origin, _ in passive.flows if origin is not None).values()) - 1
    for order in range(ORDER + links):
        following: list[Value] = [0.0] * len(index)
        for (flow, read), entry in entries.items():
            for power, c in enumerate(entry[: order + 1]):
                earlier = float(power == order) if read is None else derivatives[-1 - power][read]
                if c != 0.0 and earlier != 0.0:
                    term = do("multiply", c, float(math.perm(order, power)), earlier)
                    following[flow] = do("add", following[flow], term)
        derivatives.append(following)
        weight = 1 / math.factorial(order + 1)
        sums = [
            do("add", s, do("multiply", weight, d)) for s, d in zip(sums, following, strict=True)
        ]
    return sums


def _parabola(values: list[Value], lowering: Lowering) -> list[Value]:
    """The coefficients of 1, s and s², from the values at s = 0, ½ and 1."""
    if len(values) == 1:
        return values
    do, (first, middle, last) = lowering.apply, values
    square = do("multiply", 2.0, do("add", first, last, do("multiply", -2.0, middle)))
    return [first, do("subtract", do("subtract", last, first), square), square]
