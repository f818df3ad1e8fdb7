import datetime
import gzip
import io

import numpy as np
import openpyxl
import pytest

from genebsde.errors import InputError


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_a_table_away_from_a1_with_a_title_and_summaries(frame, read):
    cells = [[None, i, *row] for i, row in enumerate(frame.to_numpy().tolist())]
    cells[2] += [None, "Mean", 5]
    rows = [["Plate 3"], [], [None, "cell", "gene1", "GFP"], *cells, []]
    content = workbook(notes=[["Done on Monday", 3]], data=[*rows, [None, "Mean", "=AVERAGE(C:C)"]])
    for snapshot in (read(content), read(gzip.compress(content))):
        np.testing.assert_array_equal(snapshot.values, frame)
        assert snapshot.rows[0] == 4
        assert "row 65" in snapshot.warnings[0].message


def test_stored_numbers_are_never_ambiguous(read):
    snapshot = read(workbook(data=[["GFP"], [950], [1.012], ["2,5"], [" 7 "]]))
    assert snapshot.values[:, 0].tolist() == [950, 1.012, 2.5, 7]


def test_one_of_several_sheets_must_be_chosen(read):
    content = workbook(control=[["GFP"], [1]], treated=[["GFP"], [2]])
    assert read(content, sheet="Treated").values.tolist() == [[2]]
    with pytest.raises(InputError, match=r"control, treated.*--sheet"):
        read(content)
    with pytest.raises(InputError, match="Did you mean 'treated'"):
        read(content, sheet="treted")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A2*2", "without its result"),
        (datetime.date(2024, 5, 1), "a date"),
        ("#DIV/0!", "DIV"),
        (True, "True"),
    ],
)
def test_cells_that_are_not_numbers(cell, message, read):
    with pytest.raises(InputError, match=f"row 3.*{message}"):
        read(workbook(data=[["GFP"], [1], [cell], [2]]))


def test_a_workbook_cut_short(read):
    with pytest.raises(InputError, match="cut short"):
        read(workbook(data=[["GFP"], [1]])[:-200])


def test_hidden_rows_are_refused_unless_where_leaves_them_out(frame, read):
    rows = [["gene1", "GFP", "QC"], *([*row, "ok"] for row in frame.to_numpy().tolist())]
    rows[2][2] = rows[6][2] = "bad"
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(a=rows, b=rows))), io.BytesIO()
    for row in (3, 7):
        book["b"].row_dimensions[row].hidden = True
    book.save(stream)
    assert read(stream.getvalue(), sheet="a").cells == 60
    with pytest.raises(InputError, match=r"filter on, or hidden rows \(rows 3, 7\)"):
        read(stream.getvalue(), sheet="b")
    assert read(stream.getvalue(), sheet="b", where={"QC": "ok"}).cells == 58


def test_a_unit_in_the_format_leaves_a_measurement_a_number(read):
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(a=[["GFP"], [1.234]]))), io.BytesIO()
    book["a"]["A2"].number_format = '0.0 "nM"'
    book.save(stream)
    assert read(stream.getvalue()).values.tolist() == [[1.234]]
