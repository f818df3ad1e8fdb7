"""Model and measurements → findings: the costly step."""

from pathlib import Path
from typing import Any

from genebsde.analyses.stored import load_snapshot, save_findings
from genebsde.errors import Notice
from genebsde.inference.request import make_request
from genebsde.inference.roles import assign_roles
from genebsde.inference.run import find
from genebsde.model.load import load_model
from genebsde.progress import silent


def fit_analysis(
    model: Path,
    snapshot: Path,
    rate_draws: list[Path],
    findings: Path,
    *,
    reading: dict[str, Any],
    request: dict[str, Any],
    roles: dict[str, Any],
    rate_sd: dict[str, float],
    threads: int,
) -> None:
    network = load_model(model, set=reading["set"], system_size=reading["system_size"])
    cells = load_snapshot(snapshot)
    found = find(
        network,
        cells,
        assign_roles(network, cells, **roles),
        make_request(**request),
        threads=threads,
        progress=silent,
        rate_sd=rate_sd,
        rate_draws=next(iter(rate_draws), None),
        reading={"model": str(model), **reading},
    )
    for warning in found.diagnostics["warnings"]:
        print(Notice(**warning).line)
    save_findings(findings, found)
