"""Collects the kernel's instructions: folds constants, shares repeated work and reuses rows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.simulation.kernel.layout import Op


@dataclass(frozen=True)
class Row:
    """A row of working memory with a fixed meaning, such as a species or the clock."""

    index: int


@dataclass(frozen=True)
class Step:
    """The result of an instruction of the section being assembled."""

    index: int


@dataclass(frozen=True)
class Own:
    """A number that differs between cells but not in time. NumPy works it out before a run."""

    index: int


Value = float | Row | Step | Own
Instruction = tuple[Op, tuple[Value, ...]]
Recipe = str | tuple[Op, tuple[float | Own, ...]]
"""Where an `Own` comes from: a parameter's name, or an operation on earlier ones."""


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.inf if x == 0 else math.nan


FOLDERS: dict[Op, Callable] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.MULTIPLY_ADD: lambda a, b, c: a * b + c,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
    Op.LESS_EQUAL: np.less_equal,
    Op.EQUAL: np.equal,
    Op.IF: lambda a, b, c: np.where(a != 0, b, c),
    Op.ABS: np.abs,
    Op.FLOOR: np.floor,
    Op.SQRT: np.sqrt,
    Op.EXP: np.exp,
    Op.SIGMOID: lambda a, b: a / (1 + np.exp(-b)),
    Op.LN: np.log,
    Op.RAISE: np.power,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.POWER: np.power,
    Op.REM: np.fmod,
    Op.GAMMA: np.vectorize(_gamma, otypes=[float]),
    **{op: getattr(np, op.name.lower()) for op in Op if op >= Op.TAN},
}


def own_values(recipes: Sequence[Recipe], parameters: Mapping[str, Floats]) -> list[Floats]:
    """Each recipe's value in every cell."""
    values: list[Floats] = []
    with np.errstate(all="ignore"):
        for recipe in recipes:
            if isinstance(recipe, str):
                values.append(parameters[recipe])
            else:
                operands = (values[x.index] if isinstance(x, Own) else x for x in recipe[1])
                values.append(np.asarray(FOLDERS[recipe[0]](*operands), dtype=float))
    return values


