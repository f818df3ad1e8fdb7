"""The page's figures, as images that are embedded in it."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from genebsde.inference.findings import Findings
from genebsde.plotting import render_figure
from genebsde.report import figures
from genebsde.report.view import View, views_of

WIDE, NARROW = (3.6, 2.6), (2.6, 2.4)
ROW_HEIGHT = 0.36
"""Inches for each time of a course's fit."""


@dataclass(frozen=True)
class Picture:
    address: str
    description: str


def pictures_of(findings: Findings) -> dict[str, Any]:
    """Measured species are drawn under each condition, and the rest under the last."""
    species = figures.drawn_species(findings)
    measured = [place for place in species if place in findings.roles.observed_places]
    views = views_of(findings, max(2 * figures.MOST_SPECIES // len(measured), 2))
    last, hidden = views[-1], species[len(measured) :]
    most_times = min(max(len(view.measurements) for view in views), figures.MOST_FITS)
    tall = (WIDE[0], max(WIDE[1], 0.7 + ROW_HEIGHT * most_times))

    def each(easel: Easel, about: str, places: list[int]) -> list[Picture]:
        return [
            easel.picture(f"{about} {view.names[place]}", view, place)
            for place in places
            for view in (views if place in measured else [last])
        ]

    def pair_pictures(pair: tuple[int, int]) -> list[Picture]:
        about = f"{last.names[pair[1]]} against {last.names[pair[0]]}"
        return [of_pairs.picture(about, last, pair, m) for m in figures.pair_moments(last, pair)]

    of_pairs, of_fits = Easel(figures.draw_pair, NARROW), Easel(figures.draw_fit, tall)
    pairs = {
        pair: row for pair in figures.drawn_pairs(last, species) if (row := pair_pictures(pair))
    }
    through_time = (Easel(figures.draw_distributions, WIDE), "Distribution through time of")
    paths = (Easel(figures.draw_paths, WIDE), "Sample paths of")
    return {
        "distributions": each(*through_time, measured),
        "hidden_distributions": each(*through_time, hidden),
        "fits": each(of_fits, "Measured and fitted distribution of", measured),
        "paths": each(*paths, measured),
        "hidden_paths": each(*paths, hidden),
        "pairs": [row for pair, row in pairs.items() if {*pair} <= {*measured}],
        "hidden_pairs": [row for pair, row in pairs.items() if {*pair} - {*measured}],
        "drawn": {
            "species": len(species),
            "conditions": [view.title for view in views],
            "folded": len(hidden) > 1 or any(figures.is_state(last.paths, p) for p in hidden),
            "times": figures.MOST_RIDGES,
            "pairs": figures.MOST_PAIRS,
        },
    }


class Easel:
    """Pictures of one kind share their axes, since making axes and ticks is half of the work."""

    def __init__(self, draw: Callable[..., None], size: tuple[float, float]) -> None:
        self._draw, self._figure, (self._width, height) = draw, Figure(size), size
        # Margins are set in inches, since an automatic layout would draw everything twice.
        self._figure.subplots_adjust(bottom=0.45 / height, right=0.94, top=1 - 0.25 / height)
        self._axes = self._figure.add_subplot()

    def picture(self, description: str, view: View, *more: Any) -> Picture:
        axes, svg = self._blank_axes(), io.BytesIO()
        axes.set_title(view.title, y=1.0)  # a stated height spares a search for room
        self._draw(axes, view, *more)
        digits = max([3, *(len(label.get_text()) for label in axes.get_yticklabels())])
        self._figure.subplots_adjust(left=(0.38 + 0.075 * digits) / self._width)
        render_figure(self._figure, svg, "svg")
        encoded = base64.b64encode(svg.getvalue()).decode()
        described = f"{description} with {view.title}" if view.title else description
        return Picture(f"data:image/svg+xml;base64,{encoded}", described)

    def _blank_axes(self) -> Axes:
        axes = self._axes
        for artist in (*axes.lines, *axes.patches, *axes.collections):
            artist.remove()
        axes.relim()
        axes.set_autoscale_on(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ScalarFormatter())
        return axes
