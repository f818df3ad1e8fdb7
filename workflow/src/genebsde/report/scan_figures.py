"""Pictures of many genes. `means` has a row for each gene, condition and time."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from genebsde.plotting import BLUE, GREY, plain_log_ticks, time_label
from genebsde.snapshot.formats.table import excerpt

WIDTH, MOST_NAMED, MOST_TICKS, MOST_CONDITIONS = 9.5, 80, 10, 6
UNDETERMINED = "#d9d9d9"


def draw_courses(figure: Figure, means: pd.DataFrame, time_unit: str) -> None:
    """A column for each gene, in order of when it is high, and a panel for each condition."""
    moments = means.drop_duplicates("name")
    values, known = (
        means.pivot(index="name", columns="gene", values=column).loc[moments["name"]]
        for column in ("value", "determined")
    )
    sure = values.astype(float).where(known.eq(True))
    scaled = sure / sure.abs().max().replace(0, 1)
    centre = scaled.mul(np.arange(len(scaled)), axis=0).sum() / scaled.sum().replace(0, np.nan)
    scaled = scaled[centre.sort_values(kind="stable").index]
    panels = list(moments.groupby("condition", sort=False))[:MOST_CONDITIONS]
    height = min(0.5 + 0.25 * len(panels[0][1]), 3.0)
    figure.set_size_inches(WIDTH, 1.2 + height * len(panels))
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    colours = colormaps["viridis"].with_extremes(bad=UNDETERMINED)
    for axes, (condition, rows) in zip(all_axes, panels, strict=True):
        part = scaled.loc[rows["name"]].to_numpy()
        image = axes.imshow(part, colours, vmin=0, vmax=1, aspect="auto", interpolation="none")
        ticks = np.arange(len(rows))[:: -(-len(rows) // MOST_TICKS)]
        axes.set_yticks(ticks, rows["time"].iloc[ticks])
        axes.set(ylabel=time_label(time_unit), title=condition)
    _name_genes(all_axes[-1], list(scaled.columns), "in order of when they are high")
    figure.colorbar(image, ax=all_axes, label="Mean / its highest", pad=0.015, aspect=12)
    handle = Patch(color=UNDETERMINED, label="Not determined")
    figure.legend(handles=[handle], loc="outside upper right")


def draw_levels(figure: Figure, means: pd.DataFrame, species: str) -> None:
    """With one time there is no course, so each gene's mean is drawn with its interval."""
    ranked = means.sort_values("value", kind="stable").assign(rank=np.arange(len(means)))
    figure.set_size_inches(WIDTH, 3.2)
    axes = figure.subplots()
    for known, rows in ranked.groupby("determined"):
        colour, label = (BLUE, "Determined") if known else (GREY, "Not determined")
        axes.vlines(rows["rank"], rows["low"], rows["high"], colour, rasterized=len(means) > 2000)
        axes.plot(rows["rank"], rows["value"], ".", color=colour, label=label)
    least, most = ranked["value"].iloc[[0, -1]]
    if least > 0 and most > 100 * least:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)
    axes.set_ylabel(f"Mean of {species}")
    axes.legend(loc="upper left")
    _name_genes(axes, list(ranked["gene"]), "in order of their means")


def _name_genes(axes: Axes, genes: list[str], order: str) -> None:
    named = genes if len(genes) <= MOST_NAMED else []
    labels = [excerpt(gene)[:20] for gene in named]
    axes.set_xticks(range(len(named)), labels, rotation=90, size=6.5 if len(named) > 50 else 8)
    axes.set_xlabel(f"{len(genes):,} genes, {order}" if len(genes) > 1 else "")
