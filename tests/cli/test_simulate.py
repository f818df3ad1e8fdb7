"""`genebsde simulate`."""

import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from genebsde import simulate
from genebsde.cli import main
from sbml_cases import exported

MODEL = "X = 3; k = 4; make: => X; k; drain: X => ; 0.5 * X; twice := 2 * X"


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.xml").write_text(exported(MODEL))


def command(options):
    return main(["simulate", "model.xml", *options.split()])


def test_the_file_is_the_apis_table_at_any_number_of_threads(capsys):
    for threads in (1, 3):
        options = f"--at 0,1.5 --cells 200 --seed 5 --set k=9 --threads {threads}"
        assert command(f"{options} --out new/{threads}.csv") == 0
    assert Path("new/1.csv").read_bytes() == Path("new/3.csv").read_bytes()
    assert Path("new/1.csv").read_text().startswith("cell,time,X,twice\n0,0,3,6\n")
    expected = simulate("model.xml", [0, 1.5], 200, seed=5, set={"k": 9})
    assert (pd.read_csv("new/1.csv") == expected).all(axis=None)
    assert f"{expected.X[expected.time > 0].mean():.6g}" in capsys.readouterr().out


def test_a_run_continues_from_one_time_of_another():
    assert command("--at 1,2 --cells 50 --out a.csv") == 0
    assert command("--start-from a.csv --where time=2 --start-time 2 --at 2,3 --out b.csv") == 0
    first, second = (pd.read_csv(name).query("time == 2").X.tolist() for name in ("a.csv", "b.csv"))
    assert first == second


def test_a_constant_output_has_an_sd_of_zero(capsys):
    Path("model.xml").write_text(exported(MODEL + "; fixed := ln(2) / 2"))
    assert command("--at 1 --cells 2000 --out a.csv") == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["fixed", "0.346574", "0"]


def test_a_starved_reaction_is_one_warning(capsys):
    Path("model.xml").write_text(exported("X = 3; drain: X => ; 5"))
    assert command("--at 9 --cells 50 --out a.csv") == 0
    assert capsys.readouterr().err.count("Warning: Reaction 'drain'") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--cells 5 --set k=-1", "'make' has the rate -1"),
        ("--cells 5 --set k=1e9 --max-events 1e4", "limit of 10,000 events"),
        ("--cells 5 --max-events 0", "--max-events"),
        ("", "--cells"),
        ("--cells 5 --where time=1", "apply to the table of --start-from"),
        ("--start-from halves.csv", "Row 3 of halves.csv starts X at 2.5"),
        ("--start-from absent.csv", "absent.csv"),
        ("--start-from kept.csv --out kept.csv", "would overwrite the input"),
        ("--cells 5 --out kept.csv", "not a table that simulate wrote"),
        ("--cells 5 --out model.xml", "would overwrite the input"),
        ("--cells 5 --out .", "is a folder"),
        ("--cells 5 --out cells.xlsx", "writes CSV"),
    ],
)
def test_bad_input_is_one_message_and_loses_nothing(options, message, capsys):
    Path("kept.csv").write_text("X\n1\n")
    Path("halves.csv").write_text("X\n1\n2.5\n")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert command(f"--at 1 --out new.csv {options}") == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_only_its_own_unchanged_table_is_replaced():
    Path("a.csv").touch()
    Path("link.csv").symlink_to("a.csv")
    for cells, name in enumerate(("a.csv", "a.csv", "link.csv"), 1):
        assert command(f"--at 0 --cells {cells} --out {name}") == 0
        assert len(pd.read_csv("a.csv")) == cells
    measured = "cell,time,X,twice\n0,0,4,8\n"
    Path("a.csv").write_text(measured)
    assert command("--at 0 --cells 1 --out a.csv") == 2
    assert command("--at 0 --cells 1 --out link.csv") == 2
    assert Path("a.csv").read_text() == measured


def test_a_link_is_written_through():
    Path("link.csv").symlink_to("real.csv")
    assert command("--at 0 --cells 1 --out link.csv") == 0
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text() == "cell,time,X,twice\n0,0,3,6\n"


def test_an_unwritable_output_is_found_before_the_run(capsys):
    assert command("--at 1 --cells 5 --set k=-1 --out model.xml/cells.csv") == 1
    assert "Cannot write model.xml/cells.csv" in capsys.readouterr().err


def test_a_long_run_shows_progress_and_stops_at_ctrl_c():
    script = (
        "import signal, sys; from genebsde.cli import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    words = ["simulate", "model.xml", "--at", "1e6", "--cells", "20000", "--out", "a.csv"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *words], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("Simulating" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].endswith("Interrupted.\n")
        finally:
            process.kill()
    assert process.returncode == 130
    assert [file.name for file in Path().iterdir()] == ["model.xml"]


def test_real_cells_are_the_apis_and_keep_their_rates_when_continued(capsys):
    effects = (
        "--vary k=0.3 --capture X=0.5 --noise-cv X=0.1 --noise-sd X=2 --scale X=3 --offset X=9"
    )
    assert command(f"--at 0,1 --cells 80 --start steady --before k=1 {effects} --out a.csv") == 0
    instrument = {"capture": 0.5, "noise_cv": 0.1, "noise_sd": 2, "scale": 3, "offset": 9}
    options = {kind: {"X": value} for kind, value in instrument.items()}
    options |= {"start": "steady", "before": {"k": 1}, "vary": {"k": 0.3}}
    first = pd.read_csv("a.csv")
    assert list(first) == ["cell", "time", "X", "twice", "X_measured", "k"]
    expected = simulate("model.xml", [0, 1], 80, **options)
    pd.testing.assert_frame_equal(first, expected, check_dtype=False)

    further = "--start-from a.csv --where time=1 --start-time 1 --at 2 --out b.csv"
    assert command(f"{further} {effects}") == 0
    assert pd.read_csv("b.csv").k.tolist() == pytest.approx(first.k[1::2].tolist())
    assert "Warning" not in capsys.readouterr().err
    assert command(f"{further} {effects} --column k=none") == 0
    assert "each cell gets a new value" in capsys.readouterr().err
    assert command(further) == 0
    assert "add --vary k=CV" in capsys.readouterr().err


def test_the_instruments_column_is_pointed_out(capsys):
    assert command("--at 1 --cells 20 --out a.csv") == 0
    assert "--column" not in capsys.readouterr().err
    assert command("--at 1 --cells 20 --capture X=0.5 --out a.csv") == 0
    assert "give --column X=X_measured." in capsys.readouterr().err
