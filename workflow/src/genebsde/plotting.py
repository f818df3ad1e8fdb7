"""The one style of every figure, its histogram bins, and how it is saved.

pyplot is never imported, so drawing needs no display and changes no global state. Text is never
read as mathtext, so users' names are shown as written; pass `parse_math=True` for a formula.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.storage import atomic_path

# The palette of Okabe and Ito, which stays distinct in each kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#999999"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)

ONE_COLUMN, TWO_COLUMNS = 3.4, 7.0
"""A journal's widths, in inches."""

_STYLE: dict[str, Any] = {
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "font.size": 8.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "svg.fonttype": "none",
    "svg.hashsalt": "genebsde",
    "text.parse_math": False,
    "xtick.labelsize": 8,
    "xtick.major.width": 0.7,
    "ytick.labelsize": 8,
    "ytick.major.width": 0.7,
}
_NOT_STYLE = ("backend", "interactive")
_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Build figures within this, or in a function that it decorates. matplotlibrc is ignored."""
    defaults: Any = {k: v for k, v in mpl.rcParamsDefault.items() if k not in _NOT_STYLE}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float | None = None, height: float = 2.5, **grid: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its axes, of shape (rows, columns). `height` is that of one row, in inches."""
    width = width or (ONE_COLUMN if columns == 1 else TWO_COLUMNS)
    figure = Figure((width, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **grid)


def count_edges(*samples: ArrayLike, most: int = 60, tail: float = 0.0005) -> Floats:
    """At most `most` bins for amounts in molecules, each of the same number of whole counts.

    Bins that hold unequal numbers of whole counts would draw a comb. A share `tail` at each end of
    each sample may fall outside, so that a stray cell does not squeeze the rest.
    """
    ends = [np.quantile(np.asarray(s, dtype=float), [tail, 1 - tail]) for s in samples]
    low, high = np.floor(np.min(ends) + 0.5), np.floor(np.max(ends) + 0.5)
    width = np.ceil((high - low + 1) / most)
    return low - 0.5 + width * np.arange(np.ceil((high - low + 1) / width) + 1)


def density(values: ArrayLike, edges: Floats) -> Floats:
    """The share of all the values per unit of amount, in each bin."""
    values = np.asarray(values)
    return np.histogram(values, edges)[0] / (values.size * np.diff(edges))


def draw_histogram(
    axes: Axes, values: ArrayLike, edges: Floats, *, filled: bool = False, **look: Any
) -> None:
    """A density: a pale area for the reference, or an outline for what is set beside it."""
    usual: dict[str, Any] = {"alpha": 0.45, "linewidth": 0} if filled else {"linewidth": 1.2}
    axes.stairs(density(values, edges), edges, fill=filled, **(usual | look))


def plain_log_ticks(axis: Axis) -> None:
    """Call this on a logarithmic axis, whose usual labels are mathtext."""
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def time_label(unit: str) -> str:
    return f"Time ({unit})" if unit else "Time"


def render_figure(figure: Figure, target: Path | IO[bytes], kind: str) -> None:
    """The same figure always gives the same bytes."""
    with journal_style():
        figure.savefig(target, format=kind, metadata=_UNDATED.get(kind))


def save_figure(figure: Figure, files: str | Path | Iterable[str | Path]) -> None:
    """Write each file, whole or not at all, in the format of its suffix."""
    for file in [files] if isinstance(files, str | Path) else files:
        with atomic_path(file) as scratch:
            render_figure(figure, scratch, scratch.suffix[1:].lower())
        # Laying out again would move the axes a little, and make the formats differ.
        figure.set_layout_engine("none")
