"""Labels that look like numbers or comments."""

import pandas as pd
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot


def table(labels, name="well"):
    return f"{name},GFP\n" + "".join(f"{label},{at}\n" for at, label in enumerate(labels))


@pytest.mark.parametrize(
    "labels",
    [
        ["1E2", "10E1", "1A1"],
        ["1E2", "10E1", "100"],
        ["1.10", "1.1", "1.2"],
        ["007", "07", "7"],
        ["+1", "1", "-1"],
        ["12345678901234567", "12345678901234568", "5"],
        ["5 min", "5m", "300 s"],
    ],
)
def test_each_label_takes_only_its_own_rows(labels, read, model, tmp_path):
    frame = pd.DataFrame({"well": labels, "GFP": range(3)})
    frame.to_excel(tmp_path / "cells.xlsx", index=False)
    (tmp_path / "cells.csv").write_text(table(labels))
    for source in (frame, tmp_path / "cells.xlsx", tmp_path / "cells.csv"):
        for at, label in enumerate(labels):
            assert read_snapshot(source, model, where={"well": label}).values.tolist() == [[at]]
            others = read_snapshot(source, model, where={"well": {"!=": label}})
            assert others.values[:, 0].tolist() == [n for n in range(3) if n != at]
        assert read_snapshot(source, model, replicate="well").replicate_names == tuple(labels)


def test_a_well_that_is_absent_is_not_found_in_another(read):
    for value in ("1E2", 100):
        with pytest.raises(InputError, match="one of: 10E1, 1A1"):
            read(table(["10E1", "1A1"]), where={"well": value})


def test_two_spellings_of_a_number_are_never_parted_in_silence(read):
    text = table(["1.1", "1.10", "2"], "clone")
    assert "differs from 1.10" in read(text, where={"clone": "1.1"}).warnings[0].message
    both = read(text, where={"clone": ["1.1", "1.10"]})
    assert (both.cells, both.warnings) == (2, ())
    with pytest.raises(InputError, match=r"any of 1\.1, 1\.10.*quotes"):
        read(text, where={"clone": 1.10})


@pytest.mark.parametrize("name", ["time", "Dose (uM)", "Dex_conc"])
def test_times_and_doses_are_numbers_however_they_are_written(name, read):
    assert read(table(["0.5", "0.50", "5E-1", "2"], name), where={name: 0.5}).cells == 3


@pytest.mark.parametrize("written", ['="1E2"', "１Ｅ２"])
def test_a_label_kept_as_text_or_typed_in_full_width(written, read):
    assert read(table([written, '="10E1"']), where={"well": "1E2"}).values.tolist() == [[0]]


@pytest.mark.parametrize(
    ("labels", "taken"),
    [
        (["# 1", "# 2", "#3"], [0, 1, 2]),
        (["control", "# 2", "# 2b"], [0, 1, 2]),
        (["# A", "# B", "#C"], [0, 1, 2]),
        (["A", "# B", "C"], [0, 2]),
    ],
)
def test_a_hash_in_a_sample_sheet(labels, taken, read, tmp_path):
    for at in range(3):
        (tmp_path / f"{at}.csv").write_text(f"GFP\n{at}\n")
    rows = "".join(f"{label},{at}.csv,{at}\n" for at, label in enumerate(labels))
    text = f"sample,file,t\n{rows}# the rest was lost, sadly\n"
    snapshot = read(text, file_column="file", time_column="t")
    assert snapshot.values[:, 0].tolist() == snapshot.times.tolist() == taken
    assert ["comment (row 3)" in n.message for n in snapshot.warnings] == [True] * (3 - len(taken))


def test_a_file_whose_name_begins_with_a_hash(read, tmp_path):
    (tmp_path / "# 1.csv").write_text("GFP\n1\n")
    (tmp_path / "2.csv").write_text("GFP\n2\n")
    snapshot = read("file,t\n# 1.csv,5\n# 2.csv,6\n", file_column="file", time_column="t")
    assert snapshot.values.tolist() == [[1]]
    assert "comment (row 3)" in snapshot.warnings[0].message
