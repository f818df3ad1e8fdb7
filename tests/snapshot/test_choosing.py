"""Which columns and rows are read."""

from dataclasses import replace

import numpy as np
import pytest

from genebsde import read_snapshot
from genebsde.errors import InputError
from genebsde.model.network import Species
from table_cases import csv, lines


@pytest.mark.parametrize("value", [200, 200.0, "200", "200.0", "2e2"])
def test_where_compares_numbers_as_numbers(value, frame, read):
    text = csv(frame.assign(time=[20.0, 200.0] * 30), sep=";", decimal=",")
    snapshot = read(text, where={"Time": value})
    np.testing.assert_array_equal(snapshot.values, frame[1::2])
    assert snapshot.warnings == ()


def test_where_ignores_faults_in_other_rows_and_counts_blank_labels(read):
    snapshot = read("drug,GFP\nnone,x\nDox,1\nDox ,2\n,3\nnone,4\n", where={"drug": "dox"})
    assert snapshot.values.tolist() == [[1], [2]]
    assert "row 5" in snapshot.warnings[0].message


@pytest.mark.parametrize(
    ("where", "message"),
    [({"time": 7}, "one of: 1, 2"), ({"tme": 1}, "Did you mean 'time'"), ({"drug": "a"}, "merged")],
)
def test_where_refusals(where, message, read):
    with pytest.raises(InputError, match=message):
        read("time,drug,GFP\n1,a,5\n1,,6\n2,,7\n", where=where)


def test_columns_by_hand(frame, read):
    text = lines(frame, "a,a,gnee2,total", "{0},{1},0,0")
    assert read(text, columns={"gene1": "#1", "gene2": "none"}).species == ("gene1",)
    assert read(text, columns={"GFP": "#2"}).values[:, 0].tolist() == frame.gene2.tolist()
    for columns, message in [
        ({"gene1": "totl"}, "Did you mean 'total'"),
        ({"gene": "a"}, "not a species"),
        ({"total": "total"}, "assignment rule"),
        ({"gene1": "total", "gene2": "total"}, "both"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, columns=columns)


def test_species_that_differ_in_case_keep_their_own_columns(model, read):
    pair = replace(model, species=(Species("a", "", 0), Species("A", "", 0)))
    assert read("A,x\n1,2\n", pair).species == ("A",)
    assert read("A,a\n1,2\n", pair).values.tolist() == [[2, 1]]


def test_files_without_a_header(frame, model, read):
    snapshot = read("# made today, by us\n" + csv(frame, header=False, sep=" "), columns={"GFP": 2})
    assert snapshot.values[:, 0].tolist() == frame.gene2.tolist()
    single = replace(model, species=model.species[:1])
    assert read("5\n6\n", single).values.tolist() == [[5], [6]]
    with pytest.raises(InputError, match="numbered from 0"):
        read("0\n5\n6\n", single)


def test_without_a_model_every_column_of_numbers_is_read(frame, read):
    assert read(frame.assign(note="x").to_csv(), None).species == ("gene1", "gene2")


def test_a_unit_does_not_hide_a_near_match(read):
    with pytest.raises(InputError, match=r"Did you mean 'GFP \(a.u.\)'"):
        read("gene1,GFP (a.u.)\n84,147\n", columns={"GFP": "GPF"})


def test_a_measured_column_beside_the_true_counts_is_not_passed_over_in_silence():
    model, cells = "X = 0\n=> X; 1\n", {"X": [4, 6, 5], "X_measured": [2, 3, 1]}
    (notice,) = read_snapshot(cells, model).warnings
    assert "--column X=X_measured" in notice.message
    chosen = read_snapshot(cells, model, columns={"X": "X_measured"})
    assert not chosen.warnings and chosen.values[:, 0].tolist() == [2, 3, 1]
