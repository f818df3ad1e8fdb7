"""Time courses in one table, and in the files of a sample sheet."""

import io

import flowio
import numpy as np
import pandas as pd
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot, sheet_files

COURSE = {"time_column": "time", "set_from": {"k": "dose"}, "replicate": "rep"}
SHEET = "file,time,dose,rep\na.csv,0,0,r1\nsub/b.xlsx,1.5,10,r1\nc.fcs,1.5,10,r2\n"


@pytest.fixture
def course(frame):
    labels = {"time": [0, 1.5, 1.5], "dose": [0, 10, 10], "rep": ["r1", "r1", "r2"]}
    repeated = {name: np.repeat(values, 20) for name, values in labels.items()}
    return frame.round().assign(**repeated, size=np.arange(60) * 7 % 20)


@pytest.fixture
def samples(course, tmp_path, model):
    """Writes the course as three files, and reads them through a sheet of this text."""
    cells = course[["gene1", "gene2", "size"]]
    (tmp_path / "sub").mkdir()
    cells[:20].to_csv(tmp_path / "a.csv", index=False)
    cells[20:40].iloc[:, ::-1].to_excel(tmp_path / "sub/b.xlsx", sheet_name="cells", index=False)
    stream = io.BytesIO()
    flowio.create_fcs(stream, cells[40:].to_numpy().ravel().tolist(), list(cells))
    (tmp_path / "c.fcs").write_bytes(stream.getvalue())

    def read(text=SHEET, **options):
        (tmp_path / "samples.csv").write_text(text)
        options = {"file_column": "file", **COURSE, **options}
        return read_snapshot(tmp_path / "samples.csv", model, **options)

    return read


def assert_course(snapshot, course):
    np.testing.assert_array_equal(snapshot.values, course[["gene1", "gene2"]])
    np.testing.assert_array_equal(snapshot.times, course.time)
    np.testing.assert_array_equal(snapshot.settings, course[["dose"]])
    assert snapshot.setting_names == ("k",)
    assert [snapshot.replicate_names[code] for code in snapshot.replicates] == list(course.rep)
    assert snapshot.warnings == ()


def test_one_table_in_every_form(course, model, read, tmp_path):
    anndata = pytest.importorskip("anndata")
    course = course.assign(gene2=course.gene2.abs(), time_index=course.time * 2)
    course.to_excel(tmp_path / "course.xlsx")
    genes = course[["gene1", "gene2"]].astype(float).rename(index=str)
    annotated = anndata.AnnData(genes, obs=course.drop(columns=[*genes]).rename(index=str))
    for source in (course, tmp_path / "course.xlsx", annotated):
        assert_course(read_snapshot(source, model, **COURSE), course)
    assert_course(read(course.to_csv(sep=";", decimal=","), **COURSE), course)


def test_a_course_that_is_already_read_keeps_its_fields(course, model):
    early = read_snapshot(course.rename(columns={"gene2": "GFP"}), **COURSE)
    assert early.species == ("gene1", "GFP", "size")
    assert_course(read_snapshot(early, model), course)
    with pytest.raises(InputError, match="already read"):
        read_snapshot(early, model, time_column="time")


def test_the_checksum_of_a_frame_follows_its_times(course, model):
    first, second = (read_snapshot(c, model, **COURSE) for c in (course, course.assign(time=1)))
    assert first.checksum != second.checksum


def test_several_times_point_to_the_option(course, model):
    with pytest.raises(InputError, match="--time-column time"):
        read_snapshot(course, model)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,10 min,1,a", "min in row 3, no unit in row 4"),
        ("5,,1,a", "no time in row 3"),
        ("5,1,5,1,a", "row 3 has 5 fields"),
        ("5,1,none,a", "row 3.*'none'.*0 for none"),
        ("5,1,,a", "write 0 for no dose.* in row 3"),
        ("5,1,NA,a", "write 0 for no dose.* in row 3"),
        ("5,1,1,", "no replicate in row 3"),
        ("5,1,1,A", "only in case"),
        ("5,1,1,a.", "full stop"),
    ],
)
def test_faulty_labels(row, message, read):
    with pytest.raises(InputError, match=message):
        read(f"GFP,time,dose,rep\n4,0,1,a\n{row}\n6,2,1,a\n", **COURSE)


def test_histograms_are_no_course(read, samples, tmp_path):
    text = "time,left,right,GFP\n1,0,5,9\n1,5,10,3\n2,0,5,4\n2,5,10,8\n"
    with pytest.raises(InputError, match="histograms, and a time course"):
        read(text, time_column="time")
    (tmp_path / "a.csv").write_text("left,right,GFP\n0,5,9\n5,10,3\n")
    with pytest.raises(InputError, match=r"a\.csv holds histograms"):
        samples()


@pytest.mark.parametrize(
    "text",
    [
        SHEET,
        "Plate 7\n\n" + SHEET.replace(",", ";").replace("1.5", "1,5").replace("/", "\\"),
        SHEET.replace(",", "\t") + "\t\t\t\n# d.csv failed\n",
        SHEET.replace("rep\n", "rep\n,-,-,\n"),
    ],
)
def test_a_sheet_of_files_in_three_formats(text, samples, course):
    assert_course(samples(text), course)


