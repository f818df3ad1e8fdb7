"""The changes to a model or its options that are tried when it misses the cells."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Kind, Quantity
from genebsde.joint.trials.forward import Forward, Run
from genebsde.joint.trials.unknowns import measured_sds
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import (
    Apply,
    Expression,
    Number,
    Symbol,
    Time,
    apply,
    product,
    ratio,
    substitute,
    symbols,
    total,
)
from genebsde.model.formula import formula_text
from genebsde.model.network import Reaction, unused_id
from genebsde.model.values import stated_values
from genebsde.problem import Problem

Cause = Literal[
    "value", "variation", "capture", "noise", "late", "fades", "silent", "time", "dose", "amount"
]

MOST_REACTIONS, MOST_SPECIES = 5, 3
LEADING_CELLS = 200


@dataclass(frozen=True)
class Change:
    """A family of problems. With all its sizes at 0, it is the one that was fitted."""

    cause: Cause
    probe: float
    """A size that moves the cells by roughly half their sd."""
    bounds: tuple[float, float]
    made: Callable[[Floats], "Edit"]
    sizes: int = 1


@dataclass(frozen=True)
class Edit:
    """New values, and a formula that takes a parameter's place in the rate laws."""

    aim: str
    fitted: Mapping[str, float]
    """By the names that `--fit` takes."""
    parameter: str = ""
    formula: Expression | None = None
    """In the user's units."""
    signed: bool = False

    @property
    def options(self) -> str:
        return " ".join(Quantity.parse(n).option(f"{v:.2g}") for n, v in self.fitted.items())

    @property
    def sentence(self) -> str:
        names = ",".join(name + "=-9:9" * self.signed for name in self.fitted)
        if self.formula is None:
            return f"{self.aim}: give `{self.options}`, and add `{names}` to `--fit`."
        lines = "; ".join(f"{name} = {value:.2g}" for name, value in self.fitted.items())
        return (
            f"{self.aim}: write `({formula_text(self.formula)})` for `{self.parameter}` in the "
            f"rate laws, add the line `{lines}`, and add `{names}` to `--fit`."
        )

    @property
    def briefly(self) -> str:
        how = "" if self.formula else f", with `{self.options}`"
        return self.aim[0].lower() + self.aim[1:] + how

    def applied(self, problem: Problem) -> Problem:
        model = problem.model
        if self.formula is None:
            values = {Quantity.parse(name): value for name, value in self.fitted.items()}
            changed = problem.experiment.with_values(values)
            return replace(problem, model=changed.model, effects=changed.effects)
        units = {n: unit for n, unit in model.inputs.items() if n in model.parameters}
        known = {name: ratio(Symbol(name), unit) for name, unit in units.items()}
        known |= {name: Number(value) for name, value in self.fitted.items()}
        formula = product(substitute(self.formula, known), units.get(self.parameter, Number(1.0)))
        reactions = tuple(
            replace(r, rate=substitute(r.rate, {self.parameter: formula})) for r in model.reactions
        )
        return replace(problem, model=replace(model, reactions=reactions))


