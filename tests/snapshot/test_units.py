"""Times and doses as people write them."""

import re
from dataclasses import replace

import numpy as np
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
        assert (snapshot.time_unit, snapshot.warnings) == (unit, ())


def test_one_time_in_two_units_is_one_snapshot(read, model):
    snapshot = read(table(["1.1 h", "66 min"]), replace(model, time_unit="s"), time_column="time")
    assert snapshot.times.tolist() == [3960, 3960]


@pytest.mark.parametrize(
    ("cells", "name", "times", "unit", "notice"),
    [
        (["0 h", "5 min", "30 minutes"], "time", [0, 5, 30], "min", "^$"),
        (["1h", "1h30"], "time", [1, 1.5], "h", "^$"),
        (["t0", "T_30"], "time", [0, 30], "", "'T_30' is read as time 30"),
        (["00:05:00", "01:00:00"], "time", [5, 60], "min", "durations .* read in min"),
        (["00:30:00", "01:00:00"], "Time (h)", [0.5, 1], "h", "^$"),
        (["5", "30 min", "1 h"], "time_min", [5, 30, 60], "min", "^$"),
    ],
)
def test_without_a_unit_in_the_model_the_columns_unit_holds(cells, name, times, unit, notice, read):
    snapshot = read(table(cells, name), time_column=name)
    assert (snapshot.times.tolist(), snapshot.time_unit) == (times, unit)
    assert re.search(notice, said(snapshot))


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        *[(name, 60) for name in ("Time (h)", "t [hrs]", "hours", "time_h", "TimeHours", "hpi")],
        *[
            (name, 60)
            for name in ("Time（h）", "Zeit in Stunden", "time/h", "Hours on day 2", "timeh")
        ],
        *[(name, 1) for name in ("time", "Time after 2 h pulse", "Time after 2 h pulse (min)")],
        ("Time (10 min)", 10),
        ("Time (h:m:s)", 1),
        ("DPT", 1440),
    ],
)
def test_the_unit_in_a_heading_is_converted(name, minutes, read, model):
    snapshot = read(table([1, 2], name), replace(model, time_unit="min"), time_column=name)
    assert snapshot.times.tolist() == [minutes, 2 * minutes]


def test_a_unit_of_time_that_is_not_known_is_pointed_out(read, model):
    snapshot = read(table([1, 2], "t (frames)"), replace(model, time_unit="h"), time_column="#1")
    assert "'frames' is no known unit" in said(snapshot)


@pytest.mark.parametrize(
    "text",
    [
        "time,dose,GFP\nh,nM,a.u.\n0.5,30,1\n2,3000,2\n",
        "time,dose,GFP\n(hours),[nM],\n0.5,30,1\n2,3000,2\n",
        "time,dose (nM),GFP,time_unit,Dose Units\n30,30,1,min,nM\n2,3,2,h,µM\n",
        "time,unit,dose (nM),unit,GFP\n30,mins,30,,1\n2,h,0.003,mmol/L,2\n",
        "time (h),dose (nM),conc_unit,GFP\n0.5,30,nM,1\n2,3,uM,2\n",
        "time,dose,GFP,units\n0.5,30 nM,1,h\n2,3000 nM,2,h\n",
        "time (h),dose [nM],GFP\n30 min,30,1\n2,3 µM,2\n",
    ],
)
def test_units_wherever_they_stand(text, read, model):
    how = {"time_column": "time", "set_from": {"k": "dose"}}
    snapshot = read(text.encode("cp1252"), replace(model, time_unit="min"), **how)
    assert snapshot.times.tolist() == [30, 120]
    assert (snapshot.settings.tolist(), snapshot.setting_units) == ([[30], [3000]], ("nM",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,dose,dose_unit,GFP\n1,30,nM,1\n1,3,uM,2\n", "nM in row 2, uM in row 3"),
        ("time,dose,GFP,unit\n1,30,1,nM\n1,3,2,uM\n", "nM in row 2, uM in row 3"),
        ("time,dose,unit,GFP\n1,30,nM,1\n1,3,,2\n", "nM in row 2, no unit in row 3"),
        ("time,dose (nM),GFP\n1,30,1\n1,3 ng/mL,2\n", "nM in row 2, ng/ml in row 3"),
        ("time (h),dose,GFP\nmin,nM,\n1,30,1\n", "h in its heading, min in the row below"),
        ("time,time unit,dose,GFP\n1,moons,30,1\n", "'moons' .* no unit of time"),
    ],
)
def test_units_that_disagree_are_refused(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text, time_column="time", set_from={"k": "dose"})


