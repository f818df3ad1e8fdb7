"""The report: one HTML page that needs no other file, no script and no network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from genebsde.experiment.quantity import EFFECTS, Quantity
from genebsde.inference.calibration import parse_calibration
from genebsde.inference.findings import Findings
from genebsde.inference.loose_values import loose_directions
from genebsde.inference.tables import parameters_table, summary_table, tables_of
from genebsde.plotting import journal_style
from genebsde.report.misses import ASPECTS, misses_of
from genebsde.report.pictures import pictures_of
from genebsde.report.templating import fill
from genebsde.report.view import views_of

MOST_TABLE_ROWS = 400

HEADINGS = {
    "past_forgotten": "The snapshot cannot tell what happened at some of these times",
    "model_misfit": "The model does not explain the snapshot",
    "parameters_undetermined": "The cells do not determine every fitted value",
    "not_converged": "The fit did not settle",
    "outlying_cells": "A few cells lie far from the rest",
    "few_snapshots": "Too few snapshots test the model's course",
    "few_cells": "Few cells were measured",
    "low_counts": "Some amounts are only a few molecules",
    "rows_dropped": "Some rows of the table were left out",
    "marginals_only": "The snapshot has histograms, and no single cells",
    "snapshot_notice": "Check how the snapshot was read",
    "model_notice": "Check how the model was read",
}
GRAVE = ("past_forgotten", "model_misfit", "parameters_undetermined", "not_converged")


@journal_style()
def report_page(findings: Findings) -> str:
    record, parameters = findings.diagnostics, _parameters(findings)
    views = views_of(findings)
    return fill(
        "report.html.j2",
        **{"conditions": [{}], "left_out": [], **record},
        **pictures_of(findings, views),
        **_summary_rows(findings, len(views)),
        misses=misses_of(views),
        aspects=ASPECTS,
        unseen=[view.condition for view in views if not view.measurements],
        roles=findings.roles,
        measured_times=[]
        if findings.snapshot.times is None
        else np.unique(findings.snapshot.times).tolist(),
        effects=views[0].effects,
        parameters=parameters,
        directions=loose_directions(record["fit"], (row["name"] for row in parameters)),
        start_groups=_start_groups(findings, record["fit"]),
        start_in_doubt=_is_start_in_doubt(findings),
        codes={warning["code"] for warning in record["warnings"]},
        headings=HEADINGS,
        grave=GRAVE,
        tables=tables_of(findings),
    )


def _summary_rows(findings: Findings, conditions: int) -> dict[str, Any]:
    """Without the conditions' own columns, whose names are the user's."""
    summary = summary_table(findings).loc[:, "time":]
    summary = summary.assign(condition=np.arange(len(summary)) // (len(summary) // conditions))
    measured = summary["species"].isin(findings.roles.observed)
    parts = {"rows": summary[measured], "hidden_rows": summary[~measured]}
    rows = {name: part.head(MOST_TABLE_ROWS).to_dict("records") for name, part in parts.items()}
    return {**rows, "all_rows": len(summary)}


def _parameters(findings: Findings) -> list[dict[str, Any]]:
    """Each fitted value, with its first guess and its correlations with those before it."""
    if not findings.calibration:
        return []
    record = findings.diagnostics
    guesses = record["model"]["parameters"] | {
        Quantity.of(kind, name): value
        for kind in EFFECTS
        for name, value in record["settings"].get(kind, {}).items()
    }
    covariance = parse_calibration(findings.calibration).estimates.uncertainty
    with np.errstate(all="ignore"):
        correlations = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    return [
        row | {"guess": guesses[row["name"]], "correlations": np.nan_to_num(correlations[i, :i])}
        for i, row in enumerate(parameters_table(findings).to_dict("records"))
    ]


def _is_start_in_doubt(findings: Findings) -> bool:
    """The start's own rows decide, if there are any: a later time can be the less certain."""
    record, roles = findings.diagnostics, findings.roles
    start_time = record["settings"]["start_time"]
    if findings.times[0] == start_time:
        return not findings.determined[:: len(findings.times)].all()
    estimated = bool(roles.inferred or findings.calibration)
    return estimated and record["fit"]["determined_from"] > start_time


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