def test_each_cell_can_be_found_again(samples, tmp_path):
    snapshot = samples()
    assert snapshot.files.tolist() == [2] * 20 + [3] * 20 + [4] * 20
    assert snapshot.rows[[0, 20, 40]].tolist() == [2, 2, 1]
    files = sheet_files(tmp_path / "samples.csv", "file", where={"rep": "r1", "size": 3})
    assert files == [tmp_path / "a.csv", tmp_path / "sub/b.xlsx"]


def test_a_sheet_as_a_frame_or_a_workbook(samples, course, model, tmp_path, monkeypatch):
    sheet = pd.read_csv(io.StringIO(SHEET))
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        sheet[:1].to_excel(book, sheet_name="pilot")
        sheet.to_excel(book, sheet_name="full")
    options = {"file_column": "file", **COURSE}
    assert_course(read_snapshot(tmp_path / "plan.xlsx", model, sheet="full", **options), course)
    monkeypatch.chdir(tmp_path)
    assert_course(read_snapshot(sheet, model, sheet="cells", **options), course)
    with pytest.raises(InputError, match="sheet"):
        read_snapshot(sheet, model, sheet="cels", **options)


def test_where_selects_files_and_gates_cells(samples, course):
    snapshot = samples(SHEET + "gone.csv,9,1,r3\n", where={"time": 1.5, "size": {"<": 5}})
    expected = course[(course.time == 1.5) & (course["size"] < 5)]
    np.testing.assert_array_equal(snapshot.values, expected[["gene1", "gene2"]])


def test_a_column_that_the_sheet_lacks_comes_from_each_file(course, samples, tmp_path):
    for name, part in course.groupby("rep"):
        part.drop(columns="rep").to_csv(tmp_path / f"{name}.csv")
    assert_course(samples("file,rep\nr1.csv,r1\nr2.csv,r2\n"), course)
    for name, part in course.groupby("time"):
        part.drop(columns="time").to_csv(tmp_path / f"{name}.csv")
    assert_course(samples("file,time\n0.0.csv,0\n1.5.csv,1.5\n"), course)


def test_the_checksum_covers_every_file(samples, tmp_path):
    before = samples().checksum
    with (tmp_path / "a.csv").open("a") as file:
        file.write("1000,1200,1\n")
    assert samples().checksum != before


def test_a_sheet_with_times_that_nobody_named(samples):
    with pytest.raises(InputError, match="--time-column time"):
        samples(time_column=None, set_from=None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a.csv", "a.cvs", r"row 2.*'a\.cvs'.*does not exist.*Did you mean 'a\.csv'"),
        ("a.csv", "", "row 2 names no file"),
        ("c.fcs", "sub/../a.csv", "row 4 lists .* again, after row 2"),
        ("c.fcs", "copy.csv", r"is a copy of .*a\.csv"),
        ("c.fcs", "one.csv", r"one\.csv measures gene1\. .*gene2=none"),
        (",0,", ",soon,", "row 2.*'soon'"),
        (",0,", ",,", "no time in row 2"),
        ("0,r1\nsub", ",r1\nsub", "no dose.* in row 2"),
        (",0,", ",0,5,", "row 2 has 5 fields"),
        ("time", "tme", r"samples\.csv has no column 'time'\. Did you mean 'tme'"),
    ],
)
def test_faulty_sheets(old, new, message, samples, tmp_path):
    (tmp_path / "one.csv").write_text("gene1\n5\n6\n")
    (tmp_path / "copy.csv").write_bytes((tmp_path / "a.csv").read_bytes())
    with pytest.raises(InputError, match=message):
        samples(SHEET.replace(old, new))


@pytest.mark.parametrize(("name", "encoding"), [("細胞", "utf-16"), ("Müller é", "cp1252")])
def test_a_sheet_in_another_encoding_finds_its_files(name, encoding, read, tmp_path):
    (tmp_path / f"{name}.csv").write_text("GFP\n5\n6\n")
    sheet = f"file,time\n,min\n{name}.csv,3\n".encode(encoding)
    assert read(sheet, file_column="file", time_column="time").times.tolist() == [3, 3]


def test_a_label_that_is_spelt_as_a_unit_is_no_row_of_units(read, tmp_path):
    for value, name in enumerate("ab"):
        (tmp_path / f"{name}.csv").write_text(f"GFP\n{value}\n")
    snapshot = read("file,rep\na.csv,d\nb.csv,e\n", file_column="file", replicate="rep")
    assert snapshot.replicate_names == ("d", "e")


def test_a_sheet_of_text_alone_and_one_without_its_option(read, tmp_path):
    (tmp_path / "a b.csv").write_text("GFP\n5\n6\n")
    sheet = "Made on Monday\nfile;rep\na b.csv;first day\n"
    assert read(sheet, file_column="file", replicate="rep").replicate_names == ("first day",)
    with pytest.raises(InputError, match="give --file-column file"):
        read("file,time\na b.csv,1\n")


def test_a_warning_that_every_file_has_is_given_once(read, tmp_path):
    for well in range(8):
        (tmp_path / f"w{well}.csv").write_text(f"GFP\n{well}\nNA\n9\n")
    sheet = "file\n" + "".join(f"w{well}.csv\n" for well in range(8))
    (notice,) = read(sheet, file_column="file").warnings
    assert "w0.csv was dropped" in notice.message
    assert "Likewise w1.csv, w2.csv" in notice.message
