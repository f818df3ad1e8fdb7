"""The forms in which a table is saved: each reads as the clean file, or is refused."""

import bz2
import gzip
import hashlib
import lzma
from dataclasses import replace

import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.formats import files, table
from genebsde.snapshot.read import read_snapshot
from table_cases import csv, german, lines, numbered

SAME_AS_CLEAN = {
    "tabs": lambda f: csv(f, sep="\t"),
    "bars": lambda f: csv(f, sep="|"),
    "aligned": lambda f: f.to_string(index=False) + "\n",
    "printed with index": lambda f: f.to_string() + "\n",
    "savetxt": lambda f: lines(f, "# gene1 gene2", "{:.18e} {:.18e}"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "three decimal commas": lambda f: german(lines(f, "gene1;gene2", "{};{:.3f}")),
    "thousands": lambda f: lines(f, "gene1,gene2", '"{:,}","{:,}"'),
    "German thousands": lambda f: german(lines(f, "gene1;gene2", "{:,};{:,}")),
    "spaced thousands": lambda f: lines(f, "gene1;gene2", "{:,};{:,}").replace(",", "\u202f"),
    "minus sign": lambda f: csv(f).replace("-", "−"),
    "sep line": lambda f: "sep=;\r\n" + csv(f, sep=";"),
    "mark": lambda f: csv(f).encode("utf-8-sig"),
    "UTF-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "Windows": lambda f: lines(f, "Protéine A,GFP", "{},{}").encode("cp1252"),
    "old Mac": lambda f: (
        lines(f, "gene1,GFP,Größe", "{},{},1").replace("\n", "\r").encode("macroman")
    ),
    "Cyrillic": lambda f: lines(f, "gene1,GFP,клетка", "{},{},да").encode("cp1251"),
    "Japanese": lambda f: lines(f, "gene1,GFP,細胞", "{},{},陽性").encode("cp932"),
    "Windows thousands": lambda f: (
        lines(f, "gene1;gene2", "{:,};{:,}").replace(",", "\xa0").encode("cp1252")
    ),
    "doubled line ends": lambda f: csv(f).replace("\n", "\r\r\n"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "bzip2": lambda f: bz2.compress(csv(f).encode(), 1),
    "far down": lambda f: "\n" * 600 + csv(f),
    "lined up with tabs": lambda f: lines(f, "gene1\t\tgene2", "{}\t{}"),
    "each cell's own times": lambda f: lines(f, "doubling time,gene1,gene2", "{i},{},{}"),
    "last cell in SD": lambda f: csv(f.assign(medium=["YPD"] * 59 + ["SD"])),
    "statistic beside the last cell": lambda f: (
        lines(f, "gene1,gene2,,", "{},{},,")[:-2] + "Mean,5\n"
    ),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "title": lambda f: "Plate 3, day 2\n\n" + csv(f),
    "title that is a species": lambda f: "GFP\n" + lines(f, "cell,gene1,GFP", "{i},{},{}"),
    "settings above": lambda f: "Gain,2\ngene1,488\nExposure,100\n\n" + csv(f),
    "not at A1": lambda f: ",,,\n" + lines(f, ",,gene1,gene2", ",,{},{}"),
    "pandas index": lambda f: f.to_csv(),
    "R write.csv": lambda f: lines(f, '"","gene1","gene2"', '"{i}",{},{}'),
    "R write.table": lambda f: lines(f, '"gene1" "gene2"', '"{i}" {} {}'),
    "R with tabs": lambda f: lines(f, "gene1\tgene2", "c{i}\t{}\t{}"),
    "trailing delimiter": lambda f: lines(f, "gene1,gene2", "{},{},"),
    "case, order, spacing": lambda f: lines(f, " GENE 2 ,x,Gene_1", "{1},a,{0}"),
    "units in header": lambda f: lines(f, "gene1 (molecules/cell),GFP [a.u.]", "{},{}"),
    "spaces and units": lambda f: lines(f, "gene1 (counts) GFP (a.u.)", "{} {}"),
    "units row": lambda f: lines(f, "cell,gene1,gene2\n,molecules,a.u.", "{i},{},{}"),
    "group row": lambda f: lines(f, "Imaging,Signal,\ncell,gene1,gene2", "{i},{},{}"),
    "delimiters in text": lambda f: lines(f, "gene1,tags,gene2", "{},a;b|c d,{}"),
    "medium called SD": lambda f: lines(f, "medium,gene1,gene2", "SD,{},{}"),
    "one time": lambda f: lines(f, "time,gene1,gene2", "200,{},{}"),
    "cytometer clock": lambda f: lines(f, "FSC-A,Time,gene1,gene2", "5,{i},{},{}"),
    "bounding box": lambda f: lines(f, "left,right,gene1,gene2", "{i},9{i},{},{}"),
    "rising start frame": lambda f: lines(f, "start,gene1,gene2", "{i},{},{}"),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_same_as_the_clean_file(variant, frame, read):
    snapshot = read(SAME_AS_CLEAN[variant](frame))
    assert snapshot.species == ("gene1", "gene2")
    np.testing.assert_array_equal(snapshot.values, frame)
    assert snapshot.warnings == ()


REFUSED = {
    "empty": (lambda f: "", "is empty"),
    "header only": (lambda f: "gene1,gene2\n", "no rows below"),
    "text": (
        lambda f: numbered(f).replace("\n7,", "\n7,high,1\n7,"),
        "row 8: column 'gene1'.*high",
    ),
    "text in the last row": (lambda f: csv(f) + "high,1\n", "row 62"),
    "infinity": (lambda f: csv(f) + "inf,1\n", "row 62"),
    "underscore": (lambda f: csv(f) + "1_2,1\n", "row 62"),
    "detection limit": (lambda f: csv(f) + "<5,1\n", "row 62"),
    "placeholder": (lambda f: csv(f) + "-999,1\n", "row 62.*missing value"),
    "comma either way": (lambda f: "gene1\tgene2\n1,234\t5\n2,345\t6\n", "1234 or 1.2340"),
    "point either way": (lambda f: "gene1;gene2\n1.234;5\n2.345;6\n", "1234 or 1.2340"),
    "both marks": (lambda f: "gene1;x\n1,5;1\n2.5;1\n1,234;1\n", "row 4"),
    "unquoted thousands": (lambda f: lines(f, "gene1,gene2", "{:,},{:,}"), "fields"),
    "unquoted decimal commas": (lambda f: csv(f).replace(".", ","), "3 fields"),
    "lost field": (lambda f: "gene1,gene2,area\n1,2,3\n4,5\n6,7,8\n", "row 3 has 2 fields"),
    "cut short": (lambda f: csv(f) + "10", "row 62.*cut short"),
    "cut gzip": (lambda f: gzip.compress(csv(f).encode())[:-20], "cut short"),
    "cut UTF-16": (lambda f: csv(f).encode("utf-16")[:-3], "cut short"),
    "UTF-16 unmarked": (lambda f: csv(f).encode("utf-16-be"), "as UTF-8"),
    "open quote": (lambda f: numbered(f).replace("\n7,", '\n"7,'), "row 8 is not closed"),
    "binary": (lambda f: bytes(range(256)) * 9, "not a text file"),
    "xls": (lambda f: b"\xd0\xcf\x11\xe0" + bytes(99), "xls"),
    "duplicate": (lambda f: lines(f, "gene1,gene1", "{},{}"), "more than one column"),
    "alike": (lambda f: lines(f, "Gene 1,GENE1", "{},{}"), "more than one column"),
    "slip": (lambda f: lines(f, "gene1,gnee2", "{},{}"), "gene2=gnee2"),
    "transformed": (lambda f: lines(f, "gene1,GFP (log10)", "{},{}"), "log10"),
    "no match": (lambda f: lines(f, "x,GFP_mean", "{},{}"), "Did you mean 'GFP_mean'"),
    "output": (lambda f: lines(f, "total,x", "{},{}"), "assignment rule"),
    "no header": (lambda f: csv(f, header=False), "numbered 1 to 2"),
    "species in rows": (lambda f: f.T.to_csv(), "species in rows"),
    "tidy": (lambda f: csv(f.melt()), "species in rows"),
    "R via a sheet": (lambda f: lines(f, "gene1,gene2,", "{i},{},{}"), "counts the rows"),
    "two tables": (lambda f: csv(f) + "\nTreated\n" + csv(f), "second table"),
    "swapped header": (lambda f: csv(f) + csv(f[["gene2", "gene1"]]), "row 62"),
    "several times": (lambda f: csv(f.assign(time=[0.0, 200.0] * 30)), "--where time=200"),
    "hours": (lambda f: csv(f.assign(**{"Time (h)": [1, 2] * 30})), r"Time \(h\)=2"),
    "hours after": (lambda f: csv(f.assign(hpi=[1, 2] * 30)), "--where hpi=2"),
    "time since": (lambda f: csv(f.assign(time_since_dox=[1, 2] * 30)), "one time"),
    "one quoted field": (lambda f: lines(f, '"gene1,gene2"', '"{},{}"'), "in one column"),
    "empty column": (lambda f: csv(f.assign(gene2=np.nan)), "missing in 'gene2'"),
}


@pytest.mark.parametrize("variant", REFUSED)
def test_refused_with_the_cause(variant, frame, read):
    write, message = REFUSED[variant]
    with pytest.raises(InputError, match=message):
        read(write(frame))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GFP\n7,5\n3,25\n4,75\n", [7.5, 3.25, 4.75]),
        ("GFP\n1,50\n2,25\n3,75\n", [50, 25, 75]),
        ('"GFP"\n"9" 500\n"2" 250\n', [500, 250]),
        ("GFP,cell\n500,1\n250,2\n", [500, 250]),
        ("GFP\n7 500\n3 250\n", [7500, 3250]),
        ("GFP\n7.500\n3.250\n", [7.5, 3.25]),
        ('GFP\n950\n"1,020"\n', [950, 1020]),
        ("GFP;x\n7,500;1\n3,250;2\n", [7.5, 3.25]),
        ("GFP\tx\n7,500\t1,5\n3,250\t2\n", [7.5, 3.25]),
    ],
)
def test_marks_in_a_single_species(text, expected, read):
    assert read(text).values[:, 0].tolist() == expected


def test_rows_are_the_lines_of_the_file(read):
    text = 'sep=,\nTitle\n\nGFP,note\n1,a\n\n2,"two\nlines"\nNA,b\n3,c\n'
    snapshot = read(text)
    assert snapshot.rows.tolist() == [5, 7, 10]
    assert snapshot.checksum == hashlib.sha256(text.encode()).hexdigest()


def test_a_fault_far_down_is_found_at_its_row(read):
    with pytest.raises(InputError, match="row 12002"):
        read("GFP\n" + "1\n" * 12_000 + "x\n" + "2\n" * 50)


TRACKMATE = """LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_T,FRAME,TOTAL_INTENSITY_CH1
Label,Spot ID,Track ID,Quality,X,T,Frame,Sum intensity ch1
Label,Spot ID,Track ID,Quality,X,T,Frame,Sum ch1
,,,(quality),(micron),(sec),,(counts)
ID1,1,0,8.9,81.6,60.0,1,6.0
ID2,2,0,8.7,53.6,120.0,2,14.0
ID3,3,1,7.5,12.1,60.0,1,9.0
"""


@pytest.mark.parametrize("kept", [range(8), (2, 5, 7), (5, 7)])
def test_the_export_of_trackmate(kept, read, model):
    rows = [line.split(",") for line in TRACKMATE.splitlines()]
    text = "".join(",".join(row[at] for at in kept) + "\n" for row in rows)
    how = {"columns": {"GFP": "TOTAL_INTENSITY_CH1"}, "time_column": "POSITION_T"}
    snapshot = read(text, replace(model, time_unit="min"), **how)
    assert (snapshot.times.tolist(), snapshot.values[:, 0].tolist()) == ([1, 2, 1], [6, 14, 9])
    assert snapshot.warnings == ()


def test_the_first_row_of_trackmate_is_listed_as_its_columns(read):
    with pytest.raises(InputError, match="Its columns are: LABEL, ID, TRACK_ID"):
        read(TRACKMATE)


@pytest.mark.parametrize(
    ("header", "row", "asked"),
    [
        ("cell,1,2,4", "{i},0,{},{}", 2),
        ("Plate 3\ncell,1,2,4", "c{i},0,{},{}", 2),
        ("cell,1,2,4\n,h,h,h", "{i},0,{},{}", 2),
        (",1,2,4", "{i},0,{},{}", 2),
        ("0,30,60", "0,{},{}", 30),
        ("0.5;1;2", "{};0;{}", 0.5),
    ],
)
def test_numbers_can_be_headings(header, row, asked, frame, read):
    snapshot = read(lines(frame, header, row), columns={"gene1": asked})
    np.testing.assert_array_equal(snapshot.values[:, 0], frame.gene1)


def test_a_number_that_is_both_a_position_and_in_the_first_row_is_refused(read):
    text = "2,4,8\n5,6,7\n1,9,3\n"
    with pytest.raises(InputError, match=r"position, or its heading.*#2"):
        read(text, columns={"gene1": 2})
    for asked in ("#2", 3):
        assert read(text, columns={"gene1": asked}).cells == 3


def test_missing_files_and_folders(tmp_path):
    (tmp_path / "cells.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'cells\.csv'"):
        read_snapshot(tmp_path / "cell.csv")
    with pytest.raises(InputError, match="directory"):
        read_snapshot(tmp_path)


def test_limits(monkeypatch, read):
    text = "GFP\n" + "1\n" * 5000
    monkeypatch.setattr(table, "MAX_FIELDS", 1000)
    with pytest.raises(InputError, match="1,000 fields"):
        read(text)
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked"):
        read(gzip.compress(text.encode()))


def test_spaces_within_names_are_not_the_delimiter(read):
    columns = {"gene1": "gene1 count", "GFP": "GFP count"}
    text = "gene1 count,GFP count\n84,147\n57,129\n"
    assert read(text, columns=columns).values.tolist() == [[84, 147], [57, 129]]
    with pytest.raises(InputError, match="Did you mean 'GFP count'"):
        read(text)
