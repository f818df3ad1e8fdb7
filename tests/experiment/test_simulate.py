"""`genebsde.simulate`: its table, its starts and its refusals."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from genebsde import InputError, load_model, read_snapshot, simulate
from genebsde.api.simulate import ModelNote
from sbml_cases import exported, saved
from simulation_cases import assert_follows, network

TWO_GENES = {"genes": ["A", "B"], "nu": [2, 1], "rho": [0.1, 0.1], "A": [[0, 0], [0, 0]]}
STARTED = {**TWO_GENES, "start": [3, 4]}


def test_the_table_has_a_row_for_each_cell_and_time():
    table = simulate(STARTED, [5, 0, 2.5, 5], 2)
    assert list(table) == ["cell", "time", "A", "B"]
    assert table.cell.tolist() == [0, 0, 0, 1, 1, 1]
    assert table.time.tolist() == [0, 2.5, 5] * 2
    assert table.loc[table.time == 0, ["A", "B"]].to_numpy().tolist() == [[3, 4]] * 2
    assert table.equals(simulate(STARTED, [0, 2.5, 5], 2))
    assert read_snapshot(table, STARTED, where={"time": 5}).cells == 2


@pytest.mark.parametrize("engine", ["native", "gillespy2"])
def test_settings_reach_either_engine(engine):
    table = simulate(STARTED, 10, 5000, set={"nu_1": 6, "A": 0}, engine=engine)
    assert_follows(table.A.to_numpy(), stats.poisson(30 * (1 - np.exp(-1))))


def test_rules_follow_the_species_the_clock_and_the_events():
    model = network("X = 0; k = 1; => X; 5; y := k * X + time; z := 4; at time >= 2: k = 10")
    table = simulate(model, [1, 3], 50)
    assert (table.y == np.where(table.time < 2, 1, 10) * table.X + table.time).all()
    assert (table.z == 4).all()


def test_a_rule_without_a_value_is_pointed_out():
    with pytest.warns(UserWarning, match="share has no finite value in 3 of 6 rows"):
        simulate(network("X = 0; => X; 100; share := X / X"), [0, 1], 3)


def test_a_species_named_cell_keeps_its_column():
    with pytest.warns(UserWarning, match="named 'cell_'"):
        table = simulate({**STARTED, "genes": ["cell", "B"]}, [0], 2)
    assert table.to_dict("list") == {"cell_": [0, 1], "time": [0, 0], "cell": [3, 3], "B": [4, 4]}


def test_starts_from_a_file_an_array_and_a_frame_agree(tmp_path):
    (tmp_path / "starts.csv").write_text("b;note;a\n20;x;1\n30;y;2\n", encoding="utf-16")
    array = np.array([[1, 20], [2, 30]])
    sources = (tmp_path / "starts.csv", array, pd.DataFrame(array, columns=["A", "B"]))
    first, *others = (simulate(TWO_GENES, [0, 4], start_from=source) for source in sources)
    assert (first.loc[first.time == 0, ["A", "B"]] == array).all(axis=None)
    assert all(first.equals(other) for other in others)


def test_a_species_without_a_column_starts_at_the_models_value():
    with pytest.warns(UserWarning, match="A = 3"):
        table = simulate(STARTED, [0], start_from={"B": [7, 8]})
    assert table[["A", "B"]].to_numpy().tolist() == [[3, 7], [3, 8]]


def test_rows_are_used_evenly_whatever_the_number_of_cells():
    rows = {"A": np.arange(1000), "B": 2 * np.arange(1000)}
    more = simulate(TWO_GENES, [0], 2300, start_from=rows)
    assert (more.A[:2000] == np.arange(2000) % 1000).all() and (2 * more.A == more.B).all()
    assert set(more.A.value_counts()) == {2, 3}
    fewer = simulate(TWO_GENES, [0], 200, start_from=rows).A
    assert fewer.is_unique and abs(fewer.mean() - 499.5) < 4 * 289 / np.sqrt(200)


def test_memory_is_the_size_of_the_table():
    simulate(STARTED, [1], 1)
    tracemalloc.start()
    table = simulate(STARTED, np.linspace(0, 1, 50), 10_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * table.memory_usage().sum()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": []}, "one or more finite times"),
        ({"at": [np.nan]}, "finite times"),
        ({"at": "0,5"}, "must be numbers"),
        ({"at": [-1, 2]}, "time -1, before the start at 0"),
        ({"cells": None}, "--cells"),
        ({"cells": 0}, "--cells"),
        ({"cells": 2.5}, "--cells"),
        ({"cells": 10**15}, "GB of memory"),
        ({"seed": 1.5}, "seed"),
        ({"engine": "copasi"}, "native, poisson, hybrid or gillespy2"),
        ({"engine": "gillespy2", "start_from": [[1, 2]]}, "--engine native"),
        ({"model": TWO_GENES}, "A has no initial value"),
        ({"model": TWO_GENES, "start_from": {"A": [1]}}, "B has no initial value"),
        ({"start_from": {"A": [1, 2.5], "B": [1, 1]}}, r"starts A at 2\.5"),
        ({"start_from": {"A": [1, 2], "B": [1, -1]}}, "starts B at -1"),
        ({"start_from": {"A": ([0, 1, 2], [5, 5])}}, "histograms"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"model": STARTED, "at": [1], "cells": 2, **arguments})


def test_the_notes_on_a_file_are_warnings_once(tmp_path, recwarn):
    path = saved(tmp_path, exported("J: X => ; X; X = 2.4"))
    simulate(load_model(path), [1], 1)
    assert not recwarn
    with pytest.warns(ModelNote, match="X from 2.4 to 2"):
        simulate(path, [1], 1)


@pytest.mark.parametrize(("base", "highest"), [(2, 29), (10, 9)])
def test_a_logarithm_is_whole_at_the_powers_of_its_base(base, highest):
    model = network(
        f"species X = 1, Y = 0; whole := floor(log({base}, X));"
        f"at time >= 1: Y = floor(log({base}, X)) + ceil(log({base}, X))"
    )
    powers = np.arange(2, highest + 1)
    counts = np.append(base**powers, base**powers - 1)
    table = simulate(model, [1], start_from=pd.DataFrame({"X": counts, "Y": 0}))
    assert table.whole.tolist() == [*powers, *(powers - 1)]
    assert table.Y.tolist() == [*(2 * powers), *(2 * powers - 1)]
