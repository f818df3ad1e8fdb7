import json
import os
import pty
import shlex
import signal
import subprocess
import sys
import warnings

import pandas as pd
import pytest

from genebsde.cli import COMMANDS, infer, main
from genebsde.errors import GenebsdeError
from inference_cases import CELLS, EXAMPLE, MODEL, example

PROGRAM = [sys.executable, "-m", "genebsde"]


def words(out, *more):
    usual = ["infer", MODEL, CELLS, "--time", "200", "--at", "0,50,200", "--out", out]
    return [str(word) for word in (*usual, "--method", "paper", "--samples", "2e3", *more)]


def test_help_imports_nothing_heavy():
    script = (
        "import contextlib, sys; from genebsde.cli import main\n"
        "for words in [], ['infer'], ['check'], ['simulate'], ['reproduce']:\n"
        "    with contextlib.suppress(SystemExit): main([*words, '--help'])\n"
        "print({'numpy', 'pandas', 'numba', 'matplotlib', 'snakemake'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.count("usage:") == 5
    assert all(name in printed for name in COMMANDS)
    assert printed.endswith("set()\n")


def test_infer_prints_the_table_alone_and_agrees_with_python(tmp_path, capsys):
    assert main(words(tmp_path, "--set", "gene1=3")) == 0
    out, err = capsys.readouterr()
    assert [len(line.split()) for line in out.splitlines()] == [13] * 7
    assert "Solving backwards" in err
    assert err.count("Warning (model_notice): --set gives gene1") == err.count("Warning") == 1
    saved = pd.read_csv(tmp_path / "summary.csv")
    pd.testing.assert_frame_equal(saved, example("paper").summary, check_dtype=False)


def test_infer_says_that_it_goes_on_from_a_stopped_run(tmp_path, capsys):
    (tmp_path / ".genebsde-resume").mkdir()
    (tmp_path / ".genebsde-resume" / "0.npz").write_bytes(b"PK")
    for stopped in (True, False):
        assert main(words(tmp_path)) == 0
        assert ("was stopped" in capsys.readouterr().err) == stopped


def test_every_option_reaches_the_record(tmp_path):
    table = pd.read_csv(CELLS).rename(columns={"gene1": "GFP=A"})
    table.assign(plate=table.index % 2).to_excel(tmp_path / "t.xlsx", sheet_name="day 1")
    line = (
        "--time 190 --start-time -1e1 --at -10,40 --at 90 --method paper --start point --seed 4 "
        "--column gene1=GFP=A --where plate=1 --sheet 'day 1' --scale gene1=1.01 --samples 50 "
        "--offset gene2=-1 --known gene2 --set nu_1=0.51 --rate-sd rho_1=0.1 --threads 1"
    )
    files = [str(MODEL), str(tmp_path / "t.xlsx"), "--out", str(tmp_path)]
    assert main(["infer", *shlex.split(line), *files]) == 0
    record = json.loads((tmp_path / "diagnostics.json").read_text())
    assert (record["seed"], record["cells"]) == (4, 1000)
    assert record["model"]["parameters"]["nu_1"] == 0.51
    assert record["fit"]["rate_uncertainty"]["parameters"] == ["rho_1"]
    expected = {"at": [-10, 40, 90], "start_time": -10, "start": "point", "known": ["gene2"]}
    expected |= {"scale": {"gene1": 1.01, "gene2": 1}, "offset": {"gene1": 0, "gene2": -1}}
    assert {key: record["settings"][key] for key in expected} == expected


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--at 300 --method paper", "after the snapshot"),
        ("--at 1,000", "write 1000"),
        ("--at '0,5;1,5'", "between commas"),
        ("--time 1,5", "decimal point"),
        ("--samples 2.5", "not a whole number"),
        ("--scale 2", "SPECIES=UNITS_PER_MOLECULE"),
        ("--scale gene1=2 --scale gene1=3", "two values"),
        ("--sead 1", "try --seed"),
        ("--column gene1=gen1", "Did you mean 'gene1'"),
        ("--rate-draws missing.csv", "missing.csv"),
        ("--out ''", "--out is empty"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(tmp_path, capsys, more, message):
    assert main(words(tmp_path / "out", *shlex.split(more))) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert err.startswith("Error: ") and message in err


def test_the_folder_is_checked_before_the_work(tmp_path, capsys):
    (tmp_path / "summary.csv").write_text("mine")
    assert main(words(tmp_path)) == 2
    assert capsys.readouterr().err.startswith(f"Error: {tmp_path / 'summary.csv'} is not part")


@pytest.mark.parametrize("failure", [GenebsdeError("It broke."), MemoryError(), OSError(5, "I/O")])
def test_other_failures_exit_with_1_and_warnings_are_plain(tmp_path, capsys, monkeypatch, failure):
    def failing(arguments):
        warnings.warn("Mind \x1b[2Jthis.", stacklevel=1)
        raise failure

    monkeypatch.setattr(infer, "run", failing)
    assert main(words(tmp_path)) == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert warning == r"Warning: Mind \x1b[2Jthis."
    assert error.startswith("Error: ")


def test_closed_pipes_do_not_lose_the_result(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, *words(tmp_path)], stdout=writer, stderr=writer, timeout=300)
    os.close(writer)
    assert done.returncode == 0
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 6


def test_ctrl_c_on_a_terminal_stops_without_a_traceback_or_files(tmp_path):
    screen, terminal = pty.openpty()
    command = [*PROGRAM, *words(tmp_path / "out", "--method", "joint")]
    process = subprocess.Popen(
        command, stderr=terminal, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    os.close(terminal)
    shown = b""
    try:
        while b"Fitting" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 4096)
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert b"%" in shown and b"Traceback" not in shown
    # On a slow machine it has begun the journal from which it would go on.
    assert {path.name for path in tmp_path.glob("*/*")} <= {".genebsde-resume"}


def test_the_example_is_what_its_command_makes(tmp_path, monkeypatch):
    (command,) = (line for line in MODEL.read_text().splitlines() if "genebsde simulate" in line)
    (tmp_path / "model.yaml").write_bytes(MODEL.read_bytes())
    monkeypatch.chdir(tmp_path)
    assert main(command.split()[2:]) == 0
    assert (tmp_path / "cells.csv").read_bytes() == (EXAMPLE / "cells.csv").read_bytes()
