import threading

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError, infer
from genebsde.api import journal
from genebsde.api.digest import digest
from genebsde.api.overall import SPANS, VARYING
from genebsde.joint.sampler import design
from genebsde.progress import ProgressLines, Standing, kept_showing
from inference_cases import birth_death, birth_death_cells, quietly


def fit(**options):
    options = {"fit": "birth", "known": "X", "samples": 100, **options}
    return quietly(birth_death(birth=3), birth_death_cells(200), 50, [25], **options)


def test_a_stopped_fit_goes_on_to_the_result_of_an_unbroken_one(tmp_path, monkeypatch):
    runs, summary = [], design._summary
    monkeypatch.setattr(design, "_summary", lambda *given: runs.append(0) or summary(*given))
    with journal.resumable(tmp_path / "brief"):
        monkeypatch.setattr(journal, "SECONDS_BEFORE_KEEPING", np.inf)
        unbroken = fit()
        assert not (tmp_path / "brief").exists()
    whole = len(runs)
    runs.clear()
    monkeypatch.setattr(journal, "SECONDS_BEFORE_KEEPING", 0)

    def stop(stage, share):
        if len(runs) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), journal.resumable(tmp_path):
        fit(progress=stop)
    assert len(runs) == 3 < whole
    with pytest.raises(InputError), journal.resumable(tmp_path):
        fit(known="Y")
    next((tmp_path / journal.NAME).iterdir()).write_bytes(b"PK")
    with journal.resumable(tmp_path):
        resumed = fit()
    assert len(runs) == whole + 1
    assert resumed.diagnostics == unbroken.diagnostics
    assert resumed.samples.equals(unbroken.samples) and resumed.draws.equals(unbroken.draws)
    assert not list(tmp_path.iterdir())


def test_a_digest_sees_every_value():
    long, other = np.zeros(10_000), np.eye(1, 10_000, 5000)[0]
    values = [long, other, long.reshape(2, -1), long.astype(int), 1, "1", ["a", "b"], ["ab"]]
    values += [pd.DataFrame(long), pd.DataFrame(other), birth_death(), birth_death(birth=2 + 1e-12)]
    assert len({digest({"key": value}) for value in values}) == len(values)
    assert digest(birth_death()) == digest(birth_death())


@pytest.mark.parametrize("method", ["joint", "paper"])
def test_the_share_of_an_inference_never_falls(method):
    reports = []
    options = {"method": method, "rate_sd": {"death": 0.05}, "samples": 100}
    cells = birth_death_cells(200)
    quietly(birth_death(), cells, 50, [25], progress=lambda *r: reports.append(r), **options)
    stages, shares = zip(*reports, strict=True)
    assert list(shares) == sorted(shares) and 0.9 < shares[-1] <= 1 and len({*shares}) > 4
    assert {*stages} >= ({*SPANS} if method == "joint" else {VARYING})


def test_a_log_has_the_time_left_and_lines_while_nothing_is_reported():
    now, lines = [0.0], []
    standing = Standing(lambda: now[0])
    show = ProgressLines(lines.append, standing)
    for now[0], share in ((0, 0.5), (1, 0.51), (60, 0.6), (65, None), (120, None), (500, 0.99)):
        if share:
            standing.move("Fitting", share)
        show()
    assert lines == [
        "Fitting: 50%",
        "Fitting: 60%, about 4 min left",
        "Fitting: 60%, about 8 min left",
        "Fitting: 99%, about 10 s left",
    ]
    shown = threading.Event()
    with kept_showing(standing, shown.set, seconds=0.001):
        assert shown.wait(60)


def test_too_many_samples_are_refused_before_the_cells_are_read():
    with pytest.raises(InputError, match=r"at least 4\.8 GB of memory and 3\.0 GB of files"):
        infer(birth_death(), "absent.csv", 50, [0, 25], samples=10**8)
