"""A column for each time, a column for each cell, and thousands of columns."""

import io

import numpy as np
import pandas as pd
import pytest

from genebsde.api.scanning.gene_list import listed_genes
from genebsde.cli import main
from genebsde.errors import InputError
from genebsde.inference.request import make_request
from genebsde.snapshot.formats import many_columns
from genebsde.snapshot.formats.delimited import read_delimited
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.genes import Genes
from genebsde.snapshot.read import read_snapshot
from genebsde.steps.analyses.config import entry_schema
from genebsde.steps.pipeline.schema import conform

BODY = "7,8,24\n9,20,17\n5,,26\n,,31\n"
SYMBOLS = ["Actb", "GFP", "Fos", "Nr4a1", "mt-Co1", "Ubc"]
COUNTS = np.random.default_rng(0).poisson(6, (6, 12))


@pytest.mark.parametrize(
    "header", ["1 h,2 h,4 h", "1,2,4", "t1,t2,t4", "GFP_1h,GFP_2h,GFP_4h", "Plate 3\n\n1h,2h,4h"]
)
def test_a_column_for_each_time(header, read):
    course = read(f"{header}\n{BODY}", wide="gene2" if "GFP" not in header else "GFP")
    assert course.times.tolist() == [1, 1, 1, 2, 2, 4, 4, 4, 4]
    assert course.values[:, 0].tolist() == [7, 9, 5, 8, 20, 24, 17, 26, 31]
    assert (course.species, course.tracks) == (("gene2",), None)
    assert "rows_dropped" not in {notice.code for notice in course.warnings}


def test_a_row_is_one_cell_only_with_a_cell_column(read, model):
    text = "cell,dish,1,2\na,x,7,15\nb,y,3,11\nc,x,4,9\nMean,,4.67,11.67\n"
    assert read(text, wide="GFP").tracks is None
    frame = pd.read_csv(io.StringIO(text)).rename(columns={"1": 1, "2": 2})
    options = {"wide": "GFP", "cell_column": "cell", "where": {"dish": "x"}}
    for course in (read(text, **options), read_snapshot(frame, model, **options)):
        assert course.values[:, 0].tolist() == [7, 4, 15, 9]
        assert [course.track_names[track] for track in course.tracks] == [*"acac"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"a,b,c\n{BODY}", {}, "no such heading"),
        (f"9,3,4\n{BODY}", {}, "rising order|no such heading"),
        (f"1 h,2 hx,4 h\n{BODY}", {}, "'2 hx' .* not headed by a time"),
        (f"control,2 h,4 h\n{BODY}", {}, "'control' .* not headed by a time"),
        (f"Time (h),2,4\n{BODY}", {}, "has a column 'Time"),
        (f"1 h,,4 h\n{BODY}", {}, "'#2' .* not headed by a time"),
        (f"1 h,2 h,4 h\n3,4*,5\n{BODY}", {}, "row 2: column '2 h' holds '4"),
        (f"1 h,2 h,4 h\n{BODY}", {"time_column": "1 h"}, "Leave out --time-column"),
        (f"1 h,2 h,4 h\n{BODY}", {"wide": "RFP"}, "not a species"),
    ],
)
def test_wide_tables_that_cannot_be_read(text, options, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **{"wide": "GFP"} | options)


