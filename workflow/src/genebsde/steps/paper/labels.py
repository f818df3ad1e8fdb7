"""How the paper's figures name species, times and panels, and make room for legends."""

import re
from string import ascii_lowercase

from matplotlib.axes import Axes

from genebsde.model.network import Model


def species_label(model: Model, index: int) -> str:
    species = model.species[index]
    return re.sub(r"^gene(\d+)$", r"Gene \1", species.name or species.id)


def amount_label(model: Model, index: int) -> str:
    name = species_label(model, index)
    return f"{'Protein' if name == 'Gene 1' and len(model.species) == 1 else name} (molecules)"


def moment_label(model: Model, time: float) -> str:
    return f"t = {time:g} {model.time_unit}".strip()


def panel_title(index: int, text: str) -> str:
    return f"({ascii_lowercase[index]}) {text}"


def make_headroom(axes: Axes, share: float) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + share * (high - low))
