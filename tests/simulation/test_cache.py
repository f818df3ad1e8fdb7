"""The compiled kernel on disk."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from genebsde.simulation.kernel import cache
from genebsde.simulation.kernel.cache import CACHE_VARIABLE, read_cached, write_cached

SCRIPT = """
import sys
from genebsde.model.load import load_model
from genebsde.simulation.native import simulate_native
model = load_model({"synthesis": "hill", "a": 1, "nu": float(sys.argv[1]), "rho": 0.1})
print(simulate_native(model, [[5]] * 100, [3], seed=1).sum(), "numba" in sys.modules)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


def simulate_in_new_process(nu):
    """The sum of the counts, and whether the process had to compile."""
    command = [sys.executable, "-c", SCRIPT, str(nu)]
    total, compiled = subprocess.check_output(command, text=True, timeout=600).split()
    return int(total), compiled == "True"


def test_another_parameter_or_process_compiles_nothing():
    cache.load_kernel()
    (slow, first), (fast, second) = simulate_in_new_process(1), simulate_in_new_process(9)
    assert not first and not second
    assert fast > 2 * slow


@pytest.mark.slow
def test_parallel_jobs_fill_an_empty_cache_and_mend_a_damaged_one(folder):
    with ThreadPoolExecutor(2) as pool:
        (total, _), (other, _) = pool.map(simulate_in_new_process, (1, 1))
    assert total == other
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:5000])
    assert simulate_in_new_process(1) == (total, True)
    assert simulate_in_new_process(1) == (total, False)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:40] + b"?" + data[41:]]
)
def test_a_damaged_file_is_not_loaded(folder, damage):
    write_cached("kernel", b"machine code" * 9)
    assert read_cached("kernel") == b"machine code" * 9
    (folder / "kernel").write_bytes(damage((folder / "kernel").read_bytes()))
    assert read_cached("kernel") is None


def test_a_reader_never_sees_half_a_file(folder):
    versions = [bytes([n]) * 200_000 for n in range(4)]
    write_cached("kernel", versions[0])

    def write_then_read(code):
        write_cached("kernel", code)
        return read_cached("kernel")

    with ThreadPoolExecutor(4) as pool:
        assert all(code in versions for code in pool.map(write_then_read, versions * 10))
    assert [file.name for file in folder.iterdir()] == ["kernel"]


def test_an_unwritable_folder_gives_way_to_a_private_one(folder):
    folder.write_text("a file, where even root can make no folder")
    write_cached("kernel", b"code")
    assert read_cached("kernel") == b"code"
    (folder.parent / f"genebsde-{os.getuid()}").chmod(0o777)
    assert read_cached("kernel") is None
    write_cached("other", b"code")
    assert not list(folder.parent.rglob("other"))


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's convention")
def test_the_default_is_the_users_cache_folder(folder, monkeypatch):
    monkeypatch.delenv(CACHE_VARIABLE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    write_cached("kernel", b"code")
    assert (folder / "genebsde" / "kernel").is_file()
