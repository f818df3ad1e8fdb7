import bz2
import gzip
import hashlib
import lzma
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from genebsde.errors import InputError
from genebsde.model.network import Species
from genebsde.snapshot import files, table
from genebsde.snapshot.read import read_snapshot


def csv(frame, **options):
    return frame.to_csv(**{"index": False, **options})


def lines(frame, header, row):
    body = (row.format(a, b, i=i) for i, (a, b) in enumerate(frame.itertuples(index=False), 1))
    return "\n".join([header, *body]) + "\n"


def german(text):
    return text.translate(str.maketrans(".,", ",."))


def codes(snapshot):
    return [notice.code for notice in snapshot.warnings]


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
    "UTF-16 unmarked": lambda f: csv(f).encode("utf-16-be"),
    "Windows": lambda f: lines(f, "Protéine A,GFP", "{},{}").encode("cp1252"),
    "old Mac": lambda f: lines(f, "Protéine A,GFP", "{},{}").replace("\n", "\r").encode("macroman"),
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


def statistics(frame, *names, digits=6):
    return [",".join(map(str, frame.agg(name).round(digits))) for name in names]


def numbered(frame):
    return lines(frame, "cell,gene1,gene2", "{i},{},{}")


WITH_OTHER_ROWS = {
    "labelled": (lambda f: numbered(f) + "Mean,1,2\nSD,3,4\nn,60,60\n", 3),
    "labelled after a gap": (lambda f: numbered(f) + ",,\nAverage:,1,2\n", 1),
    "describe": (lambda f: pd.concat([f, f.describe()]).to_csv(), 8),
    "unknown language": (lambda f: numbered(f) + "Gemiddelde,1,2\n", 1),
    "named cells": (lambda f: lines(f, "id,gene1,gene2", "c{i},{},{}") + "Total,1,2\n", 1),
    "label on the right": (lambda f: lines(f, "gene1,gene2,", "{},{},") + "1,2,mean\n", 1),
    "label among names": (
        lambda f: lines(f, "gene1,gene2,id", "{},{},c{i}") + "1,2,Mean\n3,4,SD\n",
        2,
    ),
    "label among groups": (
        lambda f: lines(f, "gene1,gene2,x", "{},{},wt") + "1,2,Mean\n3,4,SD\n",
        2,
    ),
    "a row for each species": (lambda f: numbered(f) + "\n,Mean,SD\ngene1,1,2\ngene2,3,4\n", 3),
    "label in a species": (lambda f: csv(f) + "Mean,5\n", 1),
    "label above its values": (lambda f: csv(f) + "\nMean\n1,2\n", 2),
    "no label": (lambda f: csv(f) + "\n".join(statistics(f, "mean", "std")), 2),
    "no label, a sum": (lambda f: csv(f) + statistics(f, "sum")[0], 1),
    "no label, rounded": (lambda f: csv(f) + "\n" + statistics(f, "mean", digits=0)[0], 1),
    "no cell number": (lambda f: numbered(f) + "," + statistics(f, "median")[0], 1),
    "subtotal": (lambda f: numbered(f).replace("\n31,", "\nMean,1,2\n31,"), 1),
    "footnote": (lambda f: csv(f) + "\nExported by the plate reader\n", 1),
    "comment": (lambda f: numbered(f).replace("\n31,", "\n# refocused, twice, or, more\n31,"), 1),
    "repeated header": (lambda f: csv(f[:30]) + csv(f[30:]), 1),
    "missing": (lambda f: csv(f) + "NA,1\n2,\n#N/A,3\nnan,4\n5,-\nNULL,n/a\n", 6),
}


@pytest.mark.parametrize("variant", WITH_OTHER_ROWS)
def test_rows_that_are_not_cells_are_dropped_and_counted(variant, frame, read):
    write, count = WITH_OTHER_ROWS[variant]
    snapshot = read(write(frame))
    np.testing.assert_array_equal(snapshot.values, frame)
    assert codes(snapshot) == ["rows_dropped"]
    assert snapshot.warnings[0].message.startswith(f"{count} row")


@pytest.mark.parametrize("mean", [0.2, 3, 50, 5000])
def test_a_last_cell_that_equals_the_rounded_mean_is_kept(mean, read):
    counts = np.random.default_rng(1).poisson(mean, 50)
    counts = [*counts, round(counts.mean())]
    assert read("GFP\n" + "".join(f"{count}\n" for count in counts)).cells == 51


@pytest.mark.parametrize("step", [1, -1])
def test_a_sorted_table_keeps_its_last_cell(step, read):
    counts = np.r_[np.arange(1000), 999][::step]
    assert read(csv(pd.DataFrame({"gene1": counts, "gene2": counts}))).cells == 1001


def test_counts_in_unnamed_bins_are_pointed_out(read):
    counts, edges = np.histogram(np.random.default_rng(0).normal(100, 10, 5000), 30)
    snapshot = read(csv(pd.DataFrame({"x": edges[1:], "GFP": counts})))
    assert "like a histogram" in snapshot.warnings[0].message


