"""The studies' figures. Each is drawn from the folders of the batches that it reads."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from genebsde.arrays import Floats
from genebsde.plotting import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    draw_histogram,
    journal_style,
    new_figure,
    plain_log_ticks,
    save_figure,
)
from genebsde.steps.paper.labels import panel_title
from genebsde.storage import load_arrays
from studies.case import JOINT
from studies.families.colonies import END, TENTHS
from studies.run import read_rows

Kept = Mapping[str, Floats]
"""The cells of one time and species, by method. `each` has every cell's mean, q05 and q95."""

LOOKS: dict[str, dict[str, Any]] = {
    "truth": {"label": "Measured", "color": GREY, "linewidth": 3},
    JOINT: {"label": "Joint", "color": BLUE},
    "paper": {"label": "Paper's", "color": VERMILION, "linestyle": "-."},
    "moments": {"label": "Inverted moments", "color": GREEN},
    "scaling": {"label": "Scaling", "color": ORANGE, "linestyle": (0, (3, 3))},
    "regression": {"label": "Regression", "color": ORANGE, "linestyle": (0, (3, 3))},
    "interpolation": {"label": "Interpolation", "color": GREEN},
    "no_change": {"label": "No change", "color": PURPLE, "linestyle": ":"},
}
SHOWN_CELLS = 3000
BINS, PANELS_ACROSS = 22, 4
DUSP1_STUDIES = {
    "induction": "Induction",
    "induction_sparse": "Sparse",
    "induction_timed": "Sparse, timed",
    "block": "After a block",
}
DUSP1_SPECIES = {"nuc": "Nuclear mRNA", "cyt": "Cytoplasmic mRNA"}
COLONY_STUDIES = {"colony_concentration": "RFP concentration", "colony_total": "Total RFP"}


def _read(batch: Path) -> tuple[pd.DataFrame, dict[tuple[float, str], dict[str, Floats]]]:
    """The rows of the batch's one case, and its cells by time and species."""
    rows = read_rows([batch / "rows.csv"])
    kept: dict[tuple[float, str], dict[str, Floats]] = {}
    for key, cells in load_arrays(batch / rows["number"][0] / "cells.npz").items():
        method, time, species = key.split(" ", 2)
        kept.setdefault((float(time), species), {})[method] = cells
    return rows, kept


@journal_style()
def draw_scatter(batches: list[Path], files: list[Path]) -> None:
    """The true cells at an earlier time beside the paper's answer and the joint one."""
    rows, kept = _read(batches[0])
    time = max(time for time, _ in kept)
    pair = {name: cells for (when, name), cells in kept.items() if when == time}
    names = list(pair)[:2]
    panels = [
        ("(a) The true cells", "truth", "0.25"),
        ("(b) The paper's method", "paper", VERMILION),
        ("(c) The joint method", JOINT, BLUE),
    ]
    figure, axes = new_figure(1, 3, height=2.6, sharex=True, sharey=True)
    rng = np.random.default_rng(0)
    for panel, (title, method, colour) in zip(axes[0], panels, strict=True):
        cells = np.column_stack([pair[name][method] for name in names])
        shown = cells[:SHOWN_CELLS]
        if (shown == np.rint(shown)).all():
            # Equal counts would hide each other.
            shown = shown + rng.uniform(-0.5, 0.5, shown.shape)
        panel.scatter(*shown.T, s=3, color=colour, alpha=0.35, linewidths=0, rasterized=True)
        first, second = cells.std(axis=0)
        figures = f"sds {first:.1f}, {second:.1f}; correlation {np.corrcoef(*cells.T).item(1):z.2f}"
        panel.text(0.04, 0.99, figures, transform=panel.transAxes, va="top", fontsize=8)
        panel.set(title=title, xlabel=f"{names[0]} (molecules)")
        panel.margins(y=0.12)
    axes[0, 0].set_ylabel(f"{names[1]} (molecules)")
    figure.suptitle(f"The population at t = {time:g} {rows['time_unit'][0]}", fontsize=9)
    save_figure(figure, files)


def draw_egfp(batches: list[Path], files: list[Path]) -> None:
    labels = "eGFP fluorescence (a.u.)", "Share of cells at or below"
    _draw_hours(batches, files, _draw_shares, *labels)


def draw_egfp_cells(batches: list[Path], files: list[Path]) -> None:
    labels = "Measured fluorescence (a.u.)", "Inferred fluorescence (a.u.)"
    _draw_hours(batches, files, _draw_each_cell, *labels)


