"""Sets one fold's answers beside the cells that were held out."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.inference.calibration import read_calibration
from genebsde.steps.case_studies.answers import (
    INTERPOLATION,
    JOINT,
    MODEL_ALONE,
    NO_CHANGE,
    PUBLISHED,
    SCALING,
    Comparison,
    from_cells,
    from_result,
)
from genebsde.steps.case_studies.held_out.baselines import (
    between_doses,
    interpolated,
    predicted,
    scaled,
)

LABELS = ["time", "dose", "block", "replicate"]
"""Any other column is a species."""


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
        """For each dose, species and scored time."""
        truth, training = pd.read_csv(self.truth), pd.read_csv(self.training)
        by_dose = "dose" in truth and not self.rewound
        for dose in sorted(set(truth["dose"])) if by_dose else [None]:
            yield from self._at_dose(dose, _with_dose(truth, dose), training)

    def _at_dose(
        self, dose: float | None, truth: pd.DataFrame, training: pd.DataFrame
    ) -> Iterator[tuple[str, Comparison]]:
        """The baselines start from the next snapshot after a time, or else from the last."""
        given = pd.read_csv(self.snapshot) if self.rewound else _with_dose(training, dose)
        values = read_calibration(self.calibration[0]).values if self.calibration else {}
        rng = np.random.default_rng(self.protocol["seed"])
        forecasts = self._forecasts(dose, sorted({*truth["time"], *given["time"]}))
        result = (self.rewound or self.calibration)[0]
        for species in truth.columns.drop(LABELS, errors="ignore"):
            seen = _by("time", given, species)
            ahead = {name: _by("time", cells, species) for name, cells in forecasts.items()}
            offset, noise = (values.get(Quantity.of(k, species), 0) for k in ("offset", "noise_sd"))
            for time, real in _by("time", truth, species).items():
                end = min((t for t in seen if t > time), default=max(seen, default=time))
                simple: dict[str, Floats | None] = {
                    name: snapshots[time] for name, snapshots in ahead.items()
                }
                if seen and (curve := ahead.get(MODEL_ALONE)):
                    means = curve[end].mean(), curve[time].mean()
                    simple[SCALING] = scaled(seen[end], *means, offset)
                simple[INTERPOLATION] = _between(training, species, time, dose)
                simple[NO_CHANGE] = seen.get(end)
                joint = from_result(JOINT, result, species, time, dose, bool(self.rewound))
                joint = replace(joint, population=_noisy(np.asarray(joint.population), noise, rng))
                others = [from_cells(m, cells) for m, cells in simple.items() if cells is not None]
                yield species, Comparison(end, time, real, [joint, *others], dose)

    def _forecasts(self, dose: float | None, times: list[float]) -> dict[str, pd.DataFrame]:
        if not self.calibration:
            return {}
        fitted, seed = self.calibration[0], self.protocol["seed"]
        # Without a rewinding, a fold's values are only first guesses.
        own = self.protocol["folds"][self.fold].get("set", {}) if self.rewound else {}
        own = own if dose is None else {"dose": dose}
        engine = json.loads((fitted / "diagnostics.json").read_bytes())["fit"]["engine"]["name"]
        start = self.protocol["calibrate"].get("start", "initial")
        alone = predicted(self.model, times, calibration=fitted, set=own, engine=engine, seed=seed)
        if not self.published:
            return {MODEL_ALONE: alone}
        published = predicted(self.published[0], times, start=start, seed=seed)
        return {MODEL_ALONE: alone, PUBLISHED: published}


def _between(
    training: pd.DataFrame, species: str, time: float, dose: float | None
) -> Floats | None:
    if "block" in training:
        return None  # Other series were treated otherwise, so nothing lies between their snapshots.
    if dose is not None and dose not in set(training["dose"]):
        return between_doses(_by("dose", training[training["time"] == time], species), dose)
    return interpolated(_by("time", _with_dose(training, dose), species), time)


def _noisy(cells: Floats, sd: float, rng: np.random.Generator) -> Floats:
    """An answer is free of the instrument's noise, which the held-out cells have."""
    return cells + sd * rng.standard_normal(len(cells))


def _with_dose(cells: pd.DataFrame, dose: float | None) -> pd.DataFrame:
    return cells if dose is None else cells[cells["dose"] == dose]


def _by(label: str, cells: pd.DataFrame, species: str) -> dict[float, Floats]:
    labels, values = cells[label].to_numpy(float), cells[species].to_numpy(float)
    return {each: values[labels == each] for each in np.unique(labels).tolist()}
