"""The fitted law of the start as plain numbers, from which cells can be drawn again."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.run import Starts
from genebsde.joint.fitting.start_law import Group, StartLaw
from genebsde.joint.fitting.start_space import StartSpace
from genebsde.model.network import Model


def stored_start(space: StartSpace, law: StartLaw) -> dict[str, Any]:
    """It covers the species whose start was inferred. The coordinates are the `free` ones."""
    ids = space.model.species_ids
    inferred = [i for i, species in enumerate(space.model.species) if species.initial is None]
    return {
        "species": [ids[place] for place in inferred],
        "free": [ids[place] for place in space.free],
        "offset": space.offset[inferred],
        "embedding": space.embedding[:, inferred],
        "upper": space.upper,
        "anchor": space.anchor,
        "groups": [vars(group) for group in law.groups],
    }


def drawn_starts(
    stored: Mapping[str, Any],
    model: Model,
    drawn: Collection[str],
    time: float,
    cells: int,
    rng: np.random.Generator,
) -> Starts:
    """The species that are `drawn` have no initial value in `model`. The others keep theirs."""
    choice = np.equal.outer(stored["species"], model.species_ids)
    choice = choice * np.isin(model.species_ids, [*drawn])
    free = [model.species_ids.index(name) for name in stored["free"] if name in drawn]
    offset, embedding = stored["offset"] @ choice, stored["embedding"] @ choice
    space = StartSpace(model, time, free, offset, embedding, stored["upper"], stored["anchor"])
    law = StartLaw(tuple(Group(**group) for group in stored["groups"]), np.zeros(0))

    def starts(own: Mapping[str, Floats]) -> Integers:
        coordinates = law.draw(cells, rng)
        return space.states(coordinates, rng.random(coordinates.shape), own)

    return starts
