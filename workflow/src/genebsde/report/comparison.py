"""The page of a comparison of fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from genebsde.inference.comparing.ranking import CLEAR_ERRORS, CLEAR_SCORE, Entry, conclusions
from genebsde.plotting import BLUE, GREEN, VERMILION, journal_style, time_label
from genebsde.report.labels import short, value_label, values_label
from genebsde.report.maps import Map, Tile, map_of
from genebsde.report.pictures import WHOLE, Easel
from genebsde.report.scales import bend
from genebsde.report.templating import fill

ROW_HEIGHT = 0.32
"""Inches for each fit."""
WIDE_GAPS = 50
"""A larger gap would squeeze the close contenders together on a linear axis."""
FAINTEST_FULL = 4.0
"""A snapshot's gap in score gets the full colour only from this size."""


@journal_style()
def comparison_page(entries: list[Entry]) -> str:
    easel = Easel(draw_ranking, (WHOLE[0], 0.9 + ROW_HEIGHT * len(entries)))
    return fill(
        "comparison.html.j2",
        entries=entries,
        conclusions=conclusions(entries),
        picture=easel.picture("How far each fit is behind the best", entries),
        maps=[_gaps_map(entry, entries[0]) for entry in entries[1:]],
        misses=[_mean_miss(entry.record["fit"]["snapshots"]) for entry in entries],
        clear={"errors": CLEAR_ERRORS, "score": CLEAR_SCORE},
        refusal="",
    )


def refusal_page(reason: str) -> str:
    return fill("comparison.html.j2", refusal=reason)


def draw_ranking(axes: Axes, entries: Sequence[Entry]) -> None:
    for row, entry in enumerate(entries):
        colour = GREEN if row == 0 else BLUE if entry.is_tied else VERMILION
        for errors, width in ((CLEAR_ERRORS, 1), (1, 3)):
            ends = entry.behind + errors * entry.behind_se * np.array([-1, 1])
            axes.plot(ends, [row, row], color=colour, lw=width, solid_capstyle="butt")
        axes.plot(entry.behind, row, "o", color=colour, ms=7, mec="white", mew=0.8)
    axes.axvspan(0, CLEAR_SCORE, color="0.92", lw=0, zorder=0)
    axes.axvline(0, color="0.4", lw=0.7, zorder=1)
    axes.set_yticks(range(len(entries)), [short(entry.name) for entry in entries])
    axes.set(xlabel="Behind the best, in score", ylim=(len(entries) - 0.4, -0.6))
    if entries[-1].behind > WIDE_GAPS:
        steps = np.outer([1, -1, 3, -3], 10.0 ** np.arange(12))
        bend(axes, "x", 2 * CLEAR_SCORE, [0, *steps.ravel()], most=14)


def _gaps_map(entry: Entry, best: Entry) -> Map:
    snapshots, record = best.record["measured"], best.record
    times = [snapshot["time"] for snapshot in snapshots]
    full = max(np.abs(entry.gaps).max(), FAINTEST_FULL)
    tiles = {
        (values_label(snapshot["condition"]), value_label(time)): Tile(
            f"{gap:+z.{0 if full >= 100 else 1}f}", gap / full, f"{snapshot['cells']:,} cells"
        )
        for snapshot, time, gap in zip(snapshots, times, entry.gaps, strict=True)
    }
    across, columns = time_label(record["model"]["time_unit"]), map(value_label, sorted({*times}))
    return map_of(entry.name, ", ".join(snapshots[0]["condition"]), tiles, across, [*columns])


def _mean_miss(snapshots: Sequence[Any]) -> float:
    return float(np.mean([[*snapshot["distance"].values()] for snapshot in snapshots]))
