"""`simulate`: exact trajectories of a model, as a table."""

import math
import os
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd
from numpy.typing import ArrayLike

from genebsde.errors import InputError
from genebsde.experiment.cell_table import cell_table, measured_species
from genebsde.experiment.cells import draw_cells
from genebsde.experiment.checked_division import checked_growth, with_division
from genebsde.experiment.checked_effects import changed_parameters, checked_effects
from genebsde.experiment.continuation import continued_seed, mark_as_continued
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import Effects, Growth
from genebsde.experiment.given_starts import read_starts
from genebsde.experiment.protocols import at_largest, read_protocols
from genebsde.experiment.run import Simulator, run_cells
from genebsde.experiment.times import asked_times
from genebsde.model.limits import MAX_EVENTS
from genebsde.model.load import ModelSource, load_model
from genebsde.model.network import FITTED_NOTE, Model, unused_id
from genebsde.model.settings import is_finite_number
from genebsde.model.values import id_of, with_levels
from genebsde.progress import Progress, silent
from genebsde.simulation.native import Trajectories, thread_count
from genebsde.simulation.seeds import derive_seed
from genebsde.simulation.steady.relaxation import conserved_species

if TYPE_CHECKING:
    from genebsde.inference.fitted_population import FittedPopulation

Engine = Literal["native", "poisson", "hybrid", "gillespy2"]
Start = Literal["initial", "steady"]


class ModelNote(UserWarning):
    """Something that was changed or assumed as the model's file was read."""


