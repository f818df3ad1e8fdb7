"""The comparison with the published numbers, on statistics made to order."""

import csv

import numpy as np
import pytest

from genebsde.errors import GenebsdeError
from genebsde.steps.paper.published import read_published, tolerances
from genebsde.steps.paper.reproduction import check_reproduction, write_reproduction
from genebsde.steps.paper.tables import MOMENTS
from genebsde.storage import save_arrays
from workflow_runs import ROOT

PUBLISHED = ROOT / "data" / "published.csv"
TABLES = {"self_regulating": 1, "two_gene": 2, "five_gene": 3, "bistable": 4}
TIMES, GROUPS = [0.0, 50.0, 100.0, 200.0], ["", "A", "B"]


def job(folder, shifted=None, by=0.0, trajectories=20_000):
    """Statistics that equal the paper's, but for one (table, gene, time, quantity)."""
    files = []
    for table in TABLES.values():
        arrays = {name: np.zeros((3, 4, 5)) for name in MOMENTS}
        for row in (row for row in read_published(PUBLISHED) if row.table == table):
            for name in MOMENTS:
                shift = by if shifted == (table, row.gene, row.time, name) else 0
                place = GROUPS.index(row.branch), TIMES.index(row.time), row.gene - 1
                arrays[name][place] = row.values[name] + shift
        files.append(folder / f"{table}.npz")
        save_arrays(
            files[-1], arrays | {"times": TIMES, "groups": GROUPS, "species": list("abcde")}
        )
    return {
        "published": PUBLISHED,
        "statistics": files,
        "tables": TABLES,
        "trajectories": trajectories,
    }


@pytest.mark.parametrize(
    ("number", "bound"),
    [
        ((1, 1, 50, "bsde_mean"), 0.05 * 20.52),
        ((3, 4, 0, "bsde_mean"), 0.05 * 13.95),
        ((2, 2, 100, "ssa_sd"), 0.04 * 9.90),
        ((4, 2, 0, "bsde_mean"), 1.5),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_run_fails_just_past_each_tolerance(number, bound, sign, tmp_path):
    verdict = tmp_path / "verdict.txt"
    with pytest.raises(GenebsdeError, match=f"table {number[0]}, gene {number[1]}.*{number[3]}"):
        check_reproduction(verdict=verdict, **job(tmp_path, number, sign * 1.01 * bound))
    assert not verdict.exists()
    check_reproduction(verdict=verdict, **job(tmp_path, number, sign * 0.99 * bound))
    assert verdict.read_text() == "204 of 204 published numbers: reproduced\n"


def test_the_table_marks_only_the_number_that_is_outside(tmp_path):
    write_reproduction(files=[tmp_path / "t.csv"], **job(tmp_path, (1, 1, 50, "ssa_mean"), 1.1))
    with (tmp_path / "t.csv").open() as stream:
        (row,) = (row for row in csv.DictReader(stream) if row["verdict"] != "reproduced")
    assert list(row.values())[5:] == [
        "ssa_mean",
        "586.44",
        "587.5400",
        "1.1000",
        "1.0260",
        "outside",
    ]


def test_another_size_is_never_judged(tmp_path):
    verdict = tmp_path / "verdict.txt"
    check_reproduction(verdict=verdict, **job(tmp_path, (1, 1, 50, "ssa_mean"), 99, 1000))
    assert verdict.read_text().startswith("204 of 204 published numbers: not comparable")


def test_a_percent_error_may_move_as_far_as_its_terms_allow():
    rows = read_published(PUBLISHED)
    widest = 100 * (10.99 * 1.04 / (10.53 * 0.96) - 10.99 / 10.53)
    assert tolerances(rows[1], rows)["err_sd_pct"] == pytest.approx(widest)


def test_a_shortened_file_of_published_numbers_is_refused(tmp_path):
    (tmp_path / "short.csv").write_text("".join(PUBLISHED.read_text().splitlines(True)[:-1]))
    with pytest.raises(GenebsdeError, match=r"short\.csv has 35 rows"):
        read_published(tmp_path / "short.csv")
