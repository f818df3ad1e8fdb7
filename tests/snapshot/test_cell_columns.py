"""Labelled conditions, numbers for each cell, and cells that are seen again."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from fcs_cases import fcs
from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot
from genebsde.steps.analyses.stored import load_snapshot, save_snapshot

HOW = {"time_column": "t", "condition": "arm", "per_cell": {"V": "area"}, "cell_column": "id"}


@pytest.fixture
def cells():
    """Twelve cells in each of two arms, numbered alike in both, and seen twice."""
    rng = np.random.default_rng(0)
    levels = [["1.10", "1.1"], [0, 5], [f"c{n}" for n in range(12)]]
    frame = pd.MultiIndex.from_product(levels, names=["arm", "t", "id"]).to_frame(index=False)
    gfp = rng.poisson(20, 48) + 500 * (frame.arm == "1.1")
    return frame.assign(area=rng.uniform(1, 2, 48).round(3), GFP=gfp)


def as_sheet(cells, by, folder):
    rows = []
    for at, (labels, part) in enumerate(cells.groupby(by, sort=False)):
        part.drop(columns=by).to_csv(folder / f"{at}.csv", index=False)
        rows.append([f"{at}.csv", *labels])
    pd.DataFrame(rows, columns=["file", *by]).to_csv(folder / "sheet.csv", index=False)
    return folder / "sheet.csv"


@pytest.mark.parametrize("by", [None, ["arm"], ["arm", "t"]])
def test_a_table_and_sample_sheets_agree(by, cells, model, tmp_path):
    source = as_sheet(cells, by, tmp_path) if by else cells
    snapshot = read_snapshot(source, model, file_column=by and "file", **HOW)
    assert (snapshot.condition_column, snapshot.condition_names) == ("arm", ("1.10", "1.1"))
    assert snapshot.conditions.tolist() == [0] * 24 + [1] * 24
    assert snapshot.per_cell_names == ("V",)
    np.testing.assert_array_equal(snapshot.per_cell, cells[["area"]])
    np.testing.assert_array_equal(snapshot.values, cells[["GFP"]])
    assert snapshot.tracks.tolist() == [*range(12)] * 2 + [*range(12, 24)] * 2
    assert [snapshot.track_names[track] for track in snapshot.tracks] == list(cells.id)
    assert snapshot.warnings == ()
    unaware = read_snapshot(source, model, file_column=by and "file", **HOW | {"cell_column": None})
    assert ["--cell-column id" in notice.message for notice in unaware.warnings] == [True]


def test_the_fields_are_stored_and_survive_a_second_matching(cells, model, tmp_path):
    snapshot = read_snapshot(read_snapshot(cells, **HOW), model)
    assert (snapshot.species, snapshot.tracks.max()) == (("gene2",), 23)
    save_snapshot(tmp_path / "cells.npz", snapshot)
    stored = load_snapshot(tmp_path / "cells.npz")
    for field in fields(snapshot):
        np.testing.assert_equal(getattr(stored, field.name), getattr(snapshot, field.name))


@pytest.mark.parametrize(
    "change", [{"area": 1.0}, {"arm": ["a"] * 24 + ["b"] * 24}, {"id": range(48)}]
)
def test_the_checksum_of_a_frame_follows_them(change, cells, model):
    first, second = (read_snapshot(c, model, **HOW) for c in (cells, cells.assign(**change)))
    assert first.checksum != second.checksum


def test_a_cell_without_its_number_is_dropped(cells, model):
    cells.loc[3, "area"] = np.nan
    snapshot = read_snapshot(cells, model, **HOW)
    np.testing.assert_array_equal(snapshot.per_cell, cells.dropna()[["area"]])
    assert len(snapshot.tracks) == len(snapshot.conditions) == snapshot.cells == 47
    assert "missing value in 'area' (row 3)" in snapshot.warnings[0].message


def test_numbers_come_from_channels_and_from_the_sheet(read, tmp_path):
    (tmp_path / "a.fcs").write_bytes(fcs([[3, 5], [4, 6]], (16, 16), keywords={"$P2N": "GFP"}))
    per_cell = {"V": "FL1", "capture.gene2": "depth"}
    snapshot = read("file,depth\na.fcs,0.5\n", file_column="file", per_cell=per_cell)
    assert snapshot.per_cell.tolist() == [[3, 0.5], [4, 0.5]]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("id", "c1", "'c1' is seen twice at time 0 .* row 1 and in row 3"),
        ("id", None, "no label in row 3"),
        ("arm", None, "no condition in row 3"),
        ("area", np.inf, "row 3: column 'area' .* not a finite number"),
    ],
)
def test_faulty_rows(column, value, message, cells, model):
    cells.loc[3, column] = value
    with pytest.raises(InputError, match=message):
        read_snapshot(cells, model, **HOW)


@pytest.mark.parametrize(
    ("labels", "recur"),
    [
        ([*range(12), *range(11, -1, -1)] * 2, True),
        (range(48), False),
        ([*range(24)] * 2, False),
        ([0, 1, 2] * 16, False),
    ],
)
def test_only_labels_that_recur_in_time_are_pointed_out(labels, recur, cells, model):
    snapshot = read_snapshot(cells.assign(id=labels), model, time_column="t", condition="arm")
    assert any("--cell-column" in notice.message for notice in snapshot.warnings) == recur


@pytest.mark.parametrize("tracked", [True, False])
def test_where_cells_are_lost_tracks_are_told_from_numbers_given_afresh(tracked, model):
    rng = np.random.default_rng(0)
    rates = rng.gamma(4, 25, (3, 200))
    frames = [
        pd.DataFrame({"t": t, "id": range(200), "GFP": rng.poisson(rates[0 if tracked else t])})
        for t in range(3)
    ]
    cells = pd.concat(frame[: 200 - 60 * t] for t, frame in enumerate(frames))
    assert len(read_snapshot(cells, model, time_column="t").warnings) == tracked


@pytest.mark.parametrize("by", [None, "t"])
@pytest.mark.parametrize("tracked", [True, False])
def test_labels_that_recur_with_related_values_are_tracks(tracked, by, model, tmp_path):
    rng = np.random.default_rng(0)
    rates, frames = rng.gamma(4, 25, (3, 200)), []
    for t in range(3):
        frame = pd.DataFrame(
            {"t": t, "id": range(200), "GFP": rng.poisson(rates[t * (not tracked)])}
        )
        frames.append(frame.sample(frac=1, random_state=t))
        frames[-1].insert(0, "row", range(200))
    cells = pd.concat(frames)
    source = as_sheet(cells, [by], tmp_path) if by else cells
    how = {"time_column": "t", "file_column": by and "file"}
    found, told = (read_snapshot(source, model, cell_column=c, **how) for c in (None, "id"))
    np.testing.assert_equal(found.tracks, told.tracks if tracked else None)
    assert found.track_names == (told.track_names if tracked else ())
