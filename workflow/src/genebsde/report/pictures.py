"""The page's figures, as images that are embedded in it."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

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

    def each(
        draw: Callable[..., None], about: str, places: list[int], size: tuple[float, float] = WIDE
    ) -> list[Picture]:
        return [
            _picture(f"{about} {view.names[place]}", size, draw, view, place)
            for place in places
            for view in (views if place in measured else [last])
        ]

    def pair_pictures(pair: tuple[int, int]) -> list[Picture]:
        about = f"{last.names[pair[1]]} against {last.names[pair[0]]}"
        moments = figures.pair_moments(last, pair)
        return [_picture(about, NARROW, figures.draw_pair, last, pair, m) for m in moments]

    pairs = figures.drawn_pairs(last, species)
    through_time = (figures.draw_distributions, "Distribution through time of")
    return {
        "distributions": each(*through_time, measured),
        "hidden_distributions": each(*through_time, hidden),
        "fits": each(figures.draw_fit, "Measured and fitted distribution of", measured, tall),
        "paths": each(figures.draw_paths, "Sample paths of", measured),
        "hidden_paths": each(figures.draw_paths, "Sample paths of", hidden),
        "pairs": [pair_pictures(pair) for pair in pairs if {*pair} <= {*measured}],
        "hidden_pairs": [pair_pictures(pair) for pair in pairs if {*pair} - {*measured}],
        "drawn": {
            "species": len(species),
            "conditions": [view.title for view in views],
            "folded": len(hidden) > 1 or any(figures.is_state(last.paths, p) for p in hidden),
            "times": figures.MOST_RIDGES,
            "pairs": figures.MOST_PAIRS,
        },
    }


def _picture(
    description: str, size: tuple[float, float], draw: Callable[..., None], view: View, *more: Any
) -> Picture:
    """Margins are set here, in inches, since an automatic layout would draw everything twice."""
    figure, (width, height) = Figure(size), size
    axes = figure.add_subplot()
    axes.set_title(view.title)
    draw(axes, view, *more)
    digits = max([3, *(len(label.get_text()) for label in axes.get_yticklabels())])
    left = 0.38 + 0.075 * digits
    figure.subplots_adjust(left / width, 0.45 / height, 0.94, 1 - 0.25 / height)
    svg = io.BytesIO()
    render_figure(figure, svg, "svg")
    encoded = base64.b64encode(svg.getvalue()).decode()
    described = f"{description} with {view.title}" if view.title else description
    return Picture(f"data:image/svg+xml;base64,{encoded}", described)
