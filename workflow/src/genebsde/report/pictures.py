"""The page's figures, as images that are embedded in it."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from genebsde.inference.findings import Findings
from genebsde.plotting import render_figure
from genebsde.problem import FEWEST_IN_GROUP
from genebsde.report import answer, figures, groups
from genebsde.report.view import View, thinned

WHOLE, HALF, THIRD, QUARTER = (7.6, 3.1), (5.3, 3.3), (3.6, 2.6), (2.7, 2.4)
"""Inches, for a picture that takes so much of the page's width."""
ROW_HEIGHT = 0.28
"""Inches for each time of a course's fit."""
LETTER = 0.075
"""Its width, in inches."""
MOST_IN_FRONT, MOST_IN_DETAIL = 6, 12
MOST_OF_GROUPS = 4


@dataclass(frozen=True)
class Picture:
    address: str
    description: str


def pictures_of(findings: Findings, views: list[View]) -> dict[str, Any]:
    species = figures.drawn_species(findings)
    measured = [place for place in species if place in findings.roles.observed_places]
    hidden = species[len(measured) :]
    folded = len(hidden) > 1 or any(figures.is_state(findings.estimate.paths, p) for p in hidden)
    front = (measured if folded else species)[:MOST_IN_FRONT]
    drawn = {
        "species": len(species),
        "folded": folded,
        "bent": [findings.roles.species[place] for place in species if views[0].scale(place).knee],
        "smooth": views[0].is_smooth,
        "times": figures.MOST_RIDGES,
        "pairs": figures.MOST_PAIRS,
    }
    return {
        "drawn": drawn,
        "answer": _answer(views, front, [place for place in species if place not in front]),
        "groups": _groups(groups.groups_of(findings, views), front),
        **_details(views, measured, hidden),
    }


def _groups(shown: list[groups.Shown], places: list[int]) -> dict[str, Any] | None:
    """The species in which the groups differ most come first."""
    if not shown:
        return None
    views = thinned([*dict.fromkeys(g.view for g in shown if g.is_traced)], MOST_OF_GROUPS)
    sets = [groups.drawn_groups(shown, view) for view in views]
    drawn = [group for own in sets for group in own]
    apart = [group.separation() for group in drawn]
    places = sorted(places, key=lambda place: -sum(own[place] for own in apart))
    kept, of_chances = places[: 1 if views[1:] else 2], Easel(groups.draw_chances, HALF)
    easels = {
        "in each group's ancestors": Easel(groups.draw_ancestors, HALF),
        "in them, less that of the other cells": Easel(groups.draw_differences, HALF),
    }
    # Of two groups, the chance of one is what the other leaves.
    fates = [
        (group, place)
        for own in sets
        for group in ([min(own, key=lambda g: g.about["cells"])] if len(own) == 2 else own)
        for place in kept
        if group.about["others"] >= FEWEST_IN_GROUP and groups.chance_moments(group, place)
    ]
    fates.sort(key=lambda fate: -fate[0].separation()[fate[1]])
    return {
        "rows": shown,
        "fewest": FEWEST_IN_GROUP,
        "partial": len(drawn) < len(shown) or len(kept) < len(shown[0].view.names),
        "ancestors": [
            easel.picture(f"{view.names[p]} {words}", own, p, title=view.title)
            for p in kept
            for view, own in zip(views, sets, strict=True)
            for words, easel in [*easels.items()][
                : 2 if own[0].about["others"] >= FEWEST_IN_GROUP else 1
            ]
        ],
        "chances": [
            of_chances.picture(
                f"Chance of {g.name} against earlier {g.view.names[p]}", g, p, title=g.view.title
            )
            for g, p in fates[:MOST_OF_GROUPS]
        ],
    }


def _answer(views: list[View], front: list[int], behind: list[int]) -> dict[str, Any]:
    """The course of each species, and the dose–response of those in front that were measured."""
    first, drawn, dose = views[0], answer.drawn_views(views), answer.dose_name(views)
    dosed = [place for place in front if dose and place in first.roles.observed_places]
    count = len(front) + len(dosed)
    width = "whole" if count == 1 else "half" if count == 2 or len(views) > 1 else "third"
    size = {"whole": WHOLE, "half": HALF, "third": THIRD}[width]
    courses, doses = Easel(answer.draw_course, size), Easel(answer.draw_doses, size)
    over_time = {
        p: courses.picture(f"{first.names[p]} over time", drawn, p) for p in front + behind
    }
    over_dose = [doses.picture(f"{first.names[p]} against {dose}", views, p) for p in dosed]
    return {
        "front": [*map(over_time.get, front), *over_dose],
        "behind": {first.roles.species[place]: over_time[place] for place in behind},
        "width": width,
        "predicts": answer.predicts(views),
        "conditions": len(drawn),
    }


