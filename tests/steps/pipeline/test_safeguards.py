import os

import pytest

from genebsde.steps.pipeline.safeguards import clear_stale_locks, failure_messages


@pytest.fixture
def locks(tmp_path):
    return tmp_path / ".snakemake" / "locks"


def start_run(locks):
    handle = clear_stale_locks(locks)
    locks.mkdir(exist_ok=True)
    (locks / "0.output.lock").touch()
    return handle


def test_the_lock_of_a_run_that_died_is_cleared(locks):
    start_run(locks).close()
    with clear_stale_locks(locks):
        assert not locks.exists()


def test_the_lock_of_a_living_run_is_kept(locks):
    with start_run(locks), clear_stale_locks(locks):
        assert (locks / "0.output.lock").exists()


def test_the_lock_of_another_machine_is_kept(locks, monkeypatch):
    start_run(locks).close()
    monkeypatch.setattr("platform.node", lambda: "another")
    for _ in range(2):
        with clear_stale_locks(locks):
            assert (locks / "0.output.lock").exists()


def test_each_new_error_is_repeated_once(tmp_path):
    texts = {"a": "Error: full", "b": "Error: full", "old": "Error: mended", "good": "Used: {}"}
    for name, text in texts.items():
        (tmp_path / f"{name}.log").write_text(f"step\n{text}\n")
    os.utime(tmp_path / "old.log", (0, 0))
    assert failure_messages(tmp_path, since=1) == [f"Error: full\n  (from {tmp_path / 'a.log'})"]
