"""The cases under `validation.cases` in the config, each with one snapshot."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from genebsde import InputError, load_model
from genebsde.bsde.grid import BreakdownError
from genebsde.experiment.checked_effects import checked_effects
from genebsde.simulation.seeds import derive_seed, stream
from genebsde.steps.pipeline.schema import refusal
from genebsde.storage import load_arrays
from studies.baselines import rewind_as_paper, rewind_each_cell
from studies.case import Answer, Case, Truth, by_time
from studies.simulator.direct import refuse_clocks
from studies.simulator.population import Population, Setup, draw_factors

Entry = Mapping[str, Any]

INSTRUMENT = ("capture", "noise_cv", "noise_sd")
DRAWN = "two_gene"
REPEAT_SAMPLES, DOUBTED_TRUTH_CELLS = 5000, 20_000
_SHARED: dict[str, Population] = {}


def read_setup(model: Path | str, entry: Entry) -> Setup:
    """An entry that does not fit its model is refused by its key in the config."""
    effects = {kind: entry[kind] for kind in ("vary", "before", *INSTRUMENT)}
    hidden = set(entry["hidden"])
    try:
        network = load_model(model)
        refuse_clocks(network)
        if unknown := hidden - set(network.species_ids):
            raise InputError(f"`hidden` names {min(unknown)}, which is not a species of the model.")
        size = len(network.species)
        if any(len(group[key]) != size for group in entry["start"] for key in ("mean", "sd")):
            raise InputError(f"each group of `start` needs {size} means and {size} sds.")
        checked = checked_effects(network, steady=bool(entry["settling"]), **effects)
        effects = {kind: dict(getattr(checked, kind)) for kind in effects}
        if unseen := hidden & {name for kind in INSTRUMENT for name in effects[kind]}:
            raise InputError(f"{min(unseen)} is hidden, so no instrument measures it.")
    except InputError as error:
        raise refusal(["validation", "cases", entry["name"]], str(error)) from error
    times = np.unique(np.array(entry["times"], dtype=float))
    cells = (entry["hidden"], entry["start"], effects, entry["settling"])
    return Setup(entry["name"], network, entry["end_time"], times, *cells)


def validation_case(
    number: int,
    seed: int,
    model: Path,
    entry: Entry,
    cells: int,
    in_paper: bool = False,
    benchmark: Path | None = None,
) -> Case:
    """The cells are the paper's `benchmark` where there is one. A second run is the noise floor."""
    setup = read_setup(model, entry)
    if benchmark:
        ssa = load_arrays(benchmark)
        (snapshot,) = by_time(ssa["counts"][:, -1:], [0], setup.observed).values()
        first = Population(
            ssa["counts"][:, np.searchsorted(ssa["times"], setup.times)], snapshot, {}
        )
    else:
        first = setup.population(cells, seed, "first")

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        task = (setup.model, first.snapshot.to_numpy(), setup.times, setup.end_time)
        rewinders = {"rate_equation": partial(rewind_each_cell, *task)}
        for bins in ("paper", "centred"):
            rng = stream(seed, "validation", setup.name, "brownian")
            rewinders[bins] = partial(rewind_as_paper, *task, bins, rng)
        reason = "needs every species" if setup.hidden else "blows up"
        found = dict.fromkeys(rewinders, Answer(run={"warnings": reason}))
        for name, rewind in () if setup.hidden else rewinders.items():
            with suppress(BreakdownError):
                if np.isfinite(paths := rewind()).all():
                    found[name] = Answer(setup.by_time(paths))
        second = setup.population(cells, seed, "second").past
        return found | {"second_run": Answer(setup.by_time(second))}

    return Case(
        setup.arguments(first.snapshot) | {"seed": seed},
        lambda: Truth(setup.by_time(first.past)),
        {"cells": cells, "in_paper": in_paper, "right": True, "time_unit": setup.model.time_unit},
        beside=beside,
        shown=setup.name == DRAWN,
    )


def real_case(number: int, seed: int, model: Path, entry: Entry, cells: int) -> Case:
    """It is also timed on the same cells without its options."""
    setup = read_setup(model, entry)
    first = setup.population(cells, seed, "first")
    plain = replace(setup, effects={}, settling=0.0)
    return Case(
        setup.arguments(first.snapshot) | {"seed": seed},
        lambda: Truth(setup.by_time(first.past), rates=first.rates, tracked=True),
        {"cells": cells, "settled": bool(setup.settling), "right": True},
        rivals={"plain": plain.arguments(first.snapshot) | {"seed": seed}},
    )


def repeated_case(
    number: int, seed: int, model: Path, entry: Entry, cells: int, repeats: int, truth_cells: int
) -> Case:
    """One of many small snapshots. The population's true moments come from other cells."""
    setup = read_setup(model, entry)

    def shared(count: int, label: str) -> Population:
        if (key := repr((model, entry, count, seed, label))) not in _SHARED:
            _SHARED[key] = setup.population(count, seed, label)
        return _SHARED[key]

    snapshot = shared(repeats * cells, "repeats").snapshot[number * cells :][:cells]
    options = {"samples": REPEAT_SAMPLES, "seed": derive_seed(seed, "coverage", setup.name, number)}
    return Case(
        setup.arguments(snapshot.reset_index(drop=True)) | options,
        lambda: Truth(setup.by_time(shared(truth_cells, "moments").past)),
        {"entry": setup.name, "doubted": False, "right": True},
    )


def doubted_case(
    number: int, seed: int, model: Path, entry: Entry, cells: int, rate_sd: Mapping[str, float]
) -> Case:
    """The true rates are drawn about the model's, by `rate_sd`. A rival takes them as exact."""
    stated = replace(read_setup(model, entry), hidden=(), start=())
    rates = stated.model.parameters
    if unknown := rate_sd.keys() - rates.keys():
        problem = f"{min(unknown)} is not a parameter of the model."
        raise refusal(["coverage", "rate_sd", stated.name], problem)
    factors = draw_factors(rate_sd, 1, stream(seed, "rate coverage", stated.name, number))
    drawn = {name: rates[name] * factor.item() for name, factor in factors.items()}
    true = replace(stated, model=stated.model.with_parameters(drawn))
    exact = stated.arguments(true.population(cells, seed, "rates", number).snapshot)
    exact |= {"samples": REPEAT_SAMPLES, "seed": derive_seed(seed, "rates", stated.name, number)}
    return Case(
        exact | {"rate_sd": rate_sd},
        lambda: Truth(
            true.by_time(true.population(DOUBTED_TRUTH_CELLS, seed, "truth", number).past)
        ),
        {"entry": stated.name, "doubted": True, "right": True},
        rivals={"exact": exact},
    )
