"""`infer`: a population's past, from a model and one snapshot."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from genebsde.api.result import Result
from genebsde.inference.request import MethodName, make_request
from genebsde.inference.roles import Names
from genebsde.inference.run import find
from genebsde.model.load import ModelSource, load_model
from genebsde.options.inference import INFER, REQUEST, SAMPLES
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.options.table import TABLE
from genebsde.problem import StartKind
from genebsde.progress import Progress, silent
from genebsde.simulation.native import thread_count
from genebsde.snapshot.read import read_snapshot


class InferenceWarning(UserWarning):
    """One of `Result.warnings`, shown so that it is not overlooked."""


def infer(
    model: ModelSource,
    snapshot: Any,
    time: float,
    at: ArrayLike,
    *,
    method: MethodName = "joint",
    start_time: float = 0.0,
    start: StartKind = "auto",
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    scale: Mapping[str, float] | None = None,
    offset: Mapping[str, float] | None = None,
    known: Names = None,
    unknown: Names = None,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
    rate_sd: Mapping[str, float] | None = None,
    rate_draws: Any = None,
    samples: int = SAMPLES,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Infer what a population of cells looked like before it was measured.

    Args:
        model: The path of an SBML or short YAML file, the short form as a mapping, or a model.
        snapshot: Anything that `read_snapshot` reads, or what it returned.
        time: When the snapshot was taken, on the model's clock.
        at: The times to report, from `start_time` to `time`.
        method: "joint", or "paper", which assumes one starting point and species in lockstep.
        start_time: Since when the model has held.
        start: Whether the cells began at one "point", with a "spread", or as the data decide.
        columns: The column of each species that is named otherwise, as for `read_snapshot`.
        where: Only the rows with these values in these columns are read.
        sheet: The sheet of a workbook, or the layer of AnnData.
        scale: Measured units for each molecule, by species. The default is 1.
        offset: The measured value at 0 molecules, by species. The default is 0.
        known: Measured species that start at the model's value. For any other measured species,
            that value is never used.
        unknown: Hidden species whose start is inferred. Any other starts at the model's value.
        set: New values for parameters and initial values, as for `load_model`.
        system_size: Molecules per unit of amount, as for `load_model`.
        split_net_rates: As for `load_model`.
        rate_sd: The relative sd of each uncertain parameter (0.1 is 10%), for the intervals.
        rate_draws: A table of posterior draws of parameters, for the intervals.
        samples: How many paths to draw.
        seed: The same seed gives the same result, at any number of threads.
        threads: The default is every core that the process may use.
        progress: Called with a stage's name and its finished share.

    Raises:
        InputError: The model, snapshot or an argument cannot be used, or not by this method.

    Warns:
        InferenceWarning: Once for each of the result's warnings.
    """
    settings = pick(locals(), *INFER)
    request = make_request(**pick(settings, REQUEST), seed=seed)
    settings["threads"] = thread_count(threads)
    network = load_model(model, **pick(settings, MODEL))
    cells = read_snapshot(snapshot, network, **pick(settings, TABLE))
    source = str(model) if isinstance(model, str | os.PathLike) else network.name
    findings = find(network, source, cells, request, settings, progress)
    result = Result(findings)
    for notice in result.warnings:
        warnings.warn(f"{notice.code}: {notice.message}", InferenceWarning, stacklevel=2)
    return result