def test_wide_on_the_command_line_and_in_a_config(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.ant").write_text("=> M; 10\nM => ; M\nM = 0")
    (tmp_path / "t.csv").write_text("1,2,4\n" + "\n".join([BODY.strip()] * 5))
    assert main(["check", "m.ant", "t.csv", "--wide", "M"]) == 0
    assert "Snapshots (3)" in capsys.readouterr().out
    entry = {"model": "m.ant", "snapshot": "t.csv", "at": [0], "wide": "M", "seed": 0}
    entry |= {"sheet": {"M": "spliced"}, "genes_in_rows": False}
    assert make_request(conform(entry, entry_schema())).end_time is None


def by_gene(genes=SYMBOLS, cell="fib_plate2_S{}"):
    return pd.DataFrame(COUNTS, genes, [cell.format(n + 1) for n in range(12)])


@pytest.mark.parametrize(
    "text",
    [
        by_gene().to_csv(),
        by_gene(cell="A{}").to_csv(index_label="ID"),
        by_gene(cell="SRR10{}").to_csv(index_label=False, sep="\t"),
        by_gene(cell="AAACCTGAGAAACC-{}").to_csv(index_label="Gene"),
        by_gene().reset_index().to_csv(),
        by_gene()
        .reset_index(names="symbol")
        .set_axis(list("uvwxyz"))
        .to_csv(index_label="gene_id"),
        by_gene().assign(note="checked").to_csv() + "From plate 2\n",
        "# counts\n"
        + by_gene().assign(Chr="chr1", Length=900).iloc[:, [12, 13, *range(12)]].to_csv(),
    ],
    ids=range(8),
)
def test_genes_in_rows_are_read_with_the_option_and_refused_without(text, model, read, tmp_path):
    assert read(text, genes_in_rows=True).values[:, 0].tolist() == COUNTS[1].tolist()
    genes = Genes(tmp_path / "cells.dat", model, "gene2", {"genes_in_rows": True})
    assert genes.names == SYMBOLS
    assert genes.snapshot("Ubc").values[:, 0].tolist() == COUNTS[5].tolist()
    other = text.replace("GFP", "Jun")
    with pytest.raises(InputError, match=r"genes in rows.*--genes-in-rows"):
        read(other, None)
    with pytest.raises(InputError, match="genes in rows"):
        Genes(tmp_path / "cells.dat", model, "gene2", {})


def test_a_row_of_times_among_the_genes(read):
    frame = by_gene(["hours", *SYMBOLS[1:]])
    frame.loc["hours"] = [1, 2] * 6
    course = read(frame.to_csv(), genes_in_rows=True, time_column="hours")
    assert (course.times.tolist(), course.rows[0]) == ([1, 2] * 6, 2)


@pytest.mark.parametrize("cell", ["fib_plate2_S{}", "A{}", "c{}", "AAACCTGAGAAACC-{}"])
@pytest.mark.parametrize("genes", [SYMBOLS, [f"G{n}" for n in range(6)]])
def test_cells_in_rows_are_not_taken_for_genes(cell, genes, model):
    assert Genes(by_gene(genes, cell).T, model, "gene1", {"columns": {"GFP": None}}).names == genes


def test_every_column_is_a_gene_or_has_a_reason(model):
    late = ["ND"] * 1200 + [3, 5, 4]
    cells = pd.DataFrame({"row": range(1203), "FKBP5": late, "SGK1": 2, "name": "x", "time": 1})
    genes = Genes(cells, model, "gene2", {})
    assert genes.names == ["FKBP5", "SGK1"]
    assert list(genes.reasons) == ["row", "name", "time"]
    with pytest.raises(InputError, match="holds 'ND'"):
        genes.snapshot("FKBP5")


MANY = pd.DataFrame(
    np.random.default_rng(1).poisson(3, (12, 1025)),
    [f"T cell, no. {n}" for n in range(12)],
    [f"G{n}" for n in range(1025)],
)


@pytest.mark.parametrize(
    "content",
    [
        MANY.to_csv().encode(),
        MANY.to_csv(sep=";", lineterminator="\r\n").encode("utf-8-sig"),
        MANY.to_csv(sep=" ", index_label=False, quoting=2).encode(),
        ("Title\n\n" + MANY.to_csv(sep="\t") + "\t\t\n\nA note").encode(),
        (MANY.to_csv() + "x,1,2\n" + "y" + ",1" * 1030 + "\nz" + ",1" * 1025 + ",,\n").encode(),
        MANY.iloc[:, :1023].to_csv().replace("no. 9", "é").encode(),
    ],
    ids=range(6),
)
def test_a_table_of_many_columns_is_read_as_any_other(content):
    quick = many_columns.read_many_columns(content, "t", Wanted(["G7"]))
    plain = read_delimited(content, "t", Wanted(["G7"]))
    assert (quick.names, quick.ends_abruptly) == (plain.names, plain.ends_abruptly)
    np.testing.assert_array_equal([quick.rows, quick.fields], [plain.rows, plain.fields])
    picked = quick.picked(np.array([1, 9]))
    for column in range(len(plain.names)):
        assert quick.load(column).tolist() == plain.load(column).tolist()
        assert picked(column).tolist() == plain.load(column)[[1, 9]].tolist()


@pytest.mark.parametrize(
    ("heading", "gene", "cell"),
    [
        ("GeneID", "1146{}", "S{}"),
        ("target_id", "tx{}", "S{}"),
        ("ID", "ENSMUSG0000{}|Actb", "S{}"),
        ("Name", "NM_00{}123", "S{}"),
        ("ID", "x_{}", "GSM100{}"),
    ],
)
def test_genes_in_rows_are_known_by_their_identifiers(heading, gene, cell, model):
    frame = by_gene([*map(gene.format, range(6))], cell).reset_index(names=heading)
    with pytest.raises(InputError, match="genes in rows"):
        Genes(frame, model, "gene2", {})
    genes = Genes(frame, model, "gene2", {"genes_in_rows": True})
    assert genes.snapshot(gene.format(3)).values[:, 0].tolist() == COUNTS[3].tolist()


def test_xeniums_cells_are_not_taken_for_genes(model):
    cells = [f"aa{a}{b}kdjf-1" for a in "abc" for b in "mnop"]
    frame = pd.DataFrame(COUNTS.T, cells, [f"{name}_count" for name in "uvwxyz"])
    assert Genes(frame, model, "gene2", {}).names == list(frame)


def test_a_statistic_of_each_gene_is_no_cell(read):
    with pytest.raises(InputError, match="not these columns: GC, baseMean"):
        read(by_gene().assign(GC=0.4, baseMean=6).to_csv(), genes_in_rows=True)
    assert read(by_gene().assign(Total=COUNTS.sum(axis=1)).to_csv(), genes_in_rows=True).cells == 12


def test_a_list_of_genes_may_end_in_a_total(tmp_path):
    (path := tmp_path / "genes.csv").write_text("gene,reads\nMax,5\nSumo1,7\nTotal,12\n")
    assert listed_genes(path) == ["Max", "Sumo1"]
