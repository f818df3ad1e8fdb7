"""Model and measurements → findings: the costly step."""

from functools import partial
from pathlib import Path
from typing import Any

from genebsde.api.journal import resumable
from genebsde.api.overall import Overall
from genebsde.errors import Notice
from genebsde.inference.request import make_request
from genebsde.inference.run import find
from genebsde.model.load import load_model
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.progress import logged_progress
from genebsde.steps.analyses.stored import load_snapshot, save_findings


def fit_analysis(
    model: Path,
    snapshot: Path,
    rate_draws: list[Path],
    schedule: list[Path],
    calibration: list[Path],
    findings: Path,
    *,
    settings: dict[str, Any],
    threads: int,
) -> None:
    settings = {**settings, "rate_draws": next(iter(rate_draws), None), "threads": threads}
    settings["schedule"] = next(iter(schedule), None)
    settings["calibration"] = next(iter(calibration), None)
    network = load_model(model, **pick(settings, MODEL))
    cells, request = load_snapshot(snapshot), make_request(settings)
    with resumable(findings.parent), logged_progress(partial(print, flush=True)) as progress:
        found = find(network, model, cells, request, settings, Overall(progress, settings))
        for warning in found.diagnostics["warnings"]:
            print(Notice(**warning).line)
        save_findings(findings, found)
