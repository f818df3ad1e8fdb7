"""Real colonies: one day's tracks are learnt from, and the other day's last frame is rewound.

The films are those of Yamauchi et al. (2022), doi:10.7554/eLife.72299. The rows of the dimmest and
the brightest tenth have the `dose` of `TENTHS`, and those of all the cells have none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd

from genebsde.arrays import Floats
from studies.case import JOINT, Answer, Case, Cells, Place, Truth, When

SPECIES, END, FRAMES_AN_HOUR = "RFP", 6.0, 20
LEARNT, SCORED = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, END), (3.0, 4.0, 5.0)
"""In hours of the film."""
TENTHS = {"dimmest": 1.0, "brightest": 10.0}
REGRESSION_DRAWS = 200

FREE = (None, None)
FITTED = {"k": FREE, "trend": FREE, "level": (1, 20), "turnover": (0.2, 3), "noise_cv.RFP": FREE}
"""The bounds keep the hidden activity from becoming costly to simulate."""
OF_CONCENTRATION = {
    "scale": {SPECIES: 0.25},
    "noise_cv": {SPECIES: 0.03},
    "fit": FITTED | {"g": FREE},
}
OF_TOTAL = {"scale": {SPECIES: 100}, "noise_cv": {SPECIES: 0.1}, "fit": FITTED}
DIVIDING = {"division": {"time": 1.03, "cv": 0.27}, "copied": "activity", "size": "V"}


def colony_case(
    days: str,
    seed: int,
    measurements: Path,
    model: Path,
    samples: int,
    total: bool = False,
) -> Case:
    """`days` is "LEARNT-REWOUND". If they are one, its odd colonies are held out."""
    first, second = days.split("-")
    learnt, rewound = (read_tracks(measurements, day, total) for day in (first, second))
    if first == second:
        learnt, rewound = learnt[learnt["colony"] % 2 == 0], rewound[rewound["colony"] % 2 == 1]
    measured = [SPECIES, "area"] if total else [SPECIES]
    last = _at(rewound, END)[measured]
    ranks = last[SPECIES].rank(method="first", pct=True)
    tenth = np.select([ranks <= 0.1, ranks > 0.9], [*TENTHS], "middle")

    def by_tenth(cells: Floats, rows: Any, time: float) -> dict[When, pd.DataFrame]:
        """`rows` are those of the last frame whose ancestors the `cells` are."""
        parts = {None: cells} | {dose: cells[tenth[rows] == n] for n, dose in TENTHS.items()}
        return {(dose, time): pd.DataFrame({SPECIES: part}) for dose, part in parts.items()}

    def answered(pasts: Mapping[float, Floats]) -> Answer:
        """From draws of each cell's past, in shape (cells, draws)."""
        cells: dict[When, pd.DataFrame] = {}
        each: dict[Place, pd.DataFrame] = {}
        for time, draws in pasts.items():
            cells |= by_tenth(draws.ravel(), np.indices(draws.shape)[0].ravel(), time)
            each[None, time, SPECIES] = pd.DataFrame({"mean": draws.mean(axis=1)})
        return Answer(cells, pasts=each)

    def true_cells() -> Cells:
        return answered({t: _at(rewound, t)[[SPECIES]].to_numpy() for t in SCORED}).cells

    def beside(results: Sequence[Any], answer: Answer) -> dict[str, Answer]:
        cells: dict[When, pd.DataFrame] = {}
        for time, paths in results[-1].samples.merge(results[-1].sample_rows).groupby("time"):
            cells |= by_tenth(paths[SPECIES].to_numpy(), paths["row"].to_numpy(), time)
        columns = dict(answer.columns)
        for row in results[-1].groups.to_dict("records"):
            if row["group"] in TENTHS:
                figures = {key: row[key] for key in ("mean", "mean_low", "mean_high", "determined")}
                columns[TENTHS[row["group"]], row["time"], row["species"]] = figures
        everyone = {t: np.tile(_at(rewound, t)[SPECIES], (len(last), 1)) for t in SCORED}
        return {
            JOINT: replace(answer, cells=cells, columns=columns),
            "regression": answered({t: regressed(learnt, last, t) for t in SCORED}),
            "no_change": answered(dict.fromkeys(SCORED, last[[SPECIES]].to_numpy())),
            "population": answered(everyone),
        }

    shared = {"model": model, "seed": seed, "samples": samples, "start": "steady"}
    shared |= {"per_cell": {"V": "area"}} if total else {}
    tracks = learnt[["cell", "time", *measured]]
    learning = {"snapshot": tracks, "time_column": "time", "cell_column": "cell"}
    learning |= OF_TOTAL | DIVIDING if total else OF_CONCENTRATION
    rewinding = {"snapshot": last.assign(tenth=tenth), "time": END, "at": SCORED, "group": "tenth"}
    return Case(
        shared | rewinding,
        lambda: Truth(true_cells(), tracked=True, real=True),
        {"held_out": False, "days": f"{first} to {second}"},
        earlier=[shared | learning],
        beside=beside,
        shown=True,
    )


def read_tracks(archive: Path, day: str, total: bool) -> pd.DataFrame:
    """A row for each cell of the last frame and each time, with the values of its ancestor then."""
    with ZipFile(archive) as files:
        names = sorted(name for name in files.namelist() if name.startswith(f"{day}/"))
        films = [np.loadtxt(files.read(name).splitlines(), delimiter=",") for name in names]
    tracks = pd.concat(
        [_traced_back(film, total).assign(colony=number) for number, film in enumerate(films)]
    )
    tracks["cell"] = tracks.groupby(["colony", "cell"]).ngroup()
    return tracks.sort_values(["time", "cell"], ignore_index=True)


def _traced_back(film: Floats, total: bool) -> pd.DataFrame:
    """Cells whose line breaks off, or skips a frame, are left out."""
    area, brightness, _, _, frame, _, before, background = film.T
    frames = np.arange(round(END * FRAMES_AN_HOUR), 0, -1)
    lines = [np.flatnonzero(frame == frames[0])]
    for _ in frames[1:]:
        lines.append(np.where(lines[-1] < 0, -1, before[lines[-1]].astype(int) - 1))
    rows = np.array(lines)
    rows = rows[:, ((rows >= 0) & (frame[rows] == frames[:, None])).all(axis=0)]
    rows = rows[np.isin(frames, np.rint(FRAMES_AN_HOUR * np.array(LEARNT)))]
    values = (brightness - background) * (area if total else 1)
    columns = {"cell": np.indices(rows.shape)[1], "time": frame[rows] / FRAMES_AN_HOUR}
    columns |= {SPECIES: values[rows], "area": area[rows]}
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def regressed(tracks: pd.DataFrame, last: pd.DataFrame, time: float) -> Floats:
    """Shape (cells, draws): least squares on the columns of `last`, plus the residuals."""
    known, asked = (np.c_[np.ones(len(t)), t[last.columns]] for t in (_at(tracks, END), last))
    earlier = _at(tracks, time)[SPECIES].to_numpy()
    slopes = np.linalg.lstsq(known, earlier)[0]
    levels = (np.arange(REGRESSION_DRAWS) + 0.5) / REGRESSION_DRAWS
    residuals = np.quantile(earlier - known @ slopes, levels)
    return np.asarray((asked @ slopes)[:, None] + residuals - residuals.mean())


def _at(tracks: pd.DataFrame, time: float) -> pd.DataFrame:
    return tracks[tracks["time"] == time].reset_index(drop=True)
