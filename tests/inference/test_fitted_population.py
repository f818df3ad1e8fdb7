"""`simulate` with a calibration, and calibrations that were damaged or edited."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from forecast_cases import DEATH, DOSED, GUESSED, mean_under
from genebsde import InputError, simulate
from genebsde.cli import main
from genebsde.inference.calibration import read_calibration
from inference_cases import quietly

START, START_SD, CELLS = 200, 40, 8000


def true_moments(time, dose=1.0):
    kept, made = np.exp(-DEATH * time), mean_under({0: dose}, time)
    return START * kept + made, np.sqrt(START * kept * (1 - kept) + (START_SD * kept) ** 2 + made)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rng, since = np.random.default_rng(1), np.repeat([0, 1, 3], 1500)
    starts = rng.normal(START, START_SD, len(since)).round().astype(int)
    made = rng.poisson([mean_under({0: 1}, time) for time in since])
    cells = {"time": 10 + since, "X": rng.binomial(starts, np.exp(-DEATH * since)) + made}
    options = {"time_column": "time", "start_time": 10, "fit": ["birth", "death"], "samples": 500}
    return quietly(GUESSED, cells, at=[11], **options).save(tmp_path_factory.mktemp("fit"))


def edited(folder, tmp_path, edit):
    record = json.loads((folder / "calibration.json").read_text())
    edit(record)
    (tmp_path / "calibration.json").write_text(json.dumps(record))
    return tmp_path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dose", [1, 4])
def test_the_fitted_population_has_the_fitted_start_at_the_fitted_time(folder, dose):
    for model in (GUESSED, folder / "fitted.xml"):
        table = simulate(model, [10, 10.5, 16], CELLS, calibration=folder, set={"dose": dose})
        assert [*table] == ["cell", "time", "X"]
        for time, counts in table.groupby("time")["X"]:
            assert (counts.mean(), counts.std()) == pytest.approx(
                true_moments(time - 10, dose), rel=0.06
            )


def test_an_option_of_the_run_wins_over_the_calibration(folder, tmp_path):
    def start(**options):
        return simulate(GUESSED, [10], 2000, calibration=folder, **options)["X"].mean()

    assert (start(start="initial"), start(set={"X": 7}), start(start_from={"X": [9]})) == (0, 7, 9)
    assert start(start="steady") == pytest.approx(mean_under({0: 1}, np.inf), rel=0.04)
    line = f"--calibration {folder} --at 30 --cells 99 --set birth=0 --out {tmp_path / 'cells.csv'}"
    assert main(["simulate", str(folder / "fitted.xml"), *line.split()]) == 0
    assert pd.read_csv(tmp_path / "cells.csv")["X"].mean() < 1


def test_settled_cells_keep_their_variation_and_instrument():
    real = {"start": "steady", "before": {"dose": 0.3}, "vary": {"birth": 0.4}, "scale": {"X": 5}}
    true = simulate(DOSED, [0, 2], 3000, **real)
    cells = {"X": true.loc[true["time"] == 2, "X_measured"]}
    result = quietly(DOSED, cells, 2, [0], fit="birth", samples=500, **real)
    ours = simulate(DOSED, [0, 2], 3000, calibration=result, seed=1)
    figures = [t.groupby("time")["X_measured"].agg(["mean", "std"]) for t in (ours, true)]
    assert figures[0].to_numpy() == pytest.approx(figures[1].to_numpy(), rel=0.08)


def test_the_fitted_model_alone_says_what_it_lacks(folder, tmp_path):
    (renamed := tmp_path / "mine.xml").write_text((folder / "fitted.xml").read_text())
    with pytest.warns(UserWarning, match="lacks the fitted start.*--calibration"):
        simulate(renamed, [1], 5)


def test_format_1_still_opens_and_says_that_it_lacks_the_start(folder, tmp_path):
    def as_format_1(record):
        record["format"] = 1
        del record["start"], record["doubt"], record["units"]
        del record["time_unit"], record["dose_units"]

    former = edited(folder, tmp_path, as_format_1)
    with pytest.raises(InputError, match="lacks the fitted start"):
        simulate(GUESSED, [20], 2000, calibration=former)
    settled = simulate(GUESSED, [0], 2000, calibration=former, start="steady")["X"]
    assert settled.mean() == pytest.approx(mean_under({0: 1}, np.inf), rel=0.04)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.update(uncertainty=[[-1, 0], [0, 1]]), "uncertainty is no covariance"),
        (lambda r: r.update(uncertainty=[[1, 0]]), "uncertainty has too many or too few"),
        (lambda r: r.update(draws=[]), "draws has a value of the wrong type or size"),
        (lambda r: r["draws"][3].__setitem__(0, -1), "draw of .birth. lies outside"),
        (lambda r: r["values"].update(birth=3), "not its estimate"),
        (lambda r: r["values"].update({"scale.X": 0}), "scale.X must be above 0"),
        (lambda r: r["values"].update(dose=float("nan")), "not valid JSON"),
        (lambda r: r.pop("starts"), "starts is missing"),
        (lambda r: r["start"]["law"]["groups"][0].update(share=0.2), "do not add up"),
    ],
)
def test_an_edited_calibration_gets_one_error_that_names_the_place(folder, tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        read_calibration(edited(folder, tmp_path, edit))


def places(value, path=()):
    """Of each part, but for the later items of a long list."""
    parts = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value[:2])
        if isinstance(value, list)
        else ()
    )
    for key, part in parts:
        yield (*path, key)
        yield from places(part, (*path, key))


def test_whatever_stands_anywhere_in_a_calibration_is_used_or_refused(folder, tmp_path):
    record = json.loads((folder / "calibration.json").read_text())
    record["draws"] = record["draws"][:5]
    text, refused = json.dumps(record), 0
    odd = [None, True, "x", "inf", -1, 0, 1e308, 10**400, [], [[]], {}]
    for *path, last in places(record):
        for value in odd:
            part = changed = json.loads(text)
            for key in path:
                part = part[key]
            part[last] = value
            (tmp_path / "calibration.json").write_text(json.dumps(changed))
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)
                    table = simulate(GUESSED, [11], 2, calibration=tmp_path, threads=1)
                assert (table["X"] >= 0).all()
            except InputError:
                refused += 1
    assert 0.5 < refused / (len(odd) * len([*places(record)])) < 1
