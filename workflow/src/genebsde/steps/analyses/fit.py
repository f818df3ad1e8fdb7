"""Model and measurements → findings: the costly step."""

from pathlib import Path
from typing import Any

from genebsde.errors import Notice
from genebsde.inference.request import make_request
from genebsde.inference.run import find
from genebsde.model.load import load_model
from genebsde.options.inference import REQUEST
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.progress import silent
from genebsde.steps.analyses.stored import load_snapshot, save_findings


def fit_analysis(
    model: Path,
    snapshot: Path,
    rate_draws: list[Path],
    findings: Path,
    *,
    settings: dict[str, Any],
    threads: int,
) -> None:
    settings = {**settings, "rate_draws": next(iter(rate_draws), None), "threads": threads}
    network = load_model(model, **pick(settings, MODEL))
    request = make_request(**pick(settings, REQUEST), seed=settings["seed"])
    found = find(network, str(model), load_snapshot(snapshot), request, settings, silent)
    for warning in found.diagnostics["warnings"]:
        print(Notice(**warning).line)
    save_findings(findings, found)
