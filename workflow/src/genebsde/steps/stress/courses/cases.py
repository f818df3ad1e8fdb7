"""The random time courses.

    case = draw_course(seed, number, wrong=True)   # the truth has a flaw
    case = draw_course(seed, number, wrong=False)  # the model is right

Consecutive numbers go through the kinds of flaw, the circuits and the numbers of snapshots.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.effects import Effects
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stress.courses.circuits import CIRCUITS, Circuit, between
from genebsde.steps.stress.courses.flaws import CAUSES, NEED_DOSES, Flaw, draw_flaw
from genebsde.steps.validation.cases import Case

SNAPSHOTS = (5, 3, 7, 4, 6, 8)
CELLS, MANY_CELLS = (300, 2000), 5000
"""In a snapshot. Two in seven of the right models have many."""
FLAW_SIZES = (0.03, 0.5)
LATER = np.array([1.2, 1.6])
"""The times of forecasts, as shares of the last snapshot's."""
SETTLING = 12.0
FARTHEST_GUESS = 2.0
WASHED = 0.0
"""The dose after a wash-out, by which its rows are known."""


@dataclass(frozen=True)
class Series:
    """The snapshots of one population."""

    setup: Case
    """The true values and start, and the times to score, forecasts among them."""
    snapshots: Floats
    cells: int
    doses: Sequence[float] = (1.0,)
    unseen: Sequence[float] = ()
    """Doses that have a truth and no cells."""
    known: Sequence[str] = ()
    flaw: Flaw = field(default_factory=Flaw)
    washout: float | None = None
    """When the dose is withdrawn, in a schedule that has a truth and no cells."""


@dataclass(frozen=True)
class CourseCase:
    seed: int
    labels: Mapping[str, str | float]
    course: Series
    guesses: Mapping[str, float]
    """Of each fitted value."""
    sample: Series | None = None
    """If there is one, it is rewound with the course as its calibration, and it alone is scored."""
    circuit: Circuit | None = None
    """That of the fitted model."""

    @property
    def scored(self) -> Series:
        return self.sample or self.course


def draw_course(seed: int, number: int, wrong: bool, kind: str = "") -> CourseCase:
    """A `kind` of flaw that is given takes the place of the number's."""
    name = f"{kind or ('wrong' if wrong else 'right')}_{number}"
    rng = np.random.default_rng(derive_seed(seed, "stress", name))
    kind = kind or (list(CAUSES)[number % len(CAUSES)] if wrong else "none")
    family = list(CIRCUITS)[number % len(CIRCUITS)]
    start = str(rng.choice(["known", "steady", "inferred"], p=[0.45, 0.35, 0.2]))
    circuit = CIRCUITS[family](rng)
    spare = [value for value in circuit.values if value not in ("k", "g")]
    fitted = ["k", "g", *map(str, rng.permutation(spare)[: rng.integers(3)])]
    circuit = circuit.with_values(basal=circuit.values["k"] * rng.uniform(0.08, 0.25), dose=1)
    doses, unseen = [1.0], []
    if kind in NEED_DOSES or rng.random() < 0.25:
        circuit = with_dose_response(circuit, between(rng, 0.6, 1.6))
        doses, unseen = [0.3, 1.0, 4.0], [float(rng.choice([0.55, 2.0]))]
        fitted.append("K")
    from_zero = start != "known" and rng.random() < 0.5
    snapshots = draw_times(SNAPSHOTS[number % len(SNAPSHOTS)], from_zero, rng)
    end, edges = float(snapshots[-1]), np.union1d(0, snapshots)
    gaps = edges[:-1] + np.diff(edges) * rng.uniform(0.35, 0.65, len(edges) - 1)
    asked = np.round([*gaps, *LATER * end], 3)
    setup = Case(name, circuit.model(), end, asked, tuple(circuit.hidden))
    if start == "steady":
        setup = replace(setup, effects=Effects(before={"dose": 0.0}), settling=SETTLING)
    elif start == "inferred":
        means = {
            species: level * rng.uniform(0.1, 0.5) for species, level in circuit.levels.items()
        }
        setup = with_spread_start(setup, means, rng)
    cells = MANY_CELLS if not wrong and number % 7 >= 5 else round(between(rng, *CELLS))
    size = between(rng, *FLAW_SIZES) * wrong
    known = setup.observed if start == "known" else []
    flaw = draw_flaw(kind, size, circuit, end, rng)
    labels: dict[str, str | float] = {
        "group": "wrong_models" if wrong else "courses",
        "kind": kind,
        "cause": CAUSES.get(kind, "none"),
        "size": round(size, 3),
        "family": family,
        "start": start,
    }
    course = Series(setup, snapshots, cells, doses, unseen, known, flaw)
    guesses = draw_guesses(setup, fitted, rng)
    if not unseen and rng.random() < 0.5:
        course = replace(course, washout=round(end * rng.uniform(0.2, 0.7), 2))
    return CourseCase(seed, labels, course, guesses, circuit=circuit)


def with_dose_response(circuit: Circuit, half: float) -> Circuit:
    return replace(circuit, response="dose/(K + dose)").with_values(K=half)


def draw_times(count: int, from_zero: bool, rng: np.random.Generator) -> Floats:
    """Even or closer at first, up to between 2.5 and 4.5 lifetimes."""
    shares = np.linspace(0, 1, count + (not from_zero))[int(not from_zero) :]
    return np.round(rng.uniform(2.5, 4.5) * shares ** rng.uniform(1, 1.5), 2)


def with_spread_start(setup: Case, means: Mapping[str, float], rng: np.random.Generator) -> Case:
    """These species start log-normal, which the model does not show."""
    species = setup.model.species
    mean = [means.get(s.id, s.initial) for s in species]
    sd = [means.get(s.id, 0) * rng.uniform(0.25, 0.6) for s in species]
    unknown = [name for name in setup.hidden if name in means]
    return replace(setup, start=[{"mean": mean, "sd": sd, "shape": "lognormal"}], unknown=unknown)


def draw_guesses(setup: Case, fitted: Sequence[str], rng: np.random.Generator) -> dict[str, float]:
    varied = {f"vary.{name}": cv for name, cv in setup.effects.vary.items()}
    true = {**setup.model.parameters, **varied}
    return {name: true[name] * FARTHEST_GUESS ** rng.uniform(-1, 1) for name in fitted}