@journal_style()
def _draw_hours(
    batches: list[Path],
    files: list[Path],
    draw: Callable[[Axes, Kept], None],
    x_label: str,
    y_label: str,
) -> None:
    """Each snapshot has a row of panels."""
    panels = [
        (f"{time:g} h, from {rows['end'][0]:g} h", cells)
        for rows, kept in map(_read, batches)
        for (time, species), cells in kept.items()
        if "truth" in cells
    ]
    figure, grid = new_figure(len(batches), len(panels) // len(batches), height=2.3, sharey="row")
    for index, (axes, (title, cells)) in enumerate(zip(grid.flat, panels, strict=True)):
        draw(axes, cells)
        axes.set_title(panel_title(index, title))
    for axes in grid[-1]:
        axes.set_xlabel(x_label)
    for axes in grid[:, 0]:
        axes.set_ylabel(y_label)
    _add_legend(figure, grid[0, 0])
    save_figure(figure, files)


@journal_style()
def draw_decay(batches: list[Path], files: list[Path]) -> None:
    rows, kept = _read(batches[0])
    time, end = rows["time"][0], rows["end"][0]
    figure, ((shares, means, sds),) = new_figure(1, 3, height=2.6, width_ratios=[1.7, 1, 1])
    _draw_shares(shares, kept[time, "mRNA"])
    shares.set(
        title=panel_title(0, f"Minute {time:g}, from minute {end:g}"),
        xlabel="mRNA (molecules)",
        ylabel="Share of cells at or below",
    )
    answers = rows[rows["method"].isin(LOOKS)]
    for index, (axes, name) in enumerate([(means, "mean"), (sds, "sd")], 1):
        axes.axvline(rows[f"true_{name}"][0], **LOOKS["truth"])
        for place, (_, row) in enumerate(answers.iterrows()):
            colour = LOOKS[row["method"]]["color"]
            axes.plot(row[name], place, "o", color=colour, markersize=4)
            axes.plot([row[f"{name}_low"], row[f"{name}_high"]], [place, place], color=colour)
        axes.set_yticks(range(len(answers)), [LOOKS[m]["label"] for m in answers["method"]])
        axes.set(xlim=(0, None), ylim=(len(answers) - 0.5, -0.5), xlabel="Molecules")
        axes.set_title(panel_title(index, f"{name.capitalize()}, 95%"))
    sds.tick_params(labelleft=False)
    _add_legend(figure, shares)
    save_figure(figure, files)


def _add_legend(figure: Figure, source: Axes) -> None:
    handles, labels = source.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside upper center", ncols=5)


def _draw_shares(axes: Axes, cells: Kept) -> None:
    """Cumulative distributions: the area between two of them is their Wasserstein-1 distance."""
    amounts = np.linspace(0, 1.1 * np.quantile(cells["truth"], 0.995), 600)
    for method in filter(cells.__contains__, LOOKS):
        shares = np.searchsorted(np.sort(cells[method]), amounts, "right") / len(cells[method])
        axes.plot(amounts, shares, **LOOKS[method])
    axes.set(xlim=(0, amounts[-1]), ylim=(0, 1.02))


def _draw_each_cell(axes: Axes, cells: Kept) -> None:
    truth, (inferred, low, high) = cells["truth"], cells["each"].T
    held = (low <= truth) & (truth <= high)
    for chosen, marker, colour, label in (
        (~held, "x", VERMILION, "Its 90% interval misses"),
        (held, "o", BLUE, "Its 90% interval holds the truth"),
    ):
        points = truth[chosen], inferred[chosen]
        axes.plot(*points, marker, color=colour, label=label, ms=1.8, mew=0.4, alpha=0.7)
    ends = (5, 15_000)
    axes.plot(ends, ends, color=BLACK, linewidth=0.6, label="No error")
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.text(0.97, 0.05, f"{held.mean():.0%} held", ha="right", transform=axes.transAxes)
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


@journal_style()
def draw_rewound(batches: list[Path], files: list[Path]) -> None:
    """The first fold's snapshot, and each earlier time."""
    rows, kept = _read(batches[0])
    scored = rows[rows["method"] == JOINT]
    figure, ((*earlier, last),) = new_figure(1, len(scored) + 1, height=2.2)
    for axes, row in zip(earlier, scored.itertuples(), strict=True):
        cells, rewound = kept[row.time, row.species], f"Rewound from {row.end:g} h"
        edges = np.linspace(0, np.quantile(cells["truth"], 0.99), BINS + 1)
        label = "Measured, and held out"
        draw_histogram(axes, cells["truth"], edges, filled=True, color=GREY, label=label)
        draw_histogram(axes, cells[JOINT], edges, label=rewound, color=BLUE)
        text = f"{row.distance:.2f} sd off"
        axes.text(1, 0.95, text, ha="right", va="top", transform=axes.transAxes)
        axes.set_title(f"{row.time:g} h")
    edges = np.linspace(0, np.quantile(cells["no_change"], 0.99), BINS + 1)
    draw_histogram(last, cells["no_change"], edges, filled=True, color=BLACK)
    last.set_title(f"{row.end:g} h: the snapshot")
    for axes in (*earlier, last):
        axes.set(yticks=[], xlim=(0, None))
    earlier[0].set_ylabel("Density of cells")
    figure.supxlabel("eGFP fluorescence (a.u.)", fontsize="medium")
    _add_legend(figure, earlier[0])
    save_figure(figure, files)


@journal_style()
def draw_dusp1(batches: list[Path], files: list[Path]) -> None:
    """The mean at each held-out time, with a row of panels for each species."""
    table = read_rows(batch / "rows.csv" for batch in batches)
    figure, grid = new_figure(2, len(DUSP1_STUDIES), height=2.1, sharex="col")
    for row, (species, label) in zip(grid, DUSP1_SPECIES.items(), strict=True):
        for axes, study in zip(row, DUSP1_STUDIES, strict=True):
            _draw_means(axes, table[(table["family"] == study) & (table["species"] == species)])
        row[0].set_ylabel(f"{label}, mean")
    for index, title in enumerate(DUSP1_STUDIES.values()):
        grid[0, index].set_title(panel_title(index, title))
    figure.supxlabel("Minutes after dexamethasone", fontsize="medium")
    _add_legend(figure, grid[0, 0])
    save_figure(figure, files)


def _draw_means(
    axes: Axes, rows: pd.DataFrame, rivals: tuple[str, ...] = ("scaling", "interpolation")
) -> None:
    """Of the first seed."""
    for _, fold in rows[~rows["number"].str.contains("+", regex=False)].groupby("case"):
        of = dict(list(fold.groupby("method")))
        dots: dict[str, Any] = {"color": BLACK, "ms": 3, "zorder": 3, "label": "Measured"}
        axes.plot("time", "true_mean", "o", data=of[JOINT], **dots)
        axes.plot("time", "mean", data=of[JOINT], **LOOKS[JOINT])
        band: dict[str, Any] = {
            "alpha": 0.2,
            "linewidth": 0,
            "label": "Its 95% interval",
            "color": BLUE,
        }
        axes.fill_between("time", "mean_low", "mean_high", data=of[JOINT], **band)
        for method in filter(of.__contains__, rivals):
            axes.plot("time", "mean", data=of[method], **LOOKS[method])
    axes.set_ylim(bottom=0)


@journal_style()
def draw_colonies(batches: list[Path], files: list[Path]) -> None:
    """The ancestors of the brightest and the dimmest tenth, for each measure and direction."""
    table = read_rows(batch / "rows.csv" for batch in batches)
    figure, grid = new_figure(len(COLONY_STUDIES), 2, height=2.3, sharex=True, sharey="row")
    cases = table.groupby(["family", "days"])
    for index, (axes, ((study, days), rows)) in enumerate(zip(grid.flat, cases, strict=False)):
        for name, dose in TENTHS.items():
            own = rows[rows["dose"] == dose]
            _draw_means(axes, own, ("regression", "no_change"))
            above = own["time"].iloc[0], own.loc[own["method"] == "no_change", "mean"].iloc[0]
            axes.annotate(
                f"The {name} tenth at {END:g} h", above, (0, -9), textcoords="offset points", size=7
            )
        learnt, rewound = days.split(" to ")
        axes.set(
            title=panel_title(index, f"Day {rewound}, learnt from {learnt}"),
            xticks=rows["time"].unique(),
        )
        axes.set(ylabel="" if index % 2 else f"{COLONY_STUDIES[study]} (a.u.)")
    for axes in grid[:, 0]:
        axes.autoscale(axis="y")
        axes.set_ylim(bottom=0)
    figure.supxlabel("Hour at which the ancestors lived", fontsize="medium")
    _add_legend(figure, grid[0, 0])
    save_figure(figure, files)


@journal_style()
def draw_distances(batches: list[Path], files: list[Path]) -> None:
    """A panel for each held-out study, with a point for each of its rows."""
    table = read_rows(batch / "rows.csv" for batch in batches)
    studies = table[table["held_out"] & (table["method"] == JOINT)].groupby("family", sort=False)
    figure, grid = new_figure(-(-len(studies) // PANELS_ACROSS), PANELS_ACROSS, height=2)
    for axes, (study, rows) in zip(grid.flat, studies, strict=False):
        simple = rows.filter(["scaling", "interpolation", "no_change"]).dropna(axis="columns")
        theirs, ours = simple[simple.mean().idxmin()], rows["distance"]
        best = LOOKS[str(theirs.name)]["label"]
        ends = min(theirs.min(), ours.min()) / 1.3, max(theirs.max(), ours.max()) * 1.3
        axes.plot(ends, ends, color=BLACK, linewidth=0.6)
        axes.plot(theirs, ours, "o", ms=2, alpha=0.7, mew=0, color=BLUE)
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel=best)
        axes.set_title(f"{study}\nnearer in {(ours < theirs).sum()} of {len(rows)}", size="medium")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends[1] < 30 * ends[0] else (1,)))
            plain_log_ticks(axis)
    for axes in grid.flat[len(studies) :]:
        axes.set_visible(False)
    figure.supylabel("Joint method's distance from the held-out cells (sd)", fontsize="medium")
    save_figure(figure, files)
