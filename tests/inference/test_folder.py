import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from genebsde import GenebsdeError, InputError
from genebsde.api.folder import check_folder, write_folder
from inference_cases import example


def write(folder, text, names=("samples.csv", "summary.csv"), **writers):
    usual = dict.fromkeys(names, lambda file: file.write_text(text))
    write_folder(folder, usual | writers, {"format": 1})


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_files_hold_the_result_and_a_later_one_replaces_them_all(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    joint = example("joint")
    joint.save(tmp_path)
    for name in ("summary", "samples", "cell_pasts", "sample_rows"):
        saved = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(saved, getattr(joint, name), check_dtype=False)
    record = json.loads((tmp_path / "diagnostics.json").read_text())
    assert record == joint.diagnostics | {"files": record["files"]}

    example("paper").save(tmp_path)
    left = contents(tmp_path)
    assert left.pop("notes.txt") == b"mine"
    assert sorted(left) == ["diagnostics.json", "report.html", "samples.csv", "summary.csv"]


@pytest.mark.parametrize("name", ["samples.csv", "report.html", "diagnostics.json"])
@pytest.mark.parametrize("earlier_result", [False, True])
def test_a_file_that_the_user_wrote_or_edited_is_never_replaced(tmp_path, name, earlier_result):
    if earlier_result:
        write(tmp_path, "old")
    (tmp_path / name).write_text("[1]")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would be lost"):
        write(tmp_path, "new")
    assert contents(tmp_path) == before


def test_an_input_is_not_replaced_even_if_it_is_an_earlier_result(tmp_path):
    write(tmp_path, "old")
    with pytest.raises(InputError, match="is an input of this run"):
        check_folder(tmp_path, [tmp_path / "samples.csv"])


def test_checking_makes_nothing_and_refuses_a_file(tmp_path):
    check_folder(tmp_path / "a" / "b")
    assert contents(tmp_path) == {}
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="is not a folder"):
        check_folder(tmp_path / "a" / "b")


def test_a_full_disk_names_the_file_and_leaves_the_earlier_result(tmp_path):
    def full(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path, "old")
    before = contents(tmp_path)
    with pytest.raises(GenebsdeError, match=r"report\.html: No space left"):
        write(tmp_path, "new", **{"report.html": full})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(6))
def test_an_interruption_between_any_two_moves_is_undone(tmp_path, monkeypatch, moves):
    write(tmp_path, "old")
    before, replace, done = contents(tmp_path), Path.replace, []

    def interrupted(source, target):
        done.append(source)
        if len(done) == moves + 1:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(6))
def test_a_run_killed_between_any_two_moves_does_not_block_the_next(tmp_path, monkeypatch, moves):
    """A kill runs no clean-up, so it leaves what a copy made at that moment holds."""
    folder, killed = tmp_path / "out", tmp_path / "killed"
    write(folder, "old")
    replace, done = Path.replace, []

    def copied(source, target):
        if len(done) == moves:
            shutil.copytree(folder, killed)
        done.append(source)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", copied)
    write(folder, "new")
    assert len({file.read_text() for file in killed.glob("*.csv")}) <= 1
    write(killed, "new")
    assert contents(killed) == contents(folder)