def _details(views: list[View], measured: list[int], hidden: list[int]) -> dict[str, Any]:
    """Measured species are drawn under each condition, and the rest under the last with cells."""
    most = min(max(figures.MOST_SPECIES // len(measured), 2), MOST_IN_DETAIL)
    seen = thinned([view for view in views if view.measurements], most)
    views, last = thinned(views, most), seen[-1]
    size = THIRD if len(views) == 1 else QUARTER
    most_times = min(max(len(view.measurements) for view in seen), figures.MOST_FITS)
    of_fits = Easel(figures.draw_fit, (size[0], max(size[1], 0.7 + ROW_HEIGHT * most_times)))
    of_times, of_pairs = Easel(figures.draw_distributions, size), Easel(figures.draw_pair, QUARTER)

    def each(easel: Easel, about: str, views: list[View], places: list[int]) -> list[Picture]:
        return [
            easel.picture(f"{about} {view.names[place]}", view, place, title=view.title)
            for place in places
            for view in views
        ]

    def pair_pictures(pair: tuple[int, int]) -> list[Picture]:
        about = f"{last.names[pair[1]]} against {last.names[pair[0]]}"
        return [of_pairs.picture(about, last, pair, m) for m in figures.pair_moments(last, pair)]

    drawn_pairs = figures.drawn_pairs(last, measured + hidden)
    pairs = {pair: row for pair in drawn_pairs if (row := pair_pictures(pair))}
    return {
        "distributions": each(of_times, "Distribution through time of", views, measured),
        "hidden_distributions": each(of_times, "Distribution through time of", [last], hidden),
        "fits": each(of_fits, "Measured and fitted distribution of", seen, measured),
        "pairs": [row for pair, row in pairs.items() if {*pair} <= {*measured}],
        "hidden_pairs": [row for pair, row in pairs.items() if {*pair} - {*measured}],
        "detailed": {
            "conditions": len(views),
            "last": last.title,
            "width": "third" if size == THIRD else "quarter",
        },
    }


class Easel:
    """Pictures of one kind share their axes, since making axes and ticks is half of the work."""

    def __init__(self, draw: Callable[..., None], size: tuple[float, float]) -> None:
        self._draw, self._figure, (self._width, self._height) = draw, Figure(size), size
        # Margins are set in inches, since an automatic layout would draw everything twice.
        self._figure.subplots_adjust(bottom=0.45 / self._height, top=1 - 0.25 / self._height)

    def picture(self, description: str, *subject: Any, title: str = "") -> Picture:
        axes, svg = self._blank_axes(), io.BytesIO()
        axes.set_title(title, y=1.0)  # a stated height spares a search for room
        self._draw(axes, *subject)
        left = 0.38 + LETTER * max([3, *(len(text.get_text()) for text in axes.get_yticklabels())])
        right = 0.2
        if key := axes.get_legend():
            widths = [len(key.get_title().get_text()), *(len(t.get_text()) + 2 for t in key.texts)]
            right += 0.1 + LETTER * max(widths)
        self._figure.subplots_adjust(left=left / self._width, right=1 - right / self._width)
        # Stated places spare a measuring of every tick's label.
        axes.xaxis.set_label_coords(0.5, -0.26 / (self._height - 0.7))
        axes.yaxis.set_label_coords((0.2 - left) / (self._width - left - right), 0.5)
        render_figure(self._figure, svg, "svg")
        encoded = base64.b64encode(svg.getvalue()).decode()
        described = f"{description} with {title}" if title else description
        return Picture(f"data:image/svg+xml;base64,{encoded}", described)

    def _blank_axes(self) -> Axes:
        axes = self._figure.gca()
        for artist in (*axes.lines, *axes.patches, *axes.collections, *axes.texts):
            artist.remove()
        axes.relim()
        axes.set(xscale="linear", yscale="linear", autoscale_on=True)
        return axes
