"""Sets one fold's answers beside the cells that were held out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.inference.calibration import read_calibration
from genebsde.steps.case_studies.answers import (
    INTERPOLATION,
    JOINT,
    MEASURED,
    MODEL_ALONE,
    NO_CHANGE,
    PUBLISHED,
    SCALING,
    Comparison,
    cell_scores,
    from_cells,
    from_result,
    population_scores,
    sampling_floor,
)
from genebsde.steps.case_studies.held_out.baselines import interpolated, predicted, scaled
from genebsde.tabular import write_csv

FLOOR = "Sampling floor"
SPECIES = ("protein", "nuc", "cyt")

Snapshots = dict[float, Floats]


@dataclass(frozen=True)
class Fold:
    """Its files and protocol. A list of files is empty where the protocol has no such step."""

    model: Path
    training: Path
    snapshot: Path
    truth: Path
    calibration: list[Path]
    rewound: list[Path]
    published: list[Path]
    protocol: Mapping[str, Any]
    fold: str

    def comparisons(self) -> Iterator[tuple[str, Comparison]]:
        """For each species and scored time. The baselines start from the next snapshot after it."""
        truth, training = pd.read_csv(self.truth), pd.read_csv(self.training)
        given = pd.read_csv(self.snapshot) if self.rewound else training
        values = self._fitted_values()
        forecasts = self._forecasts(values, sorted({*truth["time"], *given["time"]}))
        for species in truth.columns.intersection(SPECIES):
            later = _by_time(given, species)
            # Other series were treated otherwise, so nothing lies between their snapshots.
            neighbours = {} if "block" in training else _by_time(training, species)
            ahead = {name: _by_time(cells, species) for name, cells in forecasts.items()}
            for time, real in _by_time(truth, species).items():
                end = min(t for t in later if t > time)
                simple = {name: snapshots[time] for name, snapshots in ahead.items()}
                if curve := ahead.get(MODEL_ALONE):
                    means = curve[end].mean(), curve[time].mean()
                    simple[SCALING] = scaled(
                        later[end], *means, values.get(Quantity.of("offset", species), 0)
                    )
                if (between := interpolated(neighbours, time)) is not None:
                    simple[INTERPOLATION] = between
                simple[NO_CHANGE] = later[end]
                joint = from_result(JOINT, (self.rewound or self.calibration)[0], species, time)
                answers = [joint, *(from_cells(*item) for item in simple.items())]
                yield species, Comparison(end, time, real, answers)

    def _fitted_values(self) -> dict[Quantity, float]:
        if not self.calibration:
            return {}
        own = self.protocol["folds"][self.fold].get("set", {})
        return {
            **read_calibration(self.calibration[0]).values,
            **{Quantity.parse(n): v for n, v in own.items()},
        }

    def _forecasts(
        self, values: dict[Quantity, float], times: list[float]
    ) -> dict[str, pd.DataFrame]:
        if not self.calibration:
            return {}
        start = self.protocol["calibrate"].get("start", "initial")
        models = [(MODEL_ALONE, self.model, values), *((PUBLISHED, m, {}) for m in self.published)]
        return {
            name: predicted(model, its_values, times, start=start, seed=self.protocol["seed"])
            for name, model, its_values in models
        }


def score(scores: Path, **sources: Any) -> None:
    """Write a row for each species, time and method. `sources` are the fields of a `Fold`."""
    fold, rows = Fold(**sources), []
    is_tracked = fold.protocol["data"] == "egfp"
    for species, case in fold.comparisons():
        place = {"fold": fold.fold, "species": species, "time": case.time}
        for answer in (from_cells(MEASURED, case.truth), *case.answers):
            row = place | population_scores(answer, case.truth) | {"determined": answer.determined}
            if is_tracked and answer.method in (JOINT, SCALING, NO_CHANGE):
                row |= cell_scores(answer, case.truth)
            rows.append(row)
        floor = sampling_floor(case.truth, fold.protocol["seed"])
        rows.append(place | {"method": FLOOR, "wasserstein_sd": floor})
    write_csv(scores, pd.DataFrame(rows))


def _by_time(cells: pd.DataFrame, species: str) -> Snapshots:
    times = cells["time"].to_numpy(float)
    return {time: cells[species].to_numpy(float)[times == time] for time in sorted(set(times))}
