"""Rows and columns that may not be cells: dropped, kept or pointed out."""

import numpy as np
import pandas as pd
import pytest

from table_cases import codes, csv, lines, numbered


def statistics(frame, *names, digits=6):
    return [",".join(map(str, frame.agg(name).round(digits))) for name in names]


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


def test_a_value_that_seems_cut_off_is_pointed_out(frame, read):
    assert "cut short" in read(csv(frame[["gene1"]]) + "9").warnings[0].message


@pytest.mark.parametrize("extra", ["GFP_mean", "condition", "frequency"])
def test_columns_that_may_matter_are_pointed_out(extra, frame, read):
    snapshot = read(csv(frame.rename(columns={"gene2": extra})))
    assert snapshot.species == ("gene1",)
    assert codes(snapshot) == ["snapshot_notice"]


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
