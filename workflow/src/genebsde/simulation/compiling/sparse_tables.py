"""What the kernel needs to update only the rates that a firing can change."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from genebsde.simulation.compiling.assembler import Assembler, Instruction, Row, Step, Value
from genebsde.simulation.kernel.layout import GROUP, LANES, Op

# Measured, in units of one simple instruction on all lanes.
COSTS = {Op.EXP: 8, Op.SIGMOID: 10, Op.LN: 8, Op.RAISE: 20, Op.DIVIDE: 3, Op.SQRT: 3}
COSTS |= {Op.SIN: 8, Op.COS: 8}
LIBRARY_CALL = 60
DENSE_REACTION = 3
SPARSE_STEP = 200
SPARSE_UPDATE = 40
SPARSE_OPERAND = 10
LEAST_REACTIONS = 4 * GROUP

Shape = tuple[tuple[Op, tuple[Step | None, ...]], ...]


@dataclass(frozen=True)
class Law:
    """One rate's instructions, with the operands that are not results of others set apart."""

    shape: Shape
    operands: tuple[Value, ...]

    @classmethod
    def of(cls, rate: Value, assembler: Assembler) -> "Law":
        code: list[Instruction] = assembler.instructions_for(rate) or [(Op.ADD, (rate, 0.0))]
        return cls(
            tuple((op, tuple(x if isinstance(x, Step) else None for x in xs)) for op, xs in code),
            tuple(x for _, xs in code for x in xs if not isinstance(x, Step)),
        )

    @property
    def cost(self) -> int:
        return sum(LIBRARY_CALL if op >= Op.POWER else COSTS.get(op, 1) for op, _ in self.shape)


def dependents_of(laws: Sequence[Law], changes: Sequence[Collection[int]]) -> list[list[int]]:
    """For each reaction, those whose laws read a row that it changes."""
    readers = defaultdict(set)
    for reaction, law in enumerate(laws):
        for operand in law.operands:
            if isinstance(operand, Row):
                readers[operand.index].add(reaction)
    return [sorted(set().union(*(readers[row] for row in rows))) for rows in changes]


def speed_up(laws: Sequence[Law], dependents: Sequence[Sequence[int]]) -> float:
    """About how many times as fast a step is that updates only the dependent rates."""
    if len(laws) < LEAST_REACTIONS:
        return 0.0
    costs = [law.cost for law in laws]
    shapes = len({law.shape for law in laws})
    # With many shapes the queues are short, and a vector's cost is shared by few lanes.
    unshared = 1 + min(shapes, LANES) / 4
    updates = [
        SPARSE_UPDATE
        + SPARSE_OPERAND * sum(not isinstance(x, float) for x in law.operands)
        + cost * unshared
        for law, cost in zip(laws, costs, strict=True)
    ]
    mean = sum(updates[other] for others in dependents for other in others) / len(laws)
    return (sum(costs) + DENSE_REACTION * len(laws)) / (SPARSE_STEP + mean)


def sparse_fields(
    laws: Sequence[Law], dependents: Sequence[Sequence[int]], assembler: Assembler
) -> dict[str, Any]:
    """Assemble a section for each shape of law, and the tables that feed them."""
    members = defaultdict(list)
    for reaction, law in enumerate(laws):
        members[law.shape].append(reaction)
    shapes, entries = [], {}
    for index, (shape, reactions) in enumerate(members.items()):
        columns = list(zip(*(laws[reaction].operands for reaction in reactions), strict=True))
        # An operand is queued, unless it is the same number in every law of the shape.
        queued = [c for c in dict.fromkeys(columns) if len(set(c)) > 1 or type(c[0]) is not float]
        first = assembler.new_rows(len(queued))
        operands = [Row(first + queued.index(c)) if c in queued else c[0] for c in columns]
        shapes.append((first, *_assemble(shape, operands, assembler)))
        for place, reaction in enumerate(reactions):
            rows = [assembler.row_of(column[place]) for column in queued]
            entries[reaction] = [reaction, index, len(rows), *rows]
    updates = [[word for other in others for word in entries[other]] for others in dependents]
    touched = [sorted({other // GROUP for other in others}) for others in dependents]
    groups = -(-len(laws) // GROUP)
    tables = {
        "shapes": shapes,
        "update_starts": [0, *accumulate(map(len, updates))],
        "updates": [word for words in updates for word in words],
        "touched_starts": [0, *accumulate(map(len, touched))],
        "touched": [group for some in touched for group in some],
    }
    return {
        "groups": groups,
        "group_row": assembler.new_rows(groups),
        "shape_count": len(shapes),
        **{name: np.array(table, dtype=np.int64) for name, table in tables.items()},
    }


def _assemble(shape: Shape, operands: Sequence[Value], assembler: Assembler) -> list[int]:
    """Returns the rows of the law, and of the law held at zero while a reactant is lacking."""
    unused = iter(operands)
    results: list[Value] = []
    unguarded: list[Value] = []
    for op, steps in shape:
        values = [next(unused) if step is None else results[step.index] for step in steps]
        if op == Op.REQUIRE:
            unguarded.append(values[0])
            lacking = assembler.emit(Op.LESS, *values[1:])
            results.append(assembler.emit(Op.IF, lacking, 0.0, values[0]))
        else:
            results.append(assembler.emit(op, *values))
    return assembler.finish_section([unguarded[0] if unguarded else results[-1], results[-1]])