@pytest.mark.parametrize(
    ("cells", "unit", "message"),
    [
        (["30 min", "1 h"], "", "min in row 2, h in row 3"),
        (["30", "1 h"], "min", "no unit in row 2, h in row 3"),
        (["1:30"], "min", "Write 1:30:00 or 00:01:30"),
        (["2024-05-01 10:00:00"], "min", "no time since the start"),
        (["5 nM"], "min", "no time since the start"),
        (["1900-01-02 10:00:00"], "min", "no time since the start"),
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


def test_a_clock_time_gains_no_day(read, model, tmp_path):
    clock, timed = ["00:00:00", "00:30:00", "08:00:00"], replace(model, time_unit="min")
    frame = pd.DataFrame({"time": pd.to_datetime(clock, format="%H:%M:%S"), "GFP": range(3)})
    frame.to_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx")
    for source in (frame, tmp_path / "a.csv", tmp_path / "a.xlsx"):
        assert read_snapshot(source, timed, time_column="time").times.tolist() == [0, 30, 480]
    # As pandas passes on a workbook's durations.
    text = table(["12:00:00", "1900-01-01 00:00:00", "1900-01-02 02:00:00"])
    assert read(text, timed, time_column="time").times.tolist() == [720, 1440, 3000]


def test_durations_that_pandas_wrote_to_a_workbook(model, tmp_path):
    def times(hours, name="time"):
        frame = pd.DataFrame({name: pd.to_timedelta(hours, "h"), "GFP": range(len(hours))})
        frame.to_excel(tmp_path / "a.xlsx")
        timed = replace(model, time_unit="min")
        return read_snapshot(tmp_path / "a.xlsx", timed, time_column=name).times.tolist()

    assert times([0, 1 / 60, 0.5, 36]) == [0, 1, 30, 2160]
    assert times([24, 48], "time (d)") == [1440, 2880]
    with pytest.raises(InputError, match="could also be plain numbers"):
        times([24, 48])


def test_units_in_number_formats(model, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "dose (nM)", "GFP"])
    rows = [(2, '0" h"', 3, '0 "µM"'), (2, r"0\ \m\i\n", 3, "0.0"), (1, '"Day "0', 3, "0")]
    for at, (time, time_form, dose, dose_form) in enumerate(rows, 2):
        book.active.append([time, dose, at])
        book.active.cell(at, 1).number_format = time_form
        book.active.cell(at, 2).number_format = dose_form
    book.save(tmp_path / "a.xlsx")
    how = {"time_column": "time", "set_from": {"k": "dose"}}
    snapshot = read_snapshot(tmp_path / "a.xlsx", replace(model, time_unit="min"), **how)
    assert (snapshot.times.tolist(), snapshot.settings[:, 0].tolist()) == (
        [120, 2, 1440],
        [3000, 3, 3],
    )


@pytest.mark.parametrize("name", ["DPT", "TH", "Th", "T", "hpi"])
def test_the_values_tell_whether_an_abbreviation_is_a_time_or_a_gene(name, read):
    rng = np.random.default_rng(0)
    for times in (np.repeat([1, 2, 5], [3, 100, 40]), rng.permutation([1, 2, 5] * 30)):
        with pytest.raises(InputError, match="A snapshot is one time"):
            read(table(times, name))
    for mean in (0.05, 1, 50):
        assert read(table(rng.poisson(mean, 300), name)).cells == 300


def test_doses_stand_as_they_are(read):
    text = table(["0", "10 µg/mL", "0,5ug / ml"], "dox")
    snapshot = read(text, set_from={"k": "dox"})
    assert snapshot.settings[:, 0].tolist() == [0, 10, 0.5]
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


def test_units_in_the_headings_of_a_sheets_files(read, model, tmp_path):
    (tmp_path / "a.csv").write_text("Time (min),dose (nM),GFP\n30,5,1\n")
    (tmp_path / "b.csv").write_text("Time (h),dose (uM),GFP\n2,5,2\n")
    (tmp_path / "c.csv").write_text("Time,GFP\n2,2\n")
    how, timed = {"file_column": "file", "time_column": "Time"}, replace(model, time_unit="min")
    assert read("file\na.csv\nb.csv\n", timed, **how).times.tolist() == [30, 120]
    for other, given, doses in (("b", model, {}), ("b", timed, {"k": "dose"}), ("c", timed, {})):
        with pytest.raises(InputError, match=r"units differ.* in a\.csv"):
            read(f"file\na.csv\n{other}.csv\n", given, set_from=doses, **how)


def test_gates_heed_a_column_of_units(read):
    text = "dose,unit,GFP\n3,nM,0\n3,uM,1\n30,nM,2\n"
    assert read(text, where={"dose": {"<": "1 uM"}}).values[:, 0].tolist() == [0, 2]
    assert read(text, where={"dose": 3, "unit": "uM"}).values.tolist() == [[1]]
    with pytest.raises(InputError, match="Give the limit a unit"):
        read(text, where={"dose": {"<": 10}})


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


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        *[(name, 1) for name in ("time_ActD", "Time after actinomycin D", "Time in S phase")],
        *[(name, 1) for name in ("time since second pulse", "time on day 2", "time_2_h_pulse")],
        *[(name, 60) for name in ("time_after_actinomycin_D_h", "day_time_h", "thr", "TIME_H")],
        *[(name, 60) for name in ("Time (h).1", "time_hr_1", "hours after actinomycin D")],
        ("Time (x10 min)", 10),
    ],
)
def test_other_words_of_a_heading_are_not_its_unit(name, minutes, read, model):
    snapshot = read(table([1, 2], name), replace(model, time_unit="min"), time_column=name)
    assert snapshot.times.tolist() == [minutes, 2 * minutes]


