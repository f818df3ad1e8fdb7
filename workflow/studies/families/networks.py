"""Random networks of 2 to 5 species, in eight families.

Time is in lifetimes: every measured species decays at a rate from 0.8 to 1.25. Species i is made
at a rate proportional to `make_i`, and decays at `decay_i`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from genebsde.model.expression import ONE, Expression, Number, Symbol, apply, product, ratio, total
from genebsde.model.network import Model, Reaction, Species


@dataclass(frozen=True)
class Network:
    model: Model
    """Only the promoter's states have initial values."""
    levels: Mapping[str, float]
    """The mean count at full synthesis, of each species but the promoter's states."""
    hidden: tuple[str, ...]


class _Builder:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.states: list[Species] = []
        self.levels: dict[str, float] = {}
        self.parameters: dict[str, float] = {}
        self.reactions: list[Reaction] = []

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def genes(self, count: int, low: float, high: float) -> list[str]:
        names = [f"x{i}" for i in range(1, count + 1)]
        self.levels |= {name: self.between(low, high) for name in names}
        return names

    def parameter(self, name: str, value: float) -> Symbol:
        self.parameters[name] = float(f"{value:.4g}")
        return Symbol(name)

    def regulation(self, by: str, activates: bool, low: float, high: float) -> Expression:
        """A Hill function whose threshold is from `low` to `high` times the regulator's level."""
        threshold = self.parameter(f"K_{by}", self.levels[by] * self.between(low, high))
        steepness = Number(float(self.rng.integers(2, 4)))
        bound = apply("power", ratio(Symbol(by), threshold), steepness)
        return ratio(total(Number(0.1), bound) if activates else ONE, total(ONE, bound))

    def turnover(self, name: str, drive: Expression, full: float = 1, speed: float = 1) -> None:
        """Synthesis reaches the species' level when `drive` equals `full`."""
        number, decay = list(self.levels).index(name) + 1, speed * self.between(0.8, 1.25)
        make = self.parameter(f"make_{number}", self.levels[name] * decay / full)
        loss = product(self.parameter(f"decay_{number}", decay), Symbol(name))
        self.reactions += [
            Reaction(f"make_{name}", {}, {name: 1}, product(make, drive)),
            Reaction(f"lose_{name}", {name: 1}, {}, loss),
        ]

    def promoter(self) -> float:
        """Adds the states `off` and `on`, and returns the share of time spent on."""
        speed, share = self.between(1, 6), self.rng.uniform(0.25, 0.7)
        self.states = [Species("off", "off", 1), Species("on", "on", 0)]
        for old, new, rate in (("off", "on", share), ("on", "off", 1 - share)):
            law = product(self.parameter(f"k_{new}", speed * rate), Symbol(old))
            self.reactions.append(Reaction(f"turn_{new}", {old: 1}, {new: 1}, law))
        return share

    def network(self, name: str, hidden: tuple[str, ...] = ()) -> Network:
        species = (*self.states, *(Species(gene, gene, None) for gene in self.levels))
        model = Model(name, species, self.parameters, tuple(self.reactions))
        return Network(model, self.levels, (*(state.id for state in self.states), *hidden))


def ring(rng: np.random.Generator) -> Network:
    """Three or five genes, each repressing the next."""
    build = _Builder(rng)
    genes = build.genes(int(rng.choice([3, 5])), 120, 300)
    for i, gene in enumerate(genes):
        build.turnover(gene, build.regulation(genes[i - 1], False, 0.13, 0.35))
    return build.network("ring")


def cascade(rng: np.random.Generator) -> Network:
    """Two to five genes, each activating or repressing the next."""
    build = _Builder(rng)
    genes = build.genes(int(rng.integers(2, 6)), 30, 150)
    build.turnover(genes[0], ONE)
    for i, gene in enumerate(genes[1:]):
        build.turnover(gene, build.regulation(genes[i], rng.random() < 0.5, 0.3, 0.8))
    return build.network("cascade")


def toggle(rng: np.random.Generator) -> Network:
    """Two genes that repress each other."""
    build = _Builder(rng)
    genes = build.genes(2, 60, 200)
    for i, gene in enumerate(genes):
        build.turnover(gene, build.regulation(genes[i - 1], False, 0.25, 0.5))
    return build.network("toggle")


def feedback(rng: np.random.Generator) -> Network:
    """A chain of two to four activations, whose end represses or activates its beginning."""
    build = _Builder(rng)
    genes = build.genes(int(rng.integers(2, 5)), 40, 180)
    for i, gene in enumerate(genes):
        activates = i > 0 or rng.random() < 0.35
        build.turnover(gene, build.regulation(genes[i - 1], activates, 0.25, 0.6))
    return build.network("feedback")


def hidden(rng: np.random.Generator) -> Network:
    """A measured product behind a hidden promoter, a hidden mRNA, or both."""
    build = _Builder(rng)
    has_promoter, has_mrna = [(True, False), (False, True), (True, True)][rng.integers(3)]
    drive: Expression
    drive, full = (Symbol("on"), build.promoter()) if has_promoter else (ONE, 1.0)
    if not has_mrna:
        build.levels["mRNA"] = build.between(20, 80)
        build.turnover("mRNA", drive, full)
        return build.network("hidden")
    build.levels |= {"mRNA": build.between(5, 25), "protein": build.between(50, 180)}
    if rng.random() < 0.5:
        drive = product(drive, build.regulation("protein", False, 0.5, 1.0))
    build.turnover("mRNA", drive, full, speed=build.between(1.5, 5))
    build.turnover("protein", Symbol("mRNA"), build.levels["mRNA"])
    return build.network("hidden", ("mRNA",))


def feed_forward(rng: np.random.Generator) -> Network:
    """The first gene activates the second, and both act on the third, in concert or against."""
    build = _Builder(rng)
    first, second, third = build.genes(3, 30, 150)
    build.turnover(first, ONE)
    direct = build.regulation(first, True, 0.3, 0.8)
    build.turnover(second, direct)
    build.turnover(third, product(direct, build.regulation(second, rng.random() < 0.5, 0.3, 0.8)))
    return build.network("feed_forward")


def sequestration(rng: np.random.Generator) -> Network:
    """Two products that bind each other, and are lost together."""
    build = _Builder(rng)
    genes = build.genes(2, 60, 200)
    for gene in genes:
        build.turnover(gene, ONE)
    binding = build.parameter("k_bind", build.between(1, 5) / max(build.levels.values()))
    law = product(binding, *map(Symbol, genes))
    build.reactions.append(Reaction("bind", dict.fromkeys(genes, 1), {}, law))
    return build.network("sequestration")


def enzyme(rng: np.random.Generator) -> Network:
    """Two or three products that queue for one enzyme, which removes them."""
    build = _Builder(rng)
    genes = build.genes(int(rng.integers(2, 4)), 50, 150)
    load = sum(build.levels.values())
    most = build.parameter("v_max", load * rng.uniform(0.3, 0.8))
    queue = total(build.parameter("K_m", load * build.between(0.05, 0.3)), *map(Symbol, genes))
    for gene in genes:
        build.turnover(gene, ONE)
        law = ratio(product(most, Symbol(gene)), queue)
        build.reactions.append(Reaction(f"digest_{gene}", {gene: 1}, {}, law))
    return build.network("enzyme")


FAMILIES: dict[str, Callable[[np.random.Generator], Network]] = {
    family.__name__: family for family in (ring, cascade, toggle, feedback, hidden)
}
FURTHER_FAMILIES: dict[str, Callable[[np.random.Generator], Network]] = {
    family.__name__: family for family in (feed_forward, sequestration, enzyme)
}
