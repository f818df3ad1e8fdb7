"""The past of each label, or of each side of a gate."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError, read_snapshot, scan
from genebsde.inference.tables import groups_table
from genebsde.report.page import report_page
from genebsde.steps.analyses.stored import load_findings, save_findings
from selection_cases import MODEL, histories, holds, rewound

TIMES = [0, 5, 10]
COLUMNS = (
    "group,time,species,cells,mean,sd,q05,q50,q95,mean_low,mean_high,determined,"
    "difference,difference_low,difference_high"
)
HOSTILE = "=1+<b>$x$"


def assert_true_groups(groups, many, labels):
    for row in groups.to_dict("records"):
        own, rest = (
            many[(labels == row["group"]) == side, TIMES.index(row["time"])] for side in (1, 0)
        )
        assert holds(row, "mean", own.mean()), row
        assert holds(row, "difference", own.mean() - rest.mean()), row


def labels_of(final):
    return np.select([final > 250, final < 180], ["007", "7"], HOSTILE)


@cache
def labelled():
    final = histories(3000, TIMES, seed=1)[:, -1]
    cells = pd.DataFrame({"G": final, "fate": labels_of(final)})
    cells.loc[:3, "fate"], cells.loc[4:5, "fate"] = "rare", ""
    return cells, rewound(cells, 10, TIMES, group="fate")


def test_each_label_has_its_true_ancestors():
    (cells, result), many = labelled(), histories(200_000, TIMES, seed=2)
    groups, labels = result.groups.query("group != 'rare'"), labels_of(many[:, -1])
    assert ",".join(groups.columns) == COLUMNS and groups["determined"].all()
    assert_true_groups(groups, many, labels)
    for row in groups.to_dict("records"):
        own = many[labels == row["group"], TIMES.index(row["time"])]
        assert row["cells"] == (cells["fate"] == row["group"]).sum()
        assert row["mean_high"] - row["mean_low"] < 0.5 * own.std()
        assert abs(row["sd"] / own.std() - 1) < 0.2
        ends = [row["q05"], row["q50"], row["q95"]]
        assert np.allclose(ends, np.quantile(own, [0.05, 0.5, 0.95]), 0, 0.5 * own.std())
    measured = groups.query("time == 10").set_index("group")["mean"]
    assert np.allclose(measured, cells.groupby("fate")["G"].mean()[measured.index])


def test_the_chance_of_a_fate_by_the_earlier_level():
    findings, many = labelled()[1]._findings, histories(200_000, TIMES, seed=2)
    place = [group["group"] for group in findings.diagnostics["fit"]["groups"]].index("007")
    bins = findings.estimate.group_chances[
        place, findings.estimate.example_times.searchsorted(5), 0
    ]
    assert np.isfinite(bins[:, 1]).sum() >= 8
    for level, chance in bins[np.isfinite(bins[:, 1])]:
        assert abs(chance - np.mean(many[abs(many[:, 1] - level) < 15, -1] > 250)) < 0.1


def test_too_few_cells_get_a_reason_and_the_groups_change_nothing_else():
    cells, result = labelled()
    rare = result.groups.query("group == 'rare'")
    assert rare["mean"].isna().all() and not rare["determined"].any() and (rare["cells"] == 4).all()
    assert [n.code for n in result.warnings if "'rare' has 4" in n.message] == ["few_cells"]
    plain = rewound(cells[["G"]], 10, TIMES)
    assert plain.groups is None
    assert plain.summary.equals(result.summary) and plain.cell_pasts.equals(result.cell_pasts)


def test_stored_findings_give_the_table_and_a_page_that_leads_with_the_groups(tmp_path):
    result = labelled()[1]
    save_findings(tmp_path / "findings.npz", result._findings)
    found = load_findings(tmp_path / "findings.npz")
    assert groups_table(found).equals(result.groups)
    page = report_page(found)
    assert page.index('id="groups"') < page.index('id="answer"')
    assert "only through what was measured" in page and "G from the start" in page
    assert "Chance of 007 against earlier G" in page and "<b>" not in page


def test_the_command_keeps_labels_as_text(tmp_path):
    labelled()[0].to_csv(tmp_path / "cells.csv", index=False)
    (tmp_path / "m.ant").write_text(MODEL)
    command = (
        "infer m.ant cells.csv --time 10 --at 5 --group fate --samples 500 --threads 1 --out o"
    )
    run = [sys.executable, "-m", "genebsde", *command.split()]
    printed = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    lines = (tmp_path / "o" / "groups.csv").read_text().splitlines()
    assert lines[0] == COLUMNS and " 007 " in printed
    assert [line.partition(",")[0] for line in lines[1:]] == ["007", "7", f"'{HOSTILE}", "rare"]


def test_uncertain_rates_widen_the_difference_until_it_holds_the_truth():
    cells, many = histories(4000, TIMES, 3, decay=0.125), histories(200_000, TIMES, 4, decay=0.125)
    exact, doubted = (
        rewound({"G": cells[:, -1]}, 10, TIMES, group="G>200", rate_sd=doubt).groups
        for doubt in (None, {"g": 0.2})
    )
    labels = np.where(many[:, -1] > 200, "true", "false")
    assert_true_groups(doubted, many, labels)
    with pytest.raises(AssertionError):
        assert_true_groups(exact, many, labels)


def test_a_fitted_course_takes_each_label_from_its_own_snapshot():
    early, late = histories(1500, TIMES, seed=5)[:, 1], histories(1500, TIMES, seed=6)[:, 2]
    fates = [*np.where(early > 340, "died", ""), *np.where(late > 250, "bright", "dim")]
    cells = pd.DataFrame({"t": np.repeat([5, 10], 1500), "G": [*early, *late], "fate": fates})
    result = rewound(cells, at=TIMES, time_column="t", fit=["g"], group="fate")
    times = {group["group"]: group["time"] for group in result.diagnostics["fit"]["groups"]}
    assert times == {"bright": 10, "died": 5, "dim": 10}
    many, groups = histories(200_000, TIMES, seed=2), result.groups
    assert_true_groups(
        groups.query("group == 'died'"), many, np.where(many[:, 1] > 340, "died", "")
    )
    later = np.where(many[:, 2] > 250, "bright", "dim")
    assert_true_groups(groups.query("group != 'died'"), many, later)


def test_labels_drawn_at_random_seldom_differ():
    rng = np.random.default_rng(7)
    cells = {"G": histories(4000, TIMES, seed=7)[:, -1], "clone": rng.integers(100, size=4000)}
    groups = rewound(pd.DataFrame(cells), 10, TIMES, group="clone").groups
    assert groups["group"].unique().tolist() == [*map(str, range(100))]
    claims = groups["difference_low"] * groups["difference_high"] > 0
    assert claims.groupby(groups["time"]).sum().max() <= 12  # of 100, where 5 ± 2.2 are expected


TABLE = pd.DataFrame(
    {"G": [1, 5, 9, 7], "PI": [3, None, 8, 1], "fate": ["a", "b", "NA", "a"], "G>3": list("yyny")}
)


@pytest.mark.parametrize(
    ("group", "names"),
    [
        ("fate", ["a", "b", "", "a"]),
        ("G>=7", ["false", "false", "true", "true"]),
        ("2<PI<=8", ["true", "", "true", "false"]),
        ("fate=a", ["true", "false", "", "true"]),
        ("G>3", list("yyny")),
    ],
)
def test_what_is_read(group, names):
    cells = read_snapshot(TABLE, MODEL, group=group)
    assert [cells.group_names[code] for code in cells.groups] == names
    assert cells.values.ravel().tolist() == [1, 5, 9, 7]


@pytest.mark.parametrize(("group", "names"), [("sort", "ddaa"), ("G>2", "fftt"), ("own", "xyyz")])
def test_a_sample_sheet_or_its_files_may_have_the_column(group, names, tmp_path):
    (tmp_path / "1.csv").write_text("G,own\n1,x\n2,y\n")
    (tmp_path / "2.csv").write_text("G,own\n3,y\n4,z\n")
    (tmp_path / "sheet.csv").write_text("file,sort\n1.csv,dead\n2.csv,alive\n")
    cells = read_snapshot(tmp_path / "sheet.csv", MODEL, file_column="file", group=group)
    assert "".join(cells.group_names[code][0] for code in cells.groups) == names


@pytest.mark.parametrize(
    ("cells", "group", "words"),
    [
        (TABLE, "fat", "fate"),
        (TABLE, "G>big", "no gate such as"),
        (TABLE, "fate>2", "--group fate> compares numbers"),
        (TABLE, ["fate", "G"], "one column"),
        (TABLE.assign(fate=["Dead", "dead", "a", "a"]), "fate", "differ only in case"),
        (TABLE.assign(fate=["dead.", "dead", "a", "a"]), "fate", "by a full stop"),
        (TABLE.assign(time=[1, 1, 2, 2]), "time", "A snapshot is one time"),
        (pd.DataFrame({"G": np.arange(300) % 7, "id": np.arange(300)}), "id", "at most 200"),
        ({"G": np.histogram([1, 2, 3])}, "G>2", "--group"),
    ],
)
def test_what_cannot_be_grouped(cells, group, words):
    with pytest.raises(InputError, match=words):
        read_snapshot(cells, MODEL, group=group)


def test_no_option_is_ignored():
    with pytest.raises(InputError, match="cannot take --group"):
        rewound(TABLE, 10, [5], group="fate", method="paper")
    with pytest.raises(InputError, match="A scan gives no groups"):
        scan(MODEL, TABLE, 10, [5], each="G", group="fate")
