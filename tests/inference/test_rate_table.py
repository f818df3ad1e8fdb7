import gzip
import hashlib

import numpy as np
import pandas as pd
import pytest

from genebsde.errors import InputError
from genebsde.inference.rates.table import read_draws

PARAMETERS = ["nu_1", "rho_1", "k", "K"]
DRAWS = pd.DataFrame(
    np.random.default_rng(1).lognormal([0, -5], 0.1, (40, 2)).round(7), columns=["nu_1", "rho_1"]
)
CLEAN = DRAWS.to_csv(index=False)
ROWS = CLEAN.split("\n", 1)[1]
STAN = DRAWS.assign(lp__=-7.5).to_csv(index=False).replace("lp__\n", "lp__\n# Step size = 0.9\n")

FILES = {
    "clean": CLEAN.encode(),
    "gzipped": gzip.compress(CLEAN.encode(), mtime=0),
    "utf16_tabs": DRAWS.to_csv(index=False, sep="\t").encode("utf-16"),
    "german": DRAWS.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
    "pandas_index": DRAWS.to_csv().encode(),
    "r_row_names": DRAWS.to_csv(sep=" ", index_label=False).encode(),
    "title": f"Posterior, März\n\n{CLEAN}".encode("cp1252"),
    "other_order": DRAWS[["rho_1", "nu_1"]].assign(chain=1, draw=range(40)).to_csv().encode(),
    "other_spelling": f"Nu 1,rho.1\n{ROWS}".encode(),
    "units": f"nu_1 (molecules/s),rho_1 [1/s]\n{ROWS}".encode(),
    "stan": f"# model = decay\n{STAN}#  Elapsed Time: 0.1 seconds\n".encode(),
    "summary": DRAWS.T.assign(Mean=DRAWS.mean()).T.to_csv().encode(),
}


def read_text(tmp_path, text):
    path = tmp_path / "draws.csv"
    path.write_text(text)
    return read_draws(path, PARAMETERS)


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_files_as_people_save_them(tmp_path, content):
    path = tmp_path / "draws"
    path.write_bytes(content)
    table = read_draws(path, PARAMETERS)
    assert table.names == ("nu_1", "rho_1")
    np.testing.assert_array_equal(table.values, DRAWS)
    assert {warning.code for warning in table.warnings} <= {"rows_dropped"}
    assert table.checksum == hashlib.sha256(content).hexdigest()


def test_workbooks_frames_and_mappings(tmp_path):
    DRAWS.to_excel(tmp_path / "draws.xlsx", startrow=2, startcol=1)
    for source in (str(tmp_path / "draws.xlsx"), DRAWS, DRAWS.to_dict("list")):
        np.testing.assert_array_equal(read_draws(source, PARAMETERS).values, DRAWS)
    assert read_draws(DRAWS, PARAMETERS).checksum != read_draws(DRAWS * 2, PARAMETERS).checksum


def test_case_tells_two_parameters_apart(tmp_path):
    table = read_text(tmp_path, f"K,k\n{ROWS}")
    assert table.names == ("k", "K")
    np.testing.assert_array_equal(table.values, DRAWS[["rho_1", "nu_1"]])
    assert read_text(tmp_path, f"K,nu_1\n{ROWS}").names == ("nu_1", "K")


def test_unused_columns_and_dropped_rows_are_reported(tmp_path):
    table = read_text(tmp_path, f"nu_1,sigma\n{ROWS}NA,1\n")
    assert [warning.code for warning in table.warnings] == ["rows_dropped", "model_notice"]
    assert "'sigma'" in table.warnings[1].message
    assert len(table.values) == 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"a,b\n{ROWS}", r"names a parameter of the model \(nu_1, rho_1"),
        (f"rho[0],rho[1]\n{ROWS}", "names a parameter"),
        (f"rho__0,rho__1\n{ROWS}", "count from 0"),
        (f"nu_1,roh_1\n{ROWS}", "no column for rho_1, but has 'roh_1'"),
        (f"nu_1,rho_1 (log10)\n{ROWS}", "own scale"),
        (f"nu_1,nu_1\n{ROWS}", "one column for each parameter"),
        (f"nu_1,k (1/s)\n{ROWS}", "not clear"),
        (f"nu_1,rho_1\n1.0,0.1\n1.0,fast\n{ROWS}", "row 3: column 'rho_1' holds 'fast'"),
        (DRAWS.head(19).to_csv(), "19 complete draws"),
        (DRAWS.assign(weight=[1000] + [1] * 39).to_csv(), "in effect 1 complete"),
        (DRAWS.assign(weight=-1).to_csv(), "weights"),
        (DRAWS.assign(k=np.nan).to_csv(), "lacks a value in 'k'"),
        ("", "empty. It needs one row for each draw"),
    ],
    ids=lambda value: value[:24],
)
def test_faulty_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"draws of the rates.*{message}"):
        read_text(tmp_path, text)


def test_a_missing_file_and_a_bare_array_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_draws(tmp_path / "absent.csv", PARAMETERS)
    with pytest.raises(InputError, match="does not name the columns"):
        read_draws(DRAWS.to_numpy(), PARAMETERS)
