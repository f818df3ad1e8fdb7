"""All that is said of a fit's trustworthiness, put together."""

from typing import Any

import numpy as np

from genebsde.errors import Notice
from genebsde.joint.advice import verdicts
from genebsde.joint.advice.distances import describe_snapshots
from genebsde.joint.advice.exactness import check_engine
from genebsde.joint.advice.goodness import goodness
from genebsde.joint.advice.prediction import predictive_terms
from genebsde.joint.advice.suggestions import explanations, suggest
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.trials.scorer import MEAN
from genebsde.progress import Progress


def judge(
    posterior: Posterior, ensemble: Ensemble, progress: Progress
) -> tuple[tuple[Notice, ...], dict[str, Any]]:
    """The warnings, and the details for the diagnostics."""
    forward, fit = posterior.scorer.forward, goodness(posterior)
    is_course = len(forward.targets) > 1
    snapshots, far = describe_snapshots(ensemble), verdicts.far_cells(ensemble)
    # Draws that had not settled say nothing against the model.
    settled = verdicts.has_settled(posterior, snapshots)
    misfit = settled and verdicts.is_misfit(posterior, fit, far, snapshots)
    suggestions = suggest(posterior, ensemble, progress) if misfit and forward.problem.trace else []
    engine, inexact = check_engine(ensemble)
    smooth, shared = posterior.sizes.typical()
    departure = {"smooth": smooth[MEAN].sum() ** 0.5, "shared": shared[MEAN] ** 0.5}
    details = {
        "discrepancy": float(np.sqrt(max(fit.excess, 0.0))),
        "p_value": fit.p_value,
        "departure": departure | {"chance": posterior.sizes.chance} if is_course else None,
        "snapshots": snapshots,
        "predictive": predictive_terms(posterior) if is_course else None,
        "explanations": explanations(suggestions),
        "suggestions": [
            {"change": found.edit.sentence, "gain": round(found.gain, 3), "cause": found.cause}
            for found in suggestions
        ],
        "engine": engine,
        "noise": round(posterior.noise, 3),
        "history": posterior.history,
    }
    warnings = (
        *([verdicts.misfit_notice(ensemble, snapshots, suggestions)] if misfit else []),
        *verdicts.outlying_notice(ensemble, far),
        *verdicts.untested_notice(posterior),
        *([] if settled else [verdicts.convergence_notice(posterior)]),
        *inexact,
        *([] if forward.targets[0].paired else [verdicts.MARGINALS_ONLY]),
    )
    return warnings, details