def simulate(
    model: ModelSource,
    at: ArrayLike,
    cells: int | None = None,
    *,
    seed: int = 0,
    engine: Engine = "native",
    start_from: Any = None,
    start_time: float | None = None,
    set: Mapping[str, float] | None = None,
    start: Start | None = None,
    before: Mapping[str, float] | None = None,
    vary: Mapping[str, float] | None = None,
    scale: Mapping[str, float] | None = None,
    offset: Mapping[str, float] | None = None,
    capture: Mapping[str, float] | None = None,
    noise_cv: Mapping[str, float] | None = None,
    noise_sd: Mapping[str, float] | None = None,
    share: Mapping[str, float] | None = None,
    division: Mapping[str, float] | None = None,
    copied: str | Sequence[str] | None = None,
    size: str | None = None,
    concentration: str | Sequence[str] | None = None,
    lineages: bool | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
    threads: int | None = None,
    max_events: int = MAX_EVENTS,
    progress: Progress = silent,
    schedule: Any = None,
    condition: str | None = None,
    calibration: Any = None,
) -> pd.DataFrame:
    """Simulate independent cells exactly, and report their counts at the given times.

    Args:
        model: The path of a model file, the short form as a mapping, or a model.
            The notes on a file that is read here are given as warnings.
        at: The times to report, in any order and spacing.
        cells: How many cells. With `start_from`, the default is one for each row.
        seed: The same seed gives the same table, at any number of threads.
        engine: "native"; "poisson", which solves for species that act on nothing; "hybrid", which
            approximates species with many molecules; or "gillespy2", which needs g++ and takes no
            events and none of the options on starts and real cells.
        start_from: A start for each cell, in molecules: anything that `read_snapshot` reads as
            cells. A species without a column starts at the model's value, and a parameter in
            `vary` keeps the values of its column.
        start_time: The model's time at the start. The default is 0, or the calibration's.
        set: New values for parameters and initial values, as for `load_model`.
        start: With "steady", the cells had settled with the clock just before `start_time`.
            The default is "initial", the model's initial values, or the calibration's start.
        before: Parameters' values while the cells settled, in place of the model's.
        vary: The sd/mean of parameters that differ between cells, log-normally around their values.
        scale: For each species, measured units per molecule. With the next four it gives
            measured = scale × Binomial(molecules, capture) × L + offset + N(0, noise_sd²).
        offset: The measured value at 0 molecules.
        capture: The chance that a molecule is detected.
        noise_cv: The sd of the log-normal factor L, whose mean is 1.
        noise_sd: The sd of normal noise, in measured units.
        share: The share of cells in which a parameter has its value. It is 0 in the others.
        division: Cells divide, with cycles of this mean "time" and sd/mean "cv" (0.2).
        copied: Species of which each daughter gets the mother's count, beside conserved totals.
        size: A parameter that follows the cell's size, from 1 at birth to 2.
        concentration: Species of which the instrument shows amount / size.
        lineages: One daughter was followed at each division. Otherwise the cells are a sample of
            a growing population, and their past is that of their ancestors.
        system_size: Molecules per unit of amount, as for `load_model`.
        split_net_rates: As for `load_model`.
        threads: The default is every core that the process may use.
        max_events: The limit on events in one trajectory.
        progress: Called with a stage's name and its finished share.
        schedule: A table of inputs that change, as for `infer`.
        condition: The schedule's column of labels. Each label gets its own `cells`, and the table
            begins with that column.
        calibration: A result of `infer` with `fit`, or its folder. Its values, effects and start
            are taken over, except where an argument gives another.

    Returns:
        A row for each cell and time. The columns are `cell` (from 0), `time`, each species in
        molecules, each quantity that an assignment rule defines, `<species>_measured` for each
        species that an instrument's option names, and each parameter that differs between
        cells. Dividing cells are sampled at the last time, and earlier rows are their ancestors.

    Raises:
        InputError: An argument cannot be used, a rate is negative or not finite, or the
            population explodes or never settles.
    """
    network = load_model(model, set=set, system_size=system_size, split_net_rates=split_net_rates)
    for note in network.notes:
        # The caller of load_model has had the others.
        if (calibration is None) if note == FITTED_NOTE else not isinstance(model, Model):
            warnings.warn(note, ModelNote, stacklevel=2)
    fitted = None if calibration is None else fitted_population(calibration, network, set)
    as_fitted = fitted if start is None and start_from is None else None
    if start is None:
        start = "steady" if as_fitted and as_fitted.is_steady else "initial"
    if start_time is None:
        start_time = fitted.start_time if fitted else 0.0
    if not is_finite_number(start_time):
        raise InputError(f"--start-time must be a finite number, not {start_time!r}.")
    advice = "A simulation runs forward only; `infer` looks back."
    times = asked_times(at, start_time, too_early=advice)
    threads = thread_count(threads)
    if engine not in get_args(Engine):
        raise InputError(
            f"The engine must be native, poisson, hybrid or gillespy2, not {engine!r}."
        )
    _check_start(start, start_from, cells)
    asked = {"vary": vary, "before": before, "scale": scale, "offset": offset}
    asked |= {"capture": capture, "noise_cv": noise_cv, "noise_sd": noise_sd}
    asked |= {"share": share, "division": division}
    of_growth: dict[str, Any] = {
        "copied": copied,
        "size": size,
        "concentration": concentration,
        "lineages": lineages,
    }
    if condition is not None and schedule is None:
        raise InputError("--condition names a column of the schedule, so it needs --schedule.")
    network = fitted.timed(network) if fitted else network
    units = fitted.stored.dose_units if fitted else None
    protocols = read_protocols(schedule, network, condition, units)
    for notice in protocols.notices:
        warnings.warn(notice.message, stacklevel=2)
    network = with_levels(network, [*changed_parameters(asked), *protocols.driven])
    conditions, steady = protocols.conditions, start == "steady"
    experiment = Experiment(network, Effects(), tuple(conditions), start_time, steady)
    if fitted:
        experiment = fitted.laid_under(experiment, protocols.driven)
        experiment = fitted.with_start(experiment) if as_fitted else experiment
    network = experiment.model
    own_effects = checked_effects(at_largest(network, conditions), steady=steady, **asked)
    effects = experiment.effects.with_values(own_effects.values)
    growth = checked_growth(network, of_growth, fitted.stored.growth if fitted else Growth())
    others = {"--set": [id_of(network, name) for name in set or ()], "--schedule": protocols.driven}
    experiment = with_division(replace(experiment, effects=effects), growth, others)
    if start_from is None:  # Given cells have their history behind them.
        experiment = experiment.with_history()
    if engine == "gillespy2":
        from genebsde.simulation.gillespy import solver as gillespy

        used = {"start_from": start_from is not None, "start_time": start_time, **asked}
        gillespy.refuse_options(
            {
                **used,
                "start steady": steady,
                "schedule": schedule is not None,
                "calibration": fitted,
            }
        )
        drawn = draw_cells(experiment, _checked_size(cells, len(times), experiment), seed)
        counts = gillespy.simulate_gillespy(
            network, times, drawn.count, seed, progress=progress, max_events=max_events
        )
        return cell_table(drawn, times, Trajectories(counts, {}), seed)

    given = None if start_from is None else read_starts(start_from, network, experiment.effects)
    if given is not None:
        cells = len(given.counts) if cells is None else cells
        seed = continued_seed(seed, given, start_time, times[-1])
    elif steady:
        _warn_of_unset_totals(network)
    count, tables = _checked_size(cells, len(times) * len(conditions), experiment), []
    simulator = Simulator(engine, threads, max_events, progress)
    for number, treatment in enumerate(conditions):
        own = derive_seed(seed, "label", treatment.label[1]) if treatment.label else seed
        drawn, starts = (
            draw_cells(experiment, count, own, as_fitted.start_values if as_fitted else None),
            None,
        )
        drawn = drawn.sampled_at(times[-1], times[-1], own)
        if given is not None:
            drawn, starts = given.applied_to(drawn, own)
        elif as_fitted:
            starts = as_fitted.starts(experiment, count, own)
        outcome = run_cells(drawn, {number: times}, simulator, own, starts)
        run = outcome.trajectories[number]
        tables.append(table := cell_table(drawn, times, run, own))
        if treatment.label:
            table[table.columns[0]] += number * count
            table.insert(0, unused_id(treatment.label[0], {*table.columns}), treatment.label[1])
        elif given is not None:
            moved = run.counts[:, -1] != outcome.starts[0]
            mark_as_continued(table, given, seed, start_time, moved)
    return pd.concat(tables, ignore_index=True) if tables[1:] else tables[0]