def test_unexplained_rows_below_a_gap_are_kept_with_a_notice(frame, read):
    snapshot = read(csv(frame) + "\n977,12.5\n")
    assert snapshot.cells == 61
    assert "row 63" in snapshot.warnings[0].message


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
    "open quote": (lambda f: numbered(f).replace("\n7,", '\n"7,'), "row 8 is not closed"),
    "binary": (lambda f: bytes(range(256)) * 9, "not in a format"),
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


def test_a_value_that_seems_cut_off_is_pointed_out(frame, read):
    assert "cut short" in read(csv(frame[["gene1"]]) + "9").warnings[0].message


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


@pytest.mark.parametrize("extra", ["GFP_mean", "condition", "frequency"])
def test_columns_that_may_matter_are_pointed_out(extra, frame, read):
    snapshot = read(csv(frame.rename(columns={"gene2": extra})))
    assert snapshot.species == ("gene1",)
    assert codes(snapshot) == ["snapshot_notice"]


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


def test_a_code_page_is_told_by_the_names_looked_for(model, read):
    cyrillic = replace(model, species=(Species("p", "Белок", 0),))
    assert read("x;БЕЛОК\n1;2\n".encode("cp1251"), cyrillic).values.tolist() == [[2]]


def test_files_without_a_header(frame, model, read):
    snapshot = read("# made today, by us\n" + csv(frame, header=False, sep=" "), columns={"GFP": 2})
    assert snapshot.values[:, 0].tolist() == frame.gene2.tolist()
    single = replace(model, species=model.species[:1])
    assert read("5\n6\n", single).values.tolist() == [[5], [6]]
    with pytest.raises(InputError, match="numbered from 0"):
        read("0\n5\n6\n", single)


def test_without_a_model_every_column_of_numbers_is_read(frame, read):
    assert read(frame.assign(note="x").to_csv(), None).species == ("gene1", "gene2")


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


PROPERTY = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@PROPERTY
@given(
    st.lists(st.floats(-1e9, 1e9).filter(lambda x: x > -900 or x < -1e5), min_size=2, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ","), (";", ".")]),
)
def test_written_numbers_come_back_or_are_refused_as_ambiguous(read, values, style):
    text = csv(pd.DataFrame({"gene1": values, "gene2": 1}), sep=style[0], decimal=style[1])
    try:
        assert read(text).values[:, 0].tolist() == values
    except InputError as error:
        assert "do not settle it" in str(error)


@settings(PROPERTY, max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *'\n\n\n,,;\t "#.-',
                "GFP",
                "gene1",
                "1",
                "25",
                "0-5",
                "Mean",
                "NA",
                "time",
                "left,right,count\n",
                "gene1,GFP\n",
                "1,2\n",
                "3,4,5\n",
                "species,",
                "bin,",
            ]
        ),
        max_size=30,
    )
)
def test_any_text_gives_finite_numbers_or_an_input_error(read, pieces):
    try:
        snapshot = read("".join(pieces))
    except InputError:
        return
    assert snapshot.cells > 0
    assert snapshot.values is None or np.isfinite(snapshot.values).all()


def test_spaces_within_names_are_not_the_delimiter(read):
    columns = {"gene1": "gene1 count", "GFP": "GFP count"}
    text = "gene1 count,GFP count\n84,147\n57,129\n"
    assert read(text, columns=columns).values.tolist() == [[84, 147], [57, 129]]
    with pytest.raises(InputError, match="Did you mean 'GFP count'"):
        read(text)


def test_far_values_are_kept_and_their_rows_named(frame, read):
    frame.loc[[3, 8], "gene1"] = 10_000, 262_143
    snapshot = read(csv(frame))
    np.testing.assert_array_equal(snapshot.values, frame)
    (notice,) = snapshot.warnings
    assert "reaches 262143 in rows 5, 10," in notice.message


def test_a_long_tail_and_a_rare_count_are_not_far_values(read):
    tail = np.random.default_rng(0).lognormal(5, 1.5, 2000)
    rare = (np.arange(2000) == 700).astype(int)
    assert read(csv(pd.DataFrame({"gene1": rare, "gene2": tail}))).warnings == ()


@pytest.mark.parametrize(
    ("extra", "message"),
    [({"gene1.1": 7}, "second column of 'gene1'"), ({"Sample": ["wt", "ko"] * 30}, "pooled")],
)
def test_a_second_sample_in_the_table_is_pointed_out(extra, message, frame, read):
    (notice,) = read(csv(frame.assign(**extra))).warnings
    assert message in notice.message


def test_a_sample_column_that_names_each_cell_is_no_grouping(frame, read):
    assert read(csv(frame.assign(sample=range(60)))).warnings == ()


def test_a_unit_does_not_hide_a_near_match(read):
    with pytest.raises(InputError, match=r"Did you mean 'GFP \(a.u.\)'"):
        read("gene1,GFP (a.u.)\n84,147\n", columns={"GFP": "GPF"})
