"""The report: one HTML page that needs no other file, no script and no network."""

import base64
import io
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from genebsde.inference.findings import Findings
from genebsde.inference.tables import summary_table, tables_of
from genebsde.plotting import journal_style, render_figure
from genebsde.report.figures import MOST_RIDGES, Panels

TEMPLATE = Path(__file__).with_name("report.html.j2")
MOST_TABLE_ROWS = 400
WIDE, NARROW = (3.6, 2.6), (2.6, 2.4)

HEADINGS = {
    "past_forgotten": "The snapshot cannot tell what happened at some of these times",
    "model_misfit": "The model does not explain the snapshot",
    "parameters_undetermined": "The cells do not determine every fitted value",
    "not_converged": "The fit did not settle",
    "few_cells": "Few cells were measured",
    "low_counts": "Some amounts are only a few molecules",
    "rows_dropped": "Some rows of the table were left out",
    "marginals_only": "The snapshot has histograms, and no single cells",
    "snapshot_notice": "Check how the snapshot was read",
    "model_notice": "Check how the model was read",
}
GRAVE = ("past_forgotten", "model_misfit", "parameters_undetermined", "not_converged")


@dataclass(frozen=True)
class Picture:
    address: str
    description: str


@journal_style()
def report_page(findings: Findings) -> str:
    record, panels = findings.diagnostics, Panels(findings)
    summary = summary_table(findings)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(number=_number, known_to=_known_to, setting=_setting)
    page = environment.from_string(TEMPLATE.read_text("utf-8")).render(
        **record,
        **_pictures(panels),
        roles=findings.roles,
        start_groups=_start_groups(findings, record["fit"]),
        codes={warning["code"] for warning in record["warnings"]},
        headings=HEADINGS,
        grave=GRAVE,
        most_times=MOST_RIDGES,
        rows=summary.head(MOST_TABLE_ROWS).to_dict("records"),
        all_rows=len(summary),
        traced="cell_pasts" in tables_of(findings),
    )
    # A file's name need not be valid Unicode.
    return page.encode(errors="replace").decode()


def _pictures(panels: Panels) -> dict[str, Any]:
    def each(draw: Callable[..., None], about: str, places: list[int]) -> list[Picture]:
        return [_picture(f"{about} {panels.names[p]}", WIDE, draw, p) for p in places]

    species = panels.species()
    measured = [place for place in species if place in panels.roles.observed_places]
    pairs = []
    for pair in panels.pairs():
        about = f"{panels.names[pair[1]]} against {panels.names[pair[0]]}"
        moments = [*panels.pair_moments(), *([None] if panels.is_measured_together(pair) else [])]
        pairs.append([_picture(about, NARROW, panels.draw_pair, pair, m) for m in moments])
    return {
        "distributions": each(panels.draw_distributions, "Distribution through time of", species),
        "fits": each(panels.draw_fit, "Measured and fitted distribution of", measured),
        "paths": each(panels.draw_paths, "Sample paths of", species),
        "pairs": pairs,
    }


def _picture(
    description: str, size: tuple[float, float], draw: Callable[..., None], *arguments: Any
) -> Picture:
    """Margins are set here, in inches, since an automatic layout would draw everything twice."""
    figure, (width, height) = Figure(size), size
    axes = figure.add_subplot()
    draw(axes, *arguments)
    digits = max([3, *(len(label.get_text()) for label in axes.get_yticklabels())])
    left = 0.38 + 0.075 * digits
    figure.subplots_adjust(left / width, 0.45 / height, 0.94, 1 - 0.25 / height)
    svg = io.BytesIO()
    render_figure(figure, svg, "svg")
    encoded = base64.b64encode(svg.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description)


def _start_groups(findings: Findings, fit: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Either method's start, in measured units: each group's share, and (mean, sd) by species."""
    roles = findings.roles
    if "start" in fit:
        groups = fit["start"]["groups"]
    else:
        groups = [{"share": b["share"], "mean": b["start"]} for b in fit["branches"] if b["start"]]
    return [
        {
            "share": group["share"],
            "amounts": {
                name: (
                    group["mean"][name] * scale + offset,
                    group.get("sd", {}).get(name, 0) * scale,
                )
                for name, scale, offset in zip(
                    roles.species, roles.scale, roles.offset, strict=True
                )
                if group["mean"].get(name) is not None
            },
        }
        for group in groups
    ]


def _number(value: float | None, digits: int = 4) -> str:
    """Rounded for reading, with every digit before the point."""
    if value is None or not math.isfinite(value):
        return "–"
    whole_digits = 10 ** (digits - 1) <= abs(value) + 0.5 < 1e12
    return (f"{value:.0f}" if whole_digits else f"{value:z.{digits}g}").replace("-", "−")


def _known_to(value: float, width: float) -> str:
    """With as many decimals as show two digits of an interval's width."""
    if not (1e-9 < width < 10 and math.isfinite(value)):
        return _number(value, 3)
    return f"{value:z.{1 - math.floor(math.log10(width))}f}".replace("-", "−")


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        value = [f"{key} = {_setting(item)}" for key, item in value.items()]
    if isinstance(value, list):
        return ", ".join(map(_setting, value)) or "none"
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
