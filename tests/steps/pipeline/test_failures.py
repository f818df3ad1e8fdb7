import os

from genebsde.steps.pipeline.failures import failure_messages


def test_each_new_error_is_repeated_once(tmp_path):
    texts = {"a": "Error: full", "b": "Error: full", "old": "Error: mended", "good": "Used: {}"}
    for name, text in texts.items():
        (tmp_path / f"{name}.log").write_text(f"step\n{text}\n")
    os.utime(tmp_path / "old.log", (0, 0))
    assert failure_messages(tmp_path, since=1) == [f"Error: full\n  (from {tmp_path / 'a.log'})"]
