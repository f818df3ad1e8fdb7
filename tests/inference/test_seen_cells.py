"""Cells that a calibration was fitted to do not narrow it again."""

import numpy as np
import pandas as pd
import pytest

from genebsde import load_model, read_snapshot
from genebsde.experiment.effects import Effects
from genebsde.inference.seen_cells import cells_seen, snapshots_seen
from inference_cases import quietly

GENE = "=> M; k*dose; M => ; g*M; k = 8; g = 0.3; dose = 1; M = 0"
COURSE = {"time_column": "time", "set_from": {"dose": "dose"}}


def course(seed, cells=100, noise=0.0):
    rng = np.random.default_rng(seed)
    time, dose = np.repeat([[1, 3, 8] * 2, [1, 1, 1, 2, 2, 2]], cells, axis=1)
    counts = rng.poisson(dose * 50 * -np.expm1(-0.2 * time))
    return pd.DataFrame({"time": time, "dose": dose, "M": rng.normal(counts, noise)})


def rewound(cells, **options):
    return quietly(GENE, cells, at=[2], known="M", samples=2000, **COURSE, **options)


def widths(result):
    return (result.summary["mean_high"] - result.summary["mean_low"]).to_numpy()


@pytest.fixture(scope="module")
def first():
    return rewound(course(1), fit=["k", "g"])


@pytest.mark.parametrize("rows", ["time > 0", "time == 3", "index % 2 == 0"])
def test_the_same_cells_give_the_first_intervals(first, rows, tmp_path):
    again = rewound(course(1).query(rows), calibration=first.save(tmp_path))
    pd.testing.assert_frame_equal(again.parameters, first.parameters)
    if rows == "time > 0":
        assert widths(again) == pytest.approx(widths(first), rel=0.2)


def test_new_cells_narrow_it_once(first):
    second = rewound(course(2), calibration=first)
    before, after = (r.parameters["high"] - r.parameters["low"] for r in (first, second))
    assert (after < 0.9 * before).all()
    pd.testing.assert_frame_equal(
        rewound(course(1), calibration=second).parameters, second.parameters
    )


@pytest.mark.parametrize(("cells", "noise"), [(100, 0), (3000, 0), (100, 2), (3000, 2)])
def test_cells_are_known_by_their_values(cells, noise):
    def read(table, scale=1.0):
        snapshot = read_snapshot(table, load_model(GENE), **COURSE)
        return snapshot, 8.0, Effects(scale={"M": scale}, offset={"M": 0.0})

    old = course(3, cells, noise)
    seen, half = snapshots_seen(*read(old), ()), old.sample(frac=0.5, random_state=1)
    as_text = half.assign(M=[float(f"{37 * value:.6g}") for value in half["M"]])
    assert cells_seen(seen, *read(as_text, 37)) == len(half)
    assert cells_seen(seen, *read(old.assign(M=old["M"] * 0.3 + 40)[::-1])) == len(old)
    assert cells_seen(seen, *read(course(4, cells, noise))) == 0
    assert cells_seen(seen, *read(old.assign(dose=old["dose"] + 5))) == 0