def fitted_population(
    calibration: Any, model: Model, set: Mapping[str, float] | None
) -> "FittedPopulation":
    """Inference is slow to import, and most simulations need none of it."""
    from genebsde.api.infer import given_calibration
    from genebsde.inference.calibration import read_calibration
    from genebsde.inference.fitted_population import FittedPopulation

    if isinstance(calibration, FittedPopulation):
        return calibration
    stored = read_calibration(given_calibration(calibration))
    return FittedPopulation(stored, [id_of(model, name) for name in set or ()])


def _warn_of_unset_totals(model: Model) -> None:
    bound = compress(model.species, conserved_species(model))
    if unset := [species.id for species in bound if species.initial is None]:
        warnings.warn(
            f"These species have no initial value, and add 0 to a total that the model conserves: "
            f"{', '.join(unset)}. Give them one with --set NAME=COUNT.",
            stacklevel=3,
        )


def _check_start(start: Start, start_from: Any, cells: int | None) -> None:
    if not isinstance(start, str) or start not in get_args(Start):
        raise InputError(
            f"--start must be initial or steady, not {reprlib.repr(start)}. For a table of "
            "starts, use --start-from."
        )
    if start == "steady" and start_from is not None:
        raise InputError("--start steady and --start-from both say how the cells start. Keep one.")
    if start_from is None and cells is None:
        raise InputError("Give the number of cells (--cells), or their starts (--start-from).")


def _checked_size(cells: int | None, times: int, experiment: Experiment) -> int:
    model, effects = experiment.model, experiment.effects
    if isinstance(cells, bool) or not isinstance(cells, Integral) or cells < 1:
        raise InputError(f"--cells must be a whole number of 1 or more, not {cells!r}.")
    columns = 2 + len(model.species) + len(model.outputs)
    columns += (
        len({*effects.vary, *effects.share})
        + bool(effects.growth.size)
        + len(measured_species(experiment))
    )
    needed = 8 * math.prod((int(cells), times, columns))
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise InputError(
            f"{cells:,} cells at {times:,} times make a table of {needed // 10**9:,} GB, and this "
            f"machine has {memory // 10**9:,} GB of memory. Ask for fewer cells or times."
        )
    return int(cells)