@pytest.mark.parametrize("name", ["timeunit", "tunit", "TimeUnits", ""])
def test_a_column_of_units_under_any_heading(name, read, model):
    text = f"time,{name},GFP\n30,m,4\n2,h,7\n"
    assert read(text, replace(model, time_unit="min"), time_column="time").times.tolist() == [
        30,
        120,
    ]


def test_units_that_could_be_another_settings_are_refused(read, model):
    cells = pd.DataFrame({"time": [1, 2] * 15, "GFP": range(30), "exposure": 100, "unit": "ms"})
    timed = replace(model, time_unit="min")
    with pytest.raises(InputError, match="'time unit' or 'exposure unit'"):
        read(cells.to_csv(index=False), timed, time_column="time")
    named = cells.rename(columns={"unit": "exposure unit"}).to_csv(index=False)
    assert {*read(named, timed, time_column="time").times} == {1, 2}


def test_a_gate_ignores_the_units_of_the_doses(read):
    text = "conc,unit,Area,GFP\n30,nM,100,1\n3,uM,300,2\n30,nM,400,3\n"
    assert read(text, where={"Area": {">": 200}}).values[:, 0].tolist() == [2, 3]


def test_a_unit_among_other_words(read, model):
    timed = replace(model, time_unit="min")
    assert read("time,GFP\nin h,a.u.\n2,5\n", timed, time_column="time").times.tolist() == [120]
    doses = read(table([30, "3 uM"], "dose (nM) dex"), set_from={"k": "dose (nM) dex"})
    assert doses.settings[:, 0].tolist() == [30, 3000]


@pytest.mark.parametrize("labels", [[], ["cell"]])
@pytest.mark.parametrize(
    ("times", "form"), [([1, 2], '0" h"'), ([1, 2], '"t = "0" h"'), ([1 / 24, 2 / 24], "h:mm")]
)
def test_times_as_headings_keep_the_unit_of_their_format(labels, times, form, tmp_path, model):
    book = openpyxl.Workbook()
    book.active.append([*labels, *times])
    for cell in book.active[1]:
        cell.number_format = form
    for number in range(3):
        book.active.append([f"c{number}"] * len(labels) + [5 + number, 9])
    book.save(path := tmp_path / "wide.xlsx")
    course = read_snapshot(path, replace(model, time_unit="min"), wide="GFP")
    assert course.times.tolist() == [60] * 3 + [120] * 3
    assert course.values[:, 0].tolist() == [5, 6, 7, 9, 9, 9]


def test_samples_of_unequal_size_are_not_pooled(model):
    rng = np.random.default_rng(0)
    codes = rng.permutation(np.repeat([0, 1, 2], [300, 100, 20]))
    cells = pd.DataFrame({"GFP": rng.poisson(20, 420)})
    assert read_snapshot(cells.assign(DPT=codes), model).cells == 420  # A gene with few counts.
    with pytest.raises(InputError, match="A snapshot is one time"):
        read_snapshot(cells.assign(DPT=np.array([1, 3, 7])[codes]), model)
