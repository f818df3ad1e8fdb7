"""A network's diagram: its species on a circle, with who raises and who lowers whom."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerLine2D
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon

from genebsde.model.load import load_model
from genebsde.plotting import (
    BLACK,
    BLUE,
    GREY,
    ONE_COLUMN,
    PURPLE,
    VERMILION,
    journal_style,
    new_figure,
    save_figure,
)
from genebsde.steps.paper.influences import decaying, influences
from genebsde.steps.paper.labels import species_label

# Points of the plane are complex numbers, and a node's radius is the unit of length.
SPACING, GAP, HEAD = 5.2, 1.15, 0.3
INCHES_PER_UNIT, LARGEST_INCHES = 0.24, 14
LOOP_TURN, DECAY_TURN = np.exp(0.55j), np.exp(-0.95j)
# The colour of each kind of link, and the marker that stands for its head in the legend.
KINDS = {
    "raises": (BLUE, ">"),
    "lowers": (VERMILION, "|"),
    "does both": (PURPLE, "D"),
    "decays": (GREY, ">"),
}


class _HeadAtEnd(HandlerLine2D):
    def create_artists(self, *arguments: Any, **options: Any) -> Any:
        (line,) = artists = super().create_artists(*arguments, **options)
        line.set(markevery=[-1])
        return artists


@journal_style()
def draw_diagram(sbml: Path, files: list[Path]) -> None:
    model = load_model(sbml)
    count = len(model.species)
    outward = np.exp(1j * np.pi * ((0.5 if count != 2 else 1) - 2 * np.arange(count) / count))
    centres = outward * (SPACING / 2 / math.sin(math.pi / count) if count > 1 else 0)
    signs_of = influences(model)
    links = [
        (
            _loop(centres[source], outward[source] * LOOP_TURN)
            if source == target
            else _line(centres[source], centres[target], (target, source) in signs_of),
            "does both" if len(signs) > 1 else "raises" if 1 in signs else "lowers",
        )
        for (source, target), signs in signs_of.items()
    ]
    exits = [
        centres[i] + outward[i] * DECAY_TURN * np.array([GAP, 2.2, 2.6]) for i in decaying(model)
    ]
    links += [(points[:2], "decays") for points in exits]

    everything = np.concatenate(
        [centres + 1 + 1j, centres - 1 - 1j, *exits, *(p for p, _ in links)]
    )
    width, height = np.ptp(everything.real) + 1, np.ptp(everything.imag) + 1
    scale = min(INCHES_PER_UNIT, LARGEST_INCHES / max(width, height))
    figure, ((axes,),) = new_figure(
        width=max(ONE_COLUMN, scale * width), height=scale * height + 0.4
    )
    labels = [
        textwrap.wrap(species_label(model, i), 8, break_long_words=False) for i in range(count)
    ]
    longest = max(len(line) for label in labels for line in label)
    for centre, label in zip(centres, labels, strict=True):
        axes.add_patch(Circle((centre.real, centre.imag), 1, fc="#F2F2F2", ec=BLACK, lw=0.8))
        _write(axes, centre, "\n".join(label), scale * min(32, 200 / longest))
    for points in exits:
        _write(axes, points[-1], "∅", scale * 40)
    for points, kind in links:
        _draw_link(axes, points, kind)
    axes.update_datalim(np.column_stack([everything.real, everything.imag]))
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()
    keys = [
        Line2D([], [], color=colour, marker=marker, mew=1.2, ms=5, label=kind)
        for kind, (colour, marker) in KINDS.items()
        if any(kind == drawn for _, drawn in links)
    ]
    if keys:
        figure.legend(
            handles=keys,
            loc="outside lower center",
            ncols=len(keys),
            handlelength=1.2,
            columnspacing=1.0,
            handler_map={Line2D: _HeadAtEnd()},
        )
    save_figure(figure, files)


def _line(start: complex, end: complex, mutual: bool) -> np.ndarray:
    """A link and its reverse each keep to their left."""
    points = np.linspace(start, end, 400) + 0.17j * mutual * (end - start) / abs(end - start)
    return points[(np.abs(points - start) > GAP) & (np.abs(points - end) > GAP)]


def _loop(centre: complex, direction: complex) -> np.ndarray:
    points = centre + direction * (1.5 - 0.72 * np.exp(2j * np.pi * np.linspace(0, 1, 200)))
    return points[np.abs(points - centre) > GAP]


def _draw_link(axes: Axes, points: np.ndarray, kind: str) -> None:
    colour, marker = KINDS[kind]
    tip = points[-1]
    base = points[np.abs(points - tip) > HEAD][-1]
    back = HEAD * (base - tip) / abs(base - tip)
    corners = {
        ">": [0, 1.2 + 0.45j, 1.2 - 0.45j],
        "|": [0.8j, -0.8j, 0.2 - 0.8j, 0.2 + 0.8j],
        "D": [0, 0.7 + 0.5j, 1.4, 0.7 - 0.5j],
    }
    head = tip + back * np.array(corners[marker])
    # The line stops within its head, which leaves the point sharp.
    line = np.append(
        points[np.abs(points - tip) > HEAD], tip + back * (0.1 if marker == "|" else 0.6)
    )
    axes.plot(line.real, line.imag, color=colour, solid_capstyle="butt")
    axes.add_patch(Polygon(np.column_stack([head.real, head.imag]), color=colour, linewidth=0))


def _write(axes: Axes, place: complex, text: str, size: float) -> None:
    axes.text(place.real, place.imag, text, ha="center", va="center", fontsize=size)
