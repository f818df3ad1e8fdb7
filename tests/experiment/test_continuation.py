"""A simulation that goes on from another's table: new random numbers, and the same cells."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from genebsde import InputError, read_snapshot, simulate
from simulation_cases import assert_follows, network

BIRTH = network("X = 0; k = 10; K = 1; => X; k * K")
CELLS = 5000


def as_file(table, folder):
    table.to_csv(folder / "cells.csv", index=False)
    return folder / "cells.csv"


FORMS = {
    "frame": lambda table, folder: table,
    "array": lambda table, folder: table[["X"]].to_numpy(),
    "snapshot": lambda table, folder: read_snapshot(table, BIRTH),
    "file": as_file,
}


def test_a_plain_run_gives_the_cells_of_the_first_release():
    assert simulate(BIRTH, [10], 6).X.tolist() == [85, 111, 98, 92, 103, 81]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("clock_runs_on", [False, True])
def test_every_leg_has_its_own_noise(form, clock_runs_on, tmp_path):
    table = simulate(BIRTH, [1], CELLS)
    for leg in range(1, 4):
        start = leg * clock_runs_on
        starts = FORMS[form](table, tmp_path)
        table = simulate(BIRTH, [start + 1], start_from=starts, start_time=start)
        assert_follows(table.X.to_numpy(), stats.poisson(10 * (leg + 1)))


def test_the_instrument_has_new_noise_too():
    first = simulate(BIRTH, [0], CELLS, noise_sd={"X": 1})
    second = simulate(BIRTH, [0], start_from=first, noise_sd={"X": 1})
    assert abs(np.corrcoef(first.X_measured, second.X_measured)[0, 1]) < 4 / np.sqrt(CELLS)


def test_one_cell_whose_table_seldom_changes_does_not_get_stuck():
    table, counts = simulate(BIRTH, [0], 1), [0]
    for _ in range(200):
        table = simulate(BIRTH, [0.07], start_from=table)
        counts.append(table.X[0])
    assert_follows(np.diff(counts), stats.poisson(0.7))


def test_a_file_that_can_come_round_again_is_pointed_out(tmp_path, recwarn):
    path = as_file(simulate(BIRTH, [1], 30), tmp_path)
    simulate(BIRTH, [1], start_from=path)
    simulate(BIRTH, [1], start_from=path, start_time=1)
    assert not recwarn
    with pytest.warns(UserWarning, match="Only 0 of the cells changed.*--start-time or --seed"):
        simulate(BIRTH, [1], start_from=path, set={"k": 0})


def test_a_continued_run_depends_on_the_seed_and_not_on_the_tables_form(tmp_path):
    table = simulate(BIRTH, [1], start_from=simulate(BIRTH, [1], 50))
    first, *others = (simulate(BIRTH, [1], start_from=f(table, tmp_path)) for f in FORMS.values())
    assert all(first.equals(other) for other in others)
    assert not first.equals(simulate(BIRTH, [1], start_from=table, seed=1))


@pytest.mark.parametrize("form", ["frame", "file"])
def test_a_continued_cell_keeps_its_own_rate(form, tmp_path, recwarn):
    first = simulate(BIRTH, [1], CELLS, vary={"k": 0.5})
    second = simulate(
        BIRTH, [1], 2 * CELLS, start_from=FORMS[form](first, tmp_path), vary={"k": 0.5}
    )
    assert np.allclose(second.k, np.tile(first.k, 2), rtol=1e-12)
    squares = (second.X - np.tile(first.X, 2) - second.k) ** 2 / second.k
    assert abs(squares.mean() - 1) < 4 * squares.sem()
    assert not recwarn


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("frame", {}, "column k of the DataFrame is not used.*--vary k=CV"),
        ("file", {}, "column k of .*cells.csv is not used"),
        ("array", {"vary": {"k": 0.5}}, "No column for k .* a new value"),
        ("frame", {"vary": {"k": 0.5}, "set": {"k": 20}}, "keeps its k .* around 20"),
        ("frame", {"vary": {"k": 0.1}}, "keeps its k .* CV of 0.1"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_the_user_is_told_what_becomes_of_the_rates(form, options, message, tmp_path):
    starts = FORMS[form](simulate(BIRTH, [1], 200, vary={"k": 0.5}), tmp_path)
    with pytest.warns(UserWarning, match=message):
        simulate(BIRTH, [1], start_from=starts, **options)


def test_a_negative_rate_in_the_table_is_refused():
    with pytest.raises(InputError, match="starts k at -2"):
        simulate(BIRTH, [1], start_from=pd.DataFrame({"X": [1, 2], "k": [1, -2]}), vary={"k": 1})


def test_one_rates_column_is_never_taken_for_another():
    with pytest.raises(InputError, match="no column for K, but has 'k'"):
        simulate(BIRTH, [1], start_from=pd.DataFrame({"X": [1, 2], "k": [1, 2]}), vary={"K": 1})
