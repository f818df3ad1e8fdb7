"""A case with a known past, and the populations that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.experiment.checked_effects import checked_effects
from genebsde.experiment.effects import Effects
from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.pipeline.schema import refusal
from genebsde.steps.validation.config import EFFECTS
from genebsde.steps.validation.plain_effects import draw_factors, followed, measure
from genebsde.steps.validation.plain_ssa import refuse_clocks, simulate_plainly
from genebsde.steps.validation.starts import draw_starts


@dataclass(frozen=True)
class Population:
    past: Integers
    """Molecules, shape (cells, times, species)."""
    snapshot: np.ndarray
    """What the instrument shows at the end, shape (cells, observed)."""
    rates: Floats
    """Each cell's varied parameters, shape (cells, varied)."""


@dataclass(frozen=True)
class Case:
    name: str
    model: Model
    end_time: float
    times: Floats
    hidden: Sequence[str] = ()
    start: Sequence[Mapping[str, Any]] = ()
    effects: Effects = field(default_factory=Effects)
    settling: float = 0.0
    """How long cells settle before time 0. If above 0, `infer` is told that they had settled."""
    unknown: Sequence[str] = ()
    """The hidden species whose start is inferred."""

    @classmethod
    def read(cls, sbml: Path, entry: Mapping[str, Any]) -> "Case":
        """An entry that does not fit its model is refused by its key in the config."""
        try:
            model = load_model(sbml)
            effects = _checked(model, entry)
        except InputError as error:
            raise refusal(["validation", "cases", entry["name"]], str(error)) from error
        times = np.unique(np.array(entry["times"], dtype=float))
        cells = (entry["hidden"], entry["start"], effects, entry["settling"])
        return cls(entry["name"], model, entry["end_time"], times, *cells)

    @property
    def observed(self) -> list[str]:
        return [name for name in self.model.species_ids if name not in self.hidden]

    @property
    def options(self) -> dict[str, Any]:
        """What `infer` is told of the cells and the instrument."""
        options = {kind: dict(getattr(self.effects, kind)) for kind in EFFECTS}
        stated = options | {"unknown": list(self.unknown), "start": self.settling and "steady"}
        return {name: value for name, value in stated.items() if value}

    def population(self, cells: int, seed: int, *stream: str | int) -> Population:
        rng = np.random.default_rng(derive_seed(seed, "validation", self.name, *stream))
        model, ids = self.model, self.model.species_ids
        starts = draw_starts(model, self.start, cells, rng)
        factors = draw_factors(self.effects.vary, cells, rng)
        rates = {name: model.parameters[name] * factor for name, factor in factors.items()}
        own = followed(model, rates)
        if not self.start:
            for name in own.keys() & set(ids):
                starts[:, ids.index(name)] = np.floor(own[name] + 0.5)
        if self.settling:
            # A cell that is fast afterwards was as much faster before.
            earlier = rates | {
                name: value * factors.get(name, np.ones(()))
                for name, value in self.effects.before.items()
            }
            wait = np.array([self.settling])
            starts = simulate_plainly(model, starts, wait, rng, followed(model, earlier))[:, 0]
        counts = simulate_plainly(model, starts, np.append(self.times, self.end_time), rng, own)
        shown = [
            measure(counts[:, -1, ids.index(name)], name, self.effects, rng)
            for name in self.observed
        ]
        varied = np.array(list(rates.values())).reshape(len(rates), cells).T
        return Population(counts[:, :-1], np.column_stack(shown), varied)


def _checked(model: Model, entry: Mapping[str, Any]) -> Effects:
    refuse_clocks(model)
    if unknown := set(entry["hidden"]) - set(model.species_ids):
        raise InputError(f"`hidden` names {min(unknown)}, which is not a species of the model.")
    size = len(model.species)
    if any(len(group[key]) != size for group in entry["start"] for key in ("mean", "sd")):
        raise InputError(f"each group of `start` needs {size} means and {size} sds.")
    stated = {kind: entry[kind] for kind in EFFECTS}
    effects = checked_effects(model, steady=bool(entry["settling"]), **stated)
    if unseen := set(entry["hidden"]) & {*effects.capture, *effects.noise_cv, *effects.noise_sd}:
        raise InputError(f"{min(unseen)} is hidden, so no instrument measures it.")
    return effects
