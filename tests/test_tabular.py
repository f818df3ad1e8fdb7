import csv
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from genebsde import tabular
from genebsde.tabular import write_csv

TABLE = pd.DataFrame({"a": [1, 2]})


def test_numbers_read_back_across_parts_and_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(tabular, "CHUNK_ROWS", 7)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"n": rng.integers(-(2**62), 2**62, 50), "x": rng.normal(size=50) * 1e-7})
    table.loc[3, "x"] = np.nan
    write_csv(tmp_path / "t.csv", [table[:20], table[20:]])
    read = pd.read_csv(tmp_path / "t.csv", float_precision="round_trip")
    assert read["n"].equals(table["n"])
    np.testing.assert_allclose(read["x"], table["x"], rtol=1e-14)


def test_text_stays_text_and_negative_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+A1", "-x", "@SUM(1)", " =1", "\t1", 'a,"b"\nc', "µ"]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"=name": texts, "value": -1.5}))
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert {row[1] for row in rows} == {"-1.5"}


def test_a_failure_leaves_the_earlier_file_alone(tmp_path):
    def parts():
        yield TABLE * 2
        raise KeyboardInterrupt

    write_csv(tmp_path / "t.csv", TABLE)
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "t.csv", parts())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["a\n1\n2\n"]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    write_csv(tmp_path / "link.csv", TABLE)
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "real.csv").read_text() == "a\n1\n2\n"


def test_standard_output_that_goes_to_a_file_is_appended_to(tmp_path):
    log = tmp_path / "log"
    log.write_text("before\n")
    script = (
        "import sys, pandas; from genebsde.tabular import write_csv; "
        "write_csv(sys.argv[1], pandas.DataFrame({'a': [1]}))"
    )
    with log.open("a") as stream:
        subprocess.run([sys.executable, "-c", script, log], stdout=stream, check=True)
    assert log.read_text() == "before\na\n1\n"
