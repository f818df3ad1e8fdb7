"""How often the intervals hold the truth when the true rates differ from the model's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from genebsde.inference.rates.draws import log_sd, parameter_draws
from genebsde.inference.rates.held import with_held_rates
from genebsde.inference.rates.uncertainty import Method, widen
from genebsde.joint.method import infer_joint
from genebsde.model.network import Model
from genebsde.problem import Problem
from genebsde.progress import silent
from genebsde.simulation.native import simulate_native
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.validation.starts import draw_starts

TRUTH_CELLS = 20_000
SAMPLES = 4_000


def rate_coverage(
    method: Method,
    model: Model,
    relative_sd: Mapping[str, float],
    *,
    end_time: float,
    times: Sequence[float],
    cells: int,
    repeats: int,
    seed: int,
    threads: int = 1,
) -> pd.DataFrame:
    """One row for each repeat, time, species, statistic and kind of interval.

    Each repeat draws true rates from the stated uncertainty and simulates cells from the model's
    start. The method sees the snapshot and the model's own rates, but neither the start nor the
    true rates. `rates` is "exact" for intervals that take the model's rates on trust, and
    "uncertain" for widened ones; `held` says whether `low` to `high` holds `truth`.
    """
    asked = np.array(times, dtype=float)
    blind = replace(model, species=tuple(replace(s, initial=None) for s in model.species))
    rows = []
    for repeat in range(repeats):
        rng = np.random.default_rng(derive_seed(seed, "true rates", repeat))
        rates = {
            name: model.parameters[name] * float(rng.lognormal(sigma=log_sd(sd)))
            for name, sd in relative_sd.items()
        }
        population = simulate_native(
            model.with_parameters(rates),
            draw_starts(model, (), cells + TRUTH_CELLS, rng),
            np.union1d(asked, [end_time]),
            seed=derive_seed(seed, "cells", repeat),
            threads=threads,
        )
        others = population[cells:, : len(asked)]
        truths = {"mean": others.mean(axis=0), "sd": others.std(axis=0, ddof=1)}
        problem = Problem(
            model=blind,
            observed=tuple(range(len(model.species))),
            values=population[:cells, -1].astype(float),
            marginals=None,
            cells=cells,
            start_time=0.0,
            end_time=end_time,
            times=asked,
            start="auto",
            samples=SAMPLES,
            seed=derive_seed(seed, "inference", repeat),
            threads=threads,
        )
        exact = method(problem, silent)
        draws = parameter_draws(model, relative_sd, None, problem.seed)
        if draws and method is infer_joint:
            uncertain = method(with_held_rates(problem, draws), silent)
        else:
            uncertain = widen(method, problem, exact, draws)
        for kind, estimate in (("exact", exact), ("uncertain", uncertain)):
            for name, ends in (("mean", estimate.mean_interval), ("sd", estimate.sd_interval)):
                for t, s in np.ndindex(ends.shape[:2]):
                    labels = (repeat, asked[t], model.species_ids[s], name, kind)
                    rows.append((*labels, truths[name][t, s], *ends[t, s]))
    columns = ["repeat", "time", "species", "statistic", "rates", "truth", "low", "high"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(held=table["truth"].between(table["low"], table["high"]))
