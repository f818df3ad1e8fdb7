"""Files are whole or absent, and stored arrays are versioned."""

import os

import numpy as np
import pytest

from genebsde import GenebsdeError, InputError
from genebsde.storage import atomic_path, load_arrays, save_arrays, write_text


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(target) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe"):
        write_text(tmp_path / "pipe", "new")
    assert (tmp_path / "pipe").is_fifo()


def test_arrays_come_back_unless_they_are_cut_short_or_newer(tmp_path):
    file = tmp_path / "counts.npz"
    save_arrays(file, {"counts": np.arange(1000)})
    np.testing.assert_array_equal(load_arrays(file)["counts"], np.arange(1000))
    file.write_bytes(file.read_bytes()[:-200])
    with pytest.raises(GenebsdeError, match=r"counts\.npz.*cut short"):
        load_arrays(file)
    np.savez(file, format=99)
    with pytest.raises(GenebsdeError, match="newer"):
        load_arrays(file)
