"""`infer`: a population's past, from a model and snapshots."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from genebsde.api.overall import Overall
from genebsde.api.result import Result
from genebsde.errors import InputError
from genebsde.inference.calibration import parse_calibration
from genebsde.inference.request import MethodName, make_request
from genebsde.inference.roles import Names
from genebsde.inference.run import find
from genebsde.inference.sample_doses import read_with_doses
from genebsde.inference.sizes import check_request
from genebsde.model.load import ModelSource, load_model
from genebsde.options.inference import INFER, SAMPLES
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.options.table import COURSE, CYTOMETRY, TABLE
from genebsde.problem import EngineChoice, StartKind
from genebsde.progress import Progress, silent
from genebsde.simulation.native import thread_count
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.read import read_snapshot


class InferenceWarning(UserWarning):
    """One of `Result.warnings`, shown so that it is not overlooked."""


def infer(
    model: ModelSource,
    snapshot: Any,
    time: float | None = None,
    at: ArrayLike | None = None,
    *,
    method: MethodName = "joint",
    start_time: float = 0.0,
    start: StartKind = "auto",
    engine: EngineChoice = "auto",
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    genes_in_rows: bool = False,
    linear: bool = False,
    compensate: Any = None,
    time_column: str | None = None,
    wide: str | None = None,
    file_column: str | None = None,
    set_from: Mapping[str, Any] | None = None,
    replicate: str | None = None,
    condition: str | None = None,
    per_cell: Mapping[str, Any] | None = None,
    cell_column: str | None = None,
    group: str | None = None,
    schedule: Any = None,
    predict: Sequence[Mapping[str, float | str]] | None = None,
    scale: Mapping[str, float] | None = None,
    offset: Mapping[str, float] | None = None,
    vary: Mapping[str, float] | None = None,
    before: Mapping[str, float | str] | None = None,
    capture: Mapping[str, float] | None = None,
    noise_cv: Mapping[str, float] | None = None,
    noise_sd: Mapping[str, float] | None = None,
    share: Mapping[str, float] | None = None,
    division: Mapping[str, float] | None = None,
    copied: str | Sequence[str] | None = None,
    size: str | None = None,
    concentration: str | Sequence[str] | None = None,
    lineages: bool | None = None,
    known: Names = None,
    unknown: Names = None,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
    fit: Names | Mapping[str, Any] = None,
    leave_out: Any = None,
    calibration: str | os.PathLike[str] | Result | None = None,
    rate_sd: Mapping[str, float] | None = None,
    rate_draws: Any = None,
    exact: bool = False,
    samples: int = SAMPLES,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Infer what a population of cells looked like before it was measured.

    Args:
        model: An Antimony, SBML or short YAML model, as a path or as text; the short form as a
            mapping; or a loaded model.
        snapshot: Anything that `read_snapshot` reads, or what it returned.
        time: When the snapshot was taken, on the model's clock. Not with `time_column`.
        at: The times to report, from `start_time` on. Any after the last snapshot are forecasts.
            With `fit` or a time course, the default is the snapshots' times.
        method: "joint", or "paper", which assumes one starting point and species in lockstep.
        start_time: Since when the model has held.
        start: Whether the cells began at one "point", with a "spread", as the data decide, or
            "steady": settled under their own rates.
        engine: "native" fires each reaction, "poisson" solves for species that act on nothing,
            "hybrid" leaps at high counts, and "auto" chooses by cost.
        columns: The column of each species that is named otherwise, as for `read_snapshot`.
        where: Only the rows with these values in these columns are read.
        sheet: The sheet of a workbook, the layer of AnnData, or a mapping from species to layers.
        genes_in_rows: The table has a column for each cell.
        linear: The values are amounts, even if they look like logarithms or normalised values.
        compensate: False leaves an FCS file's own spillover matrix unapplied, and True applies it
            even if that may have been done. A table gives another matrix.
        time_column: The column of each row's time, in a time course.
        wide: In place of `time_column`: the table has a column of this species for each time.
        file_column: `snapshot` is a sample sheet, and this column names its files.
        set_from: For each parameter that differs between conditions, the column of its values.
        replicate: The column that names each row's replicate.
        condition: The column in which each label is a condition.
        per_cell: The column of each parameter, or "capture.SPECIES", that was measured per cell.
        cell_column: Rows with one label here are one cell, whose track informs the fit.
        group: A column of labels such as fates, or a gate such as "GFP>500", for `Result.groups`.
        schedule: A table of inputs that change, with `time`, a column for each parameter that is
            driven, and any `condition` column. A value holds from its time until the next.
        predict: Conditions without cells, each a mapping from parameters to values, or from the
            `condition` column to a label of the schedule.
        scale: Measured units for each molecule, by species. The default is 1.
        offset: The measured value at 0 molecules, by species. The default is 0.
        vary: The sd/mean between cells of each log-normal parameter.
        before: With a steady start, the parameters' values while the cells settled. One in
            `set_from` needs such a value, or "own" if they settled under their condition's.
        capture: The chance that a molecule is detected, by species.
        noise_cv: The relative sd of the instrument's log-normal noise, by species.
        noise_sd: The sd of its normal noise in measured units, by species.
        share: The share of cells in which a parameter has its value. It is 0 in the others.
        division: Cells divide, with cycles of this mean "time" and sd/mean "cv" (0.2).
        copied: Species of which each daughter gets the mother's count, beside conserved totals.
        size: A parameter that follows the cell's size, from 1 at birth to 2.
        concentration: Species of which the instrument shows amount / size.
        lineages: One daughter was followed at each division. Otherwise the cells are a sample of
            a growing population, and their past is that of their ancestors.
        known: Measured species that start at the model's value. For any other measured species,
            that value is never used.
        unknown: Hidden species whose start is inferred. Any other starts at the model's value.
        set: New values for parameters and initial values, as for `load_model`.
        system_size: Molecules per unit of amount, as for `load_model`.
        split_net_rates: As for `load_model`.
        fit: The values to estimate, as names or as a mapping to (low, high) or None. A name is a
            parameter, or an effect such as "vary.k" or "scale.GFP".
        leave_out: Measured times, or conditions as in `predict`, whose cells only score the answer.
        calibration: An earlier result with `fit`, or its folder. Its parameters and effects are
            taken over with their uncertainty, except where an argument gives another value.
        rate_sd: The relative sd of each uncertain parameter (0.1 is 10%), which is its prior.
        rate_draws: A table of posterior draws of parameters, likewise.
        exact: The rates are right, and cells and instrument are as the arguments say and no more.
            Otherwise the intervals from one snapshot doubt whichever of those is not stated.
        samples: How many paths to draw.
        seed: The same seed gives the same result, at any number of threads.
        threads: The default is every core that the process may use.
        progress: Called with a stage's name and the finished share of the whole, which never falls.

    Raises:
        InputError: The model, snapshot or an argument cannot be used, or not by this method.

    Warns:
        InferenceWarning: Once for each of the result's warnings.
    """
    settings = pick(locals(), *INFER)
    request = make_request(settings, isinstance(snapshot, Snapshot) and snapshot.times is not None)
    settings["threads"] = thread_count(threads)
    settings["calibration"] = given_calibration(calibration)
    progress = Overall(progress, settings)
    network = load_model(model, **pick(settings, MODEL))
    check_request(request, len(network.species))
    cells, settings = read_with_doses(
        lambda how: read_snapshot(snapshot, network, **pick(how, TABLE, CYTOMETRY, COURSE)),
        network,
        settings,
    )
    result = Result(find(network, model, cells, request, settings, progress))
    for notice in result.warnings:
        warnings.warn(f"{notice.code}: {notice.message}", InferenceWarning, stacklevel=2)
    return result


def given_calibration(calibration: Any) -> Any:
    """A result stands for the calibration in it."""
    if not isinstance(calibration, Result):
        return calibration
    if not (text := calibration._findings.calibration):
        raise InputError("That result is no calibration, since nothing was fitted. Give fit.")
    return parse_calibration(text, "(a result)")
