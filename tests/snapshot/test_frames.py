import numpy as np
import pandas as pd
import pytest

from genebsde import load_model, simulate
from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot
from genebsde.tabular import write_csv

SOURCES = {
    "frame": lambda f: f,
    "nullable": lambda f: f.convert_dtypes(),
    "text": lambda f: f.astype(str),
    "labelled index": lambda f: f.rename(index="cell {}".format),
    "array": lambda f: f.to_numpy(),
    "lists": lambda f: f.to_numpy().tolist(),
    "records": lambda f: f.to_records(index=False),
    "mapping": lambda f: f.to_dict("list"),
    "read without the model": lambda f: read_snapshot(f.rename(columns={"gene2": "GFP"})),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_sources_in_memory(kind, frame, model):
    snapshot = read_snapshot(SOURCES[kind](frame), model)
    assert snapshot.species == ("gene1", "gene2")
    np.testing.assert_array_equal(snapshot.values, frame)
    np.testing.assert_array_equal(snapshot.rows, np.arange(60))


def test_the_checksum_follows_the_numbers(frame, model):
    checksums = [read_snapshot(s, model).checksum for s in (frame, frame.to_numpy(), frame + 1)]
    assert checksums[0] == checksums[1] != checksums[2]


def test_masked_and_summary_rows_are_dropped(frame, model):
    masked = np.ma.masked_array(frame.to_numpy())
    masked[3, 0] = np.ma.masked
    assert 3 not in read_snapshot(masked, model).rows
    assert read_snapshot(pd.concat([frame, frame.describe()]), model).cells == 60


def test_every_row_of_an_array_is_a_cell(frame, model):
    values = np.vstack([frame, frame.mean()])
    assert read_snapshot(values, model).cells == 61
    assert read_snapshot({"GFP": values[:, 1]}, model).cells == 61


@pytest.mark.parametrize("with_model", [True, False])
def test_the_times_that_simulate_writes_are_never_pooled(with_model, tmp_path):
    model = load_model({"nu": [1, 1], "rho": 0.01, "A": np.eye(2), "start": 5})
    table = simulate(model, [0, 50, 100], 40)
    write_csv(tmp_path / "cells.csv", table)
    for source in (table, tmp_path / "cells.csv"):
        with pytest.raises(InputError, match=r"3 values of 'time'.*--where time=100"):
            read_snapshot(source, model if with_model else None)
        early = read_snapshot(source, model if with_model else None, where={"time": 50})
        expected = table.loc[table.time == 50, ["gene1", "gene2"]]
        np.testing.assert_array_equal(read_snapshot(early, model).values, expected)


def test_where_reaches_the_index(frame, model):
    long = pd.concat({0.1: frame[:20], 0.1 + 0.2: frame[20:]}, names=["time", "cell"])
    assert read_snapshot(long, model, where={"time": 0.3}).cells == 40


def test_an_array_of_some_species_needs_their_columns(frame, model):
    for source in (frame.gene2.to_numpy(), frame.to_numpy().T, np.zeros((2, 2, 2)), None):
        with pytest.raises(InputError, match="shape"):
            read_snapshot(source, model)
    snapshot = read_snapshot(frame.to_numpy(), model, columns={"gene2": 1})
    assert snapshot.values[:, 0].tolist() == frame.gene2.tolist()
