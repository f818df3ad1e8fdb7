from genebsde.steps.paper.formats import Column, exact, write_table

COLUMNS = [exact("id", None), exact("name", "Name"), Column("error", "Error in σ (%)")]
ROWS = [{"id": 1, "name": "a_<b>", "error": -0.00001}, {"id": 2, "name": "c", "error": None}]


def test_one_table_in_four_formats(tmp_path):
    files = [tmp_path / f"table.{suffix}" for suffix in ("csv", "md", "tex", "html")]
    write_table(files, COLUMNS, ROWS)
    plain, markdown, latex, page = (file.read_text() for file in files)
    assert plain == "id,name,error\n1,a_<b>,0.0000\n2,c,\n"
    assert markdown.splitlines()[1:] == ["| :--- | ---: |", "| a_<b> | 0.00 |", "| c | – |"]
    assert r"Name & Error in $\sigma$ (\%) \\" in latex
    assert r"a\_<b> & 0.00 \\" in latex
    assert "a_&lt;b&gt;" in page


def test_latex_has_minus_signs_and_keeps_hyphens(tmp_path):
    write_table([tmp_path / "t.tex"], COLUMNS, [{"id": 1, "name": "x-1", "error": -0.5}])
    assert "x-1 & $-$0.50" in (tmp_path / "t.tex").read_text()
