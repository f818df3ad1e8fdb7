"""Small random circuits that an inducer switches on, cheap enough to fit by the hundred.

Time is in lifetimes of the measured product X, which decays at `g`. The inducer acts through the
drive: `basal`, plus `k` times the response to `dose`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from genebsde.model.load import load_model
from genebsde.model.network import Model


@dataclass(frozen=True)
class Circuit:
    synthesis: str
    """The rate at which X is made."""
    values: Mapping[str, float]
    levels: Mapping[str, float]
    """About the mean of each measured species, at full drive."""
    sd: float
    """About that of X, likewise."""
    others: str = ""
    """The other reactions, in Antimony."""
    hidden: Mapping[str, int] = field(default_factory=dict)
    """With their starts."""
    decay: str = "g*X"
    response: str = "dose"

    def with_values(self, **values: float) -> "Circuit":
        return replace(self, values={**self.values, **values})

    def model(self) -> Model:
        laws = f"=> X; {self.synthesis}\nX => ; {self.decay}\n{self.others}"
        values = {**dict.fromkeys(self.levels, 0), **self.hidden, **self.values}
        lines = [f"{name} = {value:.4g}" for name, value in values.items()]
        drive = f"(basal + k*{self.response})"
        return load_model("\n".join([laws.replace("DRIVE", drive), *lines]))


def between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def gene(rng: np.random.Generator) -> Circuit:
    level, g = between(rng, 15, 50), between(rng, 0.8, 1.25)
    return Circuit("DRIVE", {"k": level * g, "g": g}, {"X": level}, level**0.5)


def expression(rng: np.random.Generator) -> Circuit:
    """A protein behind a hidden mRNA."""
    level, g = between(rng, 20, 45), between(rng, 0.8, 1.25)
    mrna, d = between(rng, 3, 8), between(rng, 1.5, 3)
    p = level * g / mrna
    values = {"k": mrna * d, "g": g, "d": d, "p": p}
    sd = (level * (1 + p / (d + g))) ** 0.5
    return Circuit("p*M", values, {"X": level}, sd, "=> M; DRIVE\nM => ; d*M", {"M": 0})


def two_state(rng: np.random.Generator) -> Circuit:
    """An mRNA behind a hidden promoter."""
    level, g = between(rng, 12, 35), between(rng, 0.8, 1.25)
    speed, on = between(rng, 2, 8), rng.uniform(0.25, 0.6)
    values = {"k": speed * on, "g": g, "d": speed * (1 - on), "p": level * g / on}
    sd = (level + level**2 * (1 - on) / on * g / (g + speed)) ** 0.5
    switches = "Off => On; DRIVE*Off\nOn => Off; d*On"
    return Circuit("p*On", values, {"X": level}, sd, switches, {"Off": 1, "On": 0})


def cascade(rng: np.random.Generator) -> Circuit:
    """A measured activator and its target."""
    level, g = between(rng, 15, 35), between(rng, 0.8, 1.25)
    activator, d = between(rng, 10, 20), between(rng, 0.8, 1.5)
    half = rng.uniform(0.4, 0.8)
    values = {"k": activator * d, "g": g, "d": d, "p": level * g * (1 + half**2)}
    return Circuit(
        "p*A^2/(H^2 + A^2)",
        values | {"H": half * activator},
        {"X": level, "A": activator},
        1.1 * level**0.5,
        "=> A; DRIVE\nA => ; d*A",
    )


def feedback(rng: np.random.Generator) -> Circuit:
    """A gene that represses itself."""
    level, g, half = between(rng, 20, 50), between(rng, 0.8, 1.25), rng.uniform(0.8, 1.5)
    values = {"k": level * g * (1 + half**-2), "g": g, "H": half * level}
    return Circuit("DRIVE/(1 + (X/H)^2)", values, {"X": level}, 0.75 * level**0.5)


CIRCUITS: dict[str, Callable[[np.random.Generator], Circuit]] = {
    circuit.__name__: circuit for circuit in (gene, expression, two_state, cascade, feedback)
}
