"""The report of a scan: a picture of the genes' courses, and one table that can be sorted."""

import base64
import hashlib
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from genebsde.plotting import journal_style, render_figure
from genebsde.report.page import GRAVE, HEADINGS
from genebsde.report.scan_figures import draw_courses, draw_levels
from genebsde.report.templating import TEMPLATES, fill, setting

MOST_MEANS = 6


@journal_style()
def scan_page(
    record: Mapping[str, Any],
    genes: pd.DataFrame,
    summary: pd.DataFrame,
    parameters: pd.DataFrame,
    left_out: pd.DataFrame,
) -> str:
    each = record["settings"]["each"]
    means = _means(summary, each)
    moments = list(dict.fromkeys(means["name"]))
    places = np.linspace(0, len(moments) - 1, min(len(moments), MOST_MEANS)).round().astype(int)
    shown = means[means["name"].isin([moments[place] for place in places])]
    script = (TEMPLATES / "sort.js").read_text("utf-8")
    codes = genes["warnings"].str.split().explode().dropna().value_counts()
    return fill(
        "scan.html.j2",
        **record,
        genes=genes.to_dict("records"),
        fitted=int((genes["status"] == "fitted").sum()),
        columns=[*_columns(parameters, "{}"), *_columns(shown, "Mean at {}")],
        scores=_scores(left_out, each),
        picture=_picture(means, each, record["model"]["time_unit"]),
        is_course=len(moments) > 1,
        codes=sorted(codes.items(), key=lambda pair: pair[0] not in GRAVE),
        headings=HEADINGS,
        grave=GRAVE,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _means(summary: pd.DataFrame, each: str) -> pd.DataFrame:
    """The scanned species' rows, in the form of fitted values, and named by time and condition."""
    if summary.empty:
        return pd.DataFrame(columns=["gene", "name"])
    own = summary[summary["species"] == each]
    conditions = own.columns[1 : list(own.columns).index("time")]
    own = own.sort_values([*conditions, "time"], kind="stable")
    labels = [
        ", ".join(f"{name} = {setting(row[name])}" for name in conditions)
        for row in own.to_dict("records")
    ]
    times = [setting(time) for time in own["time"].tolist()]
    return pd.DataFrame(
        {
            "gene": own["gene"],
            "name": [f"{t}, {c}" if c else t for t, c in zip(times, labels, strict=True)],
            "time": times,
            "condition": labels,
            "value": own["mean"],
            "low": own["mean_low"],
            "high": own["mean_high"],
            "determined": own["determined"],
        }
    )


def _columns(values: pd.DataFrame, heading: str) -> list[tuple[str, dict[str, Any]]]:
    """Each heading, with its rows by gene."""
    return [
        (heading.format(name), {row["gene"]: row for row in rows.to_dict("records")})
        for name, rows in (() if values.empty else values.groupby("name", sort=False))
    ]


def _scores(left_out: pd.DataFrame, each: str) -> dict[Any, Any]:
    if left_out.empty:
        return {}
    by_gene = left_out[left_out["species"] == each].groupby("gene")
    return by_gene[["distance", "interpolation"]].mean().to_dict("index")


def _picture(means: pd.DataFrame, each: str, time_unit: str) -> str:
    if means.empty:
        return ""
    figure, svg = Figure(layout="constrained"), io.BytesIO()
    if means["name"].nunique() > 1:
        draw_courses(figure, means, time_unit)
    else:
        draw_levels(figure, means, each)
    render_figure(figure, svg, "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
