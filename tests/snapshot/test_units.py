"""Times and doses as people write them."""

import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from genebsde.errors import InputError
from genebsde.options.text import gates
from genebsde.snapshot.read import read_snapshot


def table(cells, name="time"):
    return f"{name};GFP\n" + "".join(f"{cell};{at}\n" for at, cell in enumerate(cells))


def said(snapshot):
    return " ".join(notice.message for notice in snapshot.warnings)


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        *[(text, 30) for text in ("30 min", "30min", "30 Mins.", "30m", "30'", "t=30 min")],
        *[(text, 30) for text in ("1800 s", "00:30:00", "0:30:00", "0 days 00:30:00", "1.8e3s")],
        *[(text, 90) for text in ("1.5h", "1,5 Std", "1h30", "1 h 30 min", "T1.5h", "1.5 hpi")],
        *[(text, 2880) for text in ("2 days", "day 2", "D2", "48:00:00", "2 days, 0:00:00")],
        *[(text, -30) for text in ("-30 min", "−0.5 h", "-00:30:00", "-1 days +23:30:00")],
        ("1.1 h", 66),
        ("1 440 min", 1440),
        ("00:00:01.5", 0.025),
    ],
)
def test_times_are_converted_to_the_unit_of_the_model(written, minutes, read, model):
    for unit, size in (("min", 1), ("hours", 60), ("7200 s", 120)):
        snapshot = read(
            table([0, "5 min", written]), replace(model, time_unit=unit), time_column="time"
        )
        assert snapshot.times * size == pytest.approx([0, 5, minutes], rel=1e-13)
        assert (snapshot.time_unit, snapshot.warnings) == ("", ())


def test_one_time_in_two_units_is_one_snapshot(read, model):
    snapshot = read(table(["1.1 h", "66 min"]), replace(model, time_unit="s"), time_column="time")
    assert snapshot.times.tolist() == [3960, 3960]


@pytest.mark.parametrize(
    ("cells", "name", "times", "notice"),
    [
        (["0 h", "5 min", "30 minutes"], "time", [0, 5, 30], "read in min"),
        (["1h", "1h30"], "time", [1, 1.5], "read in h"),
        (["t0", "T_30"], "time", [0, 30], "'T_30' is read as time 30"),
        (["00:05:00", "01:00:00"], "time", [5, 60], "durations .* read in min"),
        (["00:30:00", "01:00:00"], "Time (h)", [0.5, 1], "read in h"),
        (["5", "30 min"], "time_min", [5, 30], "read in min"),
    ],
)
def test_without_a_unit_in_the_model_times_stand(cells, name, times, notice, read):
    snapshot = read(table(cells, name), time_column=name)
    assert snapshot.times.tolist() == times
    assert re.search(notice, said(snapshot))


def test_bare_numbers_are_in_the_unit_of_the_model_whatever_the_heading(read, model):
    for unit, doubted in (("min", True), ("h", False), ("", False)):
        snapshot = read(table([1, 2], "hours"), replace(model, time_unit=unit), time_column="hours")
        assert snapshot.times.tolist() == [1, 2]
        assert ("as in 2 h" in said(snapshot)) == doubted


@pytest.mark.parametrize(
    ("cells", "unit", "message"),
    [
        (["30 min", "1 h"], "", "min in row 2, h in row 3"),
        (["30", "1 h"], "min", "no unit in row 2, h in row 3"),
        (["1:30"], "min", "Write 1:30:00 or 00:01:30"),
        (["2024-05-01 10:00:00"], "min", "no time since the start"),
        (["5 nM"], "min", "no time since the start"),
        (["1,500 s", "900 s"], "min", "could be 1500"),
    ],
)
def test_times_in_doubt(cells, unit, message, read, model):
    with pytest.raises(InputError, match=message):
        read(table(cells), replace(model, time_unit=unit), time_column="time")


@pytest.mark.parametrize("form", ["[h]:mm:ss", "[h]:mm", "h:mm:ss", "h:mm", "mm:ss"])
def test_durations_in_a_workbook(form, model, tmp_path):
    book, hours = openpyxl.Workbook(), [0, 0.5, 24, 50]
    book.active.append(["time", "GFP"])
    for row, hour in enumerate(hours, 2):
        book.active.append([hour / 24, row])
        book.active.cell(row, 1).number_format = form
    book.save(tmp_path / "a.xlsx")
    timed = replace(model, time_unit="h")
    assert read_snapshot(tmp_path / "a.xlsx", timed, time_column="time").times.tolist() == hours


def test_durations_in_pandas(read, model):
    hours, timed = [0, 0.5, 24, 50], replace(model, time_unit="h")
    frame = pd.DataFrame({"time": pd.to_timedelta(hours, "h"), "GFP": range(4)})
    assert read_snapshot(frame, timed, time_column="time").times.tolist() == hours
    assert read(frame.to_csv(), timed, time_column="time").times.tolist() == hours
    assert read_snapshot(frame, timed, where={"time": "1 d"}).values.tolist() == [[2]]


def test_doses_stand_as_they_are(read):
    text = table(["0", "10 µg/mL", "", "0,5ug / ml"], "dox")
    snapshot = read(text, set_from={"k": "dox"})
    assert snapshot.settings[[0, 1, 3], 0].tolist() == [0, 10, 0.5]
    assert pd.isna(snapshot.settings[2, 0])
    assert snapshot.setting_units == ("ug/ml",)
    assert "are in ug/ml" in said(snapshot)
    for other, unit in (("1 µM", "uM"), ("1", "no unit")):
        with pytest.raises(InputError, match=f"nM in row 2, {unit} in row 3"):
            read(table(["500 nM", other], "dox"), set_from={"k": "dox"})


def test_units_in_a_sample_sheet_and_in_its_files(read, model, tmp_path):
    (tmp_path / "a.csv").write_text("age,GFP\n30 min,1\n")
    (tmp_path / "b.csv").write_text("age,GFP\n2 h,2\n")
    sheet, timed = "file,t,dox\na.csv,30 min,1 nM\nb.csv,2 h,5 nM\n", replace(model, time_unit="h")
    for column in ("t", "age"):
        how = {"file_column": "file", "time_column": column, "set_from": {"k": "dox"}}
        snapshot = read(sheet, timed, **how)
        assert (snapshot.times.tolist(), snapshot.settings.tolist()) == ([0.5, 2], [[1], [5]])
        with pytest.raises(InputError, match=r"units differ.*min in .*, h in "):
            read(sheet, **how)


@pytest.mark.parametrize(
    ("cells", "gate", "taken"),
    [
        (["5 min", "30min", "30 min"], "when=30", [1, 2]),
        (["5 min", "30 min", "0.5 h"], "when=30 min", [1, 2]),
        (["5 min", "30 min", "60 min"], "when<60", [0, 1]),
        (["5 min", "1 h", "02:00:00"], "when<=1h", [0, 1]),
        (["t5", "t30"], "when>5", [1]),
        (["5 min", "1 h"], "when<=30", None),
        (["00:05:00", "02:00:00"], "when<=30", None),
        (["5", "30"], "when<=1h", None),
    ],
)
def test_gates_on_times(cells, gate, taken, read, model):
    ((name, sign, value),) = gates(gate)
    how = {"where": {name: {sign: value}}, "time_column": name}
    timed = replace(model, time_unit="min")
    if taken is None:
        with pytest.raises(InputError, match="Give the limit a unit"):
            read(table(cells, name), timed, **how)
    else:
        assert read(table(cells, name), timed, **how).values[:, 0].tolist() == taken
