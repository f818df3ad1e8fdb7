"""One fold's scores, with a row for each dose, species, time and method."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde.errors import GenebsdeError
from genebsde.steps.case_studies.answers import (
    FLOOR,
    INTERPOLATION,
    JOINT,
    MEASURED,
    NO_CHANGE,
    SCALING,
    cell_scores,
    from_cells,
    population_scores,
    sampling_floor,
)
from genebsde.steps.case_studies.held_out.fold import Fold
from genebsde.steps.case_studies.held_out.transport import transport_scores
from genebsde.tabular import write_csv

Rows = Iterator[dict[str, Any]]


def score(scores: Path, **sources: Any) -> None:
    """`sources` are the fields of a `Fold`."""
    fold = Fold(**sources)
    rows = list(_of_scan(fold) if "each" in fold.protocol.get("calibrate", {}) else _of_fit(fold))
    if "reported" in fold.protocol:
        rows += transport_scores(fold)
    write_csv(scores, pd.DataFrame(rows).assign(fold=fold.fold))


def _of_fit(fold: Fold) -> Rows:
    is_tracked = fold.protocol["data"] == "egfp"
    for species, case in fold.comparisons():
        place = {"dose": case.dose, "species": species, "time": case.time}
        for answer in (from_cells(MEASURED, case.truth), *case.answers):
            row = place | population_scores(answer, case.truth) | {"determined": answer.determined}
            if is_tracked and answer.method in (JOINT, SCALING, NO_CHANGE):
                row |= cell_scores(answer, case.truth)
            yield row
        floor = sampling_floor(case.truth, fold.protocol["seed"])
        yield place | {"method": FLOOR, "wasserstein_sd": floor}


def _of_scan(fold: Fold) -> Rows:
    """Each gene stands as a species. The means are in measured counts."""
    folder, truth = fold.calibration[0], pd.read_csv(fold.truth)
    genes = pd.read_csv(folder / "genes.csv")
    if len(failed := genes[genes["status"] != "fitted"]):
        # To score the rest would flatter the method.
        raise GenebsdeError(f"{len(failed)} genes were not fitted. See {folder / 'genes.csv'}.")
    summary = pd.read_csv(folder / "summary.csv", index_col=["gene", "time", "species"])
    for left in pd.read_csv(folder / "left_out.csv").to_dict("records"):
        gene, time = left["gene"], left["time"]
        real = truth[truth["time"] == time][gene].to_numpy(float)
        place, own = {"species": gene, "time": time}, summary.loc[gene, time, left["species"]]
        low, high = left["mean_low"], left["mean_high"]
        yield place | population_scores(from_cells(MEASURED, real), real)
        yield place | {
            "method": JOINT,
            "wasserstein_sd": left["distance"],
            "mean": own["mean"] * fold.protocol["calibrate"]["capture"][left["species"]],
            "mean_low": low,
            "mean_high": high,
            "mean_held": "yes" if low <= real.mean() <= high else "no",
            "determined": own["determined"],
        }
        yield place | {"method": INTERPOLATION, "wasserstein_sd": left["interpolation"]}
        if real.any():
            floor = sampling_floor(real, fold.protocol["seed"])
            yield place | {"method": FLOOR, "wasserstein_sd": floor}