class Assembler:
    def __init__(self, fixed_rows: int, species_rows: range) -> None:
        self.initial = [0.0] * fixed_rows
        """What each row of working memory holds at first."""
        self.code: list[tuple[int, ...]] = []
        self.sections = [0]
        self.labels: dict[int, str] = {}
        """The label of each instruction that was given one, by its place in `code`."""
        self.recipes: dict[Recipe, Own] = {}
        self.own_rows: dict[Own, int] = {}
        """The rows that are filled as a cell enters a lane."""
        self._species_rows = species_rows
        self._constants: dict[str, int] = {}
        self._steps: list[tuple[Op, tuple[Value, ...], str]] = []
        self._known: dict[tuple[Op, tuple[Value, ...], str], Step] = {}

    def new_row(self, value: float = 0.0) -> int:
        self.initial.append(value)
        return len(self.initial) - 1

    def new_rows(self, count: int) -> int:
        """The first of some rows that follow each other."""
        self.initial += [0.0] * count
        return len(self.initial) - count

    def own(self, recipe: Recipe) -> Own:
        return self.recipes.setdefault(recipe, Own(len(self.recipes)))

    def emit(self, op: Op, *operands: Value, label: str = "") -> Value:
        """The value of an operation, adding an instruction only if one is needed."""
        if op in FOLDERS and all(isinstance(operand, float) for operand in operands):
            with np.errstate(all="ignore"):
                return float(FOLDERS[op](*operands))
        simpler = self._simplify(op, operands)
        if simpler is not None:
            return simpler
        constants = tuple(operand for operand in operands if isinstance(operand, float | Own))
        if op in FOLDERS and len(constants) == len(operands):
            return self.own((op, constants))
        step = (op, operands, label)
        if step not in self._known:
            self._known[step] = Step(len(self._steps))
            self._steps.append(step)
        return self._known[step]

    def _operands_of(self, value: Value, op: Op) -> tuple[Value, ...]:
        """The operands of the instruction that gives `value`, if it is an `op`."""
        if isinstance(value, Step) and self._steps[value.index][0] == op:
            return self._steps[value.index][1]
        return ()

    def _simplify(self, op: Op, operands: tuple[Value, ...]) -> Value | None:
        """A cheaper form that gives the same number, if there is one."""
        if op == Op.IF and isinstance(operands[0], float):
            return operands[1] if operands[0] != 0 else operands[2]
        if (op, operands[-1]) in ((Op.DIVIDE, 1.0), (Op.SUBTRACT, 0.0)):
            return operands[0]
        if op == Op.DIVIDE:
            return self._as_sigmoid(*operands)
        if op not in (Op.ADD, Op.MULTIPLY):
            return None
        for a, b in (operands, operands[::-1]):
            if a == (0.0 if op == Op.ADD else 1.0):
                return b
            if op == Op.MULTIPLY:
                if a == 0.0 and isinstance(b, Row) and b.index in self._species_rows:
                    return 0.0
            elif factors := self._operands_of(b, Op.MULTIPLY):
                return self.emit(Op.MULTIPLY_ADD, *factors, a)
        return None

    def _as_sigmoid(self, numerator: Value, denominator: Value) -> Value | None:
        """The paper's law, ν / (1 + e^−x), as one instruction."""
        terms = self._operands_of(denominator, Op.ADD)
        if 1.0 not in terms or not (exponent := self._operands_of(terms[terms[0] == 1.0], Op.EXP)):
            return None
        factors = self._operands_of(exponent[0], Op.MULTIPLY)
        x = factors[1] if factors[:1] == (-1.0,) else self.emit(Op.MULTIPLY, -1.0, *exponent)
        return self.emit(Op.SIGMOID, numerator, x)

    def instructions_for(self, value: Value) -> list[Instruction]:
        """Those that one value needs, in order, with their steps numbered afresh."""
        code: list[Instruction] = []
        renamed: dict[Value, Value] = {}
        pending = [value] if isinstance(value, Step) else []
        while pending:
            op, operands, _ = self._steps[pending[-1].index]
            missing = [x for x in operands if isinstance(x, Step) and x not in renamed]
            if missing:
                pending.append(missing[0])
            else:
                renamed[pending.pop()] = Step(len(code))
                code.append((op, tuple(renamed.get(x, x) for x in operands)))
        return code

    def finish_section(self, results: Sequence[Value], in_two: bool = False) -> list[int]:
        """Write out the instructions that the results need. Returns the results' rows.

        `in_two` makes a section of those that read no species, and then one of the rest, which
        may be run again by itself.
        """
        last_use = {value.index: math.inf for value in results if isinstance(value, Step)}
        for index in reversed(range(len(self._steps))):
            if index in last_use:
                for operand in self._steps[index][1]:
                    if isinstance(operand, Step):
                        last_use.setdefault(operand.index, index)
        parts = self._split_at_species(last_use) if in_two else [sorted(last_use)]
        rows: dict[int, int] = {}
        for part in parts:
            self._write(part, last_use, rows)
        self._steps, self._known = [], {}
        return [self._row_of(value, rows) for value in results]

    def _split_at_species(self, last_use: dict[int, float]) -> list[list[int]]:
        """The steps that read no species, and the rest. What the rest use of the first is kept."""
        late: set[int] = set()
        for index in sorted(last_use):
            operands = self._steps[index][1]
            steps = {x.index for x in operands if isinstance(x, Step)}
            rows = (x.index for x in operands if isinstance(x, Row))
            if steps & late or any(row in self._species_rows for row in rows):
                late.add(index)
                last_use.update(dict.fromkeys(steps - late, math.inf))
        return [sorted(last_use.keys() - late), sorted(late)]

    def _write(self, part: list[int], last_use: dict[int, float], rows: dict[int, int]) -> None:
        free: list[int] = []
        for index in part:
            op, operands, label = self._steps[index]
            sources = [self._row_of(operand, rows) for operand in operands]
            steps = {operand.index for operand in operands if isinstance(operand, Step)}
            free += [rows[step] for step in sorted(steps) if last_use[step] == index]
            rows[index] = free.pop() if free else self.new_row()
            if label:
                self.labels[len(self.code)] = label
            self.code.append((op, rows[index], *sources, *[0] * (3 - len(sources))))
        self.sections.append(len(self.code))

    def _row_of(self, value: Value, rows: dict[int, int]) -> int:
        if isinstance(value, Step):
            return rows[value.index]
        return self.row_of(value)

    def row_of(self, value: Value) -> int:
        """The row of anything but a step."""
        if isinstance(value, Row):
            return value.index
        if isinstance(value, Own):
            if value not in self.own_rows:
                self.own_rows[value] = self.new_row()
            return self.own_rows[value]
        assert isinstance(value, float)
        if value.hex() not in self._constants:
            self._constants[value.hex()] = self.new_row(value)
        return self._constants[value.hex()]
