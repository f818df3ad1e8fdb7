"""z, the noise integral that it drives, and the BSDE's residual against the step."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import LogLocator

from genebsde.model.load import load_model
from genebsde.plotting import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    journal_style,
    new_figure,
    plain_log_ticks,
    save_figure,
    time_label,
)
from genebsde.steps.paper.labels import make_headroom, panel_title
from genebsde.storage import load_arrays

PATHS_SHOWN = 12


@journal_style()
def draw_noise(sbml: Path, noise: Path, files: list[Path]) -> None:
    unit, arrays = load_model(sbml).time_unit, load_arrays(noise)
    # At the final time z is the slope of h, which jumps at each bin's edge.
    times = arrays["times"][:-1]
    figure, ((slope, integral, defect),) = new_figure(1, 3, height=2.6)
    for axes, name in ((slope, "z"), (integral, "integral")):
        paths = arrays[name][:, :-1, 0]
        band = np.quantile(paths, [0.05, 0.95], axis=0)
        axes.fill_between(times, *band, color=GREY, alpha=0.3, linewidth=0, label="90% of paths")
        lines = axes.plot(times, paths[:PATHS_SHOWN].T, color=VERMILION, linewidth=0.5)
        lines[0].set_label("Single paths")
        axes.set(xlabel=time_label(unit), xlim=(0, arrays["times"][-1]))
        make_headroom(axes, 0.25)
        axes.legend(loc="upper right", handlelength=1.2)
    slope.set(title=panel_title(0, "z = ∂θ/∂x"), ylabel=f"z (molecules / √{unit or 'time'})")
    integral.set(title=panel_title(1, "∫ z dW, from t to T"), ylabel="Noise (molecules)")

    steps, residual = arrays["steps"], arrays["residual"][:, 0]
    order, offset = np.polyfit(np.log(steps), np.log(residual), 1)
    defect.loglog(steps, np.exp(offset) * steps**order, color=BLACK, label=f"Slope {order:.2f}")
    defect.loglog(steps, residual, "o", color=BLUE, ms=4, label="Mean over paths")
    defect.set(title=panel_title(2, "Residual at t = 0"), ylabel="Absolute residual (molecules)")
    defect.set_xlabel(f"Step ({unit})" if unit else "Step")
    for axis in (defect.xaxis, defect.yaxis):
        plain_log_ticks(axis)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if axis is defect.xaxis else (1, 2, 3, 5)))
    defect.margins(y=0.25)
    defect.legend(loc="upper left", handlelength=1.2)
    save_figure(figure, files)