class Changes:
    """Those that suit a fit. `run` holds its paths, and `fitted` its values."""

    def __init__(self, forward: Forward, run: Run, fitted: Mapping[Quantity, float]) -> None:
        self._forward, self._problem, self._model = forward, forward.problem, forward.problem.model
        problem, model = self._problem, self._model
        self._values = {**problem.experiment.values, **fitted}
        self._observed = [model.species_ids[place] for place in problem.observed]
        cells = max((target.amounts for target in forward.targets), key=np.ndarray.mean)
        self._driven = problem.experiment.driven
        settings = (name for one in problem.experiment.conditions for name in one.settings)
        self._taken = {*fitted, *problem.per_cell, *self._driven, *settings}
        self._levels = dict(zip(self._observed, np.maximum(cells.mean(axis=0), 1.0), strict=True))
        self._spread = float(np.clip(np.min(cells.std(axis=0) / [*self._levels.values()]), 0.05, 1))
        self._span = problem.end_time - problem.start_time
        self._has_times = len({target.time for target in forward.targets}) > 1
        self._doses = self._find_doses()
        read = {name for reaction in model.reactions for name in symbols(reaction.rate)}
        self._inputs = sorted(read & {*self._doses, *problem.effects.before, *self._driven})
        # Those nearest to what was measured come first.
        reactions = sorted(
            model.reactions, key=lambda r: {*r.reactants, *r.products}.isdisjoint(self._observed)
        )
        self._leading: dict[str, Reaction] = {}
        for reaction in reactions:
            if self._factors(reaction.rate) and len(self._leading) < MOST_REACTIONS:
                self._leading.setdefault(self._lead(reaction, run), reaction)

    def __iter__(self) -> Iterator[Change]:
        if not self._span:
            yield from self._of_instrument()
            return
        yield from self._of_rates()
        yield from self._of_instrument()
        yield from self._of_response()
        for rate, reaction in self._leading.items():
            yield from self._of_time(rate) if self._has_times else ()
            yield self._of_amount(rate, reaction)
        for dose, middle in self._doses.items():
            yield from self._of_dose(dose, middle) if dose in self._inputs else ()

    def _of_rates(self) -> Iterator[Change]:
        for name in self._leading:
            if name not in self._taken:
                yield self._value(name)
            if name not in {*self._model.switched, *self._problem.per_cell}:
                aim = f"Let {name} differ between cells"
                yield from self._wider("variation", aim, "vary", name, self._spread, 3.0)

    def _value(self, name: str) -> Change:
        def made(sizes: Floats) -> Edit:
            value = self._values[Quantity.of("set", name)] * float(np.exp(sizes[0]))
            return Edit(f"Fit {name} too", {name: value})

        return Change("value", self._spread, (-2.5, 2.5), made)

    def _of_instrument(self) -> Iterator[Change]:
        sds = measured_sds(self._problem, self._forward.targets)
        for name in self._observed[:MOST_SPECIES]:
            aim, level = f"Allow for noise in measuring {name}", self._levels[name]
            most = 3 * (level * self._problem.effects.scale.get(name, 1.0) + sds[name])
            yield from self._wider("noise", aim, "noise_sd", name, sds[name], most)
            yield from self._wider("noise", aim, "noise_cv", name, self._spread, 2.0)
            if Quantity.of("capture", name) not in self._taken:
                yield self._capture(name)

    def _capture(self, name: str) -> Change:
        def made(sizes: Floats) -> Edit:
            share = self._problem.effects.capture.get(name, 1.0) * float(1 - sizes[0])
            return Edit(
                f"Allow for molecules of {name} that are missed", {f"capture.{name}": share}
            )

        return Change("capture", 0.3, (0.0, 0.99), made)

    def _wider(
        self, cause: Cause, aim: str, kind: Kind, subject: str, probe: float, most: float
    ) -> Iterator[Change]:
        """A spread acts through its square."""
        name = Quantity.of(kind, subject)
        now = self._values.get(name, 0.0) ** 2

        def made(sizes: Floats) -> Edit:
            return Edit(aim, {name: float(np.sqrt(max(now + sizes[0], 0.0)))})

        if name not in self._taken:
            yield Change(cause, probe**2, (-now, most**2), made)

    def _of_response(self) -> Iterator[Change]:
        """It is the response to an input or, where none is named, whatever makes something."""
        making = [name for name, reaction in self._leading.items() if reaction.products]
        driven = [n for n in making if symbols(self._leading[n].rate) & set(self._inputs)]
        for name in self._inputs or making:
            is_switched_on = self._inputs or self._problem.start != "steady"
            if self._has_times and is_switched_on and name not in self._driven:
                yield self._late(name)
            if Quantity.of("share", name) not in self._taken:
                yield self._silent(name)
        for name in (driven or making) if self._has_times else ():
            yield self._fades(name, 0.0)
            yield self._fades(name, 0.4)

    def _gated(self, name: str, gate: Expression) -> Expression:
        """Where the gate is shut, it stays as it was while the cells settled."""
        before = self._problem.effects.before.get(name, 0.0)
        return total(Number(before), product(_less(Symbol(name), before), gate))

    def _late(self, name: str) -> Change:
        delay = self._new("lag")
        begun = apply("gt", _less(Time(), self._problem.start_time), Symbol(delay))

        def made(sizes: Floats) -> Edit:
            values = {delay: sizes[0] * self._span}
            return Edit("Let the response start late", values, name, self._gated(name, begun))

        return Change("late", 0.1, (0.0, 0.8), made)

    def _silent(self, name: str) -> Change:
        now = self._problem.effects.share.get(name, 1.0)

        def made(sizes: Floats) -> Edit:
            share = now * float(1 - sizes[0])
            others = f"{1 - share:.0%}" if share <= 0.99 else "under 1%"
            return Edit(f"Let {others} of cells not respond", {f"share.{name}": share})

        return Change("silent", 0.1, (0.0, 0.9), made)

    def _fades(self, name: str, onset: float) -> Change:
        fading = self._new("fading")
        since = _less(Time(), _rounded(self._problem.start_time + onset * self._span))
        decline = apply("negate", product(Symbol(fading), apply("max", since, Number(0.0))))
        formula = product(Symbol(name), apply("exp", decline))

        def made(sizes: Floats) -> Edit:
            return Edit("Let the response fade", {fading: sizes[0] / self._span}, name, formula)

        return Change("fades", 6 * self._spread, (0.0, 20.0), made)

    def _of_time(self, name: str) -> Iterator[Change]:
        middle = _rounded(self._problem.start_time + self._span / 2)
        elapsed = ratio(_less(Time(), middle), Number(_rounded(self._span)))
        yield self._times("time", f"Let {name} change with time", name, 1.0, trend=elapsed)
        if len({target.time for target in self._forward.targets}) > 3:
            angle = product(Number(_rounded(2.5 * np.pi / self._span)), Time())
            waves = {"sine": apply("sin", angle), "cosine": apply("cos", angle)}
            yield self._times("time", f"Let {name} rise and fall with time", name, 0.4, **waves)

    def _of_amount(self, name: str, reaction: Reaction) -> Change:
        named = (*reaction.reactants, *reaction.products, *self._observed)
        species = next(species for species in named if species in self._observed)
        level = Number(_rounded(self._levels[species]))
        amount = apply("ln", ratio(total(Symbol(species), Number(1.0)), level))
        aim = f"Let {name} change with the number of molecules of {species}"
        return replace(self._times("amount", aim, name, 0.4, bend=amount), bounds=(-0.9, 3.0))

    def _of_dose(self, dose: str, middle: float) -> Iterator[Change]:
        level = _less(ratio(Symbol(dose), total(Number(middle), Symbol(dose))), 0.5)
        for name in self._leading:
            yield self._times("dose", f"Let {name} change with {dose}", name, 1.0, effect=level)
        power, usual = self._new("steepness"), Number(middle)
        formula = product(usual, apply("power", ratio(Symbol(dose), usual), Symbol(power)))

        def made(sizes: Floats) -> Edit:
            aim = f"Let the response to {dose} be {'steeper' if sizes[0] > 0 else 'flatter'}"
            return Edit(aim, {power: float(np.exp(sizes[0]))}, dose, formula)

        yield Change("dose", 0.5, (-1.5, 1.8), made)

    def _times(
        self, cause: Cause, aim: str, name: str, probe: float, **terms: Expression
    ) -> Change:
        """The rate is multiplied by the exponential of a sum of terms, each with its own size."""
        named = {self._new(size): term for size, term in terms.items()}
        exponent = total(*(product(Symbol(size), term) for size, term in named.items()))
        formula = product(Symbol(name), apply("exp", exponent))

        def made(sizes: Floats) -> Edit:
            values = dict(zip(named, sizes.tolist(), strict=True))
            return Edit(aim, values, name, formula, signed=True)

        return Change(cause, probe, (-4 * probe, 4 * probe), made, len(terms))

    def _find_doses(self) -> dict[str, float]:
        """The parameters that differ between the snapshots, each with a middling value."""
        conditions, usual = self._problem.experiment.conditions, stated_values(self._model)
        seen = [conditions[target.condition].settings for target in self._forward.targets]
        doses = {}
        for name in sorted({name for settings in seen for name in settings}):
            values = np.unique([{**usual, **settings}[name] for settings in seen])
            if len(values) > 1 and values[0] >= 0:
                doses[name] = _rounded(np.exp(np.median(np.log(values[values > 0]))))
        return doses

    def _factors(self, law: Expression) -> list[str]:
        """For each term of a law, a parameter to which it is proportional."""
        if isinstance(law, Symbol):
            is_rate = self._values.get(Quantity.of("set", law.id), 0) > 0
            is_given = law.id in (*self._inputs, self._problem.effects.growth.size)
            return [law.id] if is_rate and not is_given else []
        if not isinstance(law, Apply) or law.operator not in ("add", "multiply", "divide"):
            return []
        parts = law.arguments[: 1 if law.operator == "divide" else None]
        if law.operator == "add":
            return [name for part in parts for name in self._factors(part)]
        found = (self._factors(part) for part in sorted(parts, key=lambda p: isinstance(p, Apply)))
        return next(filter(None, found), [])

    def _lead(self, reaction: Reaction, run: Run) -> str:
        """Of its rates, the one that fires it most."""
        model, left = self._model, dict.fromkeys(self._factors(reaction.rate), 0.0)
        for condition, followed in run.paths.items():
            paths = followed[:LEADING_CELLS].T.astype(float)
            own = {n: v[:LEADING_CELLS] for n, v in run.cells.parameters(condition).items()}
            counts = dict(zip(model.species_ids, paths, strict=True))
            values = {**model.parameters, **model.with_derived(own), **counts}
            times = self._problem.start_time + np.linspace(0, self._span, paths.shape[1])[:, None]
            for name in left:
                rates = evaluate(reaction.rate, {**values, name: 0.0}, times)
                left[name] += float(np.nansum(np.broadcast_to(rates, paths.shape[1:])))
        return min(left, key=lambda name: left[name])

    def _new(self, wanted: str) -> str:
        model = self._model
        others = [
            part.id for parts in (model.reactions, model.outputs, model.events) for part in parts
        ]
        return unused_id(wanted, {*model.parameters, *model.species_ids, *others})


def _less(term: Expression, number: float) -> Expression:
    return apply("subtract", term, Number(number)) if number else term


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")
